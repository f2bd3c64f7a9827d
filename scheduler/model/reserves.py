"""Spinning reserve products, reserve for secondary regulation, and committed capacity."""

from collections import defaultdict
from math import inf
from typing import Any

from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.schema.equipment import Unit
from .units import add_reserve_within_ramps
from .variables import HOLD_FREE_ROOM, Model


def add_secondary_reserve(model: Model, unit: Unit, minutes: float) -> None:
    """What a unit can add within the time of secondary regulation. Free room is held."""
    reach_mw = min((unit.ramp_mw_per_h or inf) * minutes / 60, unit.p_max_mw - unit.p_min_mw)
    price = unit.secondary_cost_per_mwh * model.case.period_h or HOLD_FREE_ROOM
    held = model["secondary_mw", unit.name] = [model.program.variable(cost=price) for _ in model.periods]
    for t in model.periods:
        model.program.require("secondary_room", held[t] <= model.room(unit.name, "up", t))
        model.program.require("secondary_ramp", held[t] <= reach_mw * model["on", unit.name][t])


def capacity_cuts(case: Case) -> list[Cut]:
    """The chance constraint on committed capacity: (20) in Jiang et al."""
    cuts = []
    for index, area in enumerate(case.network.areas if case.settings.capacity_sigmas is not None else ()):
        for t, needed_mw in enumerate(case.required_capacity_mw(index).tolist()):
            terms = {
                ("on", u.name): -float(case.p_max_mw[i, t])
                for i, u in enumerate(case.units)
                if case.unit_area[i] == index
            }
            cuts.append(Cut(t + 1, "capacity", area, "", "schedule", terms, -needed_mw))
    return cuts


def units_within_ramps(case: Case) -> set[str]:
    products = [reserve for reserve in case.reserves if reserve.within_ramps and reserve.direction == "up"]
    return {each.name for reserve in products for each in case.suppliers(reserve) if isinstance(each, Unit)}


def add_reserves(model: Model) -> list[Cut]:
    """Add what each supplier can hold, and return the requirements."""
    case, program = model.case, model.program
    held: dict[tuple[str, str, int], list[tuple[float, Any]]] = defaultdict(list)
    requirements = []
    for reserve in case.reserves:
        suppliers, minutes = case.suppliers(reserve), reserve.response_minutes or inf
        sums = model["reserve_mw", reserve.name] = [program.variable() for _ in model.periods]
        for t, needed_mw in enumerate(case.reserve_mw(reserve).tolist()):
            offers = []
            for supplier in suppliers:
                row = case.position[supplier.name]
                if needed_mw > 0 and case.p_max_mw[row, t] > case.p_min_mw[row, t]:
                    offers.append(program.variable())
                    held[supplier.name, reserve.direction, t].append((minutes, offers[-1]))
            program.require("reserve_sum", sums[t] == sum(offers))
            terms = {("reserve_mw", reserve.name): -1.0}
            requirements.append(Cut(t + 1, "reserve", reserve.name, "", "schedule", terms, -needed_mw))
    for (name, direction, t), offers in held.items():
        if direction == "down" or name not in model.reserve_within_ramps:
            program.require("reserve_room", sum(offer for _, offer in offers) <= model.room(name, direction, t))
        if isinstance(unit := case.element(name), Unit):
            ramp_mw_per_h = (unit.ramp_mw_per_h if direction == "up" else unit.ramp_down_mw_per_h) or inf
            # Whatever is due within a time, faster products included, must be within the ramp for that time.
            for minutes in sorted({minutes for minutes, _ in offers}):
                if (reach_mw := ramp_mw_per_h * minutes / 60) < unit.p_max_mw - case.p_min_mw[case.position[name], t]:
                    due = sum(offer for within, offer in offers if within <= minutes)
                    program.require("reserve_ramp", due <= reach_mw * model["on", name][t])
    for unit in (unit for unit in case.units if unit.name in model.reserve_within_ramps):
        for t in model.periods:
            add_reserve_within_ramps(model, unit, t, sum(offer for _, offer in held[unit.name, "up", t]))
    return requirements
