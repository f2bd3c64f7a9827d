"""How far a verdict reaches: which losses stand behind it, what it rests on, and what was not studied."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...dynamics.events.contingency import apply_event
from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.errors import listing
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.derived.converter_models import detailed_names
from ...scenarios.schema.derived.events import credible_losses, takes_every_default
from ...scenarios.schema.equipment import Unit
from ..results.data import Scope
from ..results.result import Result
from ..security.criteria import CRITERIA
from ..security.cuts.planes import LIMITS
from ..security.messages import period_ranges
from ..security.screen.frequency import estimate_frequency
from ..security.screen.selection import ScreenedLoss
from .unsurvivable import unsurvivable_losses

#: An unlisted loss is worse once it uses this much more of a limit than every listed event.
_WORSE_SHARE = 0.01
_MOST_IN_MESSAGE = 2


def _is_assumed(case: Case, unit: Unit, role: str, field: str) -> bool:
    if (unit.name, role) in case.own_models:
        return False
    return unit.unsupported_model is not None or field not in unit.model_fields_set


def _highest_pct(parts: Sequence[Floats], wholes: Sequence[Floats]) -> float:
    return round(float(100 * (np.array(parts) / np.maximum(wholes, 1e-9)).max()), 1)


def _assumed_inertia_pct(case: Case, points: Sequence[OperatingPoint]) -> float:
    assumed_mws = case.unit_inertia_mws * [_is_assumed(case, unit, "machine", "inertia_s") for unit in case.units]
    parts = [point.units_by_area(assumed_mws * point.unit_on) for point in points]
    return _highest_pct(parts, [point.inertia_mws for point in points])


def _assumed_response_pct(case: Case, points: Sequence[OperatingPoint]) -> float:
    """By gain. A converter responds only where the case says so."""
    gains = np.array([case.gain_mw_per_hz(unit) for unit in case.units])
    assumed = gains * [_is_assumed(case, unit, "governor", "droop_pu") for unit in case.units]
    converters = np.zeros(len(case.network.areas))
    for converter in case.responders:
        converters[case.area_of(converter)] += case.gain_mw_per_hz(converter)
    parts = [point.units_by_area(assumed * point.regulating) for point in points]
    return _highest_pct(parts, [converters + point.units_by_area(gains * point.regulating) for point in points])


def _not_studied(case: Case) -> Iterator[str]:
    if unlisted := () if takes_every_default(case) else credible_losses(case):
        yield f"the credible losses that the case does not list ({len(unlisted)})"
    kinds = {step.kind for event in case.studied_events for step in event.steps}
    if not case.settings.branch_fault_s:
        if case.branches:
            studied = len({branch.name for branch in case.branches} & set(case.studied_outages))
            others = "other " * ("branch_trip" in kinds)
            yield f"{others}branch outages" + (f", but for the steady state of {studied}" if studied else "")
        yield "other " * ("bus_fault" in kinds) + "short circuits"
    converters = [row.name for row in (*case.links, *case.terminals, *case.plants, *case.stores)]
    if plain := [name for name in converters if name not in detailed_names(case)]:
        yield "converters' ride-through" if plain == converters else f"the ride-through of {listing(plain, 3)}"


def _worse_unlisted_losses(case: Case, points: Sequence[OperatingPoint]) -> Iterator[str]:
    """By the single-bus model, which judges the listed events too."""
    worse: list[tuple[float, int, str, str]] = []
    for point in points:
        listed, unlisted = (
            [each for event in events if (each := apply_event(point, event)).disturbs]
            for events in (case.studied_events, credible_losses(case))
        )
        if unlisted and point.flow is not None:
            shares = estimate_frequency([*listed, *unlisted]).shares
            worst_listed = shares[: len(listed)].max(axis=(0, 2), initial=0)
            for loss, own in zip(unlisted, shares[len(listed) :], strict=True):
                if (own.max(axis=1) > worst_listed + _WORSE_SHARE).any():
                    worse.append((float(own.max()), point.period, loss.event.name, LIMITS[own.max(axis=0).argmax()]))
    if worse:
        worse.sort(reverse=True)
        share, period, event, limit = worse[0]
        names = listing(dict.fromkeys(name for _, _, name, _ in worse), 4)
        amount = f"use {share:.0%} of" if share < 10 else "far exceed"
        yield (
            f"In {period_ranges(each[1] for each in worse)} a loss that the case does not list is worse for the "
            f"frequency than any that it does: {names}. By the single-bus model, {event} would {amount} the {limit} "
            f"limit in period {period}. Set default_events=true to study them."
        )


def with_scope(result: Result, points: Sequence[OperatingPoint], screened: Sequence[ScreenedLoss]) -> Result:
    """The result must have its trials, its status and its message."""
    case, trials = result.case, result._trials
    scope = Scope(
        screened=tuple(screened),
        assumed_inertia_pct=_assumed_inertia_pct(case, points),
        assumed_response_pct=_assumed_response_pct(case, points),
        not_studied=tuple(_not_studied(case)),
        unsurvivable=tuple(unsurvivable_losses(trials)),
    )
    runs = [run for trial in trials for run in trial.runs]
    notes = [note for criterion in CRITERIA for note in criterion.notes(runs)]
    if not takes_every_default(case):
        notes += _worse_unlisted_losses(case, points)
    told = scope.sentences if result.status == "secure" else scope.unsurvivable[:_MOST_IN_MESSAGE]
    result = replace(result, message=" ".join([result.message, *told]), _scope=scope)
    return result._noted(*scope.unsurvivable, *notes)
