"""What a study returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...scenarios.arrays import Complexes, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Term
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schedule import Schedule
from ...scheduler.checker import Breach
from ...scheduler.master import Shortfall
from ...scheduler.model.least_change import Change
from ..options import Options
from ..security.verdict import Status, Trial, Verdict

if TYPE_CHECKING:
    import xarray


EXIT_CODES: dict[str, int] = {"secure": 0, "solved": 0, "insecure": 1, "infeasible": 3, "unverified": 4}


@dataclass(frozen=True)
class Round:
    """One schedule of the closed loop. `insecure_periods` counts the unverified ones too."""

    number: int
    cost: float
    insecure_periods: int
    cuts: int
    simulations: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The attributes with a leading underscore feed the output files and may change between releases."""

    command: str
    status: Status
    #: One or two sentences on why the status is what it is.
    message: str
    case: Case
    options: Options
    #: None where no schedule was found.
    schedule: Schedule | None = None
    #: For an infeasible case: the schedule with the least shortfall. The verdicts are then its own.
    closest_schedule: Schedule | None = None
    cost: float | None = None
    #: After `secure`: what it costs more than the cheapest schedule with no events, or than the one that it repairs.
    security_cost: float | None = None
    gap: float | None = None
    #: With the AC network: no schedule costs less, and `gap` is measured from it.
    lower_bound: float | None = None
    #: With the cone model: the most by which it overstates a branch's loss. 0 means that every cone is tight.
    cone_slack_mva: float | None = None
    rounds: tuple[Round, ...] = ()
    shortfalls: tuple[Shortfall, ...] = ()
    breaches: tuple[Breach, ...] = ()
    #: After a repair: what differs from the given schedule.
    changes: tuple[Change, ...] | None = None
    #: What the study decided or noticed, beyond the case's own assumptions.
    notes: tuple[str, ...] = ()
    #: By link, then period: the largest sudden loss of its power that the schedule survives.
    survivable_loss_mw: Mapping[str, Floats] = field(default_factory=dict)
    timings_s: Mapping[str, float] = field(default_factory=dict)
    _trials: tuple[Trial, ...] = ()
    _points: tuple[OperatingPoint, ...] = ()
    #: By period and bus, where they do not come from the points' own power flows.
    _voltage_pu: Complexes | None = None
    #: The schedule that `security_cost` is measured from.
    _unsecured: Schedule | None = None
    _cuts: tuple[Cut, ...] = ()
    _prices: Mapping[Term, Floats] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.message}>"

    @property
    def verdicts(self) -> list[Verdict]:
        """By period, event and area."""
        return [verdict for trial in self._trials for verdict in trial.verdicts]

    @property
    def insecure_periods(self) -> list[int]:
        return sorted({verdict.period for verdict in self.verdicts if verdict.verdict == "insecure"})

    @property
    def unverified_periods(self) -> list[int]:
        return sorted({verdict.period for verdict in self.verdicts if verdict.verdict == "unverified"})

    @property
    def tightest(self) -> Verdict | None:
        """The verdict with the least margin."""
        measured = [verdict for verdict in self.verdicts if verdict.tightest_limit]
        return min(measured, key=lambda verdict: verdict.margin_pct, default=None)

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.case.assumptions, *self.notes)

    def _noted(self, *notes: str) -> "Result":
        return replace(self, notes=(*self.notes, *notes))

    def to_dataset(self) -> "xarray.Dataset":
        """All of it as labelled arrays: the content of `result.nc`."""
        from .dataset import build_dataset

        return build_dataset(self)

    def write(self, folder: str | Path) -> None:
        """Write the five output files."""
        from .folder import write_result

        write_result(self, Path(folder))

    def write_junit(self, path: str | Path) -> None:
        """A test case for each period, event and area, and one for the status."""
        from .junit import write_verdicts

        write_verdicts(self, Path(path))
