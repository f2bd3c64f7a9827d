"""The frequency response that units and converters hold."""

import numpy as np

from ...scenarios.cut import RESPONSE_SLICES, slice_quantity
from ...scenarios.schema.converters import Link, Plant, Store
from ...scenarios.schema.derived.services import supplies_of
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Linear
from .variables import HOLD_FREE_ROOM, Model


def add_regulation_choice(model: Model, unit: Unit) -> None:
    """A unit that regulates holds its whole response both ways: (15)–(19) in Ye et al."""
    on = model.status(unit).on
    if unit.regulation == "always" or unit.governor == "none":
        model["regulating", unit.name] = on
        return
    regulating = model["regulating", unit.name] = [model.program.binary() for _ in model.periods]
    for t in model.periods:
        model.program.require("regulating", regulating[t] <= on[t])
    for direction in ("up", "down"):
        add_unit_response(model, unit, direction)


def add_unit_response(model: Model, unit: Unit, direction: str) -> None:
    """Response in equal slices, each open while the governor acts, and together within the unit's room."""
    case, program = model.case, model.program
    width_mw = case.full_response_mw(unit, direction) / RESPONSE_SLICES
    price = getattr(unit, f"response_{direction}_cost_per_mwh") * case.period_h
    regulating = model["regulating", unit.name]
    slices = [(slice_quantity(direction, index), unit.name) for index in range(RESPONSE_SLICES)]
    for term in slices:
        if unit.regulation == "optional":
            model.aliases[term] = [width_mw * regulating[t] for t in model.periods]
        else:
            model[term] = [program.variable(0, width_mw) for _ in model.periods]
    response = model[f"response_{direction}_mw", unit.name] = [program.variable(cost=price) for _ in model.periods]
    for t in model.periods:
        program.require("response_sum", response[t] == sum(model.expression(term, t) for term in slices))
        program.require("response_room", response[t] <= model.room(unit.name, direction, t))
        if unit.regulation == "always":
            for term in slices:
                program.require("response_slice", model[term][t] <= width_mw * regulating[t])


def add_converter_response(model: Model, converter: Link | Plant | Store, direction: str) -> None:
    """What a converter holds is backed by its room and, for a store, by energy at both ends of the period."""
    case, program = model.case, model.program
    useful_mw = case.most_response_mw(converter, direction)
    least_mw = 0.0
    if isinstance(converter, Link) and converter.keep_headroom:
        least_mw = case.full_response_mw(converter, converter.serves(direction))
    price = (getattr(converter, f"response_{direction}_cost_per_mwh") * case.period_h) or HOLD_FREE_ROOM
    least = case.series(None, least_mw)
    if isinstance(converter, Link) and (converter.p_max_profile or converter.p_min_profile):
        # A derate or an outage can leave less room than the headroom that is otherwise kept.
        low_mw, high_mw = model.range_mw(converter.name)
        least = np.minimum(least, np.subtract(high_mw, low_mw) / 2)
    response = [program.variable(mw, useful_mw, price) for mw in least.tolist()]
    model[f"response_{direction}_mw", converter.name] = response
    for t in model.periods:
        program.require("response_room", response[t] <= model.room(converter.name, direction, t))
        if isinstance(converter, Store):
            limit_by_energy(model, converter, direction, t, response[t])


def limit_by_energy(model: Model, store: Store, direction: str, t: int, response: Linear) -> None:
    """At both ends of the period, its energy sustains its own response and each service for their durations."""
    needed = response * store.response_duration_h
    for supply in supplies_of(model.case, store.name, direction):
        duration_s = supply.service.duration_s
        hours = store.response_duration_h if duration_s is None else duration_s / 3600
        needed = needed + hours * model["held_mw", supply.offer.name][t]
    energy, one_way = model["energy_mwh", store.name], store.efficiency**0.5
    for level in (energy[t - 1] if t > 0 else store.initial_energy_mwh, energy[t]):
        usable = level * one_way if direction == "up" else (store.energy_mwh - level) / one_way
        model.program.require("response_energy", needed <= usable)
