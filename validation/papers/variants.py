"""The variants of one paper's study, scheduled side by side on all cores."""

from collections.abc import Mapping
from concurrent.futures import Future, as_completed
from dataclasses import dataclass
from itertools import pairwise

from loky import cpu_count

from ...dynamics.andes.model import worker_pool
from ...scenarios.case import Case
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schedule import Schedule
from ..options import Progress, options_for
from ..studies.schedule import find_schedule
from .findings import Finding

#: A case, and the options of `schedule`.
Variant = tuple[Case, Mapping[str, object]]


@dataclass(frozen=True)
class VariantResult:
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
        if self.schedule is None:
            return []
        return [OperatingPoint.of(self.case, self.schedule, t + 1) for t in range(self.schedule.periods)]

    def beside(self, claim: str, paper: float, whole: bool = True) -> Finding:
        """The difference is left out unless the `whole` horizon of the paper's own data was run."""
        return Finding.compare(claim, paper, self.status if self.cost is None else self.cost, whole)


def rising(claim: str, *runs: VariantResult, gap: float = 0.001) -> Finding:
    """Whether each run costs more than the one before it. A step within the searches' gap shows nothing."""
    costs = [run.cost for run in runs if run.cost is not None]
    texts = [run.text for run in runs]
    if any(abs(after / before - 1) < gap for before, after in pairwise(costs)):
        return Finding(claim, "yes", ", ".join(texts) + ": within the gap")
    if len(costs) < len(runs):
        return Finding(claim, "yes", ", ".join(texts))
    holds = all(before < after for before, after in pairwise(costs))
    separator = " < " if holds else ", "
    return Finding(claim, "yes", separator.join(texts), holds)


def _solve(case: Case, options: Mapping[str, object]) -> VariantResult:
    result = find_schedule(case, options_for("schedule", {"lower_bound": False, **options}))
    if result.status != "solved":
        return VariantResult(case, result.status, result.message, cost=None, schedule=None)
    return VariantResult(case, result.status, result.message, result.cost, result.schedule)


def run_all(variants: Mapping[str, Variant], progress: Progress) -> dict[str, VariantResult]:
    pool = worker_pool(cpu_count())
    try:
        futures: dict[Future[VariantResult], str] = {
            pool.submit(_solve, *variant): name for name, variant in variants.items()
        }
        for future in as_completed(futures):
            progress(f"{futures[future]}: {future.result().text}")
        return {name: future.result() for future, name in futures.items()}
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise


def failures(runs: Mapping[str, VariantResult]) -> list[str]:
    return [f"{name}: {run.message}" for name, run in runs.items() if run.cost is None]
