"""The content of `result.nc`: a whole result as labelled arrays. Reports and plots need nothing else."""

import json
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.response import sample, time_grid
from ...dynamics.simulation import MODELS, make_model
from ...scenarios.case import Case
from ...scenarios.grid.operating_point import stored_energy_mwh
from ...scenarios.schedule import QUANTITIES, Schedule
from ...scenarios.schema.equipment import Link
from ...scheduler.checker import schedule_costs
from ..analysis.extra_units import extra_units
from ..security.verdict import Verdict
from .network import network_variables
from .result import Result, Round
from .summary import FORMAT_VERSION, summarise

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
    "time_s": "s",
}
#: By name: (dimensions, values).
Variables = dict[str, tuple[Any, Any]]


def _texts(values: Any) -> Any:
    return np.array(list(values), dtype=str)


def stored_energy(case: Case, schedule: Schedule) -> Any:
    """By element and period: a store's energy at the period's end, and NaN for the others."""
    energy_mwh = np.full(schedule.p_mw.shape, np.nan)
    for store in case.stores:
        energy_mwh[case.position[store.name]] = stored_energy_mwh(case, store, schedule.series(store.name))[1:].round(6)
    return energy_mwh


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
        # 1 for a source, −1 for an export, and 0 for a link between two buses of the case.
        "supply_sign": (
            "element",
            [
                bool(e.to_bus) - bool(e.from_bus) if isinstance(e, Link) else int(bool(bus))
                for e, bus in zip(case.elements, buses, strict=True)
            ],
        ),
        "element_bus": ("element", _texts(buses)),
        "element_area": ("element", _texts(network.areas[case.area_of(element)] for element in case.elements)),
        "p_min_mw": (("element", "period"), case.p_min_mw),
        "p_max_mw": (("element", "period"), case.p_max_mw),
        "nominal_hz": ("area", case.nominal_hz),
        "load_mw": (("period", "area"), [network.by_area(load_mw) for load_mw in case.load_mw.T]),
        "from_bus": ("branch", _texts(branch.from_bus for branch in case.branches)),
        "to_bus": ("branch", _texts(branch.to_bus for branch in case.branches)),
    }


def _schedule_variables(result: Result, schedule: Schedule) -> Variables:
    case = result.case
    by_element = {name: getattr(schedule, name) for name in QUANTITIES} | {"energy_mwh": stored_energy(case, schedule)}
    by_element |= {f"{kind}_cost": cost for kind, cost in schedule_costs(case, schedule).items()}
    variables: Variables = {name: (("element", "period"), values) for name, values in by_element.items()}
    if result._unsecured is not None:
        reasons = np.full(schedule.on.shape, "", dtype=object)
        for unit, t, reason in extra_units(result):
            reasons[unit, t] = reason
        variables["unsecured_on"] = (("element", "period"), result._unsecured.on)
        variables["kept_on_by"] = (("element", "period"), reasons.astype(str))
    points = result._points
    areas, count = len(case.network.areas), len(case.units)
    by_area = {
        "inertia_mws": [point.inertia_mws for point in points],
        "headroom_mw": [
            np.bincount(case.unit_area, p.scheduled_room_mw("up")[:count] * p.regulating, areas) for p in points
        ],
        "surplus_mw": [case.network.by_area(point.injection_mw) for point in points],
    }
    return variables | {name: (("period", "area"), values) for name, values in by_area.items()}


def _price_variables(result: Result) -> Variables:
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


def _verdict_variables(result: Result, events: list[str]) -> Variables:
    case, dimensions = result.case, ("period", "event", "area")
    shape = (case.periods, len(events), len(case.network.areas))
    columns = {field.name: field.type is float for field in fields(Verdict) if field.name not in (*dimensions, "model")}
    arrays = {name: np.full(shape, np.nan if numeric else "", dtype=object) for name, numeric in columns.items()}
    for verdict in result.verdicts:
        cell = (verdict.period - 1, events.index(verdict.event), case.network.areas.index(verdict.area))
        for name, array in arrays.items():
            array[cell] = getattr(verdict, name)
    variables: Variables = {
        name: (dimensions, arrays[name].astype(float if numeric else str)) for name, numeric in columns.items()
    }
    for name in ("nadir_hz", "zenith_hz", "rocof_hz_per_s", "settled_band_hz"):
        limits = [[getattr(case.limits(area, event), name) for area in range(shape[2])] for event in events]
        variables[f"limit_{name}"] = (("event", "area"), limits)
    return variables


def stored_verdicts(dataset: xr.Dataset) -> list[Verdict]:
    """The inverse of `_verdict_variables`."""
    if "verdict" not in dataset:
        return []
    events, areas, model = dataset.event.values.tolist(), dataset.area.values.tolist(), str(dataset.model.values[-1])
    columns = {field.name: dataset[field.name].values.tolist() for field in fields(Verdict)[4:]}
    return [
        Verdict(t + 1, events[e], areas[a], model, **{name: column[t][e][a] for name, column in columns.items()})
        for t, e, a in np.argwhere(dataset.verdict.values != "").tolist()
    ]


def _trace_variables(result: Result, events: list[str]) -> Variables:
    """The judging model's traces and end state, with the cheaper models' traces beside them."""
    case, network = result.case, result.case.network
    time_s, models = time_grid(case.settings.limits, TRACE_STEP_S), MODELS[: MODELS.index(result.options.model) + 1]
    cells = (case.periods, len(events))
    frequency_hz = np.full((len(models), *cells, len(network.areas), len(time_s)), np.nan, dtype=np.float32)
    loading_pct = np.full((*cells, len(case.branches)), np.nan, dtype=np.float32)
    voltage_pu = np.full((*cells, len(case.buses)), np.nan, dtype=np.float32)
    support_mw = np.full((*cells, len(case.responders)), np.nan)
    for trial in result._trials:
        if trial.response is None:
            continue
        cell = (trial.contingency.point.period - 1, events.index(trial.contingency.event.name))
        responses = [*(make_model(model).simulate([trial.contingency])[0] for model in models[:-1]), trial.response]
        for index, response in enumerate(responses):
            if len(response.time_s) > 1:
                reached = time_s[time_s <= response.time_s[-1] + 1e-6]
                trace_hz = case.nominal_hz[:, None] + sample(response.time_s, response.deviation_hz, reached)
                frequency_hz[index, *cell, :, : len(reached)] = trace_hz
        if not trial.response.failure:
            support_mw[cell] = list(trial.response.support_mw.values())
            if trial.response.voltage_pu is not None:
                flow_mva = trial.contingency.point.network.flow_mva(
                    trial.response.voltage_pu, case.settings.flow_limit == "mw"
                )
                loading_pct[cell] = 100 * abs(flow_mva) / network.emergency_rating_mva
                voltage_pu[cell] = abs(trial.response.voltage_pu)
    return {
        "model": ("model", _texts(models)),
        "time_s": ("time_s", time_s.round(9)),
        "converter": ("converter", _texts(converter.name for converter in case.responders)),
        "frequency_hz": (("model", "period", "event", "area", "time_s"), frequency_hz),
        "loading_pct": (("period", "event", "branch"), loading_pct),
        "voltage_pu": (("period", "event", "bus"), voltage_pu),
        "support_mw": (("period", "event", "converter"), support_mw),
    }


def _search_variables(result: Result) -> Variables:
    """The rounds, and each cut as Σ coefficient × quantity ≤ bound with its terms in a table of their own."""
    cuts = result._cuts
    terms = [(index, *term, value) for index, cut in enumerate(cuts) for term, value in cut.terms.items()]
    variables: Variables = {
        f"cut_{name}": ("cut", _texts(getattr(cut, name) for cut in cuts))
        for name in ("limit", "element", "event", "source")
    }
    variables |= {
        "cut_period": ("cut", np.array([cut.period for cut in cuts], dtype=np.int32)),
        "cut_bound_mw": ("cut", np.array([cut.bound for cut in cuts], dtype=float)),
        "cut_is_equality": ("cut", np.array([cut.equality for cut in cuts], dtype=np.int8)),
        "term_cut": ("term", np.array([term[0] for term in terms], dtype=np.int32)),
        "term_coefficient": ("term", np.array([term[3] for term in terms], dtype=float)),
    }
    labels, index = np.unique(_texts(f"{term[1]} {term[2]}" for term in terms), return_inverse=True)
    variables |= {"quantity": ("quantity", labels), "term_quantity": ("term", index.astype(np.int32))}
    for field in fields(Round):
        name = "round" if field.name == "number" else f"round_{field.name}"
        variables[name] = ("round", np.array([getattr(each, field.name) for each in result.rounds], dtype=field.type))
    return variables


def build_dataset(result: Result) -> xr.Dataset:
    case = result.case
    labels = {"element": case.position, "area": case.network.areas, "bus": case.network.position}
    labels |= {"branch": [branch.name for branch in case.branches], "reserve": [each.name for each in case.reserves]}
    variables: Variables = {name: (name, _texts(values)) for name, values in labels.items()}
    variables |= {"period": ("period", np.arange(1, case.periods + 1)), **_case_variables(case)}
    if (schedule := result.schedule or result.closest_schedule) is not None:
        variables |= _schedule_variables(result, schedule) | _price_variables(result) | network_variables(result)
    if events := list(dict.fromkeys(verdict.event for verdict in result.verdicts)):
        variables |= {"event": ("event", _texts(events))}
        variables |= _verdict_variables(result, events) | _trace_variables(result, events)
    if losses_mw := result.survivable_loss_mw:
        variables |= {"link": ("link", _texts(losses_mw))}
        variables |= {"survivable_loss_mw": (("link", "period"), list(losses_mw.values()))}
    variables |= _search_variables(result)
    attributes = {"format_version": FORMAT_VERSION, "status": result.status, "summary": json.dumps(summarise(result))}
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
