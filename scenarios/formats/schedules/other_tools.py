"""Other tools' schedules: long or wide tables, in CSV or Excel, and PyPSA's networks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing
from ...grid.dispatch import SET_POINT_TOLERANCE_MW
from ...grid.operating_point import OperatingPoint
from ...schedule import Schedule
from ..common.tables import Table
from .balance import share_supplied
from .periods import Placement
from .pypsa import read_pypsa
from .series import ElementNames, ForeignSchedule, PlacedValues
from .signs import require_signs, stated_signs
from .table_series import table_schedule


def _source(path: Path, tables: Mapping[str, Table], case: Case, notes: list[str]) -> ForeignSchedule:
    names = ElementNames(case, notes)
    source = table_schedule(tables, case, names, notes) if tables else read_pypsa(path, case, names, notes)
    if not source.stamps:
        raise InputError("it has no rows", "Give a row for each period.", where=str(path))
    names.note()
    return source


def _placed(source: ForeignSchedule, case: Case, notes: list[str], blanks: list[tuple[int, int]]) -> PlacedValues:
    """The cells whose power is 0 only for being empty are added to `blanks`."""
    signs = stated_signs(case, notes, source.directed)
    shares = [
        (each, signs[case.position[each.element]] * share_supplied(case, case.element(each.element)))
        for each in source.series
        if each.quantity == "p_mw"
    ]

    def total_mw(i: int) -> float:
        return sum(share * each.value(i) for each, share in shares)

    periods = Placement(case, source.stamps, source.column, total_mw, notes, source.is_open).periods()
    within = [(i, period) for i, period in enumerate(periods) if 1 <= period <= case.periods]
    quantities = {"on", "p_mw", *(each.quantity for each in source.series)}
    arrays = {name: np.full((len(case.elements), case.periods), np.nan) for name in quantities}
    origin: dict[tuple[int, int], str] = {}
    for each in source.series:
        row, array = case.position[each.element], arrays[each.quantity]
        for i, period in within:
            if not np.isnan(array[row, period - 1]):
                problem = f"{each.element} has a second value for period {period}"
                raise InputError(problem, "Remove one. For a clock change, set time_zone.", where=each.where(i))
            array[row, period - 1] = each.value(i)
            origin.setdefault((row, period - 1), each.where(i))
            if each.is_blank(i):
                blanks.append((row, period - 1))
    arrays["p_mw"] *= signs[:, None]
    return PlacedValues(arrays, origin)


def _imbalance_mw(case: Case, plan: Schedule, period: int, either_way: bool = False) -> float:
    """The most that an area lacks, or else 0 if that is no more than rounding explains."""
    point = OperatingPoint.of(case, plan, period)
    lacking_mw = -case.network.by_area(point.injection_mw)
    off_mw = abs(lacking_mw) if either_way else lacking_mw
    return off_mw.max() if (off_mw > 1e-3 * case.network.by_area(abs(point.load_mw)) + 0.1).any() else 0.0


def _require_balance(case: Case, plan: Schedule, absent: list[str], path: Path) -> None:
    """An element may be missing only if no power is, or its loss would never be simulated."""
    for period in range(1, case.periods + 1):
        if lacking_mw := _imbalance_mw(case, plan, period):
            problem = f"it does not name {listing(absent)}, and period {period} lacks {lacking_mw:.1f} MW"
            raise InputError(problem, "Add them.", where=str(path), field="element")


def _require_idle(
    case: Case, placed: PlacedValues, blanks: list[tuple[int, int]], has_zeros: bool, notes: list[str]
) -> None:
    """The same for empty cells. In a file that writes 0 elsewhere, not even losses may hide what they lack."""
    plan = Schedule.of(case, **placed.arrays)
    first_rows = {column: row for row, column in reversed(blanks)}
    for column, row in sorted(first_rows.items()):
        name = case.elements[row].name
        if off_mw := _imbalance_mw(case, plan, column + 1, either_way=has_zeros):
            problem = f"it has no number, and with 0 the period is {off_mw:.1f} MW out of balance"
            raise InputError(problem, "Fill the cell.", where=placed.origin[row, column], field=name)
    names = dict.fromkeys(case.elements[row].name for row, _ in blanks)
    notes.append(f"Cells that are empty, a dash or `off` are read as 0 MW for {listing(names, 12)}.")


def _move_holdings(case: Case, arrays: dict[str, Floats]) -> None:
    """An offer gives no power, so its one number in a table of MW is what it holds."""
    for offer in case.offers:
        row, quantity = case.position[offer.name], case.service_of(offer).quantity
        held_mw = arrays.setdefault(quantity, np.full_like(arrays["p_mw"], np.nan))
        if np.isnan(held_mw[row]).all():
            held_mw[row], arrays["p_mw"][row] = arrays["p_mw"][row], 0
        arrays["p_mw"][row] = np.nan_to_num(arrays["p_mw"][row])


def _keep_off(case: Case, on: Floats, p_mw: Floats, notes: list[str]) -> None:
    """What is no unit is on, unless it is both marked as off and idle. Some tools mark only what they commit."""
    rows = slice(len(case.units), None)
    on[rows] = ~((on[rows] == 0) & (abs(p_mw[rows]) <= 1e-3))
    on[[case.position[control.name] for control in case.controls]] = 1
    answering = {each.name for each in (*case.responders, *case.offers)} | {offer.element for offer in case.offers}
    elements = zip(case.elements[rows], on[rows], strict=True)
    if off := [each.name for each, is_on in elements if each.name in answering and not is_on.all()]:
        notes.append(f"These give no response while the schedule marks them as off: {listing(off)}.")


def read_other(path: Path, tables: Mapping[str, Table], case: Case, notes: list[str]) -> PlacedValues:
    """The quantities by element and period, with NaN for what is missing. A PyPSA network has no `tables`."""
    source, blanks = _source(path, tables, case, notes), []
    arrays, origin = _placed(source, case, notes, blanks)
    on, p_mw, count = arrays["on"], arrays["p_mw"], len(case.units)
    if np.isnan(p_mw).all():
        remedy = "Give the schedule's horizon with --start and --periods."
        raise InputError("none of its rows lies within the case's horizon", remedy, where=str(path))
    _move_holdings(case, arrays)
    absent = [i for i in range(count, len(case.elements)) if np.isnan(p_mw[i]).all()]
    if names := [case.elements[i].name for i in absent if case.elements[i] not in case.controls]:
        notes.append(f"The schedule does not name {listing(names)}, so they are at 0 MW.")
    if inferred := [case.units[i].name for i in range(count) if np.isnan(on[i]).any()]:
        notes.append(f"These units have no commitment, so they are on only while they give power: {listing(inferred)}.")
    has_zeros = int((p_mw == 0).sum()) > len(blanks)
    p_mw[absent] = 0
    _keep_off(case, on, p_mw, notes)
    # A solver's trace of power must not commit a large machine.
    trace_mw = np.clip(1e-4 * case.p_max_mw, 1e-3, SET_POINT_TOLERANCE_MW)
    arrays["on"] = np.where(np.isnan(on), abs(p_mw) > trace_mw, on)
    if np.isnan(p_mw).any():
        return PlacedValues(arrays, origin)
    if blanks:
        _require_idle(case, PlacedValues(arrays, origin), blanks, has_zeros, notes)
    require_signs(case, p_mw, str(path), source.directed)
    if names:
        _require_balance(case, Schedule.of(case, **arrays), names, path)
    return PlacedValues(arrays, origin)
