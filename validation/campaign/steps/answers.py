"""What the answers of its jobs say of a study."""

import json
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypedDict, TypeVar

from ....scenarios.case import Case
from ....scenarios.formats.schedules.schedule_csv import read_schedule
from ....scenarios.schedule import Schedule
from ...security.verdict import Status
from ..execution.jobs import Answer, Job
from ..monte_carlo.samples import Samples
from ..monte_carlo.statistics import SampleStatistics

T = TypeVar("T")
Steps = Generator[list[Job], list[Answer], T]


class TightestVerdict(TypedDict):
    margin_pct: float | None
    tightest_limit: str


class StudySummary(TypedDict):
    """What a campaign reads of a study's `summary.json`."""

    status: Status
    message: str
    model: str | None
    cost: float | None
    security_cost: float | None
    gap: float | None
    rounds: int
    insecure_periods: list[int]
    tightest: TightestVerdict | None
    lowest_nadir_hz: float | None
    assumptions: list[str]


@dataclass(frozen=True)
class StudyResult:
    status: Status
    message: str
    #: The stored result, and its summary.
    folder: Path | None = None
    summary: StudySummary | None = None
    samples: Samples | None = None
    statistics: SampleStatistics | None = None

    @classmethod
    def failed(cls, cause: str) -> Self:
        return cls("unverified", f"The study failed: {cause.rstrip('.')}.")

    @classmethod
    def of(cls, answer: Answer) -> Self:
        if isinstance(answer, str):
            return cls.failed(answer)
        summary: StudySummary = json.loads((answer / "summary.json").read_bytes())
        return cls(summary["status"], summary["message"], answer, summary)

    def schedule(self, case: Case) -> Schedule | None:
        if self.folder is None or self.summary is None or self.summary["cost"] is None:
            return None
        return read_schedule(self.folder / "schedule.csv", case)
