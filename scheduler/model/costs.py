"""The parts of a unit's cost that need variables of their own: starts by heat, and curves."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...scenarios.schema.derived.costs import Point, bends_down, curve_of, slope
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Variable
from .output_limits import Band, limit_bands
from .variables import Model

_FIRST_TANGENTS = 5
_CHORDS = 8
#: A quadratic cost is refined until its tangents miss it by less than this, in money per period.
_QUADRATIC_TOLERANCE = 1e-5
#: Stands for the period of a stop that came before the first.
_BEFORE_HORIZON = -1


def add_costs(model: Model, unit: Unit) -> None:
    add_start_costs(model, unit)
    if points := _piecewise_cost(model, unit):
        add_cost_curve(model, unit, points)
    if unit.cost_per_mw2h > 0:
        add_quadratic_cost(model, unit)


def _piecewise_cost(model: Model, unit: Unit) -> list[Point]:
    """Its cost points, and the chords of a quadratic term that is concave. They lie below it, so a bound stays true."""
    points = curve_of(model.case, unit)
    if unit.cost_per_mw2h >= 0:
        return points
    low_mw = min(*model.limits(unit).low_mw, unit.p_max_mw)
    points_mw, points_per_h = np.array(points or [(low_mw, 0)]).T
    p_mw = np.union1d(points_mw, np.linspace(low_mw, unit.p_max_mw, _CHORDS + 1)).round(9)
    cost_per_h = np.interp(p_mw, points_mw, points_per_h) + unit.cost_per_mw2h * p_mw**2
    return [Point(*each) for each in dict(zip(p_mw.tolist(), cost_per_h.tolist(), strict=True)).items()]


def _start_cost(start_costs: Sequence[tuple[float, float]], off_h: float) -> float:
    """`start_costs` are (the hours off from which it applies, cost), hottest first."""
    return next(cost for from_h, cost in reversed(start_costs) if off_h >= from_h - 1e-9)


def add_start_costs(model: Model, unit: Unit) -> None:
    """A start costs the coldest price, less a rebate if it is matched with a recent stop (Knueven et al., 2020)."""
    case, program = model.case, model.program
    _, start, stop = model.breaker_status(unit)
    start_costs = unit.start_costs
    cold_h, cold_cost = start_costs[-1]
    min_down_periods = model.limits(unit).min_down_periods
    initially_off_h = -(unit.initial_status_h or 0)
    rebates_by_stop: dict[int, list[Variable]] = defaultdict(list)
    for t in model.periods:
        program.charge(cold_cost, start[t])
        off_periods = range(min_down_periods, min(case.periods_in(cold_h), t + 1))
        off_h_by_stop = {t - off: off * case.period_h for off in off_periods}
        if initially_off_h > 0:
            off_h_by_stop[_BEFORE_HORIZON] = initially_off_h + t * case.period_h
        rebates = []
        for stopped, off_h in off_h_by_stop.items():
            cost = _start_cost(start_costs, off_h)
            if cost < cold_cost:
                rebate = program.variable(0, 1, cost - cold_cost)
                rebates.append(rebate)
                rebates_by_stop[stopped].append(rebate)
        if rebates:
            program.require("start_heat", sum(rebates) <= start[t])
    for stopped, rebates in rebates_by_stop.items():
        has_stopped = 1 if stopped == _BEFORE_HORIZON else stop[stopped]
        program.require("start_heat", sum(rebates) <= has_stopped)


def add_cost_curve(model: Model, unit: Unit, points: list[Point]) -> None:
    """Output is the first point's plus the segments', each open only while the unit is on."""
    program, period_h = model.program, model.case.period_h
    on, p = model.status(unit).on, model.output(unit)
    segments = [(low.p_mw, high.p_mw, slope(low, high)) for low, high in pairwise(points)]
    bends = bends_down(points)
    for t in model.periods:
        program.charge(points[0].cost_per_h * period_h, on[t])
        bands = [
            Band(program.variable(0, top_mw - floor_mw, cost_per_mwh * period_h), floor_mw, top_mw)
            for floor_mw, top_mw, cost_per_mwh in segments
        ]
        limit_bands(model, unit, t, "cost_segment", bands)
        program.require("cost_curve", p[t] == sum([points[0].p_mw * on[t], *(band.power for band in bands)]))
        _fill_in_order(model, unit, bands, bends)


def _fill_in_order(model: Model, unit: Unit, bands: Sequence[Band], bends: Sequence[int]) -> None:
    """Where a curve bends down, a binary opens the cheaper segments beyond only once those before are full."""
    edges = [0, *bends, len(bands)]
    for first, bend, end in zip(edges, edges[1:], edges[2:], strict=False):
        beyond = model.program.binary()
        model.append(("beyond_bend", f"{bend} {unit.name}"), beyond)
        for power, floor_mw, top_mw in bands[first:bend]:
            model.program.require("cost_order", power >= (top_mw - floor_mw) * beyond)
        for power, floor_mw, top_mw in bands[bend:end]:
            model.program.require("cost_order", power <= (top_mw - floor_mw) * beyond)


def _add_tangent(model: Model, unit: Unit, t: int, at_mw: float) -> None:
    """A perspective cut of p²: valid when off, and tight for a fractional commitment (Frangioni and Gentile, 2006)."""
    on, p = model.status(unit).on[t], model.output(unit)[t]
    cost = model["quadratic_cost", unit.name][t]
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
    rows_before = model.program.rows
    for unit in model.case.units:
        if unit.cost_per_mw2h <= 0:
            continue
        for t, (p, cost) in enumerate(zip(model.output(unit), model["quadratic_cost", unit.name], strict=True)):
            p_mw, charged = model.program.value(p), model.program.value(cost)
            if unit.cost_per_mw2h * model.case.period_h * p_mw**2 - charged > _QUADRATIC_TOLERANCE:
                _add_tangent(model, unit, t, p_mw)
    return model.program.rows > rows_before
