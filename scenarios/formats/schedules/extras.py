"""Columns and rows of a schedule that name no element. Power that is skipped would never be lost in a simulation,
so only what is plainly something else may be."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from ...arrays import Flags, Floats
from ...case import Case
from ...errors import InputError, suggest
from ..common.grids import words_of
from ..common.margins import STATISTICS, TOTAL_WORDS
from ..common.measures import split_heading
from .balance import share_supplied

_LOAD_WORDS = {"load", "demand", "consumption", "last", "负荷"}
_OTHER_WORDS = {"price", "cost", "costs", "lmp", "smp", "lambda", "loss", "losses", "reserve", "reserves", "inertia"}
_OTHER_WORDS |= {"balance", "imbalance", "mismatch", "difference", "check", "margin", "headroom", "emissions", "co2"}
_OTHER_WORDS |= {"temperature", "weekday", "week", *STATISTICS}
_QUALIFIERS = {"system", "net", "gross", "residual", "forecast", "marginal", "spinning", "up", "down", "mw", "area"}
_QUALIFIERS |= {"energy", "market", "fuel", "production", "actual", "zone", *TOTAL_WORDS}
_SUPPLY_WORDS = {"generation", "supply"}


@dataclass(frozen=True)
class Extra:
    """`mw` is NaN for each time at which it has no number. `has_figures` is false if it holds only words."""

    name: str
    #: For each time.
    places: Sequence[str]
    mw: Floats
    has_figures: bool


def extra_kind(name: str, case: Case) -> str | None:
    """`total`, `load` or `other`, if the name says that it is no element."""
    places = {*case.network.areas, *(bus.zone or "" for bus in case.buses)}
    words = set(words_of(split_heading(name)[0]))
    rest = words - _QUALIFIERS - {word for place in places for word in words_of(place)}
    if rest and rest <= _LOAD_WORDS | _OTHER_WORDS:
        return "load" if rest <= _LOAD_WORDS else "other"
    return "total" if words & TOTAL_WORDS or (rest and rest <= _SUPPLY_WORDS) else None


def _sums(case: Case, powers_mw: Mapping[str, Floats]) -> Iterator[Floats]:
    """Those that a total may be: of neighbours in the file, of one kind, technology or area, or of the supply."""
    elements, values = [case.element(name) for name in powers_mw], np.array(list(powers_mw.values()))
    groups: dict[object, list[int]] = defaultdict(list)
    for i, element in enumerate(elements):
        kind = type(element).__name__
        for group in (kind, getattr(element, "technology", kind), case.area_of(element), kind in ("Unit", "Plant")):
            groups[type(group), group].append(i)
    yield values.sum(axis=0, keepdims=True)
    yield np.array([values[rows].sum(axis=0) for rows in map(np.unique, groups.values())])
    yield np.array([[share_supplied(case, element) for element in elements] @ values, values.clip(0).sum(axis=0)])
    for first in range(len(values)):
        yield values[first:].cumsum(axis=0)


def _require_sum(extra: Extra, case: Case, powers_mw: Mapping[str, Floats], loads: Sequence[Extra]) -> None:
    total_mw = np.array(list(powers_mw.values())).sum(axis=0)
    known = ~np.isnan(extra.mw) & ~np.isnan(total_mw)
    # Each term may have been rounded to a whole MW.
    allowed_mw = 0.5 * np.sqrt(len(powers_mw) + 1) + 1e-3 * abs(extra.mw)

    def fits(sums_mw: Floats) -> Flags:
        return (abs(sums_mw - extra.mw) <= allowed_mw) | ~known

    if any(fits(load.mw).all() for load in loads) or any(fits(s).all(axis=1).any() for s in _sums(case, powers_mw)):
        return
    row = int(fits(total_mw).argmin())
    problem = (
        f"{extra.name!r} is no element of the case, and no sum of the others: "
        f"it has {extra.mw[row]:g} MW where they give {total_mw[row]:g} MW"
    )
    remedy = f"Look for a missing or changed value. To leave it unread, add --set 'schedule_skip={extra.name}'."
    raise InputError(problem, remedy, where=extra.places[row], field="element")


def _is_like(name: str, absent: Collection[str]) -> bool:
    """Whether it could be a misspelling of an element that the schedule lacks."""
    lower, bare = [each.lower() for each in absent], split_heading(name)[0].lower()
    within = any(re.search(rf"(?<![a-z]){re.escape(bare)}", each) for each in lower)
    return within or bool(get_close_matches(bare, lower, cutoff=0.7))


def require_harmless(extras: Sequence[Extra], case: Case, powers_mw: Mapping[str, Floats]) -> None:
    """Refuse any that could be an element. `powers_mw` are the elements', in the file's order."""
    absent = [name for name in case.position if name not in powers_mw]
    skip = [name.lower() for name in case.settings.schedule_skip or ()]
    kinds = {extra.name: extra_kind(extra.name, case) for extra in extras}
    for extra in extras:
        if extra.name.lower() in skip:
            continue
        is_like = _is_like(extra.name, absent)
        if is_like or not powers_mw or (kinds[extra.name] is None and extra.has_figures):
            remedy = suggest(extra.name, absent if is_like else case.position)
            remedy += f" If it is no element, add --set 'schedule_skip={extra.name}'."
            raise InputError(f"the case has no element {extra.name!r}", remedy, where=extra.places[0], field="element")
        if kinds[extra.name] == "total":
            _require_sum(extra, case, powers_mw, [each for each in extras if kinds[each.name] == "load"])
