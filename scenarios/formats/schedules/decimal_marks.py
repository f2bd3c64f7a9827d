"""Settles by the balance whether a schedule's 1,320 is above or below a thousand, where its numbers do not show it."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError
from ...schedule import Schedule
from ..common.numerals import DecimalMark
from ..common.tables import UnclearMark
from .balance import supply_mw

#: The two readings of a number lie at least twice this far apart.
_HALF_WAY_MW = 499.0
_CLEARLY = 5

Reading = Callable[[DecimalMark | None, list[str]], Schedule]


def _surplus_mw(case: Case, plan: Schedule) -> Floats:
    """By area and period."""
    load_mw = np.array([case.network.by_area(column) for column in case.load_mw.T]).T
    return sum(supply_mw(case, each, p_mw) for each, p_mw in zip(case.elements, plan.p_mw, strict=True)) - load_mw


def _better(case: Case, plans: dict[DecimalMark, Schedule]) -> DecimalMark | None:
    point, comma = _surplus_mw(case, plans["point"]), _surplus_mw(case, plans["comma"])
    differs = abs(point - comma) > _HALF_WAY_MW
    if not differs.any():
        return "point" if plans["point"] == plans["comma"] else None
    misfit_point, misfit_comma = abs(point[differs]).sum(), abs(comma[differs]).sum()
    return (
        "point"
        if misfit_comma > _CLEARLY * misfit_point
        else "comma"
        if misfit_point > _CLEARLY * misfit_comma
        else None
    )


def with_either_mark(read: Reading, case: Case, notes: list[str]) -> Schedule:
    """`read` takes the mark for tables that show none, and a list for its notes."""
    try:
        plan = read(case.settings.schedule_decimal_mark, found := [])
    except UnclearMark as error:
        doubt = error
    else:
        notes += found
        return plan
    plans: dict[DecimalMark, Schedule] = {}
    errors: dict[DecimalMark, InputError] = {}
    said: dict[DecimalMark, list[str]] = {"point": [], "comma": []}
    for mark, own_notes in said.items():
        try:
            plans[mark] = read(mark, own_notes)
        except InputError as error:
            errors[mark] = error
    if not plans:
        raise errors[doubt.likelier]
    if errors:
        (mark,), (error,) = plans, errors.values()
        # A thousandth of a power is within any limit, so a fault of the true reading must not let that one pass.
        if _surplus_mw(case, plans[mark]).min() < -_HALF_WAY_MW:
            raise error
    elif (mark := _better(case, plans)) is None:
        remedy = "Add --set schedule_decimal_mark=point, or =comma."
        raise InputError(f"{doubt.problem}, and the load does not settle it", remedy, where=doubt.where)
    notes += said[mark]
    return plans[mark]
