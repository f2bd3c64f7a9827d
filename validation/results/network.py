"""A result's network before any event: voltages, flows, converters' control modes and the P–V curve."""

from typing import Any

import numpy as np

from ...scenarios.formats.common.tables import to_csv
from ...scheduler.network.voltage_margin import trace_curve
from .result import Result

_CURVE_POINTS = 60


def _has_ac_state(result: Result) -> bool:
    return bool(result._trials) or result.options.network in ("ac", "dc") or result._voltage_pu is not None


def _curve_variables(result: Result) -> dict[str, Any]:
    """The voltage of the bus that ends lowest, against the centre's load."""
    margins = np.full(len(result._points), np.nan)
    load_mw, voltage_pu = np.full((2, len(margins), _CURVE_POINTS), np.nan)
    for t, point in enumerate(result._points):
        if (curve := trace_curve(point)) is not None:
            kept = np.unique(np.linspace(0, len(curve.growth) - 1, _CURVE_POINTS).round().astype(int))
            bus = abs(curve.flows[-1].voltage_pu).argmin()
            margins[t], load_mw[t, : len(kept)] = (
                curve.margin,
                (1 + np.array(curve.growth)[kept]) * curve.load_mva.real.sum(),
            )
            voltage_pu[t, : len(kept)] = [abs(curve.flows[k].voltage_pu[bus]) for k in kept]
    return {
        "voltage_margin_pct": ("period", 100 * margins),
        "limit_voltage_margin_pct": ((), 100 * result.case.settings.min_voltage_margin),
        "curve_load_mw": (("period", "curve_point"), load_mw),
        "curve_voltage_pu": (("period", "curve_point"), voltage_pu),
    }


def network_variables(result: Result) -> dict[str, Any]:
    if not _has_ac_state(result):
        return {}
    case, points = result.case, result._points
    voltage_pu, imbalance_mw = result._voltage_pu, np.zeros((len(points), len(case.network.areas)))
    if voltage_pu is None:
        voltage_pu = np.array(
            [point.flow.voltage_pu if point.flow else np.full(len(case.buses), np.nan + 0j) for point in points]
        )
        imbalance_mw[:] = [point.flow.imbalance_mw if point.flow else imbalance_mw[0] + np.nan for point in points]
    flows_mva = np.array([point.network.flow_mva(v, False) for point, v in zip(points, voltage_pu, strict=True)])
    active = case.settings.flow_limit == "mw"
    loading = np.array([abs(point.network.flow_mva(v, active)) for point, v in zip(points, voltage_pu, strict=True)])
    return {
        "imbalance_mw": (("period", "area"), imbalance_mw),
        "base_voltage_pu": (("period", "bus"), abs(voltage_pu)),
        "base_angle_deg": (("period", "bus"), np.angle(voltage_pu, deg=True)),
        "base_flow_mw": (("period", "branch"), flows_mva.real),
        "base_flow_mvar": (("period", "branch"), flows_mva.imag),
        "base_loading_pct": (("period", "branch"), 100 * loading / case.network.rating_mva),
    } | (_curve_variables(result) if case.settings.load_centre else {})


def network_tables(result: Result, dataset: Any) -> dict[str, str]:
    """By file name: the tables that a study with the AC network adds."""
    tables = {}
    if result.options.network == "ac" and "base_voltage_pu" in dataset:
        columns = {
            "voltages.csv": ("bus", "voltage_pu", "angle_deg"),
            "flows.csv": ("branch", "flow_mw", "flow_mvar", "loading_pct"),
        }
        for name, (dimension, *quantities) in columns.items():
            arrays, labels = (
                [dataset[f"base_{quantity}"].values.round(6) for quantity in quantities],
                dataset[dimension].values.tolist(),
            )
            rows = (
                [t + 1, label, *(float(a[t, i]) for a in arrays)]
                for t in range(len(result._points))
                for i, label in enumerate(labels)
            )
            tables[name] = to_csv(["period", dimension, *quantities], rows)
    if result.case.terminals and any(not np.isnan(point.values["v_dc_pu"]).all() for point in result._points):
        from ...scheduler.network.acdc.set_points import control_modes

        rows = (
            [point.period, terminal.name, *(cell for mode, value in modes for cell in (mode, round(value, 6)))]
            for point in result._points
            for terminal, modes in control_modes(point)
        )
        tables["converters.csv"] = to_csv(
            ["period", "terminal", "first_mode", "first_set_point", "second_mode", "second_set_point"], rows
        )
    return tables
