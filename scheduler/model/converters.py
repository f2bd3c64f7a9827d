"""HVDC links and terminals, plants and stores."""

from ...scenarios.schema.acdc import Terminal
from ...scenarios.schema.converters import Link, Plant, Store
from ..solver.expressions import Variable
from .variables import Model


def _split_by_sign(
    model: Model, name: str, t: int, positive_cost: float, negative_cost: float, exclusive: bool
) -> tuple[Variable, Variable]:
    """A set point's positive and negative parts. Unless `exclusive`, both may be used at once, which burns power."""
    program = model.program
    p = model["p_mw", name][t]
    low_mw, high_mw = program.bounds(p)
    most_positive_mw, most_negative_mw = max(high_mw, 0), max(-low_mw, 0)
    positive = program.variable(0, most_positive_mw, positive_cost)
    negative = program.variable(0, most_negative_mw, negative_cost)
    program.require("direction", p == positive - negative)
    lows_mw, highs_mw = model.range_mw(name)
    if exclusive and min(lows_mw) < 0 < max(highs_mw):
        forward = program.binary()
        model.append(("forward", name), forward)
        program.require("direction", positive <= most_positive_mw * forward)
        program.require("direction", negative <= most_negative_mw * (1 - forward))
    return positive, negative


def add_link(model: Model, link: Link) -> None:
    """The set point is the power delivered; the sending end supplies it and the loss."""
    low_mw, high_mw = model.range_mw(link.name)
    model["p_mw", link.name] = [model.program.variable(low_mw[t], high_mw[t]) for t in model.periods]
    costs = model.cost_per_mw(link.name)
    exclusive = link.loss_fraction > 0 or min(costs) < 0
    for t, cost in enumerate(costs):
        forward, reverse = _split_by_sign(model, link.name, t, cost, cost, exclusive)
        model.append(("forward_mw", link.name), forward)
        model.append(("reverse_mw", link.name), reverse)
        for (bus, per_forward), (_, per_reverse) in zip(link.ends(1), link.ends(-1), strict=True):
            model.injected[bus, t].append(per_forward * forward - per_reverse * reverse)
        if link.from_bus is not None:
            model.injected[link.from_bus, t].append(-link.no_load_loss_mw)
        if link.ramp_mw_per_h is not None:
            _limit_link_ramp(model, link, t, link.ramp_mw_per_h * model.case.period_h)


def _limit_link_ramp(model: Model, link: Link, t: int, ramp_mw: float) -> None:
    """As for a unit, it may step to a limit that a profile has moved beyond its ramp, and no further."""
    program, p = model.program, model["p_mw", link.name]
    before = p[t - 1] if t > 0 else link.initial_p_mw
    low_mw, high_mw = program.bounds(p[t])
    moved = 0 if before is None else p[t] - before
    if link.p_max_profile or link.p_min_profile:
        initial_mw = (low_mw, high_mw) if link.initial_p_mw is None else (link.initial_p_mw, link.initial_p_mw)
        low_before_mw, high_before_mw = program.bounds(p[t - 1]) if t > 0 else initial_mw
        rise_mw, fall_mw = max(low_mw - low_before_mw - ramp_mw, 0), max(high_before_mw - high_mw - ramp_mw, 0)
        to_low, to_high = program.binary(high=int(rise_mw > 0)), program.binary(high=int(fall_mw > 0))
        model.append(("override_up", link.name), to_low)
        model.append(("override_down", link.name), to_high)
        program.require("override", p[t] <= high_mw - (high_mw - low_mw) * to_low)
        program.require("override", p[t] >= low_mw + (high_mw - low_mw) * to_high)
        program.require("link_ramp", moved - rise_mw * to_low <= ramp_mw)
        program.require("link_ramp", moved + fall_mw * to_high >= -ramp_mw)
    elif before is not None:
        program.require("link_ramp", (-ramp_mw, moved, ramp_mw))


def add_plant(model: Model, plant: Plant) -> None:
    """Between its confidence interval's lower bound and its forecast: (20) in Ye et al."""
    low_mw, high_mw = model.range_mw(plant.name)
    costs = model.cost_per_mw(plant.name)
    p = model["p_mw", plant.name] = [model.program.variable(low_mw[t], high_mw[t], costs[t]) for t in model.periods]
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
    program, period_h = model.program, model.case.period_h
    one_way = store.efficiency**0.5
    any_negative = min(model.cost_per_mw(store.name)) < 0
    p = model["p_mw", store.name] = [program.variable(-store.p_max_mw, store.p_max_mw) for _ in model.periods]
    energy = model["energy_mwh", store.name] = [program.variable(0, store.energy_mwh) for _ in model.periods]
    program.set_bounds(energy[-1], store.final_energy_mwh, store.energy_mwh)
    for t, cost in enumerate(model.cost_per_mw(store.name)):
        discharge, charge = _split_by_sign(model, store.name, t, cost, 0, exclusive=one_way < 1 or any_negative)
        before = energy[t - 1] if t > 0 else store.initial_energy_mwh
        program.require("stored_energy", energy[t] == before + (charge * one_way - discharge / one_way) * period_h)
        model.injected[store.bus, t].append(p[t])
