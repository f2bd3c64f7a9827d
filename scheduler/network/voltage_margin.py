"""The load centre's voltage-stability margin, by continuation: (15) and (16) in Zhang et al."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...scenarios.arrays import Flags, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Violation
from ...scenarios.grid.operating_point import OperatingPoint
from .local_cuts import LocalCuts
from .nose import Curve, follow_curve, nose_terms
from .voltage import strengthening_cut

_FIRST_STEP = 0.04
_LAST_STEP = 2e-4
_MOST_GROWTH = 4.0
#: Cuts aim this far above the minimum.
_AIM = 0.003


def _supply_shares(point: OperatingPoint, inside: Flags) -> Floats:
    """By unit: its share of its area's growth, by size. Units inside the centre supply it only if no other can."""
    case = point.case
    running_mw = np.array([unit.p_max_mw for unit in case.units]) * point.unit_on
    weight = running_mw * np.where(inside[case.unit_bus], 1e-9, 1) + 1e-18 * point.unit_on
    return weight / np.bincount(case.unit_area, weight)[case.unit_area]


def trace_curve(point: OperatingPoint, enough: float = _MOST_GROWTH) -> Curve | None:
    """Grow the centre's load at its power factor, supplied from outside it.

    It ends at the nose, or once the growth is `enough`. None where the point itself has no power flow.
    """
    case, flow = point.case, point.flow
    if flow is None:
        return None
    inside = np.array([case.network.is_in(bus.name, case.settings.load_centre or "") for bus in case.buses])
    load_mva = (point.load_mw + 1j * case.load_mvar[:, point.period - 1]) * inside
    problem = point.flow_problem(_supply_shares(point, inside))
    balanced_mva = problem.injection_mva + flow.problem.share * flow.imbalance_mw[case.network.bus_area]
    return follow_curve(replace(problem, injection_mva=balanced_mva), flow, load_mva, enough, _FIRST_STEP, _LAST_STEP)


class VoltageMarginCheck:
    name = "voltage margin"

    def __init__(self, case: Case) -> None:
        self.case = case
        self.minimum = case.settings.min_voltage_margin
        self._local_cuts = LocalCuts()

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        enough = self.minimum + _AIM / 3
        curve = trace_curve(point, enough)
        if curve is not None:
            return [] if curve.margin >= enough else [self._cut(point, curve)]
        if point.inertia_mws.all() and not point.is_fractional:
            # Set points that meet the AC equations can still lie beyond the nose, where there is no curve.
            return [self._keep(strengthening_cut(point))]
        return []

    def _keep(self, cut: Cut) -> Cut:
        return self._local_cuts.keep(replace(cut, limit=self.name, source="continuation"))

    def _cut(self, point: OperatingPoint, curve: Curve) -> Cut:
        case, centre_mw = self.case, curve.load_mva.real.sum()
        terms = nose_terms(case, curve, centre_mw)
        spare_mw = (curve.margin - self.minimum - _AIM) * centre_mw
        return self._keep(point.cut_through(terms, spare_mw, self.name, case.settings.load_centre or "", "", ""))

    def renew(self, point: OperatingPoint) -> list[Cut]:
        if not self._local_cuts.any_in(point.period):
            return []
        curve = trace_curve(point)
        if curve is None:
            return []
        retired = self._local_cuts.retire(point.period)
        return [*retired, self._cut(point, curve)]

    def violations(self, point: OperatingPoint) -> Iterator[Violation]:
        curve = trace_curve(point, self.minimum)
        if curve is None:
            yield Violation("the power flow has no solution", proved=False)
        elif curve.margin < self.minimum:
            yield Violation(
                f"the load of {self.case.settings.load_centre} can grow by {curve.margin:.1%}, below {self.minimum:.1%}"
            )
