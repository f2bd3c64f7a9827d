"""What security costs, and which limit keeps each extra unit on: both against the cheapest schedule with no events."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from itertools import groupby
from math import isfinite
from time import time

import numpy as np
from loky import cpu_count

from ..dynamics.full_network.model import worker_pool
from ..scenarios.case import Case
from ..scenarios.cut import Cut
from ..scenarios.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ..scenarios.schedule import Schedule
from ..scheduler.checker import schedule_cost
from .options import Options
from .result import Result

BETWEEN = "its minimum times, ramps or start cost"
DISPLACED = "no one limit: it is the cheapest source that the limits leave"


def unsecured_options(options: Options) -> Options:
    """Those of the schedule that `secure` is measured against."""
    return Options(network=options.network, gap=options.gap, node_limit=options.node_limit, lower_bound=False)


def _unsecured(case: Case, options: Options, deadline: float) -> Schedule | None:
    from .studies import schedule

    if (left_s := deadline - time()) <= 0:
        return None
    result = schedule(case, **unsecured_options(options).given(), time_limit_s=left_s if isfinite(left_s) else None)
    return result.schedule if result.status == "solved" else None


def start_unsecured(case: Case, options: Options, deadline: float) -> Callable[[], Schedule | None]:
    """A worker, if there is one, looks for it while the caller searches its own commitment."""
    if (workers := options.workers or cpu_count()) == 1:
        return lambda: _unsecured(case, options, deadline)
    future = worker_pool(workers).submit(_unsecured, case, options, deadline)
    return lambda: None if isinstance(future.exception(), BrokenExecutor) else future.result()


def with_security_cost(result: Result, unsecured: Schedule | None) -> Result:
    if result.cost is None:
        return result
    if unsecured is None:
        return result._noted("The cost of security is unknown, as no schedule without it was found in time.")
    # Either search can stop short, and the secure schedule would do for the other one too.
    extra = max(result.cost - schedule_cost(result.case, unsecured), 0.0)
    return replace(result, security_cost=extra, _unsecured=unsecured)


def _needing_limit(point: OperatingPoint, unit: int, cuts: Sequence[Cut]) -> str:
    """The limit that is missed most if the unit is off and the others of its area take up its output."""
    case, count = point.case, len(point.case.units)
    on, p_mw = point.values["on"].copy(), point.p_mw.copy()
    room_mw = point.scheduled_room_mw("up")[:count] * (case.unit_area == case.unit_area[unit])
    room_mw[unit] = 0
    if room_mw.sum() < p_mw[unit]:
        return "the load, which the other units could not carry"
    p_mw[:count] += p_mw[unit] * room_mw / max(room_mw.sum(), 1e-9)
    on[unit] = p_mw[unit] = 0
    without = point.with_values(on=on, p_mw=p_mw)
    excess_mw = [without.evaluate(cut.terms) - max(cut.bound, point.evaluate(cut.terms)) for cut in cuts]
    if max(excess_mw, default=0) <= SET_POINT_TOLERANCE_MW:
        return ""
    cut = cuts[int(np.argmax(excess_mw))]
    return f"the {cut.limit} limit of {cut.element}" + (f" under event {cut.event}" if cut.event else "")


def extra_units(result: Result) -> Iterator[tuple[int, int, str]]:
    """(Unit, period from 0, reason) wherever a unit is on that the schedule without security has off."""
    if result.schedule is None or result._unsecured is None or not result._cuts:
        return
    cuts: dict[int, list[Cut]] = {t: [] for t in range(result.case.periods)}
    for cut in result._cuts:
        if cut.source != "schedule" and not cut.equality and result._points[cut.period - 1].knows(cut.terms):
            cuts[cut.period - 1].append(cut)
    extra = result.schedule.on > result._unsecured.on
    for unit in np.flatnonzero(extra.any(axis=1)).tolist():
        for is_extra, run in groupby(range(result.case.periods), extra[unit].__getitem__):
            reasons = {t: _needing_limit(result._points[t], unit, cuts[t]) for t in run if is_extra}
            otherwise = BETWEEN if any(reasons.values()) else DISPLACED
            yield from ((unit, t, reason or otherwise) for t, reason in reasons.items())
