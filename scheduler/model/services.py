"""The response products that are bought from each offer."""

from collections import defaultdict

from ...scenarios.cut import Cut
from ...scenarios.schema.converters import Store
from ...scenarios.schema.derived.services import Supply, supplies, supplies_of
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Linear
from .response import limit_by_energy
from .variables import Model

#: Keeps the solver from buying what is free but not needed.
_LEAST_COST = 1e-4


def add_holdings(model: Model, bought: list[Supply]) -> None:
    """They come before their suppliers, whose room they take.

    Cuts name a copy of each holding, so that the dual of the row between the two is what one more MW is worth.
    """
    for supply in bought:
        costs = (supply.cost_per_mwh * model.case.period_h).tolist()
        limits = zip(supply.most_mw.tolist(), costs, strict=True)
        held = model["held_mw", supply.offer.name] = [
            model.program.variable(0, most_mw, cost or _LEAST_COST) for most_mw, cost in limits
        ]
        model.define(supply.term, held)


def limit_holdings(model: Model, name: str) -> None:
    """One supplier's holdings fit in its room and its energy, and cover what it has contracted."""
    element, program = model.case.element(name), model.program
    for direction in ("up", "down"):
        own = supplies_of(model.case, name, direction)
        for t in model.periods if own else ():
            program.require("service_room", model.room(name, direction, t) >= 0)
            runs = model.status(element).on[t] if isinstance(element, Unit) else 1
            for supply in own:
                held = model["held_mw", supply.offer.name][t]
                program.require("service_offer", held <= float(supply.most_mw[t]) * runs)
                program.require("service_offer", held >= float(supply.least_mw[t]) * runs)
            if isinstance(element, Store):
                limit_by_energy(model, element, direction, t, 0)


def add_loads(model: Model) -> None:
    """The offers at one bus share its load."""
    case, by_bus = model.case, defaultdict[tuple[str, int], list[Linear]](list)
    loads = [each for each in supplies(case) if each.offer.load_bus]
    add_holdings(model, loads)
    for supply in loads:
        for t, held in enumerate(model["held_mw", supply.offer.name]):
            model.program.require("service_offer", held >= float(supply.least_mw[t]))
            by_bus[supply.offer.load_bus or "", t].append(held)
    for (bus, t), holdings in by_bus.items():
        load_mw = max(float(case.load_mw[case.network.position[bus], t]), 0)
        model.program.require("service_room", sum(holdings) <= load_mw)


def requirement_cuts(model: Model) -> list[Cut]:
    cuts = []
    for service in model.case.services:
        terms = {each.term: -1.0 for each in supplies(model.case) if each.service is service}
        for t in model.periods if service.requirement_mw else ():
            cuts.append(Cut(t + 1, "service", service.name, "", "schedule", terms, -service.requirement_mw))
    return cuts
