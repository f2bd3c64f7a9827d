"""From a response to a verdict. Only a run that lost its power, reached its end and kept every limit is secure."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign, nan
from typing import Any, NamedTuple

import numpy as np

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import KNEE_PU, Response, measure, sample
from ...scenarios.arrays import Complexes, Floats
from ...scenarios.cut import Violation
from ...scenarios.errors import listing
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ...scenarios.schema.events import Event
from .verdict import STEADY_STATE, Judgement, Trial, Verdict
from .watched_relays import Operation, first_operation

ACCEPT = "accept that with --set accept_substitutes=true"
#: Rounding in the solver must not turn a schedule that sits on a limit into a violation.
_ROUNDING = 1e-6


class _Use(NamedTuple):
    """How much of a limit is used: above 1 is a violation, which `text` describes."""

    limit: str
    use: float
    value: float
    bound: float
    text: str


def _loading(point: OperatingPoint, voltage_pu: Complexes, rating_mva: Floats, area: int) -> tuple[float, str]:
    case, network = point.case, point.network
    loading = abs(network.flow_mva(voltage_pu, case.settings.flow_limit == "mw")) / rating_mva
    rated = np.flatnonzero((network.branch_area == area) & np.isfinite(rating_mva))
    if not len(rated):
        return nan, ""
    worst = rated[loading[rated].argmax()]
    return float(
        loading[worst]
    ), f"branch {case.branches[worst].name} carries {loading[worst]:.1%} of {rating_mva[worst]:g}"


def violations_before_event(point: OperatingPoint, area: int) -> Iterator[str]:
    """The limits that the operating point itself violates."""
    case, network = point.case, point.case.network
    if not point.inertia_mws[area]:
        yield "no synchronous machine is on"
    yield from point.store_violations(area)
    if point.flow is None:
        return
    in_area = case.unit_area == area
    imbalance_mw = float(point.flow.imbalance_mw[area])
    room_mw = point.scheduled_room_mw("up" if imbalance_mw > 0 else "down")[: len(in_area)][in_area].sum()
    if abs(imbalance_mw) > room_mw + SET_POINT_TOLERANCE_MW:
        yield f"the units have {room_mw:.1f} MW of room for an imbalance of {imbalance_mw:.1f} MW"
    loading, text = _loading(point, point.flow.voltage_pu, network.rating_mva, area)
    if loading > 1 + _ROUNDING:
        yield f"{text} {case.settings.flow_limit.upper()}"
    magnitude_pu = abs(point.flow.voltage_pu)
    limited_pu = np.clip(magnitude_pu, [bus.v_min_pu for bus in case.buses], [bus.v_max_pu for bus in case.buses])
    if (excess_pu := abs(magnitude_pu - limited_pu) * (network.bus_area == area)).max() > _ROUNDING:
        bus = int(excess_pu.argmax())
        digits = 3 if excess_pu[bus] > 1e-3 else 6
        yield f"bus {case.buses[bus].name} is at {magnitude_pu[bus]:.{digits}f} pu, beyond {limited_pu[bus]:g}"


def _frequency_uses(contingency: Contingency, response: Response, area: int) -> tuple[dict[str, float], list[_Use]]:
    case = contingency.point.case
    limits = case.limits(area, contingency.event.name)
    fall, rise, rocof, settled = map(float, measure(response.time_s, response.deviation_hz[area], case.settings.limits))
    f0, shed_mw = limits.nominal_hz, float(response.shed_mw[area])
    values = {"nadir_hz": f0 - fall, "zenith_hz": f0 + rise, "rocof_hz_per_s": rocof, "settled_hz": f0 + settled}
    values |= {
        "lost_mw": float(response.lost_mw[area]),
        "shed_mw": shed_mw,
        "tripped_mw": float(response.tripped_mw[area]),
    }
    low_hz, high_hz, steepest, band_hz = (
        limits.nadir_hz,
        limits.zenith_hz,
        limits.rocof_hz_per_s,
        limits.settled_band_hz,
    )
    nadir_hz, zenith_hz, end_hz, edge_hz = f0 - fall, f0 + rise, f0 + settled, f0 + copysign(band_hz, settled)
    uses = [
        _Use("nadir", fall / (f0 - low_hz), nadir_hz, low_hz, f"nadir {nadir_hz:.3f} Hz is below {low_hz:g}"),
        _Use("zenith", rise / (high_hz - f0), zenith_hz, high_hz, f"zenith {zenith_hz:.3f} Hz is above {high_hz:g}"),
        _Use("rocof", rocof / steepest, rocof, steepest, f"RoCoF {rocof:.3f} Hz/s is above {steepest:g}"),
        _Use("settled", abs(settled) / band_hz, end_hz, edge_hz, f"it settles at {end_hz:.3f} Hz, beyond ±{band_hz:g}"),
    ]
    if shed_mw > limits.max_shed_mw + _ROUNDING:
        use = shed_mw / limits.max_shed_mw if limits.max_shed_mw else 2.0
        uses.append(
            _Use(
                "shedding",
                use,
                shed_mw,
                limits.max_shed_mw,
                f"{shed_mw:.1f} MW of load is shed, above {limits.max_shed_mw:g}",
            )
        )
    return values, uses


def frequency_uses(contingency: Contingency, response: Response, area: int) -> dict[str, tuple[float, str]]:
    """By limit on frequency: the share of it that a run uses, and the words for its violation."""
    _, uses = _frequency_uses(contingency, response, area)
    return {use.limit: (use.use, use.text) for use in uses if use.limit != "shedding"}


def _network_uses(point: OperatingPoint, voltage_pu: Complexes, area: int) -> tuple[dict[str, float], list[_Use]]:
    case = point.case
    limits, buses = case.settings.limits, np.flatnonzero(case.network.bus_area == area)
    loading, text = _loading(point, voltage_pu, case.network.emergency_rating_mva, area)
    uses = [_Use("loading", loading, 100 * loading, 100.0, f"{text} {case.settings.flow_limit.upper()}")]
    magnitude_pu = abs(voltage_pu[buses])
    for bus, limit_pu in ((magnitude_pu.argmin(), limits.v_min_pu), (magnitude_pu.argmax(), limits.v_max_pu)):
        text = f"bus {case.buses[buses[bus]].name} ends at {magnitude_pu[bus]:.3f} pu, beyond {limit_pu:g}"
        value_pu = float(magnitude_pu[bus])
        uses.append(_Use("voltage", (value_pu - 1) / (limit_pu - 1), value_pu, limit_pu, text))
    values = {
        "max_loading_pct": 100 * loading,
        "v_min_pu": float(magnitude_pu.min()),
        "v_max_pu": float(magnitude_pu.max()),
    }
    return values, uses


def _doubt(contingency: Contingency, response: Response) -> str:
    """Why a response proves nothing, if it does not."""
    if response.failure:
        return response.failure
    if not len(response.time_s) or response.time_s[-1] < contingency.point.case.settings.limits.duration_s - 1e-6:
        return "the simulation ended early"
    if not np.isfinite(response.deviation_hz).all() or not np.isfinite(
        np.sum(response.voltage_pu if response.voltage_pu is not None else 0)
    ):
        return "the simulation returned values that are not numbers"
    if not np.allclose(response.lost_mw, contingency.intended_loss_mw, rtol=0.02, atol=0.1):
        return "the simulation did not lose the power that the event should"
    return ""


def _stand_ins(contingency: Contingency, response: Response) -> str:
    case, found = contingency.point.case, []
    units = [unit for i, unit in enumerate(case.units) if unit.unsupported_model and contingency.involves(i)]
    if units:
        names = listing((f"{unit.name} ({unit.unsupported_model})" for unit in units), 3)
        found.append(f"stand-ins are simulated for {names}")
    limits = response._network.moved_limits if response._network is not None else ()
    if moved := [str(limit) for limit in limits if contingency.involves(case.position[limit.unit])]:
        found.append(f"the operating point lies beyond {listing(moved, 3)}, so the run had to widen these limits")
    if not found or case.settings.accept_substitutes:
        return ""
    return f"{'; '.join(found)}; correct the data, or {ACCEPT}"


def _keeps_a_machine(contingency: Contingency, response: Response, area: int) -> bool:
    point = contingency.point
    left = set(np.flatnonzero(point.unit_on * (point.case.unit_area == area)).tolist()) - contingency.trips_s.keys()
    return bool(left) and (response._network is None or area not in response._network.emptied_areas)


def _until(operation: Operation, response: Response) -> Response:
    """The part of a run that a relay which does not act leaves true."""
    if operation.time_s >= response.time_s[-1]:
        return response
    time_s = np.append(response.time_s[response.time_s < operation.time_s], operation.time_s)
    deviation_hz, nothing = sample(response.time_s, response.deviation_hz, time_s), 0 * response.shed_mw
    return replace(
        response, time_s=time_s, deviation_hz=deviation_hz, shed_mw=nothing, voltage_pu=None, out_of_step=None
    )


def _findings(
    contingency: Contingency, response: Response, area: int, is_whole: bool
) -> tuple[dict[str, float], list[_Use], list[str]]:
    """What a run measured, its uses of the limits from the highest down, and its violations."""
    point, violations = contingency.point, []
    values, uses = _frequency_uses(contingency, response, area)
    if response.voltage_pu is not None and is_whole:
        more_values, more_uses = _network_uses(point, response.voltage_pu, area)
        values, uses = values | more_values, uses + more_uses
    elif response.voltage_pu is not None:
        lowest_pu = abs(response.voltage_pu[point.case.network.bus_area == area]).min()
        if lowest_pu < KNEE_PU:
            violations.append(f"the voltage collapsed to {lowest_pu:.2f} pu")
    uses = sorted((use for use in uses if not np.isnan(use.use)), key=lambda use: -use.use)
    violations += [use.text for use in uses if use.use > 1 + _ROUNDING]
    if not _keeps_a_machine(contingency, response, area):
        violations.append("no synchronous machine is left")
    return values, uses, violations


def violated_limits(trial: Trial, area: int) -> set[str]:
    """The limits that an area's run violates. A collapse counts as a violation of the network's."""
    if trial.response is None:
        return set()
    is_whole = not _doubt(trial.contingency, trial.response)
    _, uses, _ = _findings(trial.contingency, trial.response, area, is_whole)
    violated = {use.limit for use in uses if use.use > 1 + _ROUNDING}
    return violated if is_whole else violated | {"voltage", "loading"}


def _sheds_what_may_not_be(contingency: Contingency, operation: Operation | None, area: int) -> bool:
    case = contingency.point.case
    if operation is None or not operation.relay.sheds_load or case.network.area_at(operation.relay.bus) != area:
        return False
    return not case.limits(area, contingency.event.name).max_shed_mw


def _tightest(use: _Use) -> dict[str, Any]:
    margin = {"margin_pct": 100 * (1 - use.use), "tightest_limit": use.limit}
    return margin | {"tightest_value": use.value, "tightest_bound": use.bound}


def judge(contingency: Contingency, response: Response | None, model: str) -> Trial:
    """`response` is None where the event found nothing to lose, or the point has no power flow to start from."""
    point, trusted, operation, doubt, stand_ins = contingency.point, response, None, "", ""
    if response is not None:
        doubt, stand_ins = _doubt(contingency, response), _stand_ins(contingency, response)
        if (operation := first_operation(contingency, response)) is not None:
            trusted, doubt = _until(operation, response), f"{operation}, but does not act in the simulation"
    elif point.flow is None:
        doubt = f"the power flow has no solution: {point.why_no_flow}"
    elif contingency.disturbs:
        doubt = "it was not simulated"
    verdicts = []
    for area, name in enumerate(point.case.network.areas):
        causes = [f"before the event, {fault}" for fault in violations_before_event(point, area)]
        values: dict[str, Any] = {} if contingency.disturbs else {"lost_mw": 0.0}
        if trusted is not None:
            values, uses, violations = _findings(contingency, trusted, area, is_whole=not doubt)
            causes += violations
            # A run that proves nothing has no margin to show, unless it had already passed a limit.
            if uses and (not doubt or uses[0].use > 1):
                values = values | _tightest(uses[0])
        if _sheds_what_may_not_be(contingency, operation, area):
            causes.append("no load may be shed")
        broken = bool(causes) or (trusted is not None and trusted.out_of_step == area)
        outcome: Judgement = "insecure" if broken else "unverified" if doubt or stand_ins else "secure"
        if outcome == "secure" and response is None:
            outcome, causes = "not_applicable", ["the event finds nothing to lose"]
        cause = "; ".join(text for text in (*causes, doubt, stand_ins) if text)
        verdicts.append(Verdict(point.period, contingency.event.name, name, model, outcome, **values, cause=cause))
    return Trial(contingency, response, tuple(verdicts))


def judge_steady_state(point: OperatingPoint, check: str, faults: list[Violation]) -> Trial:
    """A steady-state check takes the place of an event, and its verdict applies to every area."""
    outcome: Judgement = "insecure" if any(fault.proved for fault in faults) else "unverified" if faults else "secure"
    verdicts = (
        Verdict(point.period, check, area, STEADY_STATE, outcome, cause=listing(fault.text for fault in faults))
        for area in point.case.network.areas
    )
    return Trial(Contingency(point, Event(check, ())), None, tuple(verdicts))
