"""The unit commitment, family by family. Every limit that couples elements is a cut, so its shortfall has a name."""

from math import inf

from ..scenarios.case import Case
from ..scenarios.cut import Cut
from ..scenarios.equipment import Element, Link, Plant, Store, Unit
from .converters import add_link, add_plant, add_store
from .costs import add_costs
from .model import Model
from .program import total
from .reserves import add_reserves
from .response import add_converter_response, add_permissible_disturbances, add_regulation_choice
from .units import add_unit


def add_element(model: Model, element: Element, with_response: bool) -> None:
    match element:
        case Unit():
            add_unit(model, element)
            add_costs(model, element)
        case Link():
            add_link(model, element)
        case Plant():
            add_plant(model, element)
        case Store():
            add_store(model, element)
    if with_response and isinstance(element, Unit):
        add_regulation_choice(model, element)
    elif with_response and not isinstance(element, Unit) and element.responds:
        for direction in ("up", "down"):
            add_converter_response(model, element, direction)


def _define(model: Model, quantity: str, name: str, values: list[object]) -> None:
    """A variable for each period's value. The dual of its row is the price of one more unit of it."""
    variables = model[quantity, name] = [model.program.variable(-inf) for _ in values]
    model.definitions[quantity, name] = [
        model.program.require(quantity, value - variable == 0)  # pyright: ignore[reportOperatorIssue]
        for value, variable in zip(values, variables, strict=True)
    ]


def add_injections(model: Model) -> None:
    """A bus injects its supply less its load, and an area's injections add up to its losses."""
    case, network = model.case, model.case.network
    for bus, load_mw in zip(case.buses, case.load_mw.tolist(), strict=True):
        _define(
            model, "injection_mw", bus.name, [total(model.injected[bus.name, t]) - load_mw[t] for t in model.periods]
        )
    for index, area in enumerate(network.areas):
        buses = [model["injection_mw", bus.name] for bus in case.buses if network.area_at(bus.name) == index]
        _define(model, "losses_mw", area, [total(series[t] for series in buses) for t in model.periods])


def add_inertia(model: Model) -> None:
    """A unit's inertia counts whenever it is on, whether or not it regulates."""
    for index, area in enumerate(model.case.network.areas):
        units = [unit for unit in model.case.units if model.case.area_of(unit) == index]
        sums = [total(unit.inertia_mws * model["on", unit.name][t] for unit in units) for t in model.periods]
        _define(model, "inertia_mws", area, sums)


def balance_cut(period: int, area: str, losses_mw: float) -> Cut:
    return Cut(period, "balance", area, "", "schedule", {("losses_mw", area): 1.0}, losses_mw, equality=True)


def formulate(case: Case, with_response: bool) -> tuple[Model, list[Cut]]:
    """The model and its first cuts. `with_response` adds the decisions that only frequency limits give a purpose."""
    model = Model(case)
    for element in case.elements:
        add_element(model, element, with_response)
    add_injections(model)
    add_inertia(model)
    if with_response:
        add_permissible_disturbances(model)
    balances = [balance_cut(t + 1, area, 0.0) for t in model.periods for area in case.network.areas]
    return model, balances + add_reserves(model)


def impossible_elements(case: Case, with_response: bool) -> list[str]:
    """The elements whose own limits contradict each other, whatever the rest of the grid does."""
    names = []
    for element in case.elements:
        model = Model(case)
        add_element(model, element, with_response)
        if model.program.rows and model.program.solve(integer=True, time_limit_s=10, gap=1.0).infeasible:
            names.append(element.name)
    return names
