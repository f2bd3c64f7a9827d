"""The unit commitment, family by family. Every limit that couples elements is a cut, so its shortfall has a name."""

from math import inf
from typing import Any, Literal

from ...scenarios.case import Case, Element
from ...scenarios.cut import Cut
from ...scenarios.schema.acdc import Control, Terminal
from ...scenarios.schema.equipment import Link, Plant, Store, Unit
from ..network.cones import Cones
from ..solver.highs import FixedColumns, branch_and_bound
from .converters import add_link, add_plant, add_store, add_terminal
from .costs import add_costs, refine_quadratic_costs
from .reserves import add_reserves, add_secondary_reserve, capacity_cuts, units_within_ramps
from .response import add_converter_response, add_permissible_disturbances, add_regulation_choice
from .units import add_unit
from .variables import Model

#: Where the network's losses come from: a value that a check corrects, the AC subproblem's cuts, or the cone model.
Losses = Literal["given", "from cuts", "cones", "cones and loops"]
#: Makes curtailing free power cheaper than calling it a loss.
_WASTE_COST = 1e-3


def add_element(model: Model, element: Element, with_response: bool) -> None:
    match element:
        case Unit():
            add_unit(model, element)
            add_costs(model, element)
            if (minutes := model.case.settings.secondary_minutes) is not None:
                add_secondary_reserve(model, element, minutes)
        case Link():
            add_link(model, element)
        case Plant():
            add_plant(model, element)
        case Store():
            add_store(model, element)
        case Terminal():
            add_terminal(model, element)
        case Control():
            pass
    if with_response and isinstance(element, Unit):
        add_regulation_choice(model, element)
    elif with_response and isinstance(element, Link | Plant | Store) and element.responds:
        for direction in ("up", "down"):
            add_converter_response(model, element, direction)


def _define(model: Model, quantity: str, name: str, values: list[Any]) -> None:
    """A variable for each period's value. The dual of its row is the price of one more unit of it."""
    variables = model[quantity, name] = [model.program.variable(-inf) for _ in values]
    model.definitions[quantity, name] = [
        model.program.require(quantity, value - variable == 0)
        for value, variable in zip(values, variables, strict=True)
    ]


def add_injections(model: Model) -> None:
    """A bus injects its supply less its load, and an area's injections add up to its losses."""
    case, network = model.case, model.case.network
    for bus, load_mw in zip(case.buses, case.load_mw.tolist(), strict=True):
        _define(model, "injection_mw", bus.name, [sum(model.injected[bus.name, t]) - load_mw[t] for t in model.periods])
    for index, area in enumerate(network.areas):
        buses = [model["injection_mw", bus.name] for bus in case.buses if network.area_at(bus.name) == index]
        _define(model, "losses_mw", area, [sum(series[t] for series in buses) for t in model.periods])
    for grid in dict.fromkeys(case.dc_grids.values()):
        powers = [model["p_mw", each.name] for each in case.terminals if case.dc_grids[each.dc_bus] == grid]
        load_mw = sum(bus.load_mw for bus in case.dc_buses if case.dc_grids[bus.name] == grid)
        _define(model, "losses_mw", grid, [-sum(p[t] for p in powers) - load_mw for t in model.periods])


def add_inertia(model: Model) -> None:
    """A unit's inertia counts whenever it is on, whether or not it regulates."""
    for index, area in enumerate(model.case.network.areas):
        units = [unit for unit in model.case.units if model.case.area_of(unit) == index]
        sums = [sum(unit.inertia_mws * model["on", unit.name][t] for unit in units) for t in model.periods]
        _define(model, "inertia_mws", area, sums)


def balance_cut(period: int, area: str, losses_mw: float) -> Cut:
    return Cut(period, "balance", area, "", "schedule", {("losses_mw", area): 1.0}, losses_mw, equality=True)


def formulate(case: Case, with_response: bool, losses: Losses) -> tuple[Model, list[Cut], Cones | None]:
    """The model and its first cuts. `with_response` adds the decisions that only frequency limits give a purpose."""
    model, cones = Model(case), None
    model.reserve_within_ramps = units_within_ramps(case)
    for element in case.elements:
        add_element(model, element, with_response)
    add_injections(model)
    add_inertia(model)
    model.refiners.append(lambda: refine_quadratic_costs(model))
    if with_response:
        add_permissible_disturbances(model)
    cuts, grids = (
        add_reserves(model) + capacity_cuts(case),
        [*case.network.areas, *dict.fromkeys(case.dc_grids.values())],
    )
    if losses == "given":
        cuts += [balance_cut(t + 1, grid, 0.0) for t in model.periods for grid in grids]
    elif losses == "from cuts":
        for grid, t in ((grid, t) for grid in grids for t in model.periods):
            model.program.charge(_WASTE_COST, model["losses_mw", grid][t])
            cuts.append(Cut(t + 1, "balance", grid, "", "schedule", {("losses_mw", grid): -1.0}, 0.0))
    else:
        cones = Cones(model, loops=losses == "cones and loops")
        cuts += cones.cuts
    return model, cuts, cones


def impossible_elements(case: Case, with_response: bool) -> list[str]:
    """The elements whose own limits contradict each other, whatever the rest of the grid does."""
    names = []
    for element in case.elements:
        model = Model(case)
        add_element(model, element, with_response)
        if model.program.rows and branch_and_bound(model.program, FixedColumns(), None, 10, 1.0, 1000).infeasible:
            names.append(element.name)
    return names
