"""Cuts for the branches' emergency ratings after an event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ....scheduler.network.flows import RATING_MARGIN, active_limit_mw, flow_terms
from ..use import Use
from .base import CutMaker
from .candidates import Candidates
from .planes import CheapModel
from .post_event import change_mw, dc_network, event_terms, has_collapsed, pick_up_mw, shows_flows


class LoadingCuts(CutMaker):
    """A flow is the DC flow after pick-up, shifted to match what ANDES measured for that period and event."""

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By (period, event): each branch's shift, and its flow's reactive part.
        self._measured: dict[tuple[int, str], tuple[Floats, Floats]] = {}
        self._candidates = Candidates(case)
        self._rating_mva = case.network.emergency_rating_mva * case.settings.limits.usable_share
        self._made: set[tuple[int, str, int, float]] = set()
        self._repeats: Counter[tuple[int, str, int]] = Counter()

    def _modelled_mw(self, contingency: Contingency, pick_up: Floats) -> Floats:
        return dc_network(contingency).dc_flow_mw(contingency.point.injection_mw + change_mw(contingency, pick_up))

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        if not np.isfinite(self.case.network.emergency_rating_mva).any():
            return []
        contingencies = (*self._candidates.studied(point), *self._candidates.screened(point))
        return [cut for each in contingencies for cut in self._cuts(each, renew=False)]

    def _cuts(self, contingency: Contingency, renew: bool) -> list[Cut]:
        """Cuts for the overloads, and with `renew` fresh versions of all earlier ones."""
        point, network, pick_up = contingency.point, dc_network(contingency), pick_up_mw(contingency)
        cell = (point.period, contingency.event.name)
        shift_mw, flow_mvar = self._measured.get(cell, (0.0, 0.0))
        flow_mva = np.asarray(self._modelled_mw(contingency, pick_up) + shift_mw + 1j * flow_mvar, dtype=complex)
        margin = RATING_MARGIN * 1.5 ** np.array([self._repeats[*cell, branch] for branch in range(len(flow_mva))])
        aim_mw = active_limit_mw(flow_mva, self._rating_mva * (1 - margin))
        over = np.flatnonzero(abs(flow_mva) > self._rating_mva * (1 - margin + RATING_MARGIN / 2))
        wanted = {(*cell, int(branch), np.copysign(1, flow_mva[branch].real)) for branch in over}
        self._made |= wanted
        if renew:
            wanted = {key for key in self._made if key[:2] == cell}
        cuts = []
        for *_, branch, sign in sorted(wanted):
            by_event = event_terms(contingency, network.ptdf(branch), pick_up)
            terms = combine((1, flow_terms(network, branch, sign)), (sign, by_event))
            room_mw = aim_mw[branch] - sign * flow_mva[branch].real
            cut = point.cut_through(terms, room_mw, "loading", network.branches[branch].name, cell[1], "andes")
            cuts.append(replace(cut, variant=sign))
        return cuts

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        """Without `may_relax`, an overloaded branch's cut aims further inside each time."""
        if not shows_flows(contingency, response) or response.voltage_pu is None or has_collapsed(response):
            return []
        contingency = self._candidates.remember(contingency, response)
        network, cell = contingency.grid.network, (contingency.point.period, contingency.event.name)
        flow_mva = network.flow_mva(response.voltage_pu, self.case.settings.flow_limit == "mw")
        over = np.flatnonzero(abs(flow_mva) > self._rating_mva).tolist()
        if not may_relax:
            if not over:
                return []
            self._repeats.update((*cell, branch) for branch in over)
        shift_mw = flow_mva.real - self._modelled_mw(contingency, pick_up_mw(contingency))
        self._measured[cell] = (shift_mw, flow_mva.imag)
        return self._cuts(contingency, renew=may_relax)
