"""Hands the studies' jobs to the workers, and stores each answer as it comes."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from ..options import Progress
from .execution.executors import Workers
from .execution.jobs import Answer, Files, Job
from .execution.store import JobStore
from .steps.answers import Steps, StudyResult
from .steps.whole import steps_of
from .study import Study

_POLL_S = 1.0


@dataclass(frozen=True)
class _Waiting:
    """A study that has asked for the jobs with these keys."""

    study: Study
    steps: Steps[StudyResult]
    keys: list[str]


class Dispatcher:
    """A study is loaded only when a worker needs a job, so memory does not grow with the campaign's cases."""

    def __init__(self, studies: Sequence[Study], store: JobStore, workers: Workers, say: Progress) -> None:
        self._studies = studies
        self._store = store
        self._workers = workers
        self._say = say
        self._unstarted = deque(studies)
        self._waiting: list[_Waiting] = []
        #: By the study's number.
        self._results: dict[int, StudyResult] = {}
        #: Keys. Studies that ask for the same job share it.
        self._asked: set[str] = set()
        self._queue: deque[Job] = deque()
        self._running: dict[Future[Files | str], str] = {}
        self._answers: dict[str, Answer] = {}

    def _ask(self, job: Job) -> None:
        if job.key in self._asked:
            return
        self._asked.add(job.key)
        stored = self._store.find(job.key)
        if stored is None:
            self._queue.append(job)
        else:
            self._answers[job.key] = stored

    def _advance(self, study: Study, steps: Steps[StudyResult], answers: list[Answer] | None) -> None:
        """Take the study's next step, or its first if there are no answers yet."""
        try:
            jobs = next(steps) if answers is None else steps.send(answers)
        except StopIteration as end:
            result: StudyResult = end.value
            self._results[study.number] = result
            self._say(f"{len(self._results)} of {len(self._studies)}: {study.label} is {result.status}")
            return
        for job in jobs:
            self._ask(job)
        self._waiting.append(_Waiting(study, steps, [job.key for job in jobs]))

    def _is_answered(self, waiting: _Waiting) -> bool:
        return all(key in self._answers for key in waiting.keys)

    def _advance_answered(self) -> None:
        while answered := [each for each in self._waiting if self._is_answered(each)]:
            self._waiting = [each for each in self._waiting if not self._is_answered(each)]
            for each in answered:
                self._advance(each.study, each.steps, [self._answers[key] for key in each.keys])

    def _fill(self, slots: int) -> None:
        while len(self._running) < slots and (self._queue or self._unstarted):
            if self._queue:
                job = self._queue.popleft()
                self._running[self._workers.submit(job)] = job.key
            else:
                study = self._unstarted.popleft()
                self._advance(study, steps_of(study), None)
                self._advance_answered()

    def _answer(self, key: str, future: Future[Files | str]) -> Answer:
        if future.cancelled():
            return "it was cancelled"
        if future.exception() is not None:
            return f"it was lost: {future.exception()!r}"
        files = future.result()
        return files if isinstance(files, str) else self._store.add(key, files)

    def _collect(self) -> None:
        for future in wait(self._running, _POLL_S, FIRST_COMPLETED).done:
            key = self._running.pop(future)
            self._answers[key] = self._answer(key, future)
            if any(key in each.keys and not self._is_answered(each) for each in self._waiting):
                self._say(f"jobs waiting or running: {len(self._queue) + len(self._running)}")
        self._advance_answered()

    def run(self) -> list[StudyResult]:
        """The results, in the order of the studies."""
        had_workers = True
        while len(self._results) < len(self._studies):
            slots = self._workers.count()
            if had_workers and not slots:
                self._say("waiting for the cluster to get a worker")
            had_workers = slots > 0
            self._fill(max(slots, 1))
            self._collect()
        return [self._results[study.number] for study in self._studies]
