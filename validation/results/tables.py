"""A result's CSV files."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

import numpy as np
from numpy.typing import ArrayLike

from ...scenarios.formats.common.tables import to_csv
from ...scenarios.formats.schedules.schedule_csv import schedule_csv
from ...scheduler.model.least_change import Change
from ..security.screen.selection import ScreenedLoss
from ..security.verdict import Verdict
from .data import ResultData

_DECIMALS = 6


def _rounded(row: Sequence[object]) -> list[object]:
    return [round(value, _DECIMALS) if isinstance(value, float) else value for value in row]


def _verdicts_csv(result: ResultData) -> str:
    rows = [_rounded(astuple(verdict)) for verdict in result.verdicts]
    return to_csv([field.name for field in fields(Verdict)], rows)


def _rows(period: int, names: Sequence[str], *columns: ArrayLike) -> Iterator[list[object]]:
    for name, values in zip(names, np.column_stack(columns).round(_DECIMALS).tolist(), strict=True):
        yield [period, name, *values]


def _network_tables(result: ResultData) -> dict[str, str]:
    buses, branches = list(result.case.network.position), [branch.name for branch in result.case.branches]
    voltages, flows = [], []
    for period, state in enumerate(result._details.network, start=1):
        voltages += _rows(period, buses, abs(state.voltage_pu), np.angle(state.voltage_pu, deg=True))
        flows += _rows(period, branches, np.real(state.flow_mva), np.imag(state.flow_mva), state.loading_pct)
    return {
        "voltages.csv": to_csv(["period", "bus", "voltage_pu", "angle_deg"], voltages),
        "flows.csv": to_csv(["period", "branch", "flow_mw", "flow_mvar", "loading_pct"], flows),
    }


def _converters_csv(result: ResultData) -> str:
    rows = []
    for period, terminal, modes in result._details.control_modes:
        row: list[object] = [period, terminal]
        for mode, set_point in modes:
            row += [mode, round(set_point, _DECIMALS)]
        rows.append(row)
    return to_csv(["period", "terminal", "first_mode", "first_set_point", "second_mode", "second_set_point"], rows)


def _bought_csv(result: ResultData) -> str:
    rows = (
        _rounded(
            [t + 1, each.service, each.area, *(float(v[t]) for v in (each.held_mw, each.cost, each.price_per_mwh))]
        )
        for t in range(result.case.periods)
        for each in result._details.services
    )
    return to_csv(["period", "service", "area", "held_mw", "cost", "price_per_mwh"], rows)


def result_tables(result: ResultData) -> dict[str, str]:
    """By file name."""
    details = result._details
    tables = {"schedule.csv": to_csv(["period", "element", "on", "p_mw"], []), "verdicts.csv": _verdicts_csv(result)}
    if result.options.network == "ac" and details.network:
        tables |= _network_tables(result)
    if details.services:
        tables["bought.csv"] = _bought_csv(result)
    if details.control_modes:
        tables["converters.csv"] = _converters_csv(result)
    for name, schedule in (("schedule.csv", result.schedule), ("closest_schedule.csv", result.closest_schedule)):
        if schedule is not None:
            tables[name] = schedule_csv(schedule, {"energy_mwh": details.by_element["energy_mwh"]})
    if result._scope is not None and result._scope.screened:
        tables["screen.csv"] = to_csv(ScreenedLoss._fields, map(_rounded, result._scope.screened))
    if result.changes is not None:
        tables["changes.csv"] = to_csv([field.name for field in fields(Change)], map(astuple, result.changes))
    return tables
