"""The load centre's voltage-stability margin, by continuation: (15) and (16) in Zhang et al."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...scenarios.arrays import Complexes, Flags, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Violation
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.power_flow import PowerFlow, solve_power_flow
from .local_cuts import LocalCuts
from .voltage import strengthening_cut

_FIRST_STEP = 0.04
_LAST_STEP = 2e-4
_MOST_GROWTH = 4.0
#: Cuts aim this far above the minimum.
_AIM = 0.003


@dataclass(frozen=True)
class Curve:
    """The upper half of a P–V curve: the centre's growth per unit, and the power flow at each."""

    growth: list[float]
    flows: list[PowerFlow]
    #: By bus: the load that one per unit of growth adds.
    load_mva: Complexes

    @property
    def margin(self) -> float:
        return self.growth[-1]


def _supply_shares(point: OperatingPoint, inside: Flags) -> Floats:
    """By unit: its share of its area's growth, by size. Units inside the centre supply it only if no other can."""
    case = point.case
    running_mw = np.array([unit.p_max_mw for unit in case.units]) * point.unit_on
    weight = running_mw * np.where(inside[case.unit_bus], 1e-9, 1) + 1e-18 * point.unit_on
    return weight / np.bincount(case.unit_area, weight)[case.unit_area]


def trace_curve(point: OperatingPoint, enough: float = _MOST_GROWTH) -> Curve | None:
    """Grow the centre's load at its power factor, supplied from outside it, halving the step at each failure.

    It ends at the nose, or once the growth is `enough`. None where the point itself has no power flow.
    """
    case, flow = point.case, point.flow
    if flow is None:
        return None
    inside = np.array([case.network.is_in(bus.name, case.settings.load_centre or "") for bus in case.buses])
    load_mva = (point.load_mw + 1j * case.load_mvar[:, point.period - 1]) * inside
    problem = point.flow_problem(_supply_shares(point, inside))
    balanced_mva = problem.injection_mva + flow.problem.share * flow.imbalance_mw[case.network.bus_area]
    curve = Curve([0.0], [flow], load_mva)
    if not flow.is_supported:
        return curve
    step = _FIRST_STEP
    while step > _LAST_STEP and curve.margin < enough:
        growth = min(curve.margin + step, enough)
        flow = solve_power_flow(replace(problem, injection_mva=balanced_mva - growth * load_mva), start=curve.flows[-1])
        if flow is None or not flow.is_supported:
            step /= 2
        else:
            curve.growth.append(growth)
            curve.flows.append(flow)
    return curve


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
        """At the nose, a voltage's sensitivities are the normal of the boundary of solvable injections."""
        case, nose = self.case, curve.flows[-1]
        weakest = int(np.where(nose.controlled, np.inf, abs(nose.voltage_pu)).argmin())
        normal = nose.voltage_slopes(weakest)
        along_growth = normal.real @ curve.load_mva.real + normal.imag @ curve.load_mva.imag
        centre_mw = curve.load_mva.real.sum()
        per_mva = normal * centre_mw / (along_growth or 1.0)
        terms = {("injection_mw", bus.name): -slope for bus, slope in zip(case.buses, per_mva.real, strict=True)}
        for unit, bus in zip(case.units, case.unit_bus, strict=True):
            terms["on", unit.name] = -per_mva.imag[bus] * unit.q_max_mvar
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
