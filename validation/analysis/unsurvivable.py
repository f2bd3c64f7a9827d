"""The losses that no schedule could survive."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...dynamics.events.contingency import Contingency, apply_event
from ...dynamics.reduced.single_bus import SingleBusModel
from ...scenarios.grid.operating_point import OperatingPoint
from ..security.cuts.planes import LIMITS, Probe
from ..security.messages import period_ranges
from ..security.verdict import Trial

#: The single-bus model's verdict must hold with a loss this much smaller.
_SMALLER = 0.9


def _only_machine(contingency: Contingency) -> str:
    point, case = contingency.point, contingency.point.case
    for unit in contingency.trips_s:
        area = case.unit_area[unit]
        if (case.available[:, point.period - 1] & (case.unit_area == area)).sum() == 1:
            return f"{case.units[unit].name} is the only machine of area {case.network.areas[area]}"
    return ""


def _cut_off(trial: Trial) -> str:
    contingency, case = trial.contingency, trial.contingency.point.case
    is_dead = contingency.grid.is_dead
    if is_dead[case.unit_bus].any() or not any(use.limit == "shedding" and use.is_violation for use in trial.uses):
        return ""
    allowed_mw = [case.limits(area, contingency.event.name).max_shed_mw for area in range(len(case.network.areas))]
    return "it cuts off load with no machine" if (contingency.grid.cut_off_mw > allowed_mw).any() else ""


def _kindest_point(point: OperatingPoint, tripped: Sequence[int]) -> OperatingPoint:
    """Every unit is on, but one that would trip and need not run. Everything gives the least that it must."""
    case, column = point.case, point.period - 1
    on = np.ones(len(case.elements))
    on[[unit for unit in tripped if not case.units[unit].must_run]] = 0
    p_mw = on * np.clip(0, case.p_min_mw[:, column], case.p_max_mw[:, column])
    chosen = dict.fromkeys(("permissible_drop_mw", "permissible_rise_mw"), np.zeros(len(on)))
    return point.with_values(on=on, p_mw=p_mw, regulating=on, **chosen)


def _relays_may_help(contingency: Contingency) -> bool:
    case = contingency.point.case
    may_shed = any(case.limits(area, contingency.event.name).max_shed_mw for area in range(len(case.network.areas)))
    return (may_shed and bool(case.bus_relays)) or any(relay.action == "trip" or may_shed for relay in case.relays)


def _too_large(contingency: Contingency) -> str:
    # Where another step, a relay or a service may offset the loss, the least output is not the kindest.
    step, *others = contingency.event.steps
    if others or step.kind == "largest_unit_trip" or _relays_may_help(contingency) or contingency.point.case.offers:
        return ""
    point, case = _kindest_point(contingency.point, list(contingency.trips_s)), contingency.point.case
    least = apply_event(point, contingency.event, balanced=False)
    if not least.disturbs:
        return ""
    probe = Probe(least, SingleBusModel())
    batch, governed = probe.scaled([_SMALLER]), list(probe.lumped.governed)
    ranges_mw = (case.p_max_mw - case.p_min_mw)[:, point.period - 1]
    for room in ("up_mw", "down_mw"):
        batch.governors[room] = ranges_mw[governed]
        batch.converters[room] = [2 * converter.rating_mw for converter in case.responders]
        batch.converters[f"{room}s"] = np.inf
    uses = probe.use(batch)[0].max(axis=0)
    if uses.max() <= 1:
        return ""
    return f"at its smallest, with every unit on and all its range free, it passes the {LIMITS[uses.argmax()]} limit"


def unsurvivable_losses(trials: Sequence[Trial]) -> Iterator[str]:
    """A sentence for each event that failed, and would have in any schedule."""
    periods: dict[tuple[str, str], list[int]] = {}
    for trial in trials:
        contingency = trial.contingency
        if not contingency.disturbs or all(verdict.verdict != "insecure" for verdict in trial.verdicts):
            continue
        on_frequency = any(use.is_violation and use.limit in LIMITS for use in trial.uses)
        if reason := _only_machine(contingency) or _cut_off(trial) or (on_frequency and _too_large(contingency)):
            periods.setdefault((contingency.event.name, reason), []).append(contingency.point.period)
    for (event, reason), found in periods.items():
        yield f"No schedule survives event {event} in {period_ranges(found)}: {reason}."
