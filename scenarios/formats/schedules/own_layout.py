"""Reads a schedule in Ridethrough's own layout, which may lie beside the result that it came from."""

import json
from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from pydantic import JsonValue

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing
from ...schedule import QUANTITIES
from ..common.grids import heading
from ..common.numerals import is_number
from ..common.tables import Table
from .balance import share_supplied
from .extras import extra_kind
from .periods import Placement
from .series import ElementNames, PlacedValues
from .signs import require_signs, stated_signs
from .sources import OWN_COLUMNS, WORKBOOKS, has_own_columns
from .time_labels import time_heading
from .timestamps import Stamp

#: Written for the reader's benefit; they follow from the other columns.
DERIVED = ("energy_mwh",)
#: No other tool writes these.
ONLY_OURS = ("response_up_mw", "response_down_mw", "permissible_drop_mw", "permissible_rise_mw")


def _is_plain(path: Path, table: Table, case: Case, names: ElementNames) -> bool:
    """Whether it has a row for each element and numbered period, and nothing that only other layouts allow."""
    if not all(row.get(column) for row in table.rows for column in OWN_COLUMNS):
        return False
    if not all(is_number(row.text("period")) and is_number(row.text("p_mw")) for row in table.rows):
        return False
    periods, given = {row.number("period", "") for row in table.rows}, {row.text("element") for row in table.rows}
    skip = {name.lower() for name in case.settings.schedule_skip or ()}
    if 0 in periods or any(extra_kind(name, case) or name.lower() in skip for name in given if not names.alike(name)):
        return False
    if len(table.rows) > len(periods) * len(given) and sum(bool(time_heading(each)) for each in table.columns) > 1:
        return False
    is_whole = periods == set(range(1, case.periods + 1)) and len(table.rows) == case.periods * len(case.elements)
    return path.suffix.lower() not in WORKBOOKS or (is_whole and case.settings.schedule_stamps is None)


def own_table(path: Path, table: Table, case: Case, notes: list[str]) -> Table | None:
    """With the case's spelling of each name. None for a table in another layout."""
    names = ElementNames(case, notes)
    if not has_own_columns(table) or not _is_plain(path, table, case, names):
        return None
    rows = []
    for row in table.rows:
        rows.append(replace(row, cells=row.cells | {"element": names.element(row.text("element"), row.where)}))
    names.note()
    return replace(table, rows=tuple(rows))


def _was_reversed_for_result(table: Table, case: Case) -> bool:
    """Whether the result beside a table holds its opposite signs, as one written into its input's folder does."""
    names = case.settings.schedule_reversed or ()
    if not (rows := [row for row in table.rows if row.text("element") in names]):
        return False

    import xarray

    try:
        with xarray.open_dataset(Path(table.path).with_name("result.nc"), engine="h5netcdf") as result:
            stored_mw = result["p_mw"].to_series().reorder_levels(["element", "period"]).to_dict()
    except (OSError, KeyError, ValueError):
        return False
    return sum(row.number("p_mw") * stored_mw.get((row.text("element"), row.number("period")), 0) for row in rows) < 0


def _summary(table: Table, case: Case) -> dict[str, JsonValue] | None:
    """That of the result whose schedule this is. None if it is no result's, even if it lies in the folder of one."""
    path = Path(table.path)
    if path.name not in ("schedule.csv", "closest_schedule.csv") or not table.rows:
        return None
    try:
        summary = json.loads(path.with_name("summary.json").read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or not {"start", "periods", "period_minutes"} <= summary.keys():
        return None
    last = summary["periods"]
    within = isinstance(last, int) and all(row.number("period") <= last for row in table.rows)
    return summary if within and not _was_reversed_for_result(table, case) else None


def _result_start(summary: dict[str, JsonValue] | None, case: Case) -> datetime | None:
    """When period 1 of a result's schedule begins."""
    if summary is None or case.settings.start is None or summary["period_minutes"] != case.settings.period_minutes:
        return None
    if not isinstance(written := summary["start"], str):
        return None
    try:
        start = datetime.fromisoformat(written)
    except ValueError:
        return None
    return start if start.tzinfo is None else None


def _own_shift(table: Table, case: Case, written: datetime | None, signs: Floats, notes: list[str]) -> int | None:
    """What turns the file's numbers into the case's periods. None if nothing says that they may be others."""
    settings = case.settings
    if not table.rows or not (written or settings.original_start or settings.schedule_start):
        return None
    shares = {each.name: sign * share_supplied(case, each) for each, sign in zip(case.elements, signs, strict=True)}
    totals_mw: dict[int, float] = defaultdict(float)
    for row in table.rows:
        totals_mw[max(round(row.number("period")), 1)] += shares.get(row.text("element"), 0) * row.number("p_mw")
    numbers, stamps = list(totals_mw), [Stamp(str(number), str(table.path)) for number in totals_mw]
    placement = Placement(case, stamps, "period", lambda i: totals_mw[numbers[i]], notes)
    if written is not None and settings.schedule_start not in (None, written):
        notes.append(f"The schedule was made for {written}, but schedule_start moves it to {settings.schedule_start}.")
    elif written is not None:
        # A summary does not say which of an hour that comes twice it means, so the case's own start is that start.
        shift = 0 if written == settings.start else placement.shift_from(written, "start")
        first, last = 1 + shift, max(numbers) + shift
        if first <= 1 and last >= case.periods:
            if last - first >= case.periods:
                placement.note_rows([number + shift for number in numbers])
            return shift
        if shift and settings.schedule_start is None:
            if first <= case.periods and last >= 1:
                problem = f"it begins at {written} and holds only part of the horizon from {settings.start}"
                remedy = "Change --start and --periods, or move it to other hours by setting schedule_start."
                raise InputError(problem, remedy, where=str(table.path), field="period")
            notes.append(f"The schedule was made for {written}, but is judged from {settings.start}.")
    return placement.periods()[0] - numbers[0]


def read_own(table: Table, case: Case, notes: list[str]) -> PlacedValues:
    if unread := [c for c in table.columns if heading(c) not in ("period", "element", *QUANTITIES, *DERIVED)]:
        notes.append(f"These columns of {Path(table.path).name} were not read: {listing(unread)}.")
    arrays = {name: np.full((len(case.elements), case.periods), np.nan) for name in QUANTITIES}
    origin: dict[tuple[int, int], str] = {}
    summary = _summary(table, case)
    # What Ridethrough wrote has the case's signs already.
    ours = summary is not None or any(heading(column) in ONLY_OURS for column in table.columns)
    directed = case.position if ours else ()
    signs = stated_signs(case, notes, directed)
    shift = _own_shift(table, case, _result_start(summary, case), signs, notes)
    for row in table.rows:
        number, name = row.number("period"), row.text("element")
        if number < 1 or number % 1 or (shift is None and number > case.periods):
            remedy = f"Number periods 1 to {case.periods}, or give the case's horizon with --periods."
            raise InputError(f"the case has no period {number:g}", remedy, where=row.where, field="period")
        period = number + (shift or 0)
        if not 1 <= period <= case.periods:
            continue
        cell = (case.position[name], int(period) - 1)
        if cell in origin:
            problem = f"{name} has a second row for period {number:g}"
            raise InputError(problem, "Remove one.", where=row.where, field="element")
        origin[cell] = row.where
        for quantity in QUANTITIES:
            if quantity in ("on", "p_mw") or row.get(quantity) is not None:
                is_flag = quantity in ("on", "regulating")
                arrays[quantity][cell] = row.flag(quantity) if is_flag else row.number(quantity)
    # An offer needs no row.
    for offer in (case.position[each.name] for each in case.offers):
        absent = np.isnan(arrays["p_mw"][offer])
        arrays["on"][offer, absent], arrays["p_mw"][offer, absent] = 1, 0
    arrays["p_mw"] *= signs[:, None]
    if not np.isnan(arrays["p_mw"]).any():
        require_signs(case, arrays["p_mw"], str(table.path), directed)
    return PlacedValues(arrays, origin)
