"""The steps of a study's Monte Carlo samples, and what they make of its status."""

from dataclasses import replace

import numpy as np

from ....scenarios.arrays import Integers
from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ...options import options_for
from ..execution.jobs import Answer, Job
from ..monte_carlo.samples import MEASURES, Samples, confirm_samples, list_samples, read_samples, with_screened_verdicts
from ..monte_carlo.statistics import SampleStatistics, summarise_samples
from ..schema import MonteCarlo, RandomErrors
from ..study import Study
from .answers import Steps, StudyResult

#: Samples times buses in one job for ANDES: about one stack.
_BUSES_PER_JOB = 2500
#: A smaller case counts as having this many.
_LEAST_BUSES = 25


def _groups(samples: Samples, case: Case) -> list[Integers]:
    """The samples that go to ANDES, job by job."""
    sent = np.flatnonzero(samples["sent"] != "")
    size = max(_BUSES_PER_JOB // max(len(case.buses), _LEAST_BUSES), 1)
    return [sent[first : first + size] for first in range(0, len(sent), size)]


def _enter(samples: Samples, group: Integers, answer: Answer) -> None:
    """Put ANDES's verdicts in place of the screen's."""
    if isinstance(answer, str):
        columns = {"verdict": "unverified", "cause": answer, "limit": ""} | dict.fromkeys(MEASURES, np.nan)
    else:
        columns = read_samples(answer)
    for name, values in columns.items():
        samples[name][group] = values


def sample(study: Study, case: Case, schedule: Schedule, monte_carlo: MonteCarlo) -> Steps[Samples | str]:
    """The samples with their verdicts, or why there are none."""
    errors = RandomErrors(**monte_carlo.model_dump(include=set(RandomErrors.model_fields)))
    timeout_s = study.definition.timeout_s
    workers = options_for(study.definition.command, study.options).workers or 1
    arguments = (case, schedule, errors, monte_carlo.samples, monte_carlo.screen, workers)
    (listed,) = yield [Job(list_samples, arguments, timeout_s)]
    if isinstance(listed, str):
        return listed
    samples = with_screened_verdicts(read_samples(listed), monte_carlo, case.settings.limits.margin_pct)
    if not len(samples["verdict"]):
        return "no event finds any power to lose"

    groups = _groups(samples, case)
    jobs = []
    for group in groups:
        named = [(number, int(samples["period"][number]), str(samples["event"][number])) for number in group.tolist()]
        jobs.append(Job(confirm_samples, (case, schedule, errors, named), timeout_s))
    answers = yield jobs
    for group, answer in zip(groups, answers, strict=True):
        _enter(samples, group, answer)
    return samples


def _describe(statistics: SampleStatistics) -> str:
    text = f"With them, {statistics['violations']:,} of {statistics['samples']:,} samples violate a limit"
    if statistics["unverified_samples"]:
        text += f" and {statistics['unverified_samples']:,} are unverified"
    text += "."
    if statistics["screened"]:
        text += f" {statistics['screened']:,} were only screened;"
        text += f" an audit of {statistics['audited']:,} found {statistics['audit_misses']} that the screen missed."
    return text


def _is_doubtful(statistics: SampleStatistics, max_probability: float) -> bool:
    if max_probability > 0:
        return statistics["probability_high"] > max_probability
    unaudited = statistics["screened"] > 0 and statistics["audited"] == 0
    return statistics["unverified_samples"] > 0 or unaudited


def with_samples(result: StudyResult, samples: Samples | str, monte_carlo: MonteCarlo) -> StudyResult:
    sound = result.status in ("secure", "solved")
    if isinstance(samples, str):
        message = f"{result.message} Its samples failed: {samples.rstrip('.')}."
        return replace(result, status="unverified" if sound else result.status, message=message)
    statistics = summarise_samples(samples)
    message = f"Without errors the schedule is {result.status}. {_describe(statistics)}"
    if not sound:
        message += f" {result.message}"
    status = result.status
    if statistics["violations"] > monte_carlo.max_probability * statistics["samples"]:
        status = "insecure"
    elif sound and _is_doubtful(statistics, monte_carlo.max_probability):
        status = "unverified"
        message += f" The probability could be up to {statistics['probability_high']:.2%}."
    return replace(result, status=status, message=message, samples=samples, statistics=statistics)
