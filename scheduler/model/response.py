"""The frequency response that units and converters hold, and the disturbance that plants are permitted."""

from ...scenarios.cut import RESPONSE_SLICES, slice_quantity
from ...scenarios.schema.equipment import Link, Plant, Store, Unit
from .variables import HOLD_FREE_ROOM, Model


def add_regulation_choice(model: Model, unit: Unit) -> None:
    """A unit that regulates holds its whole response both ways: (15)–(19) in Ye et al."""
    on = model["on", unit.name]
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
    if unit.regulation == "optional":
        slices = [[width_mw * regulating[t] for t in model.periods]] * RESPONSE_SLICES
    else:
        slices = [[program.variable(0, width_mw) for _ in model.periods] for _ in range(RESPONSE_SLICES)]
    held = model[f"response_{direction}_mw", unit.name] = [program.variable(cost=price) for _ in model.periods]
    for index, series in enumerate(slices):
        model[slice_quantity(direction, index), unit.name] = series
    for t in model.periods:
        program.require("response_sum", held[t] == sum(series[t] for series in slices))
        program.require("response_room", held[t] <= model.room(unit.name, direction, t))
        for series in slices if unit.regulation == "always" else ():
            program.require("response_slice", series[t] <= width_mw * regulating[t])


def add_converter_response(model: Model, converter: Link | Plant | Store, direction: str) -> None:
    """What a converter holds is backed by its room and, for a store, by energy at both ends of the period."""
    case, program, name = model.case, model.program, converter.name
    useful_mw, least_mw = case.most_response_mw(converter, direction), 0.0
    if isinstance(converter, Link) and converter.keep_headroom:
        least_mw = case.full_response_mw(converter, converter.serves(direction))
    price = getattr(converter, f"response_{direction}_cost_per_mwh") * case.period_h or HOLD_FREE_ROOM
    held = model[f"response_{direction}_mw", name] = [
        program.variable(least_mw, useful_mw, price) for _ in model.periods
    ]
    for t in model.periods:
        program.require("response_room", held[t] <= model.room(name, direction, t))
        if isinstance(converter, Store):
            energy, one_way = model["energy_mwh", name], converter.efficiency**0.5
            for level in (energy[t - 1] if t else converter.initial_energy_mwh, energy[t]):
                usable = level * one_way if direction == "up" else (converter.energy_mwh - level) / one_way
                program.require("response_energy", held[t] * converter.response_duration_h <= usable)


def add_permissible_disturbances(model: Model) -> None:
    """A plant's permissible drop and rise stay within its confidence interval: (22) and (23) in Ye et al."""
    case, program = model.case, model.program
    steps = [step for event in case.studied_events for step in event.steps if step.kind.startswith("permissible")]
    for kind, plant in dict.fromkeys((step.kind, plant) for step in steps for plant in case.plants_at(step.element)):
        sizes = [program.variable(cost=-plant.utility_per_mwh * case.period_h) for _ in model.periods]
        model[f"{kind}_mw", plant.name] = sizes
        for t, high_mw in enumerate(case.high_mw(plant).tolist()):
            drops = kind == "permissible_drop"
            reach = model.room(plant.name, "down", t) if drops else high_mw - model["p_mw", plant.name][t]
            program.require("permissible", sizes[t] <= reach)
