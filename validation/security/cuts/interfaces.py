"""Cuts for the limits of the interfaces after an event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scenarios.grid.interfaces import interfaces_of
from ....scenarios.grid.operating_point import OperatingPoint
from ....scheduler.network.flows import RATING_MARGIN
from ....scheduler.network.interfaces import exceeded, injection_terms
from ..use import Use
from .base import CutMaker
from .candidates import Candidates
from .planes import CheapModel
from .post_event import change_mw, dc_network, event_terms, has_collapsed, pick_up_mw, shows_flows


class InterfaceCuts(CutMaker):
    """Like `LoadingCuts`: the DC flow after pick-up, shifted to match what ANDES measured."""

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        self._interfaces, self._candidates = interfaces_of(case), Candidates(case)
        self._bounds = self._interfaces.narrowed(self._interfaces.after, 1 - case.settings.limits.usable_share)
        #: All by (period, event).
        self._shift_mw: dict[tuple[int, str], Floats] = {}
        self._made: dict[tuple[int, str], set[tuple[int, int]]] = {}
        self._repeats: Counter[tuple[int, str]] = Counter()

    def _modelled_mw(self, contingency: Contingency, pick_up: Floats) -> Floats:
        injection_mw = contingency.point.injection_mw + change_mw(contingency, pick_up)
        return self._interfaces.dc_flow_mw(dc_network(contingency), injection_mw)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        if not self.case.interfaces:
            return []
        contingencies = (*self._candidates.studied(point), *self._candidates.screened(point))
        return [cut for each in contingencies for cut in self._cuts(each, renew=False)]

    def _cuts(self, contingency: Contingency, renew: bool) -> list[Cut]:
        """Cuts for the limits that are passed, and with `renew` fresh versions of all earlier ones."""
        point, interfaces, pick_up = contingency.point, self._interfaces, pick_up_mw(contingency)
        cell, network = (point.period, contingency.event.name), dc_network(contingency)
        flow_mw = self._modelled_mw(contingency, pick_up) + self._shift_mw.get(cell, 0.0)
        margin = RATING_MARGIN * 1.5 ** self._repeats[cell]
        aims = interfaces.narrowed(self._bounds, margin)
        wanted = set(exceeded(flow_mw, interfaces.narrowed(self._bounds, margin - RATING_MARGIN / 2)))
        made = self._made[cell] = self._made.get(cell, set()) | wanted
        cuts = []
        for interface, sign in sorted(made if renew else wanted):
            ptdf = sign * interfaces.ptdf(network, interface)
            terms = combine((1, injection_terms(network, ptdf)), (1, event_terms(contingency, ptdf, pick_up)))
            room_mw = sign * ((aims.high_mw if sign > 0 else aims.low_mw)[interface] - flow_mw[interface])
            cut = point.cut_through(terms, room_mw, "interface", interfaces.names[interface], cell[1], "andes")
            cuts.append(replace(cut, variant=sign))
        return cuts

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        """Without `may_relax`, the cuts of a run that passed a limit aim further inside each time."""
        if not self.case.interfaces or not shows_flows(contingency, response):
            return []
        if response.voltage_pu is None or has_collapsed(response):
            return []
        contingency = self._candidates.remember(contingency, response)
        cell = (contingency.point.period, contingency.event.name)
        flow_mw = self._interfaces.flow_mw(contingency.grid.network, response.voltage_pu)
        if not may_relax:
            if not np.any(self._interfaces.shares(flow_mw, self._bounds) > 1):
                return []
            self._repeats[cell] += 1
        self._shift_mw[cell] = flow_mw - self._modelled_mw(contingency, pick_up_mw(contingency))
        return self._cuts(contingency, renew=may_relax)
