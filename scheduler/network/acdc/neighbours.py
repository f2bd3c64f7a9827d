"""The commitments of one period that are one flip or one swap away from a given one."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.derived.costs import cost_per_mwh, curve_of

#: Neighbours tried in a period, times the number of buses: every flip and swap of a small case, a few of a large one.
_BUDGET = 250


def _profit_per_h(case: Case, row: int, t: int, price_per_mwh: float) -> float:
    """Of a running unit, at the best of a few outputs."""
    unit = case.units[row]
    outputs_mw = np.linspace(case.p_min_mw[row, t], case.p_max_mw[row, t], 5)
    points_mw, points_per_h = np.array(curve_of(case, unit) or [(0, 0)]).T
    polynomial_per_h = np.polyval([unit.cost_per_mw2h, cost_per_mwh(case)[row, t], unit.no_load_cost_per_h], outputs_mw)
    return (price_per_mwh * outputs_mw - polynomial_per_h - np.interp(outputs_mw, points_mw, points_per_h)).max()


def neighbours(point: OperatingPoint, prices_per_mwh: Floats) -> Iterator[Floats]:
    """Statuses by element, the most profitable first at the elements' prices."""
    case, t = point.case, point.period - 1
    on = point.unit_on
    switchable = [row for row, unit in enumerate(case.units) if case.available[row, t] and not unit.must_run]
    # A start gains the unit's profit, and a stop loses it.
    gain_per_h = {row: _profit_per_h(case, row, t, prices_per_mwh[row]) * (1 - 2 * on[row]) for row in switchable}
    flips = [(row,) for row in switchable]
    swaps = product([row for row in switchable if on[row]], [row for row in switchable if not on[row]])
    moves = sorted([*flips, *swaps], key=lambda move: -sum(gain_per_h[row] for row in move))
    for move in moves[: max(_BUDGET // len(case.buses), 1)]:
        changed = point.values["on"].copy()
        changed[list(move)] = 1 - changed[list(move)]
        yield changed
