"""What one study of a campaign asks for, step by step. It yields lists of jobs, and is sent their answers."""

import json
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...scenarios.case import Case
from ...scenarios.errors import InputError
from ...scenarios.formats.schedules.schedule_csv import read_schedule
from ...scenarios.schedule import Schedule
from ..options import options_for
from ..security.verdict import Status
from ..studies.completion import OVERRIDDEN
from ..studies.unsecured import unsecured_options
from .execution.jobs import Job, join_parts, run_study
from .inputs import load_inputs
from .monte_carlo.samples import MEASURES, Samples, confirm_samples, list_samples, read_samples, with_screened_verdicts
from .monte_carlo.statistics import summarise_samples
from .reading import Study
from .rolling import extended, next_part
from .schema import Errors, MonteCarlo, Rolling

#: A job's stored folder, or why it has none.
Answer = Path | str
T = TypeVar("T")
Steps = Generator[list[Job], list[Answer], T]
#: Samples times buses in one job for ANDES: about one stack.
_BUSES_PER_JOB = 2500
_CAUTIOUS = (
    "A part had no schedule when the stores were left to charge late, so each part ends near their final energy."
)


@dataclass(frozen=True)
class StudyResult:
    status: Status
    message: str
    #: The stored result, and its summary.
    folder: Path | None = None
    summary: dict[str, Any] | None = None
    samples: Samples | None = None
    statistics: dict[str, Any] | None = None


def _failed(cause: str) -> StudyResult:
    return StudyResult("unverified", f"The study failed: {cause.rstrip('.')}.")


def _outcome(answer: Answer) -> StudyResult:
    if isinstance(answer, str):
        return _failed(answer)
    summary = json.loads((answer / "summary.json").read_bytes())
    return StudyResult(summary["status"], summary["message"], answer, summary)


def _schedule_of(outcome: StudyResult, case: Case) -> Schedule | None:
    if outcome.folder is None or outcome.summary is None or outcome.summary["cost"] is None:
        return None
    return read_schedule(outcome.folder / "schedule.csv", case)


def _roll(
    study: Study, case: Case, options: dict[str, Any], rolling: Rolling, cautious: bool = False
) -> Steps[StudyResult]:
    """The schedule that measures the cost of security rolls along beside the secure one."""
    plan, chosen = study.plan, options_for(study.plan.command, options)
    chains = [(plan.command, options | {"price_security": False, "lower_bound": False})]
    chains += [("schedule", unsecured_options(chosen).given())] * (plan.command == "secure" and chosen.price_security)
    done: list[Schedule | None] = [None] * len(chains)
    notes = [_CAUTIOUS] if cautious else []
    for first in range(0, case.periods, rolling.step_periods):
        parts = [next_part(case, each, rolling.step_periods + rolling.look_ahead_periods, cautious) for each in done]
        jobs = [
            Job(run_study, (part, *chain, None, False), plan.timeout_s)
            for part, chain in zip(parts, chains, strict=False)
        ]
        outcomes = [_outcome(answer) for answer in (yield jobs)]
        found = [_schedule_of(outcome, part) for outcome, part in zip(outcomes, parts, strict=True)]
        if outcomes[0].status == "infeasible" and first > 0 and case.stores and not cautious:
            # The network or the frequency limits may keep a store from charging as late as its own power would allow.
            again = yield from _roll(study, case, options, rolling, cautious=True)
            if again.summary is not None:
                return again
        where = f"The part from period {first + 1}, which it counts as 1"
        if found[0] is None or (plan.command == "schedule" and outcomes[0].status != "solved"):
            # Its own summary describes the part alone, and must not pass for the study's.
            return StudyResult(outcomes[0].status, f"{where}, ended the run. {outcomes[0].message}", outcomes[0].folder)
        own_notes = (outcomes[0].summary or {})["assumptions"][len(parts[0].assumptions) :]
        # The joined schedule lists its overrides itself, without those of periods that were only looked at.
        notes += [f"{where}: {note}" for note in own_notes if not note.startswith(OVERRIDDEN)]
        notes += [f"{where}, has no schedule without security: {each.message}" for each in outcomes[1:] if not found[1]]
        done = [extended(case, old, new, rolling.step_periods) for old, new in zip(done, found, strict=True) if new]
    notes.append(
        f"It was scheduled {rolling.step_periods} periods at a time, looking {rolling.look_ahead_periods} further."
    )
    arguments = (plan.command, options, done[0], done[1] if len(done) > 1 else None, plan.reports)
    return _outcome(
        (yield [Job(join_parts, (case.replace(notes=(*case.notes, *notes)), *arguments), plan.timeout_s)])[0]
    )


def _sample(study: Study, case: Case, schedule: Schedule, spec: MonteCarlo) -> Steps[Samples | str]:
    errors, timeout_s = Errors(**spec.model_dump(include=set(Errors.model_fields))), study.plan.timeout_s
    workers = options_for(study.plan.command, study.options).workers or 1
    (listed,) = yield [Job(list_samples, (case, schedule, errors, spec.samples, spec.screen, workers), timeout_s)]
    if isinstance(listed, str):
        return listed
    samples = with_screened_verdicts(read_samples(listed), spec)
    if not len(samples["verdict"]):
        return "no event finds any power to lose"
    sent, size = np.flatnonzero(samples["sent"] != ""), max(_BUSES_PER_JOB // max(len(case.buses), 25), 1)
    groups = [sent[first : first + size] for first in range(0, len(sent), size)]
    named = ([(int(k), int(samples["period"][k]), str(samples["event"][k])) for k in group] for group in groups)
    answers = yield [Job(confirm_samples, (case, schedule, errors, each), timeout_s) for each in named]
    for group, answer in zip(groups, answers, strict=True):
        failed = {"verdict": "unverified", "cause": answer, "limit": ""} | dict.fromkeys(MEASURES, np.nan)
        for name, values in (failed if isinstance(answer, str) else read_samples(answer)).items():
            samples[name][group] = values
    return samples


def _with_samples(outcome: StudyResult, samples: Samples | str, spec: MonteCarlo) -> StudyResult:
    sound = outcome.status in ("secure", "solved")
    if isinstance(samples, str):
        message = f"{outcome.message} Its samples failed: {samples.rstrip('.')}."
        return replace(outcome, status="unverified" if sound else outcome.status, message=message)
    found = summarise_samples(samples)
    count, violations, unverified = found["samples"], found["violations"], found["unverified_samples"]
    message = f"Without errors the schedule is {outcome.status}."
    message += f" With them, {violations:,} of {count:,} samples violate a limit"
    message += f" and {unverified:,} are unverified." if unverified else "."
    if found["screened"]:
        message += f" {found['screened']:,} were only screened;"
        message += f" an audit of {found['audited']:,} found {found['audit_misses']} that the screen missed."
    status, message = outcome.status, message if sound else f"{message} {outcome.message}"
    unaudited = found["screened"] and not found["audited"]
    doubtful = found["probability_high"] > spec.max_probability if spec.max_probability else unverified or unaudited
    if violations > spec.max_probability * count:
        status = "insecure"
    elif sound and doubtful:
        status, message = "unverified", f"{message} The probability could be up to {found['probability_high']:.2%}."
    return replace(outcome, status=status, message=message, samples=samples, statistics=found)


def steps_of(study: Study) -> Steps[StudyResult]:
    plan, options = study.plan, {"workers": 1, **study.options}
    try:
        inputs = load_inputs(study)
        case = inputs.case
        if study.rolling is not None:
            outcome = yield from _roll(study, case, options, study.rolling)
        else:
            job = Job(run_study, (case, plan.command, options, inputs.schedule, plan.reports), plan.timeout_s)
            outcome = _outcome((yield [job])[0])
        spec = study.monte_carlo
        if spec is None or spec.samples is None or plan.draw or (schedule := _schedule_of(outcome, case)) is None:
            return outcome
        return _with_samples(outcome, (yield from _sample(study, case, schedule, spec)), spec)
    except InputError as error:
        return _failed(f"bad input: {error}")
