"""The schema of the limits that every event must respect."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from .presets import LIMIT_PRESETS
from .record import Record, column, require

#: Nominal frequency: (nadir, zenith), where the case gives none.
DEFAULT_BAND_HZ = {50.0: (49.2, 50.8), 60.0: (59.3, 60.7)}
#: An oscillation with less damping than this cannot be told from one that persists.
DEFAULT_DAMPING_PCT = 0.3
#: No run is continued beyond this, by which time secondary control has taken over.
LONGEST_RUN_S = 600.0


class Limits(Record):
    """What every event must respect. Frequencies are those of an area's centre of inertia, unless they say bus.

    Example:
        >>> from ridethrough.scenarios import Limits
        >>> limits = Limits(nadir_hz=49.5)
        >>> limits.nadir_hz, limits.rocof_hz_per_s
        (49.5, 1.0)
    """

    nadir_hz: float | None = column("the lowest frequency, in absolute Hz.", None, rule="49.2 or 59.3", gt=40)
    zenith_hz: float | None = column("the highest frequency, in absolute Hz.", None, rule="50.8 or 60.7", gt=40)
    rocof_hz_per_s: float = column("the steepest mean slope over any window.", 1.0, assumed=True, gt=0)
    rocof_window_s: float = column("the length of that window.", 0.5, assumed=True, ge=0.1)
    settled_band_hz: float = column("how far the settled mean may be from nominal.", 0.5, assumed=True, gt=0, le=10)
    settled_window_s: float = column("the last part of the run that gives that mean.", 5.0, assumed=True, gt=0)
    duration_s: float = column(
        "how long each event is simulated, unless it has not settled.", 30.0, assumed=True, ge=1, le=LONGEST_RUN_S
    )
    v_min_pu: float = column("the lowest bus voltage at the end of the run.", 0.85, assumed=True, ge=0, lt=1)
    v_max_pu: float = column("the highest bus voltage at the end of the run.", 1.15, assumed=True, gt=1, le=2)
    max_shed_mw: float = column("the most load that relays may shed.", 0.0, ge=0)
    bus_nadir_hz: float | None = column("the lowest frequency measured at any bus.", None, rule="no limit", gt=40)
    bus_rocof_hz_per_s: float | None = column(
        "the steepest mean slope of that over `rocof_window_s`.", None, rule="no limit", gt=0
    )
    damping_pct: float = column(
        "the least damping ratio of an oscillation. The default asks only that it dies away.",
        DEFAULT_DAMPING_PCT,
        assumed=True,
        ge=-100,
        le=50,
    )
    oscillation_hz: float = column(
        "the amplitude of a machine's speed from which an oscillation counts.", 0.005, assumed=True, ge=0.0005, le=1
    )
    dip_pu: float = column("no bus may stay below this for longer than `dip_s`.", 0.8, assumed=True, ge=0, lt=1)
    dip_s: float = column("that time.", 2.0, assumed=True, ge=0, le=60)
    swell_pu: float = column("no bus may stay above this for longer than `swell_s`.", 1.2, assumed=True, gt=1, le=3)
    swell_s: float = column("that time.", 0.1, assumed=True, ge=0, le=60)
    min_scr: float = column("the least short-circuit ratio at an LCC converter.", 2.0, assumed=True, ge=0, le=100)
    margin_pct: float = column("the share of each of these limits that must be left.", 0.0, ge=0, le=90)
    preset: Literal["gb", "continental_europe", "nordic", "ireland", "ercot", "wecc"] | None = column(
        "a grid code, which fills the limits that are not given.", None, exclude_if=lambda value: value is None
    )

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        if self.preset is not None:
            self._fill_from(LIMIT_PRESETS[self.preset].values)
        for field in ("rocof_window_s", "settled_window_s"):
            require(getattr(self, field) < self.duration_s, field, "it is not below duration_s", "Shorten it.")
        return self

    @property
    def usable_share(self) -> float:
        """The share of each limit's allowance that `margin_pct` leaves to a run."""
        return 1 - self.margin_pct / 100


class LimitOverride(Record):
    """Limits for one area, one event or both. Event beats area, and both together beat either.

    Example:
        >>> from ridethrough.scenarios import LimitOverride, load_case
        >>> case = load_case("ieee39-hvdc").replace(limit_overrides=[LimitOverride(event="HVDC1", nadir_hz=49)])
        >>> case.limits(0, "HVDC1").nadir_hz, case.limits(0, "HVDC2").nadir_hz
        (49.0, 49.2)
    """

    area: str | None = column("the area.", None, rule="every area")
    event: str | None = column("the event.", None, rule="every event")
    nadir_hz: float | None = column("as in `[limits]`.", None, gt=40)
    zenith_hz: float | None = column("as in `[limits]`.", None, gt=40)
    rocof_hz_per_s: float | None = column("as in `[limits]`.", None, gt=0)
    settled_band_hz: float | None = column("as in `[limits]`.", None, gt=0, le=10)
    max_shed_mw: float | None = column("as in `[limits]`.", None, ge=0)
    bus_nadir_hz: float | None = column("as in `[limits]`.", None, gt=40)
    bus_rocof_hz_per_s: float | None = column("as in `[limits]`.", None, gt=0)
    damping_pct: float | None = column("as in `[limits]`.", None, ge=-100, le=50)
    dip_pu: float | None = column("as in `[limits]`.", None, ge=0, lt=1)
    swell_pu: float | None = column("as in `[limits]`.", None, gt=1, le=3)


@dataclass(frozen=True)
class AreaLimits:
    """The limits in force for one area and event, of those that can differ."""

    nominal_hz: float
    nadir_hz: float
    zenith_hz: float
    rocof_hz_per_s: float
    settled_band_hz: float
    max_shed_mw: float
    bus_nadir_hz: float | None = None
    bus_rocof_hz_per_s: float | None = None
    damping_pct: float = DEFAULT_DAMPING_PCT
    dip_pu: float = 0.8
    swell_pu: float = 1.2
