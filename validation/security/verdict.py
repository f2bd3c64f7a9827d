"""What is said of one area in one period and event."""

from dataclasses import dataclass, field, replace
from math import inf, isnan, nan
from typing import TYPE_CHECKING, Literal, TypeVar

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import Response
from .criteria import MEASUREMENTS
from .criteria.base import AreaRun
from .use import Use

Status = Literal["secure", "solved", "insecure", "infeasible", "unverified"]
Judgement = Literal["secure", "insecure", "unverified", "not_applicable"]
T = TypeVar("T", bound=type)

_WORST_FIRST = ("insecure", "unverified", "secure", "not_applicable")
#: The model of a verdict that no simulation stands behind.
STEADY_STATE = "steady-state"

#: By column of `verdicts.csv`: its meaning.
COLUMNS = {
    "period": "The period, counted from 1.",
    "event": "The event, or a check of the steady state.",
    "area": "The synchronous area.",
    "model": f"`andes`, `single-bus`, `sfr` or `{STEADY_STATE}`.",
    "verdict": "`secure`, `insecure`, `unverified`, or `not_applicable` where the event finds nothing to lose.",
    "lost_mw": "The largest net loss; negative for a surplus. A link within one area counts at its receiving end.",
    "margin_pct": (
        "The share of the tightest limit that is left; negative where it is exceeded. For frequency and voltage, "
        "a share of the allowed deviation."
    ),
    "tightest_limit": "The name of that limit.",
    "tightest_value": "What it bounds, in its own unit.",
    "tightest_bound": "Its bound.",
    "cause": "What failed, or why nothing is proved.",
    "remarks": "What else the run showed: which machines swing, which limiters took over, and whether it went on.",
} | MEASUREMENTS


def _with_measurements(cls: T) -> T:
    """Adds a keyword field for each measurement that the class does not declare, before it is made a dataclass."""
    for name in MEASUREMENTS:
        if name not in cls.__annotations__:
            cls.__annotations__[name] = float
            setattr(cls, name, field(default=nan, kw_only=True))
    return cls


@dataclass(frozen=True)
@_with_measurements
class Verdict:
    """One area in one period and event: a row of `verdicts.csv`.

    Attributes:
        period, event, area: Which run it judges.
        verdict: "secure", "insecure", "unverified" or "not_applicable".
        cause: What failed, or why nothing is proved.
        margin_pct: The share of the tightest limit's allowance that is left.

    It has every other column of `verdicts.csv` too, as the reference lists them. Frequencies are absolute, and a
    number is NaN where a model, or the release that stored it, has no value.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> verdict = validate(case, schedule(case).schedule, model="single-bus").verdicts[0]
        >>> verdict.event, verdict.verdict, verdict.nadir_hz < 49.2
        ('HVDC1', 'insecure', True)
    """

    # These may be given by position, so their order stays.
    period: int
    event: str
    area: str
    model: str
    verdict: Judgement
    lost_mw: float = nan
    nadir_hz: float = nan
    zenith_hz: float = nan
    rocof_hz_per_s: float = nan
    settled_hz: float = nan
    max_loading_pct: float = nan
    v_min_pu: float = nan
    v_max_pu: float = nan
    shed_mw: float = nan
    tripped_mw: float = nan
    margin_pct: float = nan
    tightest_limit: str = ""
    tightest_value: float = nan
    tightest_bound: float = nan
    cause: str = ""
    remarks: str = field(default="", kw_only=True)

    if TYPE_CHECKING:

        def __getattr__(self, measurement: str) -> float: ...

    @property
    def severity(self) -> tuple[int, float]:
        """A key that sorts the worst first."""
        unmeasured = 0.0 if self.verdict == "insecure" else inf
        return _WORST_FIRST.index(self.verdict), unmeasured if isnan(self.margin_pct) else self.margin_pct


@dataclass(frozen=True, eq=False)
class Trial:
    """A contingency with its response, if it was simulated, and a verdict for each area."""

    contingency: Contingency
    response: Response | None
    verdicts: tuple[Verdict, ...] = field(repr=False)
    #: Of every area that has a run: that run, and its uses of the limits.
    runs: tuple[AreaRun, ...] = field(default=(), repr=False)
    uses: tuple[Use, ...] = field(default=(), repr=False)
    #: Whether nothing has been violated so far, but some area is still moving towards a limit.
    is_unsettled: bool = False


def doubted(verdict: Verdict, cause: str) -> Verdict:
    if verdict.cause:
        cause = f"{cause}; as simulated, {verdict.cause}"
    return replace(verdict, verdict="unverified", cause=cause)
