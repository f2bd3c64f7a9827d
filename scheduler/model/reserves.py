"""Spinning reserve products, and reserve for secondary regulation."""

from collections import defaultdict
from math import inf
from typing import NamedTuple

from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.schema.derived.services import supplies_of
from ...scenarios.schema.equipment import Unit
from ...scenarios.schema.requirements import Reserve
from ..solver.expressions import Linear, Variable
from .ramps import add_reserve_within_ramps
from .variables import HOLD_FREE_ROOM, Model


class _Offer(NamedTuple):
    """What one supplier holds of one product, and how soon that is due."""

    power: Variable
    minutes: float


#: By (supplier, direction, period).
_Offers = dict[tuple[str, str, int], list[_Offer]]


def add_secondary_reserve(model: Model, unit: Unit, minutes: float) -> None:
    """What a unit can add within the time of secondary regulation. Free room is held."""
    reach_mw = min((unit.ramp_mw_per_h or inf) * minutes / 60, unit.p_max_mw - unit.p_min_mw)
    price = (unit.secondary_cost_per_mwh * model.case.period_h) or HOLD_FREE_ROOM
    reserve = model["secondary_mw", unit.name] = [model.program.variable(cost=price) for _ in model.periods]
    for t in model.periods:
        model.program.require("secondary_room", reserve[t] <= model.room(unit.name, "up", t))
        model.program.require("secondary_ramp", reserve[t] <= reach_mw * model.status(unit).on[t])


def units_within_ramps(case: Case) -> set[str]:
    products = [reserve for reserve in case.reserves if reserve.within_ramps and reserve.direction == "up"]
    return {each.name for reserve in products for each in case.suppliers(reserve) if isinstance(each, Unit)}


def add_reserves(model: Model) -> list[Cut]:
    """Add what each supplier can hold, and return the requirements."""
    offers: _Offers = defaultdict(list)
    requirements = []
    for reserve in model.case.reserves:
        requirements += _add_product(model, reserve, offers)
    for (name, direction, t), own_offers in offers.items():
        if direction == "down" or name not in model.reserve_within_ramps or supplies_of(model.case, name, "up"):
            model.program.require("reserve_room", _total(own_offers) <= model.room(name, direction, t))
        supplier = model.case.element(name)
        if isinstance(supplier, Unit):
            _limit_by_ramp(model, supplier, direction, t, own_offers)
    for unit in model.case.units:
        if unit.name in model.reserve_within_ramps:
            for t in model.periods:
                add_reserve_within_ramps(model, unit, t, _total(offers[unit.name, "up", t]))
    return requirements


def _total(offers: list[_Offer]) -> Linear:
    return sum(offer.power for offer in offers)


def _add_product(model: Model, reserve: Reserve, offers: _Offers) -> list[Cut]:
    """Enter its suppliers in `offers`, and return its requirement in each period."""
    case, program = model.case, model.program
    suppliers = case.suppliers(reserve)
    minutes = reserve.response_minutes or inf
    totals = model["reserve_mw", reserve.name] = [program.variable() for _ in model.periods]
    requirements = []
    for t, needed_mw in enumerate(case.reserve_mw(reserve).tolist()):
        offered = []
        for supplier in suppliers:
            row = case.position[supplier.name]
            if needed_mw > 0 and case.p_max_mw[row, t] > case.p_min_mw[row, t]:
                offer = _Offer(program.variable(), minutes)
                offered.append(offer)
                offers[supplier.name, reserve.direction, t].append(offer)
        program.require("reserve_sum", totals[t] == _total(offered))
        terms = {("reserve_mw", reserve.name): -1.0}
        requirements.append(Cut(t + 1, "reserve", reserve.name, "", "schedule", terms, -needed_mw))
    return requirements


def _limit_by_ramp(model: Model, unit: Unit, direction: str, t: int, offers: list[_Offer]) -> None:
    """Whatever is due within a time, faster products included, must be within the ramp for that time."""
    ramp_mw_per_h = unit.ramp_mw_per_h if direction == "up" else unit.ramp_down_mw_per_h
    range_mw = unit.p_max_mw - model.case.p_min_mw[model.case.position[unit.name], t]
    for minutes in sorted({offer.minutes for offer in offers}):
        reach_mw = (ramp_mw_per_h or inf) * minutes / 60
        if reach_mw < range_mw:
            due = _total([offer for offer in offers if offer.minutes <= minutes])
            model.program.require("reserve_ramp", due <= reach_mw * model.status(unit).on[t])
