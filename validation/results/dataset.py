"""The content of `result.nc`: a whole result as labelled arrays. Reports and plots need nothing else."""

import json
from collections.abc import Iterable
from dataclasses import fields

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ...dynamics.response import Response, sample, time_grid
from ...dynamics.simulation import MODELS
from ...scenarios.arrays import Floats
from ...scenarios.case import Case, Element
from ...scenarios.schedule import QUANTITIES, Schedule
from ...scenarios.schema.converters import Link
from ...scenarios.versions import RESULT
from ..security.criteria import STORED_LIMITS
from ..security.verdict import Trial, Verdict
from .data import ResultData, Round
from .summary import summarise

TRACE_STEP_S = 0.1
_UNITS = {
    "_hz_per_s": "Hz/s",
    "_per_mwh": "currency/MWh",
    "_per_mws_h": "currency/(MW s h)",
    "_hz": "Hz",
    "_mwh": "MWh",
    "_mws": "MW s",
    "_mw": "MW",
    "_mvar": "Mvar",
    "_deg": "degree",
    "_pct": "%",
    "_pu": "pu",
    "cost": "currency",
    "_s": "s",
}
#: By column of the verdicts that is no coordinate: whether it is a number.
_VERDICT_COLUMNS = {
    field.name: field.type is float
    for field in fields(Verdict)
    if field.name not in ("period", "event", "area", "model")
}
#: By name: (dimensions, values).
Variables = dict[str, tuple[str | tuple[str, ...], ArrayLike]]


def _texts(values: Iterable[str]) -> NDArray[np.str_]:
    return np.array(list(values), dtype=str)


def _supply_sign(case: Case, element: Element) -> int:
    """1 for a source, −1 for an export, and 0 for a link between two buses of the case or what has no bus."""
    if isinstance(element, Link):
        return int(element.to_bus is not None) - int(element.from_bus is not None)
    return int(case.bus_of(element) is not None and element not in case.offers)


def _case_variables(case: Case) -> Variables:
    network = case.network
    kinds = [type(element).__name__.lower() for element in case.elements]
    buses = [case.bus_of(element) or "" for element in case.elements]
    return {
        "kind": ("element", _texts(kinds)),
        "technology": (
            "element",
            _texts(getattr(e, "technology", kind) for e, kind in zip(case.elements, kinds, strict=True)),
        ),
        "supply_sign": ("element", [_supply_sign(case, element) for element in case.elements]),
        "element_bus": ("element", _texts(buses)),
        "element_area": ("element", _texts(network.areas[case.area_of(element)] for element in case.elements)),
        "p_min_mw": (("element", "period"), case.p_min_mw),
        "p_max_mw": (("element", "period"), case.p_max_mw),
        "nominal_hz": ("area", case.nominal_hz),
        "load_mw": (("period", "area"), [network.by_area(load_mw) for load_mw in case.load_mw.T]),
        "from_bus": ("branch", _texts(branch.from_bus for branch in case.branches)),
        "to_bus": ("branch", _texts(branch.to_bus for branch in case.branches)),
    }


def _schedule_variables(result: ResultData, schedule: Schedule) -> Variables:
    by_element = {name: getattr(schedule, name) for name in QUANTITIES} | dict(result._details.by_element)
    if result._unsecured is not None:
        reasons = np.full(schedule.on.shape, "", dtype=object)
        for cell, reason in result._kept_on_by.items():
            reasons[cell] = reason
        by_element |= {"unsecured_on": result._unsecured.on, "kept_on_by": reasons.astype(str)}
    variables: Variables = {name: (("element", "period"), values) for name, values in by_element.items()}
    return variables | {name: (("period", "area"), values) for name, values in result._details.by_area.items()}


def _network_variables(result: ResultData) -> Variables:
    states, curves = result._details.network, result._details.pv_curves
    variables: Variables = {}
    if states:
        voltage_pu, flow_mva = np.array([s.voltage_pu for s in states]), np.array([s.flow_mva for s in states])
        variables |= {
            "imbalance_mw": (("period", "area"), [state.imbalance_mw for state in states]),
            "base_voltage_pu": (("period", "bus"), abs(voltage_pu)),
            "base_angle_deg": (("period", "bus"), np.angle(voltage_pu, deg=True)),
            "base_flow_mw": (("period", "branch"), flow_mva.real),
            "base_flow_mvar": (("period", "branch"), flow_mva.imag),
            "base_loading_pct": (("period", "branch"), [state.loading_pct for state in states]),
        }
    if curves:
        variables |= {
            "voltage_margin_pct": ("period", [curve.margin_pct for curve in curves]),
            "limit_voltage_margin_pct": ((), 100 * result.case.settings.min_voltage_margin),
            "curve_load_mw": (("period", "curve_point"), [curve.load_mw for curve in curves]),
            "curve_voltage_pu": (("period", "curve_point"), [curve.voltage_pu for curve in curves]),
        }
    return variables


def _price_variables(result: ResultData) -> Variables:
    case = result.case
    priced = {
        "energy_price_per_mwh": ("injection_mw", "bus", case.network.position),
        "reserve_price_per_mwh": ("reserve_mw", "reserve", [reserve.name for reserve in case.reserves]),
        "inertia_price_per_mws_h": ("inertia_mws", "area", case.network.areas),
    }
    return {
        name: ((dimension, "period"), [result._prices[quantity, label] for label in labels])
        for name, (quantity, dimension, labels) in priced.items()
        if labels and (quantity, next(iter(labels))) in result._prices
    }


def _service_variables(result: ResultData) -> Variables:
    if not (bought := result._details.services):
        return {}
    dimensions = ("service", "period")
    return {
        "service": ("service", _texts(each.label for each in bought)),
        "service_mw": (dimensions, [each.held_mw for each in bought]),
        "service_cost": (dimensions, [each.cost for each in bought]),
        "service_price_per_mwh": (dimensions, [each.price_per_mwh for each in bought]),
    }


def _verdict_variables(result: ResultData, events: list[str]) -> Variables:
    case, dimensions = result.case, ("period", "event", "area")
    shape = (case.periods, len(events), len(case.network.areas))
    arrays = {
        name: np.full(shape, np.nan if numeric else "", dtype=object) for name, numeric in _VERDICT_COLUMNS.items()
    }
    for verdict in result.verdicts:
        cell = (verdict.period - 1, events.index(verdict.event), case.network.areas.index(verdict.area))
        for name, array in arrays.items():
            array[cell] = getattr(verdict, name)
    variables: Variables = {
        name: (dimensions, arrays[name].astype(float if numeric else str)) for name, numeric in _VERDICT_COLUMNS.items()
    }
    for name in STORED_LIMITS:
        limits = [[getattr(case.limits(area, event), name) for area in range(shape[2])] for event in events]
        variables[f"limit_{name}"] = (("event", "area"), np.array(limits, dtype=float))
    return variables


def stored_verdicts(dataset: xr.Dataset) -> list[Verdict]:
    """The inverse of `_verdict_variables`. A measurement that the dataset's release lacked is NaN."""
    if "verdict" not in dataset:
        return []
    events, areas, model = dataset.event.values.tolist(), dataset.area.values.tolist(), str(dataset.model.values[-1])
    columns = {name: dataset[name].values.tolist() for name in _VERDICT_COLUMNS if name in dataset}
    return [
        Verdict(t + 1, events[e], areas[a], model, **{name: column[t][e][a] for name, column in columns.items()})
        for t, e, a in np.argwhere(dataset.verdict.values != "").tolist()
    ]


def _furthest_hz(trial: Trial, response: Response) -> Floats:
    """By area and time: its centre of inertia or, where the event splits it, that of the island which strays most."""
    grid = trial.contingency.grid
    if not grid.islands or response._network is None:
        return response.deviation_hz
    parts_hz = np.vstack([response.deviation_hz, response._network.traces["island_deviation_hz"]])
    by_area = (parts_hz[grid.part_area == area] for area in range(len(response.deviation_hz)))
    return np.array([own_hz[abs(own_hz).max(axis=1).argmax()] for own_hz in by_area])


def _trace_variables(result: ResultData, events: list[str]) -> Variables:
    """The judging model's traces and end state, with the cheaper models' traces beside them."""
    case = result.case
    time_s = time_grid(case.settings.limits.duration_s, TRACE_STEP_S)
    models = MODELS[: MODELS.index(result.options.model) + 1]
    cells = (case.periods, len(events))
    frequency_hz = np.full((len(models), *cells, len(case.network.areas), len(time_s)), np.nan, dtype=np.float32)
    loading_pct = np.full((*cells, len(case.branches)), np.nan, dtype=np.float32)
    voltage_pu = np.full((*cells, len(case.buses)), np.nan, dtype=np.float32)
    support_mw = np.full((*cells, len(case.responders)), np.nan)
    for trial, details in result._details.runs.items():
        assert trial.response is not None
        cell = (trial.contingency.point.period - 1, events.index(trial.contingency.event.name))
        for index, response in enumerate((*details.cheaper, trial.response)):
            if len(response.time_s) > 1:
                reached = time_s[time_s <= response.time_s[-1] + 1e-6]
                trace_hz = case.nominal_hz[:, None] + sample(response.time_s, _furthest_hz(trial, response), reached)
                frequency_hz[index, *cell, :, : len(reached)] = trace_hz
        if not trial.response.failure:
            support_mw[cell] = list(trial.response.support_mw.values())
            if trial.response.voltage_pu is not None:
                loading_pct[cell], voltage_pu[cell] = details.loading_pct, abs(trial.response.voltage_pu)
    return {
        "model": ("model", _texts(models)),
        "time_s": ("time_s", time_s.round(9)),
        "converter": ("converter", _texts(converter.name for converter in case.responders)),
        "frequency_hz": (("model", "period", "event", "area", "time_s"), frequency_hz),
        "loading_pct": (("period", "event", "branch"), loading_pct),
        "voltage_pu": (("period", "event", "bus"), voltage_pu),
        "support_mw": (("period", "event", "converter"), support_mw),
    }


def _search_variables(result: ResultData) -> Variables:
    """The rounds, and each cut as Σ coefficient × quantity ≤ bound with its terms in a table of their own."""
    cuts = result._cuts
    term_cuts = [index for index, cut in enumerate(cuts) for _ in cut.terms]
    coefficients = [coefficient for cut in cuts for coefficient in cut.terms.values()]
    quantities = _texts(f"{quantity} {name}" for cut in cuts for quantity, name in cut.terms)
    variables: Variables = {
        f"cut_{name}": ("cut", _texts(getattr(cut, name) for cut in cuts))
        for name in ("limit", "element", "event", "source")
    }
    variables |= {
        "cut_period": ("cut", np.array([cut.period for cut in cuts], dtype=np.int32)),
        "cut_bound_mw": ("cut", np.array([cut.bound for cut in cuts], dtype=float)),
        "cut_is_equality": ("cut", np.array([cut.equality for cut in cuts], dtype=np.int8)),
        "term_cut": ("term", np.array(term_cuts, dtype=np.int32)),
        "term_coefficient": ("term", np.array(coefficients, dtype=float)),
    }
    labels, index = np.unique(quantities, return_inverse=True)
    variables |= {"quantity": ("quantity", labels), "term_quantity": ("term", index.astype(np.int32))}
    for field in fields(Round):
        name = "round" if field.name == "number" else f"round_{field.name}"
        variables[name] = ("round", np.array([getattr(each, field.name) for each in result.rounds], dtype=field.type))
    return variables


def build_dataset(result: ResultData) -> xr.Dataset:
    case = result.case
    labels = {"element": case.position, "area": case.network.areas, "bus": case.network.position}
    labels |= {"branch": [branch.name for branch in case.branches], "reserve": [each.name for each in case.reserves]}
    variables: Variables = {name: (name, _texts(values)) for name, values in labels.items()}
    variables |= {"period": ("period", np.arange(1, case.periods + 1)), **_case_variables(case)}
    if (schedule := result.schedule or result.closest_schedule) is not None:
        variables |= _schedule_variables(result, schedule) | _price_variables(result) | _network_variables(result)
        variables |= _service_variables(result)
    if events := list(dict.fromkeys(verdict.event for verdict in result.verdicts)):
        variables |= {"event": ("event", _texts(events))}
        variables |= _verdict_variables(result, events) | _trace_variables(result, events)
    if losses_mw := result.survivable_loss_mw:
        variables |= {"link": ("link", _texts(losses_mw))}
        variables |= {"survivable_loss_mw": (("link", "period"), list(losses_mw.values()))}
    variables |= _search_variables(result)
    attributes = {"format_version": RESULT.version, "status": result.status, "summary": json.dumps(summarise(result))}
    # Given anything but an array, xarray imports Dask to ask about it.
    return with_units(
        xr.Dataset({name: (dims, np.asarray(values)) for name, (dims, values) in variables.items()}, attrs=attributes)
    )


def with_units(dataset: xr.Dataset) -> xr.Dataset:
    """Every name ends in its unit."""
    for name, variable in dataset.variables.items():
        if unit := next((unit for ending, unit in _UNITS.items() if str(name).endswith(ending)), None):
            variable.attrs["units"] = unit
    return dataset
