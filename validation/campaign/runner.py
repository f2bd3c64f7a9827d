"""Runs a campaign: hands its studies' jobs to the workers, and stores each answer as it comes."""

from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...scenarios.schema.record import parse
from ..options import Clock, Options, Progress
from ..results.folder import replace_files
from ..security.verdict import Status
from .execution.executors import Workers, cluster_workers, local_workers
from .execution.jobs import Files, Job
from .execution.store import Store
from .inputs import load_inputs
from .reading import Campaign, Study, read_campaign
from .steps import Answer, Steps, StudyResult, steps_of
from .tables import campaign_files, flat_row, overall, study_row

_POLL_S = 1.0


@dataclass(frozen=True, repr=False)
class CampaignResult:
    """`read_result` gives its dataset."""

    #: That of its worst study.
    status: Status
    message: str
    #: The rows of `campaign.csv`.
    rows: tuple[Mapping[str, Any], ...]
    #: How many stored pieces of work this run made, and how many it found.
    computed: int
    reused: int

    def __repr__(self) -> str:
        return f"<CampaignResult {self.status}: {self.message}>"


@dataclass
class _Waiting:
    study: Study
    steps: Steps[StudyResult]
    keys: list[str] = field(default_factory=list)


class _Dispatcher:
    """A study is loaded only when a worker needs a job, so memory does not grow with the campaign's cases."""

    def __init__(self, store: Store, workers: Workers, clock: Clock, count: int) -> None:
        self.store, self.workers, self.clock, self.count = store, workers, clock, count
        self.outcomes: dict[int, StudyResult] = {}
        self._waiting: list[_Waiting] = []
        self._queue: deque[Job] = deque()
        self._running: dict[Future[Files | str], str] = {}
        #: By key. Studies that ask for the same job share it.
        self._answers: dict[str, Answer | None] = {}

    def _advance(self, waiting: _Waiting, answers: Any) -> None:
        try:
            jobs = waiting.steps.send(answers)
        except StopIteration as end:
            self.outcomes[waiting.study.number] = end.value
            self.clock.say(f"{len(self.outcomes)} of {self.count}: {waiting.study.label} is {end.value.status}")
            return
        for job in jobs:
            if job.key not in self._answers:
                self._answers[job.key] = self.store.find(job.key)
                self._queue += [job] * (self._answers[job.key] is None)
        waiting.keys = [job.key for job in jobs]
        self._waiting.append(waiting)

    def _advance_ready(self) -> None:
        while ready := [w for w in self._waiting if all(self._answers[key] is not None for key in w.keys)]:
            self._waiting = [each for each in self._waiting if all(each is not other for other in ready)]
            for each in ready:
                self._advance(each, [self._answers[key] for key in each.keys])

    def _collect(self) -> None:
        for future in wait(self._running, _POLL_S, FIRST_COMPLETED).done:
            key = self._running.pop(future)
            if future.cancelled() or future.exception() is not None:
                self._answers[key] = (
                    "it was cancelled" if future.cancelled() else f"it was lost: {future.exception()!r}"
                )
            else:
                self._answers[key] = found if isinstance(found := future.result(), str) else self.store.add(key, found)
            if any(key in each.keys and None in map(self._answers.get, each.keys) for each in self._waiting):
                self.clock.say(f"jobs waiting or running: {len(self._queue) + len(self._running)}")
        self._advance_ready()

    def run(self, studies: Iterable[Study]) -> None:
        unstarted, had_workers = iter(studies), True
        while len(self.outcomes) < self.count:
            slots = self.workers.count()
            if had_workers and not slots:
                self.clock.say("waiting for the cluster to get a worker")
            had_workers = bool(slots)
            while len(self._running) < max(slots, 1):
                if self._queue:
                    job = self._queue.popleft()
                    self._running[self.workers.submit(job)] = job.key
                elif (study := next(unstarted, None)) is not None:
                    self._advance(_Waiting(study, steps_of(study)), None)
                    self._advance_ready()
                else:
                    break
            self._collect()


def _checked_studies(campaign: Campaign) -> list[Study]:
    """Each swept value is tried once before anything runs. A combination that is bad only together fails alone."""
    studies, tried = list(campaign.studies()), set()
    for study in studies:
        values = {(key, repr(value)) for key, value in study.swept.items()}
        if study.number == 1 or not values <= tried:
            load_inputs(study)
            tried |= values
    return studies


def run_campaign(
    file: str | Path,
    folder: str | Path,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    reuse: bool = True,
    progress: Progress | None = None,
) -> CampaignResult:
    """Run what `folder` does not hold yet, or everything without `reuse`, and write the campaign's files there.

    `workers` is the most jobs at once, and `cluster` the address of a Dask scheduler.
    """
    parse(Options, {"workers": workers}, "options")
    clock, campaign, folder = Clock(None, progress), read_campaign(Path(file)), Path(folder)
    studies, store = _checked_studies(campaign), Store(folder, reuse)
    with ExitStack() as stack:
        pool = stack.enter_context(local_workers(workers) if cluster is None else cluster_workers(cluster, workers))
        stack.enter_context(store.locked(clock.say))
        clock.say(f"studies to run or reuse: {len(studies)}")
        (dispatcher := _Dispatcher(store, pool, clock, len(studies))).run(studies)
        outcomes = [dispatcher.outcomes[study.number] for study in studies]
        rows = [study_row(study, outcome, folder) for study, outcome in zip(studies, outcomes, strict=True)]
        replace_files(folder, campaign_files(campaign, rows, outcomes, clock.timings_s()["total"]))
    return CampaignResult(*overall(rows), tuple(map(flat_row, rows)), len(store.added), len(store.reused))
