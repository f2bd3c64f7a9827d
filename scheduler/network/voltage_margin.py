"""The load centre's voltage-stability margin, by continuation: (15) and (16) in Zhang et al."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...scenarios.arrays import Complexes
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Violation
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.power_flow import PowerFlow, solve_power_flow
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


def trace_curve(point: OperatingPoint, enough: float = _MOST_GROWTH) -> Curve | None:
    """Grow the centre's load at its power factor, supplied from outside it, halving the step at each failure.

    It ends at the nose, or once the growth is `enough`. None where the point itself has no power flow.
    """
    case, centre = point.case, point.case.settings.load_centre or ""
    if point.flow is None:
        return None
    inside = np.array([case.network.is_in(bus.name, centre) for bus in case.buses])
    load_mva = (point.load_mw + 1j * case.load_mvar[:, point.period - 1]) * inside
    weight = (
        np.array([unit.p_max_mw for unit in case.units]) * point.unit_on * np.where(inside[case.unit_bus], 1e-9, 1)
        + 1e-18 * point.unit_on
    )
    problem = point.flow_problem(weight / np.bincount(case.unit_area, weight)[case.unit_area])
    balanced_mva = problem.injection_mva + point.flow.problem.share * point.flow.imbalance_mw[case.network.bus_area]
    curve, step = Curve([0.0], [point.flow], load_mva), _FIRST_STEP
    step *= point.flow.is_supported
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
        self.case, self.minimum = case, case.settings.min_voltage_margin
        self._numbers = count()
        self._made: dict[int, list[Cut]] = defaultdict(list)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        curve = trace_curve(point, self.minimum + _AIM / 3)
        if curve is None and point.inertia_mws.all() and not point.is_fractional:
            # Set points that meet the AC equations can still lie beyond the nose, where there is no curve.
            return [self._kept(strengthening_cut(point))]
        return [] if curve is None or curve.margin >= self.minimum + _AIM / 3 else [self._cut(point, curve)]

    def _kept(self, cut: Cut) -> Cut:
        cut = replace(cut, limit=self.name, source="continuation", variant=next(self._numbers))
        self._made[cut.period].append(cut)
        return cut

    def _cut(self, point: OperatingPoint, curve: Curve) -> Cut:
        """At the nose, a voltage's sensitivities are the normal of the boundary of solvable injections."""
        case, nose = self.case, curve.flows[-1]
        normal = nose.voltage_slopes(int(np.where(nose.controlled, np.inf, abs(nose.voltage_pu)).argmin()))
        centre_mw = curve.load_mva.real.sum()
        per_mva = normal * centre_mw / (normal.real @ curve.load_mva.real + normal.imag @ curve.load_mva.imag or 1.0)
        terms = {("injection_mw", bus.name): -slope for bus, slope in zip(case.buses, per_mva.real, strict=True)}
        terms |= {
            ("on", unit.name): -per_mva.imag[bus] * unit.q_max_mvar
            for unit, bus in zip(case.units, case.unit_bus, strict=True)
        }
        spare_mw = (curve.margin - self.minimum - _AIM) * centre_mw
        return self._kept(point.cut_through(terms, spare_mw, self.name, case.settings.load_centre or "", "", ""))

    def renew(self, point: OperatingPoint) -> list[Cut]:
        if point.period not in self._made or (curve := trace_curve(point)) is None:
            return []
        return [*(cut.retired() for cut in self._made.pop(point.period)), self._cut(point, curve)]

    def violations(self, point: OperatingPoint) -> Iterator[Violation]:
        if (curve := trace_curve(point, self.minimum)) is None:
            yield Violation("the power flow has no solution", proved=False)
        elif curve.margin < self.minimum:
            yield Violation(
                f"the load of {self.case.settings.load_centre} can grow by {curve.margin:.1%}, below {self.minimum:.1%}"
            )
