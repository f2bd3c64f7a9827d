"""Whether a unit is on, starts or stops, and how long it must stay on or off."""

from ...scenarios.schema.equipment import Unit
from .variables import Model


def add_status(model: Model, unit: Unit) -> None:
    """on − previous on = start − stop. A free initial state has no transition into period 1."""
    program, limits = model.program, model.limits(unit)
    status_h = unit.initial_status_h or 0.0
    initially_on = int(status_h > 0)
    no_load_cost = unit.no_load_cost_per_h * model.case.period_h
    on = model["on", unit.name] = []
    start = model["start", unit.name] = []
    stop = model["stop", unit.name] = []
    for t, available in enumerate(limits.available):
        may_switch = t > 0 or status_h != 0
        on.append(program.binary(low=int(unit.must_run and available), high=int(available), cost=no_load_cost))
        start.append(program.binary(high=int(may_switch)))
        stop.append(program.binary(high=int(may_switch), cost=unit.stop_cost))
        if may_switch:
            on_before = on[t - 1] if t > 0 else initially_on
            program.require("status", on[t] - on_before == start[t] - stop[t])
        if t < limits.initial_periods:
            program.require("initial_status", on[t] == initially_on)


def add_minimum_times(model: Model, unit: Unit) -> None:
    """A unit started within `min_up_h` is still on, and likewise off (Rajan and Takriti, 2005).

    An outage ends a run however short it was.
    """
    on, start, stop = model.breaker_status(unit)
    limits = model.limits(unit)
    for t in model.periods:
        up_periods = max(min(limits.min_up_periods, limits.available_periods[t]), 1)
        model.program.require("min_up", sum(start[k] for k in model.window(t, up_periods)) <= on[t])
        model.program.require("min_down", sum(stop[k] for k in model.window(t, limits.min_down_periods)) <= 1 - on[t])
