"""The steps of a rolling horizon: each part in turn, and then the joined schedule."""

from collections.abc import Mapping
from dataclasses import dataclass

from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ...options import options_for
from ...studies.completion import OVERRIDDEN
from ...studies.unsecured import unsecured_options
from ..execution.jobs import Job
from ..rolling import extended, next_part
from ..schema import Rolling, StudyDefinition
from .answers import Steps, StudyResult
from .calls import join_parts, run_study

_CAUTIOUS = (
    "A part had no schedule when the stores were left to charge late, so each part ends near their final energy."
)


@dataclass
class _Chain:
    """One schedule that grows part by part."""

    command: str
    options: Mapping[str, object]
    done: Schedule | None = None


def _unsecured_chain(command: str, options: Mapping[str, object]) -> _Chain | None:
    """The schedule that measures the cost of security rolls along beside the secure one."""
    chosen = options_for(command, options)
    if command == "secure" and chosen.price_security:
        return _Chain("schedule", unsecured_options(chosen).given())
    return None


def _own_notes(result: StudyResult, part: Case) -> list[str]:
    assert result.summary is not None
    notes = result.summary["assumptions"][len(part.assumptions) :]
    # The joined schedule lists its overrides itself, without those of periods that were only looked at.
    return [note for note in notes if not note.startswith(OVERRIDDEN)]


def roll(
    definition: StudyDefinition, case: Case, options: Mapping[str, object], rolling: Rolling, cautious: bool = False
) -> Steps[StudyResult]:
    """`cautious` is that of `next_part`."""
    step, look_ahead = rolling.step_periods, rolling.look_ahead_periods

    def next_job(chain: _Chain, loose: bool = False) -> tuple[Case, Job]:
        part = next_part(case, chain.done, step + look_ahead, cautious, loose)
        return part, Job(run_study, (part, chain.command, chain.options, None, False), definition.timeout_s)

    main = _Chain(definition.command, {**options, "price_security": False, "lower_bound": False})
    unsecured = _unsecured_chain(definition.command, options)
    notes = [_CAUTIOUS] if cautious else []
    for first in range(0, case.periods, step):
        part, job = next_job(main)
        unsecured_result = unsecured_found = None
        if unsecured is None:
            (answer,) = yield [job]
        else:
            unsecured_part, unsecured_job = next_job(unsecured)
            answer, unsecured_answer = yield [job, unsecured_job]
            unsecured_result = StudyResult.of(unsecured_answer)
            unsecured_found = unsecured_result.schedule(unsecured_part)
        result = StudyResult.of(answer)
        if result.status == "infeasible" and case.energy_limits and first + step + look_ahead < case.periods:
            part, job = next_job(main, loose=True)
            (answer,) = yield [job]
            result = StudyResult.of(answer)
            notes.append(f"The part from period {first + 1} had no schedule within its share of the energy limits.")
        found = result.schedule(part)

        if result.status == "infeasible" and first > 0 and case.stores and not cautious:
            # The network or the frequency limits may keep a store from charging as late as its own power would allow.
            again = yield from roll(definition, case, options, rolling, cautious=True)
            if again.summary is not None:
                return again
        where = f"The part from period {first + 1}, which it counts as 1"
        if found is None or (definition.command == "schedule" and result.status != "solved"):
            # Its own summary describes the part alone, and must not pass for the study's.
            return StudyResult(result.status, f"{where}, ended the run. {result.message}", result.folder)

        notes += [f"{where}: {note}" for note in _own_notes(result, part)]
        main.done = extended(case, main.done, found, step)
        if unsecured is not None and unsecured_found is not None:
            unsecured.done = extended(case, unsecured.done, unsecured_found, step)
        elif unsecured_result is not None:
            notes.append(f"{where}, has no schedule without security: {unsecured_result.message}")
            unsecured = None

    notes.append(f"It was scheduled {step} periods at a time, looking {look_ahead} further.")
    if case.energy_limits:
        notes.append("Each part had a share of what was left of each energy limit, in proportion to its load.")
    noted = case.replace(notes=(*case.notes, *notes))
    unsecured_whole = None if unsecured is None else unsecured.done
    arguments = (noted, definition.command, options, main.done, unsecured_whole, definition.reports)
    (answer,) = yield [Job(join_parts, arguments, definition.timeout_s)]
    return StudyResult.of(answer)
