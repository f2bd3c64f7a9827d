"""Which limit keeps each unit on that the schedule without security has off."""

from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ...dynamics.events.contingency import apply_event
from ...dynamics.reduced.single_bus import SingleBusModel
from ...scenarios.arrays import Floats
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ...scenarios.grid.sharing import share_imbalance
from ...scenarios.schedule import Schedule
from ...scenarios.schema.events import Event
from ..results.result import Result
from ..security.cuts.planes import LIMITS, Probe
from ..security.messages import name_limit

_LOAD = "the load, which the other units could not carry"
_BETWEEN = "its minimum times, ramps or start cost"
_DISPLACED = "no one limit: it is the cheapest source that the limits leave"


class _Period:
    """Takes a unit off, lets the others of its area take up its output, and looks at what breaks."""

    def __init__(self, result: Result, period: int) -> None:
        self.point, self.case = result._points[period - 1], result.case
        self.trials = [t for t in result._trials if t.response and t.contingency.point.period == period]
        cuts = (cut for cut in result._cuts if cut.period == period and cut.limit not in ("balance", *LIMITS))
        self.cuts = [cut for cut in cuts if self.point.knows(cut.terms)]

    @cached_property
    def _ratios(self) -> dict[Event, Floats]:
        pairs = ((trial.contingency, trial.response) for trial in self.trials)
        return {
            each.event: Probe(each, SingleBusModel(), balanced=True).ratio_to(response)
            for each, response in pairs
            if response and not response.failure
        }

    def _frequency_limit(self, without: OperatingPoint) -> str:
        worst = (1.0, "")
        for event, ratio in self._ratios.items():
            probe = Probe(apply_event(without, event, balanced=False), SingleBusModel())
            uses = ratio * probe.use(probe.batch)[0]
            area, limit = np.unravel_index(uses.argmax(), uses.shape)
            named = name_limit(LIMITS[limit], self.case.network.areas[area], event.name)
            worst = max(worst, (uses.max(), f"the {named}"))
        return worst[1]

    def _other_limit(self, without: OperatingPoint) -> str:
        excess_mw = [without.evaluate(cut.terms) - max(cut.bound, self.point.evaluate(cut.terms)) for cut in self.cuts]
        if max(excess_mw, default=0) <= SET_POINT_TOLERANCE_MW:
            return ""
        cut = self.cuts[int(np.argmax(excess_mw))]
        return f"the {name_limit(cut.limit, cut.element, cut.event)}"

    def reason(self, unit: int) -> str:
        case, count = self.case, len(self.case.units)
        on, p_mw = self.point.values["on"].copy(), self.point.p_mw.copy()
        room_mw, area = self.point.scheduled_room_mw("up")[:count], case.unit_area[unit]
        room_mw[unit] = 0
        lacking_mw = np.zeros(len(case.network.areas))
        lacking_mw[area] = p_mw[unit]
        sharing = share_imbalance(lacking_mw, room_mw, room_mw, case.unit_area)
        if sharing.area_room_mw[area] < p_mw[unit]:
            return _LOAD
        p_mw[:count] += sharing.shares * lacking_mw[case.unit_area]
        on[unit] = p_mw[unit] = 0
        without = self.point.with_values(on=on, p_mw=p_mw)
        return self._frequency_limit(without) or self._other_limit(without)


def with_extra_units(result: Result, unsecured: Schedule) -> Result:
    """The result, with the reason for each unit and period that is on in its schedule and off in `unsecured`."""
    assert result.schedule is not None
    extra = result.schedule.on > unsecured.on
    kept_on_by: dict[tuple[int, int], str] = {}
    periods = {t: _Period(result, t + 1) for t in np.flatnonzero(extra.any(axis=0)).tolist()}
    for unit in np.flatnonzero(extra.any(axis=1)).tolist():
        for is_extra, run in groupby(range(result.case.periods), extra[unit].__getitem__):
            reasons = {t: periods[t].reason(unit) for t in run if is_extra}
            otherwise = _BETWEEN if any(reasons.values()) else _DISPLACED
            if not result._cuts:
                # A joined horizon has no cuts, so only its frequency limits can be told.
                otherwise = "no frequency limit"
            kept_on_by |= {(unit, t): reason or otherwise for t, reason in reasons.items()}
    return replace(result, _unsecured=unsecured, _kept_on_by=kept_on_by)
