"""From a response to a verdict. Only a run that lost its power, reached its end and kept every limit is secure."""

from collections.abc import Sequence
from dataclasses import replace
from math import isnan
from typing import NamedTuple

import numpy as np

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import Response, sample
from ...scenarios.cut import Violation
from ...scenarios.errors import listing
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.events import Event
from .before_event import violations_before_event
from .criteria import CRITERIA
from .criteria.base import AreaRun, Criterion
from .doubts import stand_ins_of, why_it_proves_nothing
from .messages import describe_use
from .use import Use
from .verdict import STEADY_STATE, Judgement, Trial, Verdict
from .watched_relays import Operation, first_operation


def uses_of(run: AreaRun, criteria: Sequence[Criterion] = CRITERIA) -> list[Use]:
    """Those that the run has a value for, from the highest down."""
    uses = [use for criterion in criteria for use in criterion.judge(run) if not isnan(use.share)]
    return sorted((use._replace(area=run.area, usable=run.usable) for use in uses), key=lambda use: -use.share)


def violated_limits(trial: Trial, area: int) -> set[str]:
    """The limits that an area's run violates. A collapse counts as a violation of the network's."""
    violated = {use.limit for use in trial.uses if use.area == area and use.is_violation}
    if trial.response is not None and why_it_proves_nothing(trial.contingency, trial.response):
        violated |= {"voltage", "loading", "interface"}
    return violated


def _keeps_a_machine(contingency: Contingency, response: Response, area: int) -> bool:
    point = contingency.point
    left = set(np.flatnonzero(point.unit_on * (point.case.unit_area == area)).tolist()) - contingency.trips_s.keys()
    return bool(left) and (response._network is None or area not in response._network.emptied_areas)


def _until(operation: Operation, response: Response) -> Response:
    """The part of a run that a relay which does not act leaves true."""
    if operation.time_s >= response.time_s[-1]:
        return response
    time_s = np.append(response.time_s[response.time_s < operation.time_s], operation.time_s)
    deviation_hz, nothing = sample(response.time_s, response.deviation_hz, time_s), 0 * response.shed_mw
    return replace(
        response, time_s=time_s, deviation_hz=deviation_hz, shed_mw=nothing, voltage_pu=None, out_of_step=None
    )


def _sheds_what_may_not_be(contingency: Contingency, operation: Operation | None, area: int) -> bool:
    case = contingency.point.case
    if operation is None or not operation.relay.sheds_load or case.network.area_at(operation.relay.bus) != area:
        return False
    return not case.limits(area, contingency.event.name).max_shed_mw


def _measured(verdict: Verdict, run: AreaRun, uses: Sequence[Use]) -> Verdict:
    values = {name: value for criterion in CRITERIA for name, value in criterion.measure(run).items()}
    remarks = "; ".join(text for criterion in CRITERIA for text in criterion.remarks(run))
    verdict = replace(verdict, lost_mw=float(run.response.lost_mw[run.area]), remarks=remarks, **values)
    # A run that proves nothing has no margin to show, unless it had already passed a limit.
    if not uses or not (run.is_whole or uses[0].is_violation):
        return verdict
    return replace(
        verdict,
        margin_pct=100 * (1 - uses[0].share),
        tightest_limit=uses[0].limit,
        tightest_value=uses[0].value,
        tightest_bound=uses[0].bound,
    )


def _violations(run: AreaRun, uses: Sequence[Use]) -> list[str]:
    violations = [text for criterion in CRITERIA for text in criterion.breakdowns(run)]
    violations += [describe_use(use) for use in uses if use.is_violation]
    if not _keeps_a_machine(run.contingency, run.response, run.area):
        violations.append("no synchronous machine is left")
    return violations


class _Evidence(NamedTuple):
    """What a contingency's run is worth."""

    #: The part of the run that can be believed.
    trusted: Response | None = None
    #: Why it proves nothing, and what stood in for the case's data.
    doubt: str = ""
    stand_ins: str = ""
    #: The first relay that would have acted, but is only watched.
    operation: Operation | None = None


def _evidence(contingency: Contingency, response: Response | None) -> _Evidence:
    if response is None:
        if contingency.point.flow is None:
            return _Evidence(doubt=f"the power flow has no solution: {contingency.point.why_no_flow}")
        return _Evidence(doubt="it was not simulated" if contingency.disturbs else "")
    stand_ins, operation = stand_ins_of(contingency, response), first_operation(contingency, response)
    if operation is None:
        return _Evidence(response, why_it_proves_nothing(contingency, response), stand_ins)
    return _Evidence(
        _until(operation, response), f"{operation}, but does not act in the simulation", stand_ins, operation
    )


class _AreaJudgement(NamedTuple):
    verdict: Verdict
    uses: Sequence[Use]
    is_unsettled: bool


def _not_settled(run: AreaRun) -> str:
    reasons = [text for criterion in CRITERIA for text in criterion.still_moving(run)]
    return f"it has not settled after {run.response.time_s[-1]:.0f} s: {', and '.join(reasons)}" if reasons else ""


def _judge_area(
    contingency: Contingency, evidence: _Evidence, area: int, run: AreaRun | None, model: str
) -> _AreaJudgement:
    point, uses, unsettled = contingency.point, [], ""
    verdict = Verdict(point.period, contingency.event.name, point.case.network.areas[area], model, "unverified")
    violations = [f"before the event, {text}" for text in violations_before_event(point, area)]
    if run is not None:
        uses = uses_of(run)
        verdict = _measured(verdict, run, uses)
        violations += _violations(run, uses)
    elif not contingency.disturbs:
        verdict = replace(verdict, lost_mw=0.0)
    if _sheds_what_may_not_be(contingency, evidence.operation, area):
        violations.append("no load may be shed")
    if run is not None and run.is_whole and not violations:
        unsettled = _not_settled(run)

    cause = "; ".join(text for text in (*violations, evidence.doubt, unsettled, evidence.stand_ins) if text)
    judgement: Judgement = "secure"
    if violations or (run is not None and run.response.out_of_step == area):
        judgement = "insecure"
    elif cause:
        judgement = "unverified"
    elif run is None:
        judgement, cause = "not_applicable", "the event finds nothing to lose"
    return _AreaJudgement(replace(verdict, verdict=judgement, cause=cause), uses, bool(unsettled))


def judge(contingency: Contingency, response: Response | None, model: str) -> Trial:
    """`response` is None where the event found nothing to lose, or the point has no power flow to start from."""
    evidence, areas = _evidence(contingency, response), range(len(contingency.point.case.network.areas))
    runs = []
    if evidence.trusted is not None:
        runs = [AreaRun(contingency, evidence.trusted, area, is_whole=not evidence.doubt) for area in areas]
    judged = [_judge_area(contingency, evidence, area, runs[area] if runs else None, model) for area in areas]
    return Trial(
        contingency,
        response,
        verdicts=tuple(each.verdict for each in judged),
        runs=tuple(runs),
        uses=tuple(use for each in judged for use in each.uses),
        # A longer run would lose sight of another area's violation at the end of this one.
        is_unsettled=any(each.is_unsettled for each in judged)
        and all(each.verdict.verdict != "insecure" for each in judged),
    )


def judge_steady_state(point: OperatingPoint, check: str, violations: list[Violation]) -> Trial:
    """A steady-state check takes the place of an event, and its verdict applies to every area."""
    judgement: Judgement = "secure"
    if violations:
        judgement = "insecure" if any(violation.proved for violation in violations) else "unverified"
    cause = listing(violation.text for violation in violations)
    verdicts = [
        Verdict(point.period, check, area, STEADY_STATE, judgement, cause=cause) for area in point.case.network.areas
    ]
    return Trial(Contingency(point, Event(check, ())), None, tuple(verdicts))
