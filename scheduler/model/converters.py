"""HVDC links and terminals, plants and stores."""

from typing import Any

from ...scenarios.schema.acdc import Terminal
from ...scenarios.schema.equipment import Link, Plant, Store
from .variables import Model


def _split_by_sign(model: Model, name: str, t: int, costs: tuple[float, float], exclusive: bool) -> tuple[Any, Any]:
    """A set point's positive and negative parts. Unless `exclusive`, both may be used at once, which burns power."""
    program, p = model.program, model["p_mw", name][t]
    low_mw, high_mw = program.bounds(p)
    most, least = max(high_mw, 0), max(-low_mw, 0)
    positive, negative = (program.variable(0, mw, cost) for mw, cost in zip((most, least), costs, strict=True))
    program.require("direction", p == positive - negative)
    if exclusive and most and least:
        forward = program.binary()
        model.quantities.setdefault(("forward", name), []).append(forward)
        program.require("direction", positive <= most * forward)
        program.require("direction", negative <= least * (1 - forward))
    return positive, negative


def add_link(model: Model, link: Link) -> None:
    """The set point is the power delivered; the sending end supplies it and the loss."""
    program, hours = model.program, model.case.period_h
    p = model["p_mw", link.name] = [program.variable(link.p_min_mw, link.p_max_mw) for _ in model.periods]
    for t in model.periods:
        cost = link.cost_per_mwh * hours
        forward, reverse = _split_by_sign(model, link.name, t, (cost, cost), link.loss_fraction > 0 or cost < 0)
        for quantity, part in (("forward_mw", forward), ("reverse_mw", reverse)):
            model.quantities.setdefault((quantity, link.name), []).append(part)
        for (bus, ahead), (_, back) in zip(link.ends(1), link.ends(-1), strict=True):
            model.injected[bus, t].append(ahead * forward - back * reverse)
        if link.from_bus is not None:
            model.injected[link.from_bus, t].append(-link.no_load_loss_mw)
        before = p[t - 1] if t else link.initial_p_mw
        if link.ramp_mw_per_h is not None and before is not None:
            program.require("link_ramp", (-link.ramp_mw_per_h * hours, p[t] - before, link.ramp_mw_per_h * hours))


def add_plant(model: Model, plant: Plant) -> None:
    """Between its confidence interval's lower bound and its forecast: (20) in Ye et al."""
    low_mw, high_mw = model.range_mw(plant.name)
    cost = plant.cost_per_mwh * model.case.period_h
    p = model["p_mw", plant.name] = [model.program.variable(low_mw[t], high_mw[t], cost) for t in model.periods]
    for t in model.periods:
        model.injected[plant.bus, t].append(p[t])


def add_terminal(model: Model, terminal: Terminal) -> None:
    """Its range includes the wind that it can take in and the grid code. Its DC grid ties it to the others."""
    low_mw, high_mw = model.range_mw(terminal.name)
    p = model["p_mw", terminal.name] = [
        model.program.variable(low_mw[t], max(high_mw[t], low_mw[t])) for t in model.periods
    ]
    for t in model.periods:
        if high_mw[t] < low_mw[t]:
            model.program.require("terminal_range", p[t] <= high_mw[t])
        if terminal.bus is not None:
            model.injected[terminal.bus, t].append(p[t])


def add_store(model: Model, store: Store) -> None:
    program, hours, one_way = model.program, model.case.period_h, store.efficiency**0.5
    p = model["p_mw", store.name] = [program.variable(-store.p_max_mw, store.p_max_mw) for _ in model.periods]
    energy = model["energy_mwh", store.name] = [
        program.variable(store.final_energy_mwh if t == model.periods[-1] else 0, store.energy_mwh)
        for t in model.periods
    ]
    for t in model.periods:
        discharge, charge = _split_by_sign(model, store.name, t, (store.cost_per_mwh * hours, 0), one_way < 1)
        before = energy[t - 1] if t else store.initial_energy_mwh
        program.require("stored_energy", energy[t] == before + (charge * one_way - discharge / one_way) * hours)
        model.injected[store.bus, t].append(p[t])
