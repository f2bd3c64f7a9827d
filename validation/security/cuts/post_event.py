"""The steady state after an event, from the cheap model, for the cuts on the network."""

from dataclasses import replace

import numpy as np

from ....dynamics.events.actions import TripLoad
from ....dynamics.events.contingency import Contingency
from ....dynamics.events.course import levels
from ....dynamics.reduced.lumped import lump
from ....dynamics.reduced.services import ends_of, terminals
from ....dynamics.reduced.single_bus import STEP_S, run_batch
from ....dynamics.response import KNEE_PU, TIMED_OUT, Response, time_grid
from ....scenarios.arrays import Complexes, Flags, Floats
from ....scenarios.cut import Term, combine
from ....scenarios.grid.network import Network
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.power_flow import FlowProblem, PowerFlow
from ....scenarios.schema.converters import Plant
from ....scenarios.schema.derived.services import supplies
from ....scenarios.schema.equipment import Unit
from ....scheduler.network.voltage import nearest_flow, voltage_terms

_WIDE_RAD = np.radians(60)
#: At 1 Hz, a rotor with this swing of speed moves by about 10° each way.
_LARGE_SWING_HZ, _LAST_SWING_S = 0.2, 2.0


def pick_up_mw(contingency: Contingency, end_s: float | None = None) -> Floats:
    """By bus: what governors, converters, services, relays and load damping have added in the single-bus model.

    That is by `end_s`, or else by the case's `duration_s`.
    """
    point, case, network = contingency.point, contingency.point.case, contingency.point.case.network
    lumped = lump(contingency, balanced=False)
    deviation_hz, governor_mw, converter_mw, acts_s, service_mw = (
        result[0] for result in run_batch(lumped.batch, time_grid(end_s or case.settings.limits.duration_s, STEP_S))
    )
    added_mw = np.bincount(case.unit_bus[list(lumped.governed)], governor_mw, len(case.buses)).astype(float)
    every_ends = [terminals(converter, point.p_mw[case.position[converter.name]]) for converter in case.responders]
    every_ends += [ends_of(point, supply) for supply in supplies(case)]
    for ends, mw in zip(every_ends, (*converter_mw, *service_mw), strict=True):
        for bus, factor in ends:
            added_mw[network.position[bus]] += mw * factor / ends[0][1]
    load_mw = np.maximum(point.load_mw, 0)
    load_mw[[pulse.bus for pulse in contingency.pulses if isinstance(pulse, TripLoad)]] = 0
    for relay, switch, time_s in zip(lumped.relays, lumped.batch.switches[0], acts_s, strict=False):
        if np.isfinite(time_s) and relay.action == "shed_load":
            added_mw += relay.fraction * load_mw * (network.bus_area == switch["area"])
        elif np.isfinite(time_s):
            tripped = case.element(relay.element)
            assert isinstance(tripped, Unit | Plant)
            added_mw[network.position[tripped.bus]] += switch["mw"]
    change_hz = deviation_hz[:, -1] - deviation_hz[:, 0]
    return added_mw - load_mw * (case.load_damping * change_hz / case.nominal_hz)[network.bus_area]


def change_mw(contingency: Contingency, pick_up: Floats) -> Floats:
    """By bus: the event's lasting changes, and what picks them up."""
    buses = np.array([pulse.bus for pulse in contingency.pulses], dtype=int)
    lasting_mw = contingency.pulse_mw([contingency.point.case.settings.limits.duration_s])[0]
    return pick_up + np.bincount(buses, lasting_mw, len(pick_up))


def change_mva(contingency: Contingency, end_s: float | None = None) -> Complexes:
    """By bus: `change_mw` with the single-bus model's pick-up, and the reactive power that the event changes."""
    change = change_mw(contingency, pick_up_mw(contingency, end_s)).astype(complex)
    for pulse in contingency.pulses:
        change[pulse.bus] += 1j * pulse.mvar
    return change


def dc_network(contingency: Contingency) -> Network:
    return contingency.grid.joined_network if contingency.grid.openings else contingency.point.case.network


def event_terms(contingency: Contingency, ptdf: Floats, pick_up: Floats) -> dict[Term, float]:
    """How a flow's change moves with the event's size, if each MW is picked up where the present ones are."""
    case = contingency.point.case
    picked_up_mw = case.network.by_area(pick_up)
    mean_ptdf = case.network.by_area(pick_up * ptdf) / np.where(abs(picked_up_mw) > 1, picked_up_mw, np.inf)
    lasting = levels(contingency.shapes, case.settings.limits.duration_s)
    return combine(
        *(
            (level * (ptdf[pulse.bus] - mean_ptdf[case.network.bus_area[pulse.bus]]), pulse.terms)
            for pulse, level in zip(contingency.pulses, lasting, strict=True)
        )
    )


def point_after(contingency: Contingency) -> OperatingPoint:
    """The same injections, with the units that trip switched off."""
    point = contingency.point
    if not contingency.trips_s:
        return point
    on = point.values["on"].copy()
    on[list(contingency.trips_s)] = 0
    return point.with_values(on=on)


def problem_after(contingency: Contingency, change: Floats | Complexes) -> FlowProblem:
    """The power flow after the event, whose lasting changes and their pick-up are given by bus."""
    problem = point_after(contingency).flow_problem(contingency.point.unit_shares)
    return replace(problem, network=contingency.grid.joined_network, injection_mva=problem.injection_mva + change)


def flow_after(contingency: Contingency) -> PowerFlow:
    """The steady state after the event, or the nearest one that exists, for its sensitivities."""
    assert contingency.point.flow is not None
    problem = problem_after(contingency, change_mw(contingency, pick_up_mw(contingency)))
    return nearest_flow(problem) or contingency.point.flow


def voltage_terms_after(contingency: Contingency, flow: PowerFlow, bus: int) -> dict[Term, float]:
    """As `voltage_terms`. A unit that trips holds no voltage afterwards, whether it was on or not."""
    tripped = {("on", contingency.point.case.units[unit].name) for unit in contingency.trips_s}
    terms = voltage_terms(point_after(contingency), flow, bus)
    return {term: slope for term, slope in terms.items() if term not in tripped}


def swings_wide(contingency: Contingency, response: Response) -> bool:
    """Whether a fault or a branch's trip swung the rotors so far that the run's voltages follow from that."""
    if not contingency.strikes_network or response._network is None:
        return False
    return bool(response._network.traces["widest_swing_rad"].max() > _WIDE_RAD)


def ends_swinging(contingency: Contingency, response: Response) -> bool:
    """Whether that swing is still large at the end of the run."""
    if not swings_wide(contingency, response):
        return False
    assert response._network is not None
    swing_hz = response._network.traces["swing_hz"][:, response.time_s > response.time_s[-1] - _LAST_SWING_S]
    return bool(abs(swing_hz).max() > _LARGE_SWING_HZ)


def _widest_turn_rad(contingency: Contingency, response: Response) -> Floats:
    """By unit: how far its rotor had turned at the widest swing of any island. NaN for those that were not in it."""
    assert response._network is not None
    point, traces, time_s = contingency.point, response._network.traces, response.time_s
    part = traces["widest_swing_rad"].argmax()
    mean_hz = (traces["swing_hz"][:, 1:] + traces["swing_hz"][:, :-1]) / 2
    turned_rad = 2 * np.pi * np.cumsum(mean_hz * np.diff(time_s), axis=1)
    is_in = (point.unit_on > 0) & (contingency.grid.bus_part[point.case.unit_bus] == part)
    if is_in.sum() < 2:
        # The swing came before the split.
        is_in = (point.unit_on > 0) & (point.case.unit_area == contingency.grid.part_area[part])
    return np.where(is_in, turned_rad[:, np.ptp(turned_rad[is_in], axis=0).argmax()], np.nan)


def critical_group(contingency: Contingency, response: Response) -> tuple[Flags, int]:
    """By unit: the lighter side of the widest gap between the rotors. With it 1 if they ran ahead, and else −1."""
    turned_rad, inertia_mws = _widest_turn_rad(contingency, response), contingency.point.case.unit_inertia_mws
    ordered = np.sort(turned_rad[np.isfinite(turned_rad)])
    edge_rad = ordered[np.diff(ordered).argmax()]
    ahead, behind = turned_rad > edge_rad, turned_rad <= edge_rad
    return (ahead, 1) if inertia_mws[ahead].sum() <= inertia_mws[behind].sum() else (behind, -1)


def teaches(contingency: Contingency, response: Response) -> bool:
    """Whether the power flow after an event explains the course of its run."""
    return shows_flows(contingency, response) and not swings_wide(contingency, response)


def shows_flows(contingency: Contingency, response: Response) -> bool:
    """Whether a run says anything about the power flow after its event, which knows of no islands."""
    is_run = contingency.disturbs and contingency.point.flow is not None and not response.failure.startswith(TIMED_OUT)
    return is_run and not contingency.grid.islands


def has_collapsed(response: Response) -> bool:
    """Where loads have become impedances, the power flow's sensitivities say nothing."""
    if response.failure or response.voltage_pu is None:
        return True
    return bool(abs(response.voltage_pu[response.voltage_pu != 0]).min() < KNEE_PU)
