"""Duals of the dispatch that no penalty has a part in.

Where a cut is met exactly and nothing could give more, its slack can stand in the basis at zero, and the duals are
then its penalty. Such a slack is fixed a little above zero at no cost, which leaves the cost of the last MW.
"""

from collections.abc import Collection, Hashable, Mapping

import numpy as np

from ...scenarios.arrays import Floats
from .highs import FixedColumns, Solver
from .program import Columns

_EASED_MW = 1e-3
#: A slack that costs less than this, net of what it would save, is setting a price.
_LEAST_REDUCED_COST = 1.0
#: Which of a cut's slacks are eased, in the order of trial: none; its shortfall; for a balance that cannot take less
#: load, its surplus; and both, for one that cannot move at all.
_STAGES = (slice(0, 0), slice(0, 1), slice(1, 2), slice(0, 2))
_MOST_PASSES = 50


def duals_without_penalties(
    solver: Solver,
    fixed: FixedColumns,
    slacks: Mapping[Hashable, Columns],
    priced: Collection[Hashable],
    time_limit_s: float,
) -> Floats | None:
    """By row. `slacks` are by reason; those of the `priced` reasons are eased from the start. None if no solve ends."""
    stages = {reason: 1 if reason in priced else 0 for reason in slacks}
    dispatch_values = solver.program.values
    duals = None
    for _ in range(_MOST_PASSES):
        eased = np.concatenate([columns[_STAGES[stages[reason]]] for reason, columns in slacks.items()])
        with_eased = fixed.plus(FixedColumns(eased, np.full(len(eased), _EASED_MW)))
        if solver.solve(with_eased, time_limit_s, unpriced=eased).objective is None:
            break
        sets_price = solver.reduced_costs() < _LEAST_REDUCED_COST
        sets_price[eased] = False
        reasons = [reason for reason, columns in slacks.items() if sets_price[columns].any()]
        if not reasons:
            duals = solver.duals()
            break
        for reason in reasons:
            stages[reason] += 1
    solver.program.values = dispatch_values
    return duals
