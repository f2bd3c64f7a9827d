"""The parts of a unit's cost that need variables of their own: starts by heat, and convex curves."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from ...scenarios.schema.equipment import Unit
from .units import limit_bands
from .variables import Model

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
    """A start costs the coldest price, less a rebate if it is matched with a recent stop (Knueven et al., 2020)."""
    case, program = model.case, model.program
    start, stop = model["start", unit.name], model["stop", unit.name]
    *warmer, (cold_h, coldest) = unit.start_costs
    shortest, off_before_h = model.limits(unit).min_down, -(unit.initial_status_h or 0)
    # By the period of the stop, where −1 is the one before the horizon.
    matches: dict[int, list[Any]] = defaultdict(list)
    for t in model.periods:
        program.charge(coldest, start[t])
        off_h = {t - off: off * case.period_h for off in range(shortest, min(case.periods_in(cold_h), t + 1))}
        off_h |= {-1: off_before_h + t * case.period_h} if off_before_h > 0 else {}
        rebates = []
        for stopped, hours in off_h.items():
            cost = next(cost for from_h, cost in [(cold_h, coldest), *warmer[::-1]] if hours >= from_h - 1e-9)
            if cost < coldest:
                rebates.append(program.variable(0, 1, cost - coldest))
                matches[stopped].append(rebates[-1])
        if rebates:
            program.require("start_heat", sum(rebates) <= start[t])
    for stopped, rebates in matches.items():
        program.require("start_heat", sum(rebates) <= (stop[stopped] if stopped >= 0 else 1))


def add_cost_curve(model: Model, unit: Unit) -> None:
    """Output is the first point's plus the segments', each open only while the unit is on."""
    program, points, hours = model.program, model.case.cost_curves[unit.name], model.case.period_h
    on, p = model["on", unit.name], model["p_mw", unit.name]
    segments = [(a.p_mw, b.p_mw, (b.cost_per_h - a.cost_per_h) / (b.p_mw - a.p_mw)) for a, b in pairwise(points)]
    for t in model.periods:
        program.charge(points[0].cost_per_h * hours, on[t])
        bands = [(program.variable(0, top - floor, slope * hours), floor, top) for floor, top, slope in segments]
        limit_bands(model, unit, t, "cost_segment", bands)
        program.require("cost_curve", p[t] == sum([points[0].p_mw * on[t], *(band[0] for band in bands)]))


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
            p_mw, charged = model.program.value(p), model.program.value(cost)
            if unit.cost_per_mw2h * model.case.period_h * p_mw**2 - charged > _QUADRATIC_TOLERANCE:
                _add_tangent(model, unit, t, p_mw)
    return model.program.rows > rows
