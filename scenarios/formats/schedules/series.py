"""Another tool's schedule as its reader found it, before its rows are placed in a case's periods."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing, suggest
from .timestamps import Stamp


@dataclass(frozen=True)
class Series:
    """One quantity of one element. A cell is read only when it is asked for, by the position of its stamp."""

    quantity: str
    element: str
    value: Callable[[int], float]
    where: Callable[[int], str]


@dataclass(frozen=True)
class ForeignSchedule:
    """`column` is the heading of the stamps. `directed` are the elements whose direction the file itself shows."""

    stamps: Sequence[Stamp]
    column: str
    series: Sequence[Series]
    directed: Collection[str] = ()


class PlacedValues(NamedTuple):
    """A file's values in a case's periods."""

    #: By quantity, element and period. NaN stands for what is missing.
    arrays: dict[str, Floats]
    #: By element row and period column: the place in the file.
    origin: dict[tuple[int, int], str]


class ElementNames:
    """A name is the element that is spelt exactly so, or else the only one that differs in letter case."""

    def __init__(self, case: Case, notes: list[str]) -> None:
        self._exact, self._notes = case.position, notes
        self._folded: dict[str, list[str]] = {}
        self._respelt: dict[str, str] = {}
        for name in case.position:
            self._folded.setdefault(name.lower(), []).append(name)

    def element(self, name: str, where: str) -> str:
        if (name := name.strip()) in self._exact:
            return name
        if not (alike := self._folded.get(name.lower())):
            problem = f"the case has no element {name!r}"
            raise InputError(problem, suggest(name, self._exact), where=where, field="element")
        if len(alike) > 1:
            problem = f"{name!r} could be {' or '.join(map(repr, alike))}"
            raise InputError(problem, "Spell it exactly as the case does.", where=where, field="element")
        self._respelt[name] = alike[0]
        return alike[0]

    def note(self) -> None:
        pairs = [f"{given} as {own}" for given, own in self._respelt.items()]
        if self._respelt:
            self._notes.append(f"These names are read in another letter case: {listing(pairs)}.")
