"""Numbers as people and spreadsheets write them: with either decimal mark, thousands separators and a unit."""

import re
import unicodedata
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from .measures import is_unit

DecimalMark = Literal["point", "comma"]

_ADORNED = re.compile(r"([+-]?)([$€£¥]?) ?([+-]?[\d.,][\d.,' ]*(?:[eE][+-]?\d+)?)(-?) ?(\D.*)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '])\d{3}(\1\d{3})*([.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
#: By decimal mark. India groups all but the last three digits in twos.
_GROUPED = {
    "point": re.compile(r"[+-]?[1-9](\d{0,2}(,\d{3})*|\d?(,\d\d)+),\d{3}(\.\d*)?"),
    "comma": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_DECIMAL = {
    "point": re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?"),
}
#: Nearly every cell is written so.
PLAIN = re.compile(r"-?\d{1,20}(\.\d{1,20})?", re.ASCII)
_LONGEST = 100


class Exact(str):
    """A number that a workbook holds as one, so that its point is a decimal point whatever the text cells have."""


def split_cell(cell: str) -> tuple[str, str]:
    """A cell's numeral, with a leading sign and no spaces, and the unit that is written beside it."""
    if PLAIN.fullmatch(cell) or len(cell) > _LONGEST:
        return cell, ""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not (parts := _ADORNED.fullmatch(text)) or (parts[5] and (parts[2] or not is_unit(parts[5]))):
        return text, ""
    numeral = parts[4] + parts[1] + parts[3].strip()
    if _SPACED.fullmatch(numeral):
        numeral = re.sub("[ ']", "", numeral)
    return numeral, parts[2] or parts[5] or ""


def could_be_either(cell: str) -> bool:
    """Whether its one mark could be a decimal mark or a thousands separator, as in 1,320."""
    return not isinstance(cell, Exact) and bool(_EITHER.fullmatch(split_cell(cell)[0]))


def mark_shown(cell: str, is_small: bool = False) -> DecimalMark | None:
    """The decimal mark that a cell proves. One that `is_small` by its nature has no thousands."""
    if isinstance(cell, Exact) or ("." not in cell and "," not in cell):
        return None
    numeral = split_cell(cell)[0]
    if _EITHER.fullmatch(numeral) and not is_small:
        return None
    for patterns in (_DECIMAL, _GROUPED):
        for mark in ("point", "comma"):
            if patterns[mark].fullmatch(numeral):
                return mark
    return None


@dataclass(frozen=True)
class Notation:
    """How one file writes its numbers. If it `is_mixed`, it has both marks, and no separator can be trusted."""

    mark: DecimalMark = "point"
    is_mixed: bool = False

    def number(self, cell: str) -> float | None:
        """None unless it is a finite number. A unit beside it is left to the caller."""
        numeral, mark = split_cell(cell)[0], "point" if isinstance(cell, Exact) else self.mark
        separator = "," if mark == "point" else "."
        if separator in numeral:
            if self.is_mixed or not _GROUPED[mark].fullmatch(numeral):
                return None
            numeral = numeral.replace(separator, "")
        try:
            value = float(numeral.replace(",", "."))
        except ValueError:
            return None
        return value if isfinite(value) and "_" not in numeral else None


def whole_as_plain(cell: str) -> str:
    """7 for 7.0 and for 7e+00, as programs write a number that counts or names. Any other cell stays as it is."""
    if not re.fullmatch(r"\d{1,9}([.,]0+|([.,]\d{1,20})?[eE]\+\d\d)", cell, re.ASCII):
        return cell
    value = float(cell.replace(",", "."))
    return str(int(value)) if value.is_integer() else cell


def is_number(cell: str) -> bool:
    """In either notation."""
    return Notation("point").number(cell) is not None or Notation("comma").number(cell) is not None
