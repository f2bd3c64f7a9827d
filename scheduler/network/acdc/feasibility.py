"""AC feasibility by Benders cuts (Lotfjou et al., 2010; Jiang et al., 2022), and the search that mends their excess."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.cut import Cut
from ....scenarios.grid.operating_point import OperatingPoint
from .equations import Equations, Solved
from .set_points import active_mw, with_set_points
from .subproblem import TOLERANCE_MVA, Subproblem

#: Neighbours tried in a period, times the number of buses: every flip and swap of a small case, a few of a large one.
_NEIGHBOUR_BUDGET = 250


class AcCheck:
    """A period is feasible if voltages and controls exist at which no bus has a mismatch.

    The subproblem is not convex, so a cut can exclude feasible points. `renew` therefore re-dispatches each period's
    commitment and its neighbours by optimal power flow, and eases every cut that excludes one of those optima.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, self.case = equations, equations.case
        self._numbers = count()
        self._made: dict[int, dict[object, Cut]] = defaultdict(dict)
        #: By period: the last mismatch subproblem.
        self._latest: dict[int, tuple[Subproblem, Solved]] = {}
        self._fingerprints: dict[int, bytes] = {}
        #: By period and commitment: its optimal dispatch, or None where it has no feasible one.
        self._optima: dict[int, dict[bytes, OperatingPoint | None]] = defaultdict(dict)
        self._seeded: set[tuple[int, bytes]] = set()

    def complete(self, point: OperatingPoint) -> OperatingPoint:
        """The point with the set points of least mismatch."""
        subproblem = Subproblem(self.equations, point)
        solved = subproblem.solve(self._latest[point.period][1] if point.period in self._latest else None)
        completed = with_set_points(point, solved) if solved.converged else point
        self._latest[point.period], self._fingerprints[point.period] = (subproblem, solved), completed.fingerprint
        return completed

    def _solved(self, point: OperatingPoint) -> tuple[Subproblem, Solved]:
        if self._fingerprints.get(point.period) != point.fingerprint:
            self.complete(point)
        return self._latest[point.period]

    def _keep(self, cut: Cut) -> Cut:
        cut = replace(cut, variant=next(self._numbers))
        self._made[cut.period][cut.variant] = cut
        return cut

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        subproblem, solved = self._solved(point)
        if not solved.converged or subproblem.mismatch_mva(solved) <= TOLERANCE_MVA * (
            50 if point.is_fractional else 1
        ):
            return []
        cuts = [self._keep(subproblem.cut(solved, "feasibility", ""))]
        # The tangent at the commitment's own optimum spares the cuts most of their way there.
        commitment = (point.period, b"" if point.is_fractional else point.unit_on.tobytes())
        if commitment not in self._seeded and (found := self._optimum(point, solved)):
            cuts.append(self._keep(found[0]))
        self._seeded.add(commitment)
        return cuts

    def _optimum(self, point: OperatingPoint, start: Solved) -> tuple[Cut, OperatingPoint | None, Solved] | None:
        """The network's tangent at a commitment's optimal power flow, and that dispatch if it is feasible."""
        subproblem = Subproblem(self.equations, point)
        subproblem.minimise_cost(elastic=True)
        if not (solved := subproblem.solve(start)).converged:
            return None
        for row in range(len(self.case.elements)):
            subproblem.hold(row)
        feasible = subproblem.mismatch_mva(solved) <= TOLERANCE_MVA
        return (
            subproblem.cut(solved, "feasibility", ""),
            point.with_values(p_mw=active_mw(self.case, solved)) if feasible else None,
            solved,
        )

    def _neighbours(self, point: OperatingPoint, solved: Solved) -> Iterator[Floats]:
        """Commitments one flip or swap away, the most profitable at the present prices first."""
        case, column, on = self.case, point.period - 1, point.unit_on
        price = solved.worth["p"]
        gain = {}
        for i, unit in enumerate(case.units):
            if case.available[i, column] and not unit.must_run:
                outputs_mw = np.linspace(case.p_min_mw[i, column], case.p_max_mw[i, column], 5)
                curve = [(knot.p_mw, knot.cost_per_h) for knot in case.cost_curves.get(unit.name, ())] or [(0, 0)]
                cost = np.polyval([unit.cost_per_mw2h, unit.cost_per_mwh, unit.no_load_cost_per_h], outputs_mw)
                gain[i] = (price[i] * outputs_mw - cost - np.interp(outputs_mw, *np.array(curve).T)).max() * (
                    1 - 2 * on[i]
                )
        swaps = product([i for i in gain if on[i]], [i for i in gain if not on[i]])
        moves = sorted([*((i,) for i in gain), *swaps], key=lambda move: -sum(gain[i] for i in move))
        for move in moves[: max(_NEIGHBOUR_BUDGET // len(case.buses), 1)]:
            changed = point.values["on"].copy()
            changed[list(move)] = 1 - changed[list(move)]
            yield changed

    def renew(self, point: OperatingPoint) -> list[Cut]:
        if point.is_fractional or (own := self._optimum(point, self._solved(point)[1])) is None:
            return []
        optima, made, changed = self._optima[point.period], self._made[point.period], {}
        optima[point.values["on"].tobytes()] = own[1]
        for on in self._neighbours(point, own[2]):
            if on.tobytes() not in optima:
                found = self._optimum(point.with_values(on=on, p_mw=point.p_mw * on), own[2])
                optima[on.tobytes()] = found and found[1]
        for optimum in optima.values():
            if optimum is not None:
                for number, cut in made.items():
                    if (value := optimum.evaluate(cut.terms)) > cut.bound + TOLERANCE_MVA:
                        made[number] = changed[number] = replace(cut, bound=value)
        return list(changed.values())
