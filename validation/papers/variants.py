"""Many schedules of one study, side by side on all cores."""

from collections.abc import Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from loky import cpu_count

from ...dynamics.andes.model import worker_pool
from ...scenarios.case import Case
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schedule import Schedule
from ..options import Progress
from ..studies.schedule import schedule
from .findings import Finding

#: A case, and the options of `schedule`.
Study = tuple[Case, Mapping[str, Any]]


@dataclass(frozen=True)
class Run:
    """`cost` and `schedule` are None unless it was solved."""

    case: Case
    status: str
    message: str
    cost: float | None
    schedule: Schedule | None

    @property
    def text(self) -> str:
        return self.status if self.cost is None else f"{self.cost:,.0f}"

    @property
    def points(self) -> list[OperatingPoint]:
        plan = self.schedule
        return [] if plan is None else [OperatingPoint.of(self.case, plan, t + 1) for t in range(plan.periods)]

    def beside(self, claim: str, paper: float, whole: bool = True) -> Finding:
        """The difference is left out unless the `whole` horizon of the paper's own data was run."""
        return Finding.compare(claim, paper, self.status if self.cost is None else self.cost, whole)


def rising(claim: str, *runs: Run, gap: float = 0.001) -> Finding:
    """Whether each run costs more than the one before it. A step within the searches' gap shows nothing."""
    costs = [run.cost for run in runs if run.cost is not None]
    if any(abs(after / before - 1) < gap for before, after in pairwise(costs)):
        return Finding(claim, "yes", ", ".join(run.text for run in runs) + ": within the gap")
    holds = costs == sorted(set(costs)) if len(costs) == len(runs) else None
    return Finding(
        claim, "yes", " < ".join(run.text for run in runs) if holds else ", ".join(r.text for r in runs), holds
    )


def _solve(case: Case, options: Mapping[str, Any]) -> Run:
    result = schedule(case, lower_bound=False, **options)
    found = (result.cost, result.schedule) if result.status == "solved" else (None, None)
    return Run(case, result.status, result.message, *found)


def run_all(studies: Mapping[str, Study], progress: Progress) -> dict[str, Run]:
    pool = worker_pool(cpu_count())
    try:
        futures = {pool.submit(_solve, *study): name for name, study in studies.items()}
        for future in as_completed(futures):
            progress(f"{futures[future]}: {future.result().text}")
        return {name: future.result() for future, name in futures.items()}
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise


def failures(runs: Mapping[str, Run]) -> list[str]:
    return [f"{name}: {run.message}" for name, run in runs.items() if run.cost is None]
