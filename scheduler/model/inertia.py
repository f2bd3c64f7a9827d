"""The inertia of each area."""

from .variables import Model


def add_inertia(model: Model) -> None:
    """A unit's inertia counts whenever it is on, whether or not it regulates."""
    for index, area in enumerate(model.case.network.areas):
        units = [unit for unit in model.case.units if model.case.area_of(unit) == index]
        totals = [sum(unit.inertia_mws * model["on", unit.name][t] for unit in units) for t in model.periods]
        model.define(("inertia_mws", area), totals)
