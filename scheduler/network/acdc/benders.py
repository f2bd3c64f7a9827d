"""The Benders cut from the duals of a subproblem."""

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Term, Terms, combine
from .equations import Solved
from .subproblem import Subproblem


def benders_cut(subproblem: Subproblem, solved: Solved, limit: str, event: str) -> Cut:
    """w + Σ dual × (the change of each bound) ≤ 0: (27) and (42) in Lotfjou et al.

    After `minimise_cost`, hold the elements again first; the cut is then the network's tangent at the optimum.
    """
    price = float(subproblem.given["ac_slack_price"][0])
    terms: dict[Term, float] = {}
    relief_mva = 0.0
    for (block, position), (low_terms, high_terms) in subproblem.follows.items():
        worth = float(solved.worth[block][position]) / price
        binding_terms = high_terms if worth > 0 else low_terms
        if not binding_terms:
            continue
        bounds_pu = subproblem.high if worth > 0 else subproblem.low
        relief_mva += worth * (bounds_pu[block][position] - solved.x[block][position]) * subproblem.base_mva
        for term, coefficient in binding_terms.items():
            terms[term] = terms.get(term, 0.0) - worth * coefficient
    if not event:
        terms = _by_bus(subproblem.case, terms, solved.duals["p"] / price)
    scale = 1
    if price > 1:
        # The duals of a cost are tiny beside the price of a mismatch, so the cut is scaled back to MW.
        scale = 1 / max((abs(slope) for (quantity, _), slope in terms.items() if quantity != "on"), default=1)
    change = scale * (relief_mva - subproblem.mismatch_mva(solved))
    return subproblem.point.cut_through(combine((scale, terms)), change, limit, "network", event, "ac")


def _by_bus(case: Case, terms: Terms, duals: Floats) -> dict[Term, float]:
    """The same cut in the buses' injections, so that the master's prices see it."""
    moved = {("injection_mw", bus): dual for bus, dual in zip(case.network.position, duals.tolist(), strict=True)}
    for terminal in case.terminals:
        term = ("p_mw", terminal.name)
        moved[term] = terms.get(term, 0.0) - moved.get(("injection_mw", terminal.bus or ""), 0.0)
    return moved | {(quantity, name): slope for (quantity, name), slope in terms.items() if quantity != "p_mw"}
