"""The AC power flow as a check before any event: its losses, ratings and voltages."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...scenarios.arrays import Complexes, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.grid.interfaces import interfaces_of
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.power_flow import PowerFlow
from ..model.balance import balance_cut
from .dc import dc_flow_cuts, flow_terms, loading_cut
from .interfaces import interface_cuts
from .local_cuts import LocalCuts
from .voltage import strengthening_cut, voltage_cut

__all__ = ["RATING_MARGIN", "AcFlowCheck", "active_limit_mw", "dc_flow_cuts", "flow_terms", "machine_cuts"]

#: Losses are converged when the power flow asks the units for less than this.
_LOSS_TOLERANCE_MW = 0.05
_RELAXED_LOSS_TOLERANCE_MW = 10 * _LOSS_TOLERANCE_MW
#: Cuts aim this far inside a rating, per unit, so that the next AC power flow lands inside too.
RATING_MARGIN = 0.004

#: A bus, and 1 for its lowest voltage or −1 for its highest.
_VoltageLimit = tuple[int, int]


def active_limit_mw(flow_mva: Complexes, rating_mva: Floats) -> Floats:
    """The active power that each rating leaves beside the present reactive flow."""
    spare = rating_mva**2 - flow_mva.imag**2
    # Where reactive power alone overloads a branch, all that the schedule can offer is less active power.
    return np.where(spare > 0, np.sqrt(np.maximum(spare, 0)), abs(flow_mva.real) - abs(flow_mva) + rating_mva)


def machine_cuts(point: OperatingPoint) -> list[Cut]:
    """An area with no machine on has no frequency and no voltage."""
    case = point.case
    cuts = []
    for area in np.flatnonzero(point.inertia_mws == 0):
        terms = {("on", unit.name): -1.0 for unit, own in zip(case.units, case.unit_area, strict=True) if own == area}
        cuts.append(Cut(point.period, "machines", case.network.areas[area], "", "ac", terms, -1.0))
    return cuts


class AcFlowCheck:
    """Feeds the AC power flow's losses back and, with `limits`, its overloads and voltage violations."""

    def __init__(self, case: Case, limits: bool) -> None:
        self.case = case
        self.limits = limits
        #: By period: each area's last.
        self._imbalance_mw: dict[int, Floats] = {}
        self._local_cuts = LocalCuts()
        #: By period: each limit that ever needed a cut.
        self._watched: dict[int, set[_VoltageLimit]] = defaultdict(set)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        flow = point.flow
        if not point.inertia_mws.all():
            return machine_cuts(point) if self.limits else []
        if flow is None:
            return [self._local_cuts.keep(strengthening_cut(point))] if self.limits else []
        cuts = self._loss_cuts(point, flow)
        if self.limits:
            cuts += self._loading_cuts(point, flow)
            cuts += self._voltage_cuts(point, flow)
        if self.limits and self.case.interfaces:
            flow_mw = interfaces_of(self.case).flow_mw(point.network, flow.voltage_pu)
            cuts += interface_cuts(point, flow_mw, "ac", RATING_MARGIN)
        return cuts

    def renew(self, point: OperatingPoint) -> list[Cut]:
        """Voltage is not convex, so a cut made at a distant point can exclude good schedules. Make them all anew."""
        retired = self._local_cuts.retire(point.period)
        if point.flow is None:
            return retired + self(point)
        return retired + self._cuts_for(point, point.flow, sorted(self._watched[point.period]))

    def _loss_cuts(self, point: OperatingPoint, flow: PowerFlow) -> list[Cut]:
        network = self.case.network
        tolerance_mw = _RELAXED_LOSS_TOLERANCE_MW if point.is_fractional else _LOSS_TOLERANCE_MW
        if not (abs(flow.imbalance_mw) > tolerance_mw).any():
            return []
        losses_mw = network.by_area(point.injection_mw) + self._loss_step_mw(point.period, flow.imbalance_mw)
        return [balance_cut(point.period, area, float(mw)) for area, mw in zip(network.areas, losses_mw, strict=True)]

    def _loss_step_mw(self, period: int, imbalance_mw: Floats) -> Floats:
        """Where a limit binds, a step in the losses can undo the one before it for ever. The answer lies between."""
        before_mw = self._imbalance_mw.get(period, np.zeros_like(imbalance_mw))
        self._imbalance_mw[period] = imbalance_mw
        swings = (imbalance_mw * before_mw < 0) & (abs(imbalance_mw) > abs(before_mw) / 2)
        return np.where(swings, imbalance_mw / 2, imbalance_mw)

    def _loading_cuts(self, point: OperatingPoint, flow: PowerFlow) -> list[Cut]:
        network = self.case.network
        flow_mva = network.flow_mva(flow.voltage_pu, self.case.settings.flow_limit == "mw")
        aim_mw = active_limit_mw(flow_mva, network.rating_mva * (1 - RATING_MARGIN))
        cuts = []
        for branch in np.flatnonzero(abs(flow_mva) > network.rating_mva * (1 - RATING_MARGIN / 4)).tolist():
            flow_mw = flow_mva[branch].real
            cuts.append(loading_cut(point, branch, np.copysign(1, flow_mw), aim_mw[branch] - abs(flow_mw), "ac"))
        return cuts

    def _excess_pu(self, flow: PowerFlow, bus: int, sign: int) -> float:
        limit_pu = self.case.buses[bus].v_min_pu if sign > 0 else self.case.buses[bus].v_max_pu
        return sign * (limit_pu - float(abs(flow.voltage_pu[bus])))

    def _worst_violations(self, flow: PowerFlow) -> list[_VoltageLimit]:
        """The lowest and the highest bus of each zone, if it is beyond its limit."""
        worst: dict[tuple[str, int], tuple[float, int]] = {}
        for bus, name in enumerate(self.case.network.position):
            for sign in (1, -1):
                excess_pu = self._excess_pu(flow, bus, sign)
                if excess_pu > 1e-6:
                    zone = self.case.network.zone_at(name)
                    worst[zone, sign] = max(worst.get((zone, sign), (0.0, 0)), (excess_pu, bus))
        return [(bus, sign) for (_, sign), (_, bus) in worst.items()]

    def _voltage_cuts(self, point: OperatingPoint, flow: PowerFlow) -> list[Cut]:
        violated = self._worst_violations(flow)
        self._watched[point.period].update(violated)
        if violated and point.is_fractional:
            return self.renew(point)
        return self._cuts_for(point, flow, violated)

    def _cuts_for(self, point: OperatingPoint, flow: PowerFlow, limits: Iterable[_VoltageLimit]) -> list[Cut]:
        return [
            self._local_cuts.keep(voltage_cut(point, flow, bus, sign, self._excess_pu(flow, bus, sign)))
            for bus, sign in limits
        ]
