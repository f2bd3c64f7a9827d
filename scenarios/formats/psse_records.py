"""The records and sections of PSS/E's text files. No maintained Python parser reads every version with its DC data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from ..errors import InputError
from ..files import read_text

_TOKEN = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+)|(/)|(?=,))\s*,?""")
_MOST_LINE_CHARACTERS = 10_000


def split_fields(line: str, where: str) -> tuple[list[str], bool]:
    """The fields between commas or spaces, and whether a slash ended them. Two commas leave a field empty."""
    if len(line) > _MOST_LINE_CHARACTERS:
        raise InputError(f"the line has over {_MOST_LINE_CHARACTERS:,} characters", "Check the file.", where=where)
    fields, at, line = [], 0, line.rstrip()
    while at < len(line):
        if not (match := _TOKEN.match(line, at)):
            raise InputError("a quote is not closed", "Close it.", where=where)
        if match[4]:
            return fields, True
        fields.append((match[1] or match[2] or match[3] or "").strip())
        at = match.end()
    return fields, False


def to_number(text: str, where: str, field: str) -> float:
    try:
        if isfinite(value := float(text.upper().replace("D", "E"))) and abs(value) < 1e15 and "_" not in text:
            return value
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a number", "Correct it, or the version in line 1.", where=where, field=field)


@dataclass(frozen=True)
class Fields:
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


class RawFile:
    """Read section by section, in the order in which they stand."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        numbered = enumerate(read_text(path, notes).split("\n"), start=1)
        self.path, self._at = path, 0
        self._lines = [(number, line) for number, line in numbered if not line.lstrip().startswith("@!")]
        while self._at < len(self._lines) - 1 and not self._lines[self._at][1].strip():
            self._at += 1
        header = self.record("IC SBASE REV XFRRAT NXFRAT BASFRQ")
        self.base_mva, self.version = header.number("SBASE", 100), int(header.number("REV", 30))
        self.frequency_hz = header.number("BASFRQ", 0)
        if not 30 <= self.version <= 35:
            problem = f"version {self.version} cannot be read"
            raise InputError(problem, "Save it as version 30 to 35.", where=header.where, field="REV")
        if header.number("IC", 0) or self.base_mva <= 0:
            raise InputError("this is not a whole case", "Save it as a new base case.", where=header.where, field="IC")
        self._at += 2
        if self.version >= 34 and not re.fullmatch(r"[1-9]\d*", self._peek()):
            for _ in self.section(""):
                pass

    def _peek(self) -> str:
        """The first field of the next record."""
        while self._at < len(self._lines) and not self._lines[self._at][1].strip():
            self._at += 1
        if self._at >= len(self._lines):
            raise InputError("the file ends before its Q or last section", "It may be cut off.", where=str(self.path))
        return re.split(r"[\s,/]", self._lines[self._at][1].strip(), maxsplit=1)[0]

    def record(self, names: str) -> Fields:
        self._peek()
        number, line = self._lines[self._at]
        self._at, where, columns = self._at + 1, f"{self.path}, line {number}", names.split()
        fields = split_fields(line, where)[0]
        return Fields(dict(zip(columns, fields, strict=False)), fields[len(columns) :], where)

    def section(self, names: str) -> Iterator[Fields]:
        """The first line of each record. The caller reads any further ones with `record`."""
        while (first := self._peek()).upper() != "Q":
            if first == "0":
                self._at += 1
                return
            yield self.record(names)

    def has_more(self) -> bool:
        """Whether any record follows the sections that were read."""
        return any(not re.match(r"\s*(?:$|[0Qq]\s*(?:/|$))", line) for _, line in self._lines[self._at :])
