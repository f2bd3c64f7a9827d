"""Cuts for runs that collapsed or failed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.cut import Cut, combine
from ....scheduler.network.voltage import STRENGTHENING_PU
from ..use import Use
from .base import CutMaker
from .post_event import flow_after, has_collapsed, teaches, voltage_terms_after

#: A collapse is taken as cured by an event this much smaller, or by strengthening the weakest bus.
_SMALLER = 0.15


class CollapseCuts(CutMaker):
    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not teaches(contingency, response) or not has_collapsed(response):
            return []
        return [replace(self._cut(contingency, response), variant=next(self._numbers))]

    def _cut(self, contingency: Contingency, response: Response) -> Cut:
        """A failed run has no gradient. Either a smaller event or a stronger grid, or some of each, meets this cut."""
        point, flow = contingency.point, flow_after(contingency)
        last_pu = flow.voltage_pu if response.voltage_pu is None else np.nan_to_num(response.voltage_pu)
        weakest = int(abs(last_pu).argmin())
        support = {
            term: slope for term, slope in voltage_terms_after(contingency, flow, weakest).items() if term[0] == "on"
        }
        size_mw = max(contingency.size.mw, 1.0)
        area = self.case.network.bus_area[weakest]
        terms = combine(
            (1, contingency.size.terms),
            (-_SMALLER * size_mw / STRENGTHENING_PU, support),
            (-size_mw / float(point.inertia_mws[area]), {("inertia_mws", self.case.network.areas[area]): 1.0}),
        )
        name = self.case.buses[weakest].name
        if not np.isnan(flow.problem.v_set_pu[weakest]):
            # A unit is already on there, so what is left is to import less.
            terms = combine((1, terms), (-0.5, {("injection_mw", name): 1.0}))
        return point.cut_through(terms, -_SMALLER * size_mw, "collapse", name, contingency.event.name, "andes")
