"""Cuts for runs that collapsed or failed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.response import Response
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.power_flow import solve_power_flow
from ....scenarios.schema.events import Event
from ....scheduler.network.nose import Curve, follow_curve, nose_terms
from ....scheduler.network.voltage import STRENGTHENING_PU
from ..use import Use
from .base import CutMaker
from .planes import CheapModel
from .post_event import change_mva, flow_after, has_collapsed, problem_after, teaches, voltage_terms_after

#: A collapse is taken as cured by an event this much smaller, or by strengthening the weakest bus.
_SMALLER = 0.15
#: Multiples of an event. A nose that is further away than `_FAR` is not why its run collapsed.
_FAR, _FIRST_STEP, _LAST_STEP = 3.0, 0.5, 0.01
#: The cuts aim this share beyond the margin that is needed.
_AIM = 0.05


def _curve(contingency: Contingency, enough: float) -> Curve | None:
    """The steady state after the event, which grows from nothing. None if not even that has a solution."""
    change = change_mva(contingency)
    problem = problem_after(contingency, 0 * change)
    flow = solve_power_flow(problem, start=contingency.point.flow)
    return None if flow is None else follow_curve(problem, flow, -change, enough, _FIRST_STEP, _LAST_STEP)


class CollapseCuts(CutMaker):
    """Where the power flow after the event is near its nose, each collapse asks for a wider margin to it."""

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By period and event: the multiple of it that the power flow must bear.
        self._needed: dict[int, dict[Event, float]] = defaultdict(dict)
        self._collapses: Counter[tuple[int, Event]] = Counter()
        self._nose_cuts: dict[tuple[int, Event], list[Cut]] = defaultdict(list)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        if point.flow is None:
            return []
        cuts = []
        for event, needed in self._needed[point.period].items():
            contingency = apply_event(point, event)
            curve = _curve(contingency, needed) if contingency.disturbs else None
            if curve is not None and 0 < curve.margin < needed:
                cuts.append(self._nose_cut(contingency, curve, needed))
        return cuts

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not teaches(contingency, response):
            return []
        if not has_collapsed(response):
            return self._eased(contingency) if may_relax else []
        period, event = contingency.point.period, contingency.event
        self._collapses[period, event] += 1
        # A collapse says nothing of how far away safety is, so the third and later ones take a double step.
        smaller = _SMALLER if self._collapses[period, event] < 3 else 2 * _SMALLER
        curve = _curve(contingency, _FAR)
        if curve is None or not 0 < curve.margin < _FAR:
            return [replace(self._cut(contingency, response, smaller), variant=next(self._numbers))]
        needed = self._needed[period][event] = max(curve.margin, 1.0) / (1 - smaller)
        return [self._nose_cut(contingency, curve, needed)]

    def _eased(self, contingency: Contingency) -> list[Cut]:
        """A run that held with less margin than was asked for shows that this much is enough."""
        period, event = contingency.point.period, contingency.event
        needed = self._needed[period].get(event)
        curve = None if needed is None else _curve(contingency, needed)
        if needed is None or curve is None or not 0 < curve.margin < needed:
            return []
        self._needed[period][event] = curve.margin / (1 + _AIM)
        return [cut.retired() for cut in self._nose_cuts.pop((period, event), [])]

    def _nose_cut(self, contingency: Contingency, curve: Curve, needed: float) -> Cut:
        size, aim = contingency.size, needed * (1 + _AIM)
        terms = nose_terms(self.case, curve, size.mw)
        for unit in contingency.trips_s:
            del terms["on", self.case.units[unit].name]
        terms, name = combine((1, terms), (aim, size.terms)), self.case.buses[curve.weakest_bus].name
        change_mw = (curve.margin - aim) * size.mw
        cut = contingency.point.cut_through(terms, change_mw, "collapse", name, contingency.event.name, "andes")
        cut = replace(cut, variant=next(self._numbers))
        self._nose_cuts[contingency.point.period, contingency.event].append(cut)
        return cut

    def _cut(self, contingency: Contingency, response: Response, smaller: float) -> Cut:
        """A failed run has no gradient. Either a smaller event or a stronger grid, or some of each, meets this cut."""
        point, flow = contingency.point, flow_after(contingency)
        last_pu = flow.voltage_pu if response.voltage_pu is None else np.nan_to_num(response.voltage_pu)
        weakest = int((abs(last_pu) + contingency.grid.is_dead).argmin())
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
        return point.cut_through(terms, -smaller * size_mw, "collapse", name, contingency.event.name, "andes")
