"""All the steps of one study: its schedule, whole or in parts, and then its samples."""

from ....scenarios.errors import InputError
from ..execution.jobs import Job
from ..inputs import load_inputs
from ..study import Study
from .answers import Steps, StudyResult
from .calls import run_study
from .parts import roll
from .sampling import sample, with_samples


def _steps(study: Study) -> Steps[StudyResult]:
    definition, monte_carlo = study.definition, study.monte_carlo
    options = {"workers": 1, **study.options}
    inputs = load_inputs(study)
    if study.rolling is not None:
        result = yield from roll(definition, inputs.case, options, study.rolling)
    else:
        arguments = (inputs.case, definition.command, options, inputs.schedule, definition.reports)
        (answer,) = yield [Job(run_study, arguments, definition.timeout_s)]
        result = StudyResult.of(answer)
    if monte_carlo is None or monte_carlo.samples is None or definition.draw is not None:
        return result
    schedule = result.schedule(inputs.case)
    if schedule is None:
        return result
    samples = yield from sample(study, inputs.case, schedule, monte_carlo)
    return with_samples(result, samples, monte_carlo)


def steps_of(study: Study) -> Steps[StudyResult]:
    try:
        return (yield from _steps(study))
    except InputError as error:
        return StudyResult.failed(f"bad input: {error}")
