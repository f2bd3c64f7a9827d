"""AC feasibility by Benders cuts (Lotfjou et al., 2010; Jiang et al., 2022), and the search that mends their excess."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ....scenarios.cut import Cut
from ....scenarios.grid.operating_point import OperatingPoint
from .benders import benders_cut
from .equations import Equations, Solved
from .neighbours import neighbours
from .set_points import active_mw, with_set_points
from .subproblem import ALL, TOLERANCE_MVA, Subproblem

_RELAXED_TOLERANCE_MVA = 50 * TOLERANCE_MVA
#: An inverter gives up the reactive power that only saves losses, but not that which the voltages need.
_CURRENT_PRICE = 0.3


class _LeastMismatch(NamedTuple):
    #: Of the point with these set points.
    fingerprint: bytes
    subproblem: Subproblem
    solved: Solved


class _Optimum(NamedTuple):
    """A commitment's optimal power flow."""

    #: The network's tangent there.
    cut: Cut
    #: None if it leaves a mismatch.
    dispatch: OperatingPoint | None
    solved: Solved


class AcCheck:
    """A period is feasible if voltages and controls exist at which no bus has a mismatch.

    The subproblem is not convex, so a cut can exclude feasible points. `renew` therefore re-dispatches each period's
    commitment and its neighbours by optimal power flow, and eases every cut that excludes one of those optima.
    """

    def __init__(self, equations: Equations, for_events: bool = False) -> None:
        self.equations, self.case = equations, equations.case
        #: Whether the voltages must also start within the limits that hold after an event.
        self.for_events = for_events
        self._numbers = count()
        #: By period and variant.
        self._cuts: dict[int, dict[Hashable, Cut]] = defaultdict(dict)
        #: By period.
        self._latest: dict[int, _LeastMismatch] = {}
        #: By period and commitment: its optimal dispatch, or None where it has no feasible one.
        self._optima: dict[int, dict[bytes, OperatingPoint | None]] = defaultdict(dict)
        #: The periods and commitments whose tangent has been looked for. All fractional ones count as one.
        self._seeded: set[tuple[int, bytes]] = set()

    @property
    def _event_band_pu(self) -> tuple[float, float]:
        limits = self.case.settings.limits
        low_pu, high_pu = (1 + limits.usable_share * (each - 1) for each in (limits.v_min_pu, limits.v_max_pu))
        return low_pu, high_pu

    @property
    def notes(self) -> list[str]:
        low_pu, high_pu = self._event_band_pu
        if self.for_events and any(bus.v_min_pu < low_pu or bus.v_max_pu > high_pu for bus in self.case.buses):
            return [
                f"The voltages before an event are also kept within the {low_pu:g} to {high_pu:g} pu that hold after "
                "one, which may cost more. The DC network does without that."
            ]
        return []

    def _subproblem(self, point: OperatingPoint) -> Subproblem:
        subproblem = Subproblem(self.equations, point)
        subproblem.given["current_price"][:] = _CURRENT_PRICE
        if self.for_events:
            own_pu = subproblem.low["vm"], subproblem.high["vm"]
            subproblem.limit("vm", ALL, *(np.clip(bound_pu, *own_pu) for bound_pu in self._event_band_pu))
        return subproblem

    def complete(self, point: OperatingPoint) -> OperatingPoint:
        """The point with the set points of least mismatch."""
        latest = self._latest.get(point.period)
        subproblem = self._subproblem(point)
        solved = subproblem.solve(None if latest is None else latest.solved)
        completed = with_set_points(point, solved) if solved.converged else point
        self._latest[point.period] = _LeastMismatch(completed.fingerprint, subproblem, solved)
        return completed

    def _least_mismatch(self, point: OperatingPoint) -> _LeastMismatch:
        latest = self._latest.get(point.period)
        if latest is None or latest.fingerprint != point.fingerprint:
            self.complete(point)
        return self._latest[point.period]

    def _keep(self, cut: Cut) -> Cut:
        cut = replace(cut, variant=next(self._numbers))
        self._cuts[cut.period][cut.variant] = cut
        return cut

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        _, subproblem, solved = self._least_mismatch(point)
        tolerance_mva = _RELAXED_TOLERANCE_MVA if point.is_fractional else TOLERANCE_MVA
        if not solved.converged or subproblem.mismatch_mva(solved) <= tolerance_mva:
            return []
        cuts = [self._keep(benders_cut(subproblem, solved, "feasibility", ""))]
        # The tangent at the commitment's own optimum spares the cuts most of their way there.
        commitment = (point.period, b"" if point.is_fractional else point.unit_on.tobytes())
        if commitment not in self._seeded:
            self._seeded.add(commitment)
            if (optimum := self._optimum(point, solved)) is not None:
                cuts.append(self._keep(optimum.cut))
        return cuts

    def _optimum(self, point: OperatingPoint, start: Solved) -> _Optimum | None:
        subproblem = self._subproblem(point)
        subproblem.minimise_cost(elastic=True)
        solved = subproblem.solve(start)
        if not solved.converged:
            return None
        for row in range(len(self.case.elements)):
            subproblem.hold(row)
        feasible = subproblem.mismatch_mva(solved) <= TOLERANCE_MVA
        dispatch = point.with_values(p_mw=active_mw(self.case, solved)) if feasible else None
        return _Optimum(benders_cut(subproblem, solved, "feasibility", ""), dispatch, solved)

    def renew(self, point: OperatingPoint) -> list[Cut]:
        if point.is_fractional:
            return []
        own = self._optimum(point, self._least_mismatch(point).solved)
        if own is None:
            return []
        optima = self._optima[point.period]
        optima[point.values["on"].tobytes()] = own.dispatch
        for on in neighbours(point, own.solved.worth["p"]):
            if on.tobytes() not in optima:
                found = self._optimum(point.with_values(on=on, p_mw=point.p_mw * on), own.solved)
                optima[on.tobytes()] = None if found is None else found.dispatch
        return self._ease(point.period, [dispatch for dispatch in optima.values() if dispatch is not None])

    def _ease(self, period: int, feasible: list[OperatingPoint]) -> list[Cut]:
        """Move each cut that excludes a feasible point just far enough, and return those that moved."""
        cuts = self._cuts[period]
        eased = {}
        for point in feasible:
            for variant, cut in cuts.items():
                value = point.evaluate(cut.terms)
                if value > cut.bound + TOLERANCE_MVA:
                    cuts[variant] = eased[variant] = replace(cut, bound=value)
        return list(eased.values())
