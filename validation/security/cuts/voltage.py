"""Cuts for the voltages at the end of an event."""

from dataclasses import replace
from itertools import count

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scheduler.network.voltage import MW_PER_PU, voltage_cut
from .base import CutMaker
from .planes import CheapModel
from .post_event import flow_after, has_collapsed, teaches


def _with_event_size(cut: Cut, contingency: Contingency, benefit_per_mw: Floats) -> Cut:
    terms = combine(*((-MW_PER_PU * benefit_per_mw[pulse.bus], pulse.terms) for pulse in contingency.pulses))
    return replace(cut, terms=combine((1, cut.terms), (1, terms)), bound=cut.bound + contingency.point.evaluate(terms))


class VoltageCuts(CutMaker):
    """Each run that ends beyond a limit adds a cut for its worst bus."""

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        self._numbers = count()

    def learn(self, contingency: Contingency, response: Response, may_relax: bool) -> list[Cut]:
        if not teaches(contingency, response) or response.voltage_pu is None or has_collapsed(response):
            return []
        limits, magnitude_pu, cuts = self.case.settings.limits, abs(response.voltage_pu), []
        for excess_pu, sign in ((limits.v_min_pu - magnitude_pu, 1), (magnitude_pu - limits.v_max_pu, -1)):
            if excess_pu.max() > 0:
                bus, flow = int(excess_pu.argmax()), flow_after(contingency)
                cut = voltage_cut(contingency.point, flow, bus, sign, excess_pu.max(), contingency.event.name)
                cut = _with_event_size(cut, contingency, sign * flow.voltage_per_mw(bus))
                cuts.append(replace(cut, variant=next(self._numbers)))
        return cuts
