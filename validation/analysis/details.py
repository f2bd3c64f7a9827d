"""What a result's files show beyond its verdicts. It is worked out when the study ends, not as they are written."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...dynamics.simulation import MODELS, make_model
from ...scenarios.arrays import Complexes, Floats
from ...scenarios.case import Case
from ...scenarios.errors import listing
from ...scenarios.grid.network import Network
from ...scenarios.grid.operating_point import OperatingPoint, stored_energy_mwh
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.services import Supply, supplies
from ...scheduler.checker.costs import schedule_costs
from ...scheduler.checker.services import holdings_mw
from ...scheduler.network.voltage_margin import trace_curve
from ..results.data import Bought, ControlModes, Details, NetworkState, PvCurve, RunDetails
from ..results.result import Result
from ..security.verdict import Trial

_CURVE_POINTS = 60


def _by_element(result: Result, schedule: Schedule) -> dict[str, Floats]:
    case = result.case
    energy_mwh = np.full(schedule.p_mw.shape, np.nan)
    for store in case.stores:
        energy_mwh[case.position[store.name]] = stored_energy_mwh(case, store, schedule.series(store.name))[1:].round(6)
    return {"energy_mwh": energy_mwh} | {f"{kind}_cost": cost for kind, cost in schedule_costs(case, schedule).items()}


def _by_area(result: Result) -> dict[str, Floats]:
    case, points = result.case, result._points

    def headroom_mw(point: OperatingPoint) -> Floats:
        room_mw = point.scheduled_room_mw("up")[: len(case.units)] * point.regulating
        return np.bincount(case.unit_area, room_mw, len(case.network.areas)).astype(float)

    return {
        "inertia_mws": np.array([point.inertia_mws for point in points]),
        "headroom_mw": np.array([headroom_mw(point) for point in points]),
        "surplus_mw": np.array([case.network.by_area(point.injection_mw) for point in points]),
    }


def _bought(result: Result, schedule: Schedule) -> tuple[Bought, ...]:
    """By service and area. Its price is the most that one more MW from any of its offers would have saved."""
    case, groups = result.case, defaultdict[tuple[str, str], list[Supply]](list)
    for supply in supplies(case):
        groups[supply.service.name, case.network.areas[case.area_of(supply.offer)]].append(supply)
    held_mw, unpriced, bought = holdings_mw(case, schedule), np.full(case.periods, np.nan), []
    for (service, area), own in groups.items():
        own_mw = np.array([held_mw[each.offer.name] for each in own])
        cost = (own_mw * [each.cost_per_mwh for each in own]).sum(axis=0) * case.period_h
        price = np.max([result._prices.get(each.term, unpriced) for each in own], axis=0).round(3) + 0.0
        label = service if len(case.network.areas) == 1 else f"{service} in {area}"
        bought.append(Bought(service, area, label, own_mw.sum(axis=0), cost, price))
    return tuple(bought)


def _loading_pct(case: Case, network: Network, voltage_pu: Complexes, rating_mva: Floats) -> Floats:
    return 100 * abs(network.flow_mva(voltage_pu, case.settings.flow_limit == "mw")) / rating_mva


def _network_state(point: OperatingPoint, solved_pu: Complexes | None) -> NetworkState:
    """`solved_pu` has the voltages where they do not come from the point's own power flow."""
    network = point.case.network
    if solved_pu is not None:
        voltage_pu, imbalance_mw = solved_pu, np.zeros(len(network.areas))
    elif point.flow is not None:
        voltage_pu, imbalance_mw = point.flow.voltage_pu, point.flow.imbalance_mw
    else:
        voltage_pu, imbalance_mw = np.full(len(network.buses), np.nan + 0j), np.full(len(network.areas), np.nan)
    flow_mva = point.network.flow_mva(voltage_pu, False)
    return NetworkState(
        voltage_pu, imbalance_mw, flow_mva, _loading_pct(point.case, point.network, voltage_pu, network.rating_mva)
    )


def _pv_curve(point: OperatingPoint) -> PvCurve:
    load_mw, voltage_pu = np.full((2, _CURVE_POINTS), np.nan)
    if (curve := trace_curve(point)) is None:
        return PvCurve(np.nan, load_mw, voltage_pu)
    kept = np.unique(np.linspace(0, len(curve.growth) - 1, _CURVE_POINTS).round().astype(int))
    bus = abs(curve.flows[-1].voltage_pu).argmin()
    load_mw[: len(kept)] = (1 + np.array(curve.growth)[kept]) * curve.load_mva.real.sum()
    voltage_pu[: len(kept)] = [abs(curve.flows[k].voltage_pu[bus]) for k in kept]
    return PvCurve(100 * curve.margin, load_mw, voltage_pu)


def _control_modes(result: Result) -> tuple[ControlModes, ...]:
    if not result.case.terminals or all(np.isnan(point.values["v_dc_pu"]).all() for point in result._points):
        return ()
    from ...scheduler.network.acdc.set_points import control_modes

    return tuple(
        ControlModes(point.period, terminal.name, modes)
        for point in result._points
        for terminal, modes in control_modes(point)
    )


def _run_details(trial: Trial, model: str) -> RunDetails:
    point, response = trial.contingency.point, trial.response
    # The stored traces end at `duration_s`.
    contingency = replace(trial.contingency, continued_s=None)
    cheaper = tuple(make_model(name).simulate([contingency])[0] for name in MODELS[: MODELS.index(model)])
    if response is None or response.failure or response.voltage_pu is None:
        return RunDetails(cheaper, None)
    network = contingency.grid.network
    return RunDetails(cheaper, _loading_pct(point.case, network, response.voltage_pu, network.emergency_rating_mva))


def _unconstrained_events(result: Result) -> list[str]:
    """A schedule's frequency constraints come from a model with no network."""
    case = result.case
    if result.command != "schedule" or result.options.frequency == "none":
        return []
    kinds = {"bus_fault", "branch_trip"}
    names = [event.name for event in case.studied_events if kinds & {step.kind for step in event.steps}]
    names += ["the faults of branch_fault_s"] if case.settings.branch_fault_s else []
    if not names:
        return []
    return [
        f"The frequency constraints know of no fault, swing or island, so only `secure` covers these: {listing(names)}."
    ]


def with_details(result: Result) -> Result:
    runs = {trial: _run_details(trial, result.options.model) for trial in result._trials if trial.response is not None}
    details = Details(runs=runs, control_modes=_control_modes(result))
    if (schedule := result.schedule or result.closest_schedule) is not None:
        details = replace(details, by_element=_by_element(result, schedule), by_area=_by_area(result))
        details = replace(details, services=_bought(result, schedule))
        if result._trials or result.options.network in ("ac", "dc") or result._voltage_pu is not None:
            solved_pu = [None] * len(result._points) if result._voltage_pu is None else result._voltage_pu
            details = replace(details, network=tuple(map(_network_state, result._points, solved_pu)))
            if result.case.settings.load_centre:
                details = replace(details, pv_curves=tuple(map(_pv_curve, result._points)))
    return replace(result._noted(*_unconstrained_events(result)), _details=details)
