"""Checks of the network before any event: DC flow limits, and the losses, ratings and voltages of the AC power flow."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np

from ...scenarios.arrays import Complexes, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Term
from ...scenarios.grid.network import Network
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.power_flow import PowerFlow
from ..model.formulation import balance_cut
from .voltage import strengthening_cut, voltage_cut

#: Losses are converged when the power flow asks the units for less than this.
LOSS_TOLERANCE_MW = 0.05
#: Cuts aim this far inside a rating, per unit, so that the next AC power flow lands inside too.
RATING_MARGIN = 0.004


def flow_terms(network: Network, branch: int, sign: float) -> dict[Term, float]:
    """A branch's DC flow in one direction."""
    return {
        ("injection_mw", bus): sign * factor for bus, factor in zip(network.position, network.ptdf(branch), strict=True)
    }


def active_limit_mw(flow_mva: Complexes, rating_mva: Floats) -> Floats:
    """The active power that each rating leaves beside the present reactive flow."""
    spare = rating_mva**2 - flow_mva.imag**2
    # Where reactive power alone overloads a branch, all that the schedule can offer is less active power.
    return np.where(spare > 0, np.sqrt(np.maximum(spare, 0)), abs(flow_mva.real) - abs(flow_mva) + rating_mva)


def dc_flow_cuts(point: OperatingPoint) -> list[Cut]:
    network = point.case.network
    flow_mw = network.dc_flow_mw(point.injection_mw)
    cuts = []
    for branch in np.flatnonzero(abs(flow_mw) > network.rating_mva + 2e-4).tolist():
        sign, name = np.sign(flow_mw[branch]), network.branches[branch].name
        change_mw = network.rating_mva[branch] - abs(flow_mw[branch])
        cut = point.cut_through(flow_terms(network, branch, sign), change_mw, "loading", name, "", "dc")
        cuts.append(replace(cut, variant=sign))
    return cuts


def machine_cuts(point: OperatingPoint) -> list[Cut]:
    """An area with no machine on has no frequency and no voltage."""
    case, cuts = point.case, []
    for area in np.flatnonzero(point.inertia_mws == 0):
        terms = {("on", unit.name): -1.0 for unit, own in zip(case.units, case.unit_area, strict=True) if own == area}
        cuts.append(Cut(point.period, "machines", case.network.areas[area], "", "ac", terms, -1.0))
    return cuts


class AcFlowCheck:
    """Feeds the AC power flow's losses back and, with `limits`, its overloads and voltage violations."""

    def __init__(self, case: Case, limits: bool) -> None:
        self.case, self.limits = case, limits
        self._numbers = count()
        #: By period: each area's last.
        self._imbalance_mw: dict[int, Floats] = {}
        #: By period: the voltage cuts in force, and each (bus, direction) that ever needed one.
        self._made: dict[int, list[Cut]] = defaultdict(list)
        self._watched: dict[int, set[tuple[int, int]]] = defaultdict(set)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        network, flow = self.case.network, point.flow
        if not point.inertia_mws.all():
            return machine_cuts(point) if self.limits else []
        if flow is None:
            return self._kept([strengthening_cut(point)]) if self.limits else []
        cuts = []
        if (abs(flow.imbalance_mw) > (10 if point.is_fractional else 1) * LOSS_TOLERANCE_MW).any():
            losses_mw = network.by_area(point.injection_mw) + self._loss_step_mw(point.period, flow.imbalance_mw)
            cuts += [
                balance_cut(point.period, area, float(mw)) for area, mw in zip(network.areas, losses_mw, strict=True)
            ]
        if self.limits:
            cuts += self._loading_cuts(point, flow.voltage_pu)
            cuts += self._voltage_cuts(point, flow)
        return cuts

    def _loss_step_mw(self, period: int, imbalance_mw: Floats) -> Floats:
        """Where a limit binds, a step in the losses can undo the one before it for ever. The answer lies between."""
        before_mw, self._imbalance_mw[period] = self._imbalance_mw.get(period, 0 * imbalance_mw), imbalance_mw
        swings = (imbalance_mw * before_mw < 0) & (abs(imbalance_mw) > abs(before_mw) / 2)
        return np.where(swings, imbalance_mw / 2, imbalance_mw)

    def _excess_pu(self, flow: PowerFlow, bus: int, sign: int) -> float:
        limit_pu = self.case.buses[bus].v_min_pu if sign > 0 else self.case.buses[bus].v_max_pu
        return sign * (limit_pu - float(abs(flow.voltage_pu[bus])))

    def _voltage_cuts(self, point: OperatingPoint, flow: PowerFlow) -> list[Cut]:
        """A cut for the lowest and the highest bus of each zone, if it is beyond its limit."""
        worst: dict[tuple[str, int], tuple[float, int]] = {}
        for bus, name in enumerate(self.case.network.position):
            for sign in (1, -1):
                if (excess_pu := self._excess_pu(flow, bus, sign)) > 1e-6:
                    key = (self.case.network.zone_at(name), sign)
                    worst[key] = max(worst.get(key, (0.0, 0)), (excess_pu, bus))
        watched = [(bus, sign) for (_, sign), (_, bus) in worst.items()]
        self._watched[point.period].update(watched)
        if watched and point.is_fractional:
            return self.renew(point)
        return self._kept(
            [voltage_cut(point, flow, bus, sign, self._excess_pu(flow, bus, sign), "") for bus, sign in watched]
        )

    def renew(self, point: OperatingPoint) -> list[Cut]:
        """Voltage is not convex, so a cut made at a distant point can exclude good schedules. Make them all anew."""
        retired = [cut.retired() for cut in self._made.pop(point.period, ())]
        if (flow := point.flow) is None:
            return retired + self(point)
        near = [(bus, sign, self._excess_pu(flow, bus, sign)) for bus, sign in sorted(self._watched[point.period])]
        return retired + self._kept([voltage_cut(point, flow, *each, "") for each in near])

    def _kept(self, cuts: list[Cut]) -> list[Cut]:
        """Until they are renewed, voltage cuts pile up, so that the search cannot return to a point that failed."""
        cuts = [replace(cut, variant=next(self._numbers)) for cut in cuts]
        for cut in cuts:
            self._made[cut.period].append(cut)
        return cuts

    def _loading_cuts(self, point: OperatingPoint, voltage_pu: Complexes) -> list[Cut]:
        network = self.case.network
        flow_mva = network.flow_mva(voltage_pu, self.case.settings.flow_limit == "mw")
        aim_mw = active_limit_mw(flow_mva, network.rating_mva * (1 - RATING_MARGIN))
        cuts = []
        for branch in np.flatnonzero(abs(flow_mva) > network.rating_mva * (1 - RATING_MARGIN / 4)).tolist():
            sign, name = np.copysign(1, flow_mva[branch].real), network.branches[branch].name
            change_mw = aim_mw[branch] - abs(flow_mva[branch].real)
            cut = point.cut_through(flow_terms(network, branch, sign), change_mw, "loading", name, "", "ac")
            cuts.append(replace(cut, variant=sign))
        return cuts
