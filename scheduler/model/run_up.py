"""A unit that is on but below its minimum, on its way up after a start or down before a stop.

It then follows fixed outputs and cannot be dispatched (Morales-España, Latorre and Ramos, 2013).
"""

from collections.abc import Sequence

import numpy as np

from ...scenarios.schema.derived.costs import cost_per_mwh, curve_of
from ...scenarios.schema.derived.run_up import initial_steps, run_down_mw, run_up_mw
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Linear, Variable
from .variables import Model


def _began(model: Model, unit: Unit, switches: Sequence[Variable], done: int, t: int, ago: int) -> Linear:
    """Whether a run began so many periods before `t`, and no outage has ended it. `done` of one precede period 1."""
    if model.limits(unit).available_periods[t] <= min(ago, t):
        return 0
    return switches[t - ago] if ago <= t else int(ago - t == done)


def _below_minimum(model: Model, unit: Unit, t: int) -> list[tuple[Linear, float]]:
    """(Whether it is at that step, its output) for each step of the run-up and the run-down."""
    period_h = model.case.period_h
    risen, fallen = initial_steps(unit, period_h)
    runs = (
        (model["start", unit.name], risen, run_up_mw(unit, period_h)),
        (model["leaves", unit.name], fallen, run_down_mw(unit, period_h)),
    )
    return [
        (_began(model, unit, switches, done, t, ago), p_mw)
        for switches, done, steps_mw in runs
        for ago, p_mw in enumerate(steps_mw)
    ]


def add_running_status(model: Model, unit: Unit) -> None:
    """`running` is 1 while it is at or above its minimum, which it `reaches` and `leaves`."""
    program, period_h = model.program, model.case.period_h
    risen, fallen = initial_steps(unit, period_h)
    is_free = unit.initial_status_h is None
    was_running = int((unit.initial_status_h or 0) > 0 and not risen and not fallen)
    running = model["running", unit.name] = [program.binary() for _ in model.periods]
    reaches = model["reaches", unit.name] = [program.variable(0, 1) for _ in model.periods]
    leaves = model["leaves", unit.name] = [program.variable(0, int(t > 0 or not is_free)) for t in model.periods]
    for t in model.periods:
        began = _began(model, unit, model["start", unit.name], risen, t, len(run_up_mw(unit, period_h)))
        program.require("run_up", reaches[t] == began)
        program.require("run_up", reaches[t] <= running[t])
        program.require("run_down", leaves[t] <= 1 - running[t])
        if t > 0 or not is_free:
            before = running[t - 1] if t > 0 else was_running
            program.require("running", running[t] - before == reaches[t] - leaves[t])
        below = sum(is_at for is_at, _ in _below_minimum(model, unit, t))
        program.require("running", model["on", unit.name][t] == running[t] + below)


def add_whole_output(model: Model, unit: Unit) -> None:
    """What it gives while it is running, or else that of its step, at that step's cost."""
    case, program = model.case, model.program
    prices = cost_per_mwh(case)[case.position[unit.name]]
    points_mw, points_per_h = np.array(curve_of(case, unit) or [(0, 0)]).T
    whole = model["p_mw", unit.name] = [program.variable(0, unit.p_max_mw) for _ in model.periods]
    for t in model.periods:
        steps = _below_minimum(model, unit, t)
        program.require("run_output", whole[t] == model.output(unit)[t] + sum(is_at * mw for is_at, mw in steps))
        cost_per_h = sum(
            is_at * float(prices[t] * mw + unit.cost_per_mw2h * mw**2 + np.interp(mw, points_mw, points_per_h))
            for is_at, mw in steps
        )
        program.require("run_cost", program.variable(-np.inf, cost=case.period_h) == cost_per_h)
