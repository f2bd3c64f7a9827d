"""The records and sections of PSS/E's text files. No maintained Python parser reads every version with its DC data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..common.text import read_text

_TOKEN = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+)|(/)|(?=,))\s*,?""")
#: A name may hold an apostrophe that is doubled, or that stands between letters.
_NAME = re.compile(r"\s*'((?:[^']|''|(?<=[A-Za-z])'(?=[A-Za-z]))*+)'(?=[\s,/]|$)\s*,?")
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\W{0,3}(?:R|TM|tm)?\W{0,3}E|rawd)\W{0,3}(\d\d)(?!\d)", re.IGNORECASE)
#: Some writers quote the zero that ends a section.
_QUOTED_END = re.compile(r"""\s*['"]\s*0\s*['"]\s*(?:/|$)""")
_MOST_LINE_CHARACTERS = 10_000


def split_fields(line: str, where: str, apostrophes: bool = False) -> tuple[list[str], bool]:
    """The fields between commas or spaces, and whether a slash ended them. Two commas leave a field empty."""
    if len(line) > _MOST_LINE_CHARACTERS:
        raise InputError(f"the line has over {_MOST_LINE_CHARACTERS:,} characters", "Check the file.", where=where)
    line = line.rstrip()
    fields, at = [], 0
    while at < len(line):
        if apostrophes and (match := _NAME.match(line, at)):
            fields.append(match[1].replace("''", "'").strip())
            at = match.end()
            continue
        if not (match := _TOKEN.match(line, at)):
            raise InputError("a quote is not closed", "Close it.", where=where)
        single_quoted, double_quoted, bare, slash = match.groups()
        if slash:
            return fields, True
        fields.append((single_quoted or double_quoted or bare or "").strip())
        at = match.end()
    return fields, False


def to_number(text: str, where: str, field: str) -> float:
    try:
        value = float(text.upper().replace("D", "E"))
        if isfinite(value) and abs(value) < 1e15 and "_" not in text:
            # Squaring or dividing by anything smaller would overflow.
            return value if abs(value) > 1e-30 else 0.0
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a number", "Correct it, or the version in line 1.", where=where, field=field)


@dataclass(frozen=True)
class RawRecord:
    """One record's fields by PSS/E's names. `rest` follows the named ones."""

    texts: dict[str, str]
    rest: list[str]
    where: str

    def text(self, field: str, default: str = "") -> str:
        return self.texts.get(field) or default

    def number(self, field: str, default: float | None = None) -> float:
        if text := self.texts.get(field):
            return to_number(text, self.where, field)
        if default is None:
            raise InputError("a value is required", "Give it.", where=self.where, field=field)
        return default

    def bus(self, field: str, default: float | None = None) -> str:
        """A negative number marks the metered end."""
        return f"{abs(self.number(field, default)):.0f}"

    def numbers(self) -> list[float]:
        return [to_number(text or "0", self.where, "") for text in self.rest]


class _Line(NamedTuple):
    number: int
    text: str


class RawFile:
    """Read section by section, in the order in which they stand."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        numbered = enumerate(read_text(path, notes).split("\n"), start=1)
        self.path, self._at = path, 0
        self._lines = [_Line(number, line) for number, line in numbered if not line.lstrip().startswith("@!")]
        while self._at < len(self._lines) - 1 and not self._lines[self._at].text.strip():
            self._at += 1
        header = self.record("IC SBASE REV XFRRAT NXFRAT BASFRQ")
        comment = self._lines[self._at - 1].text.partition("/")[2]
        #: Whether the ratings of transformers or lines are currents, expressed in MVA at 1 pu.
        self.rates_current = max(header.number("XFRRAT", 0), header.number("NXFRAT", 0)) > 0
        self.base_mva, self.frequency_hz = header.number("SBASE", 100), header.number("BASFRQ", 0)
        if self.base_mva <= 0:
            raise InputError("it is not positive", "Give the system base in MVA.", where=header.where, field="SBASE")
        if header.number("IC", 0):
            notes.append("The RAW file is marked as changes to another case (IC = 1), and is read as a whole one.")
        # Two lines of titles follow.
        self._at += 2
        self.version = int(header.number("REV", 0))
        if not self.version:
            self.version = self._guess_version(comment)
            notes.append(f"Line 1 of the RAW file has no REV, so it is read as version {self.version}.")
        if not 30 <= self.version <= 35:
            problem = f"version {self.version} cannot be read"
            raise InputError(problem, "Save it as version 30 to 35.", where=header.where, field="REV")
        if self.version >= 34 and not re.fullmatch(r"[1-9]\d*", self._peek()):
            self.skip_sections(1)

    def _guess_version(self, comment: str) -> int:
        """The one in the comment of line 1, unless the first bus is laid out as in another."""
        match = _VERSION_IN_COMMENT.search(comment)
        named = int(match[1]) if match else None
        start = self._at
        if not re.fullmatch(r"[1-9]\d*", self._peek()):
            return named or 34
        bus = self.record("I NAME BASKV IDE")
        self._at = start
        values = bus.numbers()
        # Up to version 30 these are GL, BL, AREA, ZONE, VM, VA, OWNER; later AREA, ZONE, OWNER, VM, VA and limits.
        fits_old = 5 <= len(values) <= 7 and values[3].is_integer() and 0.3 < values[4] < 2
        fits_new = len(values) >= 4 and all(code.is_integer() and code > 0 for code in values[:2]) and values[3] < 2
        if named is not None and (fits_old == fits_new or fits_new == (named > 30)):
            return named
        if fits_old or not fits_new:
            return 30
        return 33 if len(values) > 5 else 32

    def _peek(self) -> str:
        """The first field of the next record."""
        while self._at < len(self._lines) and not self._lines[self._at].text.strip():
            self._at += 1
        if self._at >= len(self._lines):
            raise InputError("the file ends before its Q or last section", "It may be cut off.", where=str(self.path))
        line = self._lines[self._at].text
        return "0" if _QUOTED_END.match(line) else re.split(r"[\s,/]", line.strip(), maxsplit=1)[0]

    def record(self, names: str) -> RawRecord:
        self._peek()
        number, line = self._lines[self._at]
        self._at += 1
        where, columns = f"{self.path}, line {number}", names.split()
        fields, _ = split_fields(line, where, apostrophes=True)
        return RawRecord(dict(zip(columns, fields, strict=False)), fields[len(columns) :], where)

    def section(self, names: str) -> Iterator[RawRecord]:
        """The first line of each record. The caller reads any further ones with `record`."""
        while (first := self._peek()).upper() != "Q":
            if first == "0":
                self._at += 1
                return
            yield self.record(names)

    def skip_sections(self, count: int) -> None:
        for _ in range(count):
            for _ in self.section(""):
                pass

    def since(self, version: int, names: str) -> str:
        """Names for a record's layout, if this file's version has those fields."""
        return names if self.version >= version else ""

    def has_more(self) -> bool:
        """Whether any record follows the sections that were read."""
        return any(not re.match(r"\s*(?:$|[0Qq]\s*(?:/|$))", line) for _, line in self._lines[self._at :])
