"""The unit commitment, family by family. Every limit that couples elements is a cut, so its shortfall has a name."""

from typing import Literal

from ...scenarios.case import Case, Element
from ...scenarios.cut import Cut
from ...scenarios.schema.acdc import Control, Terminal
from ...scenarios.schema.converters import Link, Plant, Store
from ...scenarios.schema.derived.services import supplies
from ...scenarios.schema.equipment import Unit
from ...scenarios.schema.services import Offer
from ..solver.highs import FixedColumns, branch_and_bound
from .balance import add_free_losses, add_injections, lossless_balances
from .capacity import capacity_cuts
from .converters import add_link, add_plant, add_store, add_terminal
from .costs import add_costs, refine_quadratic_costs
from .energy import add_energy_limits
from .inertia import add_inertia
from .permissible import add_permissible_disturbances
from .reserves import add_reserves, add_secondary_reserve, units_within_ramps
from .response import add_converter_response, add_regulation_choice
from .services import add_holdings, add_loads, limit_holdings, requirement_cuts
from .units import add_unit
from .variables import Model

#: Where the network's losses come from: a value that a check corrects, the AC subproblem's cuts, or the cone model.
Losses = Literal["given", "from cuts", "cones", "cones and loops"]


def add_element(model: Model, element: Element, with_response: bool) -> None:
    add_holdings(model, [each for each in supplies(model.case) if each.offer.element == element.name])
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
        case Control() | Offer():
            return
    limit_holdings(model, element.name)
    if with_response and isinstance(element, Unit):
        add_regulation_choice(model, element)
    elif with_response and isinstance(element, Link | Plant | Store) and element.responds:
        for direction in ("up", "down"):
            add_converter_response(model, element, direction)


def formulate(case: Case, with_response: bool, losses: Losses) -> tuple[Model, list[Cut]]:
    """The model and its first cuts. `with_response` adds the decisions that only frequency limits give a purpose.

    Where the losses come from cones, nothing balances the model until `Cones` is built on it.
    """
    model = Model(case, reserve_within_ramps=units_within_ramps(case))
    for element in case.elements:
        add_element(model, element, with_response)
    add_loads(model)
    add_injections(model)
    add_inertia(model)
    model.refiners.append(lambda: refine_quadratic_costs(model))
    if with_response:
        add_permissible_disturbances(model)
    cuts = add_reserves(model) + capacity_cuts(case) + add_energy_limits(model) + requirement_cuts(model)
    if losses == "given":
        cuts += lossless_balances(model)
    elif losses == "from cuts":
        cuts += add_free_losses(model)
    return model, cuts


def impossible_elements(case: Case, with_response: bool) -> list[str]:
    """The elements whose own limits contradict each other, whatever the rest of the grid does."""
    names = []
    for element in case.elements:
        model = Model(case)
        add_element(model, element, with_response)
        if not model.program.rows:
            continue
        if branch_and_bound(model.program, FixedColumns(), None, time_limit_s=10, gap=1.0, nodes=1000).infeasible:
            names.append(element.name)
    return names
