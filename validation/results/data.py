"""What a study found. The output files are made from this alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ...dynamics.response import Response
from ...scenarios.arrays import Complexes, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut, Term
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schedule import Schedule
from ...scheduler.checker.breach import Breach
from ...scheduler.master import Shortfall
from ...scheduler.model.least_change import Change
from ..options import Options
from ..security.screen.selection import ScreenedLoss
from ..security.verdict import Status, Trial, Verdict


@dataclass(frozen=True)
class Round:
    """One schedule that `secure` simulated.

    Attributes:
        number: Counted from 1.
        cost: That of its schedule.
        insecure_periods: How many periods failed, the unverified ones included.
        cuts: How many the scheduler had.
        simulations: How many ANDES runs it took.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import secure
        >>> last = secure(load_case("ieee39-hvdc", periods=1), workers=1, max_rounds=1).rounds[-1]
        >>> last.number, last.simulations > 0
        (1, True)
    """

    number: int
    cost: float
    insecure_periods: int
    cuts: int
    simulations: int


class NetworkState(NamedTuple):
    """One period before any event: by bus, by area, and by branch."""

    voltage_pu: Complexes
    imbalance_mw: Floats
    flow_mva: Complexes
    loading_pct: Floats


class PvCurve(NamedTuple):
    """The voltage of the bus that ends lowest, against the load centre's load."""

    margin_pct: float
    load_mw: Floats
    voltage_pu: Floats


class ControlModes(NamedTuple):
    period: int
    terminal: str
    #: Its two modes, each with its set point.
    modes: list[tuple[str, float]]


class Bought(NamedTuple):
    """One service in one area. Arrays are by period, and the price is NaN where nothing was optimised."""

    service: str
    area: str
    label: str
    held_mw: Floats
    cost: Floats
    price_per_mwh: Floats


class RunDetails(NamedTuple):
    #: The same event in each model that is cheaper than the judging one.
    cheaper: tuple[Response, ...]
    #: By branch, at the end of the run.
    loading_pct: Floats | None


@dataclass(frozen=True)
class Details:
    """What the files show beyond the schedule and its verdicts. Each part is empty where a study has none."""

    #: By name: arrays by element and period, and by period and area.
    by_element: Mapping[str, Floats] = field(default_factory=dict)
    by_area: Mapping[str, Floats] = field(default_factory=dict)
    #: By period.
    network: tuple[NetworkState, ...] = ()
    pv_curves: tuple[PvCurve, ...] = ()
    control_modes: tuple[ControlModes, ...] = ()
    services: tuple[Bought, ...] = ()
    runs: Mapping[Trial, RunDetails] = field(default_factory=dict)


@dataclass(frozen=True)
class Scope:
    """How far the verdicts reach."""

    screened: tuple[ScreenedLoss, ...]
    #: The highest share in any area and period that comes from defaults and stand-ins.
    assumed_inertia_pct: float
    assumed_response_pct: float
    not_studied: tuple[str, ...]
    #: A sentence on each loss that no schedule could survive.
    unsurvivable: tuple[str, ...]

    @property
    def sentences(self) -> tuple[str, ...]:
        """All but `unsurvivable`, in words."""
        sentences = []
        if self.screened:
            simulated = sum(loss.outcome == "simulated" for loss in self.screened)
            sentences.append(
                f"Of {len(self.screened):,} credible losses that were screened, {simulated:,} were simulated."
            )
        if self.assumed_inertia_pct or self.assumed_response_pct:
            sentences.append(
                f"Defaults and stand-ins account for {self.assumed_inertia_pct:.3g}% of an area's inertia and "
                f"{self.assumed_response_pct:.3g}% of its response, at the most."
            )
        return (*sentences, f"Not studied: {'; '.join(self.not_studied)}.")


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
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
    #: By unit and period, from 0: why it is on where `_unsecured` has it off.
    _kept_on_by: Mapping[tuple[int, int], str] = field(default_factory=dict)
    _details: Details = field(default_factory=Details)
    #: None where nothing was judged.
    _scope: Scope | None = None

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.message}>"

    @property
    def verdicts(self) -> list[Verdict]:
        """By period, event and area."""
        return [verdict for trial in self._trials for verdict in trial.verdicts]

    @property
    def insecure_periods(self) -> list[int]:
        """Those in which a limit is violated, counted from 1."""
        return sorted({verdict.period for verdict in self.verdicts if verdict.verdict == "insecure"})

    @property
    def unverified_periods(self) -> list[int]:
        """Those with a run that proves nothing."""
        return sorted({verdict.period for verdict in self.verdicts if verdict.verdict == "unverified"})

    @property
    def tightest(self) -> Verdict | None:
        """The verdict with the least margin."""
        measured = [verdict for verdict in self.verdicts if verdict.tightest_limit]
        return min(measured, key=lambda verdict: verdict.margin_pct, default=None)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Everything that a default, a reader or the study decided."""
        return (*self.case.assumptions, *self.notes)

    def _noted(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))
