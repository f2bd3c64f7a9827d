"""The data in a MATLAB file. It is parsed, never run: anything but an assignment of literal values is refused."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError
from ..common.text import read_text

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|[Ii]nf|NaN|nan)"
_TEXT = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_VALUE = re.compile(rf"(?:({_NUMBER})|({_TEXT}))(?=[\s,;\]}}%]|\.\.\.|$)")
_ASSIGNMENT = re.compile(r"([A-Za-z_][\w.]{0,200})\s*=(?!=)\s*")
_KEYWORD = re.compile(r"function\b[^%\n]*|(?:return|endfunction|end)\b")
_COLUMN_NAMES = re.compile(r"%\s*column_names\s*%(.*)")


@dataclass
class Matrix:
    """Rows with the line on which each begins. A scalar or a text is a matrix of one cell."""

    line: int
    columns: list[str]
    rows: list[list[float | str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.found: dict[str, Matrix] = {}
        self.columns: list[str] = []
        #: The matrix being read, and the bracket that will close it.
        self.open: Matrix | None = None
        self.closer = ""
        self.row_is_open = False

    def refuse(self, number: int, text: str) -> InputError:
        problem = f"the file computes its data here: {text.strip()[:60]!r}"
        remedy = "MATLAB code is never run. Load the case in MATLAB and write it again with savecase."
        return InputError(problem, remedy, where=f"{self.path}, line {number}")

    def _cell(self, matrix: Matrix, number: int, match: re.Match[str]) -> None:
        if not self.row_is_open:
            matrix.rows.append([])
            matrix.lines.append(number)
            self.row_is_open = True
        numeral, text = match.groups()
        matrix.rows[-1].append(float(numeral.lower().replace("d", "e")) if numeral else text[1:-1].replace("''", "'"))

    def _statement(self, number: int, line: str, at: int) -> int:
        if keyword := _KEYWORD.match(line, at):
            return keyword.end()
        if not (assignment := _ASSIGNMENT.match(line, at)):
            raise self.refuse(number, line[at:])
        matrix, at = Matrix(number, self.columns), assignment.end()
        name = assignment[1].split(".", 1)[-1].lower()
        self.found[name] = matrix
        self.columns, self.row_is_open = [], False
        if line[at : at + 1] in ("[", "{"):
            self.open, self.closer = matrix, {"[": "]", "{": "}"}[line[at]]
            return at + 1
        value = _VALUE.match(line, at)
        if not value or line[value.end() :].lstrip()[:1] not in ("", ";", ",", "%"):
            raise self.refuse(number, line)
        self._cell(matrix, number, value)
        return value.end()

    def read_line(self, number: int, line: str) -> None:
        at = 0
        while at < len(line):
            character = line[at]
            if character.isspace() or character == ",":
                at += 1
            elif character in "%#":
                if names := _COLUMN_NAMES.match(line, at):
                    self.columns = names[1].lower().split()
                break
            elif line.startswith("...", at):
                return
            elif character == ";":
                self.row_is_open = False
                at += 1
            elif self.open is None:
                at = self._statement(number, line, at)
            elif character == self.closer:
                self.open = None
                at += 1
            elif value := _VALUE.match(line, at):
                self._cell(self.open, number, value)
                at = value.end()
            else:
                raise self.refuse(number, line[at:])
        self.row_is_open = False


def read_matlab(path: Path, notes: list[str]) -> dict[str, Matrix]:
    """Each assigned name in lower case, without its structure's prefix: `mpc.baseMVA` is `basemva`."""
    parser = _Parser(path)
    open_comments = 0
    for number, line in enumerate(read_text(path, notes).split("\n"), start=1):
        if line.strip() == "%{":
            open_comments += 1
        elif not open_comments:
            parser.read_line(number, line)
        elif line.strip() == "%}":
            open_comments -= 1
    if parser.open is not None:
        problem = f"the matrix that opens here has no {parser.closer}"
        raise InputError(problem, "The file may be cut off.", where=f"{path}, line {parser.open.line}")
    return parser.found
