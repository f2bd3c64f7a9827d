"""Reading text as people save it."""

import codecs
import re
from pathlib import Path

from ...errors import InputError

MAX_FILE_MB = 500

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("there is no such file", "Check the path.", where=str(path))
        if path.stat().st_size > MAX_FILE_MB * 2**20:
            raise InputError(f"the file is larger than {MAX_FILE_MB} MB", "Split or shorten it.", where=str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", "Check its permissions.", where=str(path)) from None


def _legacy_encoding(data: bytes) -> str:
    """Chinese text has runs of two-byte characters; Western text has accents one at a time."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    paired = sum(len(run) for run in runs if len(run) % 2 == 0)
    return "gb18030" if paired > 0.7 * sum(map(len, runs)) else "cp1252"


def _evident_encoding(data: bytes) -> str | None:
    """That of a byte order mark, or UTF-16 where about every other byte is zero."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) <= len(head) / 4:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def read_text(path: Path, notes: list[str]) -> str:
    """The file's text with plain line ends. A code page that had to be guessed is added to `notes`."""
    data = read_bytes(path)
    encoding = _evident_encoding(data)
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding is not None:
                raise
            encoding = _legacy_encoding(data)
            text = data.decode(encoding)
            notes.append(f"{path.name} is not UTF-8 and was read as {encoding}.")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError("the text cannot be decoded", "Save it as UTF-8.", where=f"{path}, line {line}") from None
    if "\0" in text:
        raise InputError("this is not a text file", "Save it as UTF-8 text.", where=str(path))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
