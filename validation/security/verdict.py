"""What is said of one area in one period and event."""

from dataclasses import dataclass, field, replace
from math import inf, isnan, nan
from typing import Literal

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import Response

Status = Literal["secure", "solved", "insecure", "infeasible", "unverified"]
Judgement = Literal["secure", "insecure", "unverified", "not_applicable"]

_ORDER = ("insecure", "unverified", "secure", "not_applicable")

#: The model of a verdict that no simulation stands behind.
STEADY_STATE = "steady-state"


@dataclass(frozen=True)
class Verdict:
    """One area in one period and event. Frequencies are absolute, and NaN where a model has no value."""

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
    #: The share of the tightest limit's allowance that is left; negative where it is exceeded.
    margin_pct: float = nan
    tightest_limit: str = ""
    #: What that limit bounds, and its bound: in Hz, Hz/s, MW, % or pu.
    tightest_value: float = nan
    tightest_bound: float = nan
    cause: str = ""

    @property
    def severity(self) -> tuple[int, float]:
        """A key that sorts the worst first."""
        unmeasured = 0.0 if self.verdict == "insecure" else inf
        return _ORDER.index(self.verdict), unmeasured if isnan(self.margin_pct) else self.margin_pct


@dataclass(frozen=True, eq=False)
class Trial:
    """A contingency with its response, if it was simulated, and a verdict for each area."""

    contingency: Contingency
    response: Response | None
    verdicts: tuple[Verdict, ...] = field(repr=False)


def doubted(verdict: Verdict, cause: str) -> Verdict:
    return replace(
        verdict, verdict="unverified", cause=f"{cause}; as simulated, {verdict.cause}" if verdict.cause else cause
    )
