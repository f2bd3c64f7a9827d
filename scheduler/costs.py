"""The parts of a unit's cost that need variables of their own: starts by heat, and convex curves."""

from itertools import pairwise

import numpy as np

from ..scenarios.equipment import Unit
from .model import Model
from .program import total
from .units import limit_band

_FIRST_TANGENTS = 5
#: A quadratic cost is refined until its tangents miss it by less than this, in money per period.
_QUADRATIC_TOLERANCE = 1e-5


def add_costs(model: Model, unit: Unit) -> None:
    add_start_costs(model, unit)
    if unit.name in model.case.cost_curves:
        add_cost_curve(model, unit)
    if unit.cost_per_mw2h:
        add_quadratic_cost(model, unit)


def add_start_costs(model: Model, unit: Unit) -> None:
    """Every start is charged as the coldest, less a rebate where a stop is recent enough (Morales-España, 2013)."""
    case, program = model.case, model.program
    start, stop = model["start", unit.name], model["stop", unit.name]
    coldest = unit.start_costs[-1][1]
    off_before_h = -(unit.initial_status_h or 0)
    for t in model.periods:
        program.charge(coldest, start[t])
        rebates = []
        for (from_h, cost), (until_h, _) in pairwise(unit.start_costs):
            shortest = max(case.periods_in(from_h), case.periods_in(unit.min_down_h), 1)
            stops = [stop[t - off] for off in range(shortest, min(case.periods_in(until_h), t + 1))]
            from_before = off_before_h > 0 and from_h - 1e-9 <= off_before_h + t * case.period_h < until_h - 1e-9
            if cost < coldest and (stops or from_before):
                rebates.append(program.variable(0, 1, cost - coldest))
                if not from_before:
                    program.require("start_heat", rebates[-1] <= total(stops))
        if rebates:
            program.require("start_heat", total(rebates) <= start[t])


def add_cost_curve(model: Model, unit: Unit) -> None:
    """Output is the first point's plus the segments', each open only while the unit is on."""
    program, points, hours = model.program, model.case.cost_curves[unit.name], model.case.period_h
    on, p = model["on", unit.name], model["p_mw", unit.name]
    for t in model.periods:
        program.charge(points[0].cost_per_h * hours, on[t])
        segments = []
        for low, high in pairwise(points):
            width_mw = high.p_mw - low.p_mw
            segments.append(program.variable(0, width_mw, (high.cost_per_h - low.cost_per_h) / width_mw * hours))
            limit_band(model, unit, t, "cost_segment", segments[-1], low.p_mw, high.p_mw)
        program.require("cost_curve", p[t] == points[0].p_mw * on[t] + total(segments))


def _add_tangent(model: Model, unit: Unit, t: int, at_mw: float) -> None:
    """A perspective cut of p²: valid when off, and tight for a fractional commitment (Frangioni and Gentile, 2006)."""
    on, p, cost = (model[quantity, unit.name][t] for quantity in ("on", "p_mw", "quadratic_cost"))
    price = unit.cost_per_mw2h * model.case.period_h
    model.program.require("quadratic_cost", cost >= price * (2 * at_mw * p - at_mw**2 * on))


def add_quadratic_cost(model: Model, unit: Unit) -> None:
    model["quadratic_cost", unit.name] = [model.program.variable(cost=1) for _ in model.periods]
    low_mw, high_mw = model.range_mw(unit.name)
    for t in model.periods:
        for at_mw in np.unique(np.linspace(low_mw[t], high_mw[t], _FIRST_TANGENTS)).tolist():
            _add_tangent(model, unit, t, at_mw)


def refine_quadratic_costs(model: Model) -> bool:
    """Add a tangent wherever the last solution's cost is understated. Returns whether any was."""
    rows = model.program.rows
    for unit in (unit for unit in model.case.units if unit.cost_per_mw2h):
        for t, (p, cost) in enumerate(zip(model["p_mw", unit.name], model["quadratic_cost", unit.name], strict=True)):
            if unit.cost_per_mw2h * model.case.period_h * p.value**2 - cost.value > _QUADRATIC_TOLERANCE:
                _add_tangent(model, unit, t, p.value)
    return model.program.rows > rows
