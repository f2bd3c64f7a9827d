"""Runs a stack of contingencies in one ANDES system, and isolates any that fails."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from time import time
from typing import Any

import numpy as np

from ...scenarios.case import Case
from ...scenarios.memory import collector_paused
from ..contingency import Contingency
from ..lumped import disconnected_mw
from ..response import Response
from .driver import EVENT_AT_S, Driver
from .islands import Copy, add_copy
from .system import SimulationError, add, configure, new_system, quiet

FINE_STEP_S = 1 / 30
TIMED_OUT = "the time limit ran out"
#: How far ANDES's starting point may be from the one that was asked for.
_START_TOLERANCE_MW = 0.05
_START_TOLERANCE_PU = 1e-4


def layout(case: Case) -> Hashable:
    """Cases can share a stack if this is equal. Their loads, inertias and other values may differ."""
    names = [tuple(row.name for row in rows) for rows in (case.elements, case.responders, case.buses)]
    return (
        *names,
        case.network.bus_area.tobytes(),
        case.unit_area.tobytes(),
        case.nominal_hz.tobytes(),
        *(case.settings.base_mva, case.settings.limits.duration_s),
    )


def _voltages(system: Any, copy: Copy) -> Any:
    buses = slice(copy.first_bus, copy.first_bus + len(copy.contingency.point.case.buses))
    return system.Bus.v.v[buses] * np.exp(1j * system.Bus.a.v[buses])


def _initialise(system: Any, copies: Sequence[Copy]) -> None:
    """ANDES reports success after most failed starts, so each condition is checked here."""
    if not system.setup() or not system.PFlow.run():
        raise SimulationError("ANDES's power flow did not converge")
    controls = [model for model in system.models.values() if model.n and model.group in ("TurbineGov", "Exciter")]
    names = [(model, name) for model in controls for name in model.num_params if name.endswith(("MAX", "MIN"))]
    limits = [getattr(model, name).v.copy() for model, name in names]
    system.TDS.init()
    if system.TDS.test_ok is not True:
        raise SimulationError("ANDES could not initialise the machines")
    base_mva = system.config.mva
    for (model, name), before in zip(names, limits, strict=True):
        if abs(getattr(model, name).v - before).max(initial=0) > _START_TOLERANCE_MW / base_mva:
            raise SimulationError(f"a machine starts beyond its {model.class_name} limit {name}")
    for copy in copies:
        point = copy.contingency.point
        assert point.flow is not None
        output_mw = system.GENROU.Pe.v[list(copy.machines.values())] * base_mva
        if (
            abs(output_mw - point.unit_p_mw[list(copy.machines)]).max() > _START_TOLERANCE_MW
            or abs(_voltages(system, copy) - point.flow.voltage_pu).max() > _START_TOLERANCE_PU
        ):
            raise SimulationError("ANDES started from another operating point than the schedule's")


def build_stack(contingencies: Sequence[Contingency], step_s: float, deadline: float = np.inf) -> Driver:
    """An initialised system, ready for `driver.system.TDS.run()`."""
    settings = contingencies[0].point.case.settings
    system = new_system(settings.base_mva, settings.frequency_hz)
    copies = [add_copy(system, contingency) for contingency in contingencies]
    # These change nothing; they make ANDES land a step on each corner of the events.
    for corner_s in sorted({round(time_s, 9) for each in contingencies for time_s in each.corners_s} | {0.0}):
        add(system, "Alter", t=EVENT_AT_S + corner_s, model="Bus", dev=0, src="v0", attr="v", method="+", amount=0)
    configure(system.TDS, tf=EVENT_AT_S + settings.limits.duration_s, tstep=step_s, save_every=0)
    _initialise(system, copies)
    driver = Driver(system, copies, deadline)
    system.TDS.callpert = driver
    return driver


def _response(driver: Driver, k: int, step_s: float) -> Response:
    copy, areas = driver.copies[k], driver.areas
    contingency, case = copy.contingency, driver.case
    time_s = np.array(driver.time_s)
    kept = time_s >= -1e-9
    first_device = sum(len(earlier.pulses) for earlier in driver.copies[:k])
    measured_mw = np.zeros((len(time_s), len(contingency.pulses)))
    for offset, index in enumerate(copy.pulses):
        measured_mw[:, index] = [sample[first_device + offset] for sample in driver.injected_mw]
    for index, pulse in enumerate(contingency.pulses):
        if pulse.unit is not None:
            change_mw = np.array([sample[copy.machines[pulse.unit]] for sample in driver.output_change_mw])
            measured_mw[:, index] = change_mw * (time_s > pulse.shape.start_s + 1e-9)
    failure = ""
    if abs(measured_mw - contingency.pulse_mw(time_s)).max(initial=0) > _START_TOLERANCE_MW:
        failure = "the event did not change the power that it should"
    switches = driver.lumped[k].batch.switches[0, : len(driver.lumped[k].relays)]
    picked_up = np.isfinite(driver.acts_s[[copy_of == k for copy_of, _ in driver.relays]])
    devices = driver.near_device[k * len(case.responders) : (k + 1) * len(case.responders)]
    support_mw = -driver.system.PQ.a.e[devices] * driver.base_mva
    return Response(
        np.maximum(time_s[kept], 0),
        np.array(driver.deviation_hz)[kept, k * areas : (k + 1) * areas].T,
        contingency.lost_mw(measured_mw),
        *disconnected_mw(switches, picked_up, areas),
        support_mw={converter.name: float(mw) for converter, mw in zip(case.responders, support_mw, strict=True)},
        voltage_pu=_voltages(driver.system, copy),
        out_of_step=next((island % areas for island in sorted(driver.out_of_step) if island // areas == k), None),
        failure=failure,
        step_s=step_s,
    )


def _stopped(driver: Driver, step_s: float) -> Response:
    """The response of a lone contingency that did not reach the end."""
    response = _response(driver, 0, step_s)
    reason = "ANDES did not converge"
    if driver.timed_out:
        reason = TIMED_OUT
    elif driver.out_of_step or driver.runaway:
        reason = "the machines lost synchronism" if driver.out_of_step else "the frequency collapsed"
    return replace(response, failure=f"{reason} at {max(driver.time_s[-1], 0):.2f} s")


def _suspects(driver: Driver) -> set[int]:
    """The copies that probably stopped the stack."""
    if islands := driver.out_of_step | driver.runaway:
        return {island // driver.areas for island in islands}
    system, count = driver.system, len(driver.case.buses)
    # Newton's last correction is largest where it diverged.
    correction = abs(np.nan_to_num(system.TDS.inc, nan=0.0))[system.dae.n + system.Bus.v.a]
    return {int((correction if correction.any() else -system.Bus.v.v).argmax()) // count}


@collector_paused()
def _attempt(contingencies: Sequence[Contingency], step_s: float, deadline: float) -> list[Response] | set[int]:
    """The responses, or else which contingencies to run alone at the fine step."""
    from .stepper import Stepper

    alone, areas = len(contingencies) == 1, len(contingencies[0].point.case.network.areas)
    if time() > deadline:
        return [Response.failed(areas, TIMED_OUT)] * len(contingencies)
    try:
        with quiet(), np.errstate(all="ignore"):
            driver = build_stack(contingencies, step_s, deadline)
            driver.system.TDS.method = Stepper(driver.system.Alter.t.v.tolist())
            finished = driver.system.TDS.run(no_summary=True)
            driver.record()
    except SimulationError as error:
        return [Response.failed(areas, str(error))] if alone else set()
    whole = finished and driver.time_s[-1] >= driver.case.settings.limits.duration_s - 1e-6
    if whole and not (driver.out_of_step or driver.runaway):
        return [_response(driver, k, step_s) for k in range(len(contingencies))]
    if alone and (step_s <= FINE_STEP_S or driver.runaway or driver.timed_out):
        return [_stopped(driver, step_s)]
    return {0} if alone else _suspects(driver)


def run_stack(contingencies: Sequence[Contingency], step_s: float, deadline: float = np.inf) -> list[Response]:
    """One response for each contingency, all of one `layout`. `deadline` is on the clock of `time.time`."""
    if isinstance(suspects := _attempt(contingencies, step_s, deadline), list):
        return suspects
    # One failing island stops them all: run the suspects alone, and the rest in halves in case there are more.
    rest = [k for k in range(len(contingencies)) if k not in suspects]
    responses: dict[int, Response] = {}
    for group in filter(None, (*([k] for k in suspects), rest[: len(rest) // 2], rest[len(rest) // 2 :])):
        step = min(step_s, FINE_STEP_S) if group[0] in suspects else step_s
        responses |= zip(group, run_stack([contingencies[k] for k in group], step, deadline), strict=True)
    return [responses[k] for k in range(len(contingencies))]
