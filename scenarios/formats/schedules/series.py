"""Another tool's schedule as its reader found it, before its rows are placed in a case's periods."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing, suggest
from ..common.measures import split_heading
from ..common.spelling import Spellings
from .timestamps import Stamp

_STATUS_HEADING = re.compile(r"(.+?)[ _.:]*[ _.:(\[](on|status|commitment|on/off)[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    """One quantity of one element. A cell is read only when it is asked for, by the position of its stamp."""

    quantity: str
    element: str
    value: Callable[[int], float]
    where: Callable[[int], str]
    #: Whether its value is 0 only because the cell is empty or has a dash.
    is_blank: Callable[[int], bool] = lambda _: False


@dataclass(frozen=True)
class ForeignSchedule:
    """`column` is the heading of the stamps. `directed` are the elements whose direction the file itself shows."""

    stamps: Sequence[Stamp]
    column: str
    series: Sequence[Series]
    directed: Collection[str] = ()
    #: As for `Placement`.
    is_open: bool = False


class PlacedValues(NamedTuple):
    """A file's values in a case's periods."""

    #: By quantity, element and period. NaN stands for what is missing.
    arrays: dict[str, Floats]
    #: By element row and period column: the place in the file.
    origin: dict[tuple[int, int], str]


class ElementNames:
    """A name is the element that is spelt exactly so, or else the only one that differs in letter case."""

    def __init__(self, case: Case, notes: list[str]) -> None:
        self.exact, self._notes = case.position, notes
        self.alike = cache(Spellings(case.position).alike)
        self._respelt: dict[str, str] = {}

    def is_exact(self, name: str) -> bool:
        return name in self.exact

    def without_unit(self, title: str) -> tuple[str, str]:
        """The name and the unit in `Alder (MW)`. What names no element keeps its whole title."""
        if self.alike(title):
            return title, ""
        name, unit = split_heading(title)
        return name if self.alike(name) else title, unit

    def of_status(self, title: str) -> str | None:
        """The name in a heading such as `Alder on`."""
        parts = None if self.alike(title) else _STATUS_HEADING.fullmatch(title[:200])
        return parts[1] if parts and self.alike(parts[1]) else None

    def in_heading(self, title: str) -> str | None:
        """An element that it names, with or without a unit."""
        return next(iter(self.alike(self.without_unit(title)[0])), None)

    def element(self, name: str, where: str) -> str:
        if (name := name.strip()) in self.exact:
            return name
        if not (alike := self.alike(name)):
            problem = f"the case has no element {name!r}"
            raise InputError(problem, suggest(name, self.exact), where=where, field="element")
        if len(alike) > 1:
            problem = f"{name!r} could be {' or '.join(map(repr, alike))}"
            raise InputError(problem, "Spell it exactly as the case does.", where=where, field="element")
        self._respelt[name] = alike[0]
        return alike[0]

    def note(self) -> None:
        pairs = [f"{given} as {own}" for given, own in self._respelt.items()]
        if self._respelt:
            self._notes.append(f"These names are read in another letter case: {listing(pairs)}.")
