"""The schema of a case's settings, and of those that differ by area."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Literal, Self

from pydantic import NaiveDatetime, field_validator, model_validator

from .equipment import Named
from .limits import DEFAULT_BAND_HZ, Limits
from .record import Record, column, require, split_names
from .time_zones import exists, instant, zone_named


def _nominal(frequency_hz: float | None) -> None:
    require(frequency_hz in (None, *DEFAULT_BAND_HZ), "frequency_hz", "it is not 50 or 60", "Give it in Hz.")


def _rare(meaning: str, rule: str) -> Any:
    """A setting that is no part of a case's hash while it is empty, so that stored results still match their case."""
    return column(meaning, None, rule=rule, exclude_if=lambda value: value is None)


class Settings(Record):
    """The top level of `case.toml`. `--set KEY=VALUE` changes any of these, and `limits.KEY`.

    Example:
        >>> from ridethrough.scenarios import Settings
        >>> Settings(frequency_hz=50, periods=96, period_minutes=15, start="2026-07-15").start_of(5).isoformat()
        '2026-07-15T01:00:00'
    """

    name: str = column("the case's name.", "case", rule="the folder's name")
    description: str = column("a line on what it is.", "")
    frequency_hz: float = column("the nominal frequency: 50 or 60.", 60.0, assumed=True)
    initial_frequency_hz: float | None = _rare(
        "the frequency at which each event begins, in the areas of that nominal frequency.", "the nominal one"
    )
    base_mva: float = column("the base of the branches' per-unit values.", 100.0, gt=0)
    periods: int = column("the number of periods.", 1, rule="the profiles' length, or 1", ge=1, le=100_000)
    period_minutes: float = column("the length of a period.", 60.0, gt=0, le=1440)
    start: NaiveDatetime | None = column("the local date and time at which period 1 begins.", None)
    time_zone: str | None = _rare(
        "the zone of `start`, such as `Europe/London` or `UTC+01:00`, to which a schedule's offsets are converted.",
        "unknown",
    )
    original_start: NaiveDatetime | None = _rare(
        "where the case began before `--start` moved it. A schedule's numbers may count from there.", "set by `--start`"
    )
    schedule_start: NaiveDatetime | None = _rare(
        "the local date and time at which the first number of a numbered schedule, 1 or 0, begins.", "as the file shows"
    )
    schedule_stamps: Literal["start", "end"] | None = _rare(
        "whether a time in a schedule is the start or the end of its period.", "as the file shows"
    )
    schedule_time_zone: str | None = _rare("the zone of a schedule's times that have no offset.", "time_zone")
    schedule_reversed: tuple[str, ...] | None = _rare(
        "the links and stores whose sign is the opposite in another tool's schedule, separated by `|`.",
        "none, but a sign that spoils the balance is refused",
    )
    schedule_sheet: str | None = _rare("the sheet of a workbook that holds the schedule.", "the only one that fits")
    schedule_skip: tuple[str, ...] | None = _rare(
        "the columns, named rows and sheets of a schedule that are not to be read, separated by `|`.",
        "only what is plainly no element",
    )
    schedule_decimal_mark: Literal["point", "comma"] | None = _rare(
        "the decimal mark of a schedule whose numbers do not show it, as 1,320 does not.", "as the balance shows"
    )
    load_damping: float = column(
        "the change of load, per unit, for each per unit of frequency.", 1.0, assumed=True, ge=0, le=10
    )
    load_voltage_exponent: float = column(
        "how active load follows the voltage in ANDES: 0 for constant power, 2 for an impedance.", 0.0, ge=0, le=2
    )
    psse_torque: bool = column("whether turbine torque in ANDES is power over speed, as in PSS/E. It damps.", False)
    accept_substitutes: bool = column(
        "whether a verdict stands although it could turn on a model that is not supported.", False
    )
    flow_limit: Literal["mva", "mw"] = column("whether branch ratings bound apparent or active power.", "mva")
    default_events: bool | None = column(
        "true adds every default event and false none.",
        None,
        rule="all if the case has no events, else a block of each link that has no event of its `hvdc_block` alone",
    )
    branch_fault_s: float | None = column(
        "adds a bolted fault of this length at each end of every branch, which then opens, to the credible losses.",
        None,
        rule="no such faults",
        gt=0,
        le=1,
        exclude_if=lambda value: value is None,
    )
    capacity_sigmas: float | None = column(
        "committed capacity must exceed net load by this many standard deviations.", None, rule="no such rule", ge=0
    )
    load_error: float = column("the standard deviation of load, as a share of it, for that rule.", 0.0, ge=0, le=1)
    all_outages: bool = column("whether every branch, DC line, terminal, link and unit is an outage.", False)
    corrective_minutes: float = column("the time for re-dispatch after an outage.", 10.0, ge=0)
    secondary_minutes: float | None = column(
        "the time in which reserve must restore the balance after a block.", None, rule="not checked", gt=0
    )
    load_centre: str | None = column("the zone whose voltage-stability margin is checked.", None, rule="none")
    min_voltage_margin: float = column("how far its load must be able to grow, per unit.", 0.08, gt=0, le=2)
    limits: Limits = column("the `[limits]` block.", Limits())

    @model_validator(mode="after")
    def _frequency(self) -> Self:
        _nominal(self.frequency_hz)
        return self

    _split = field_validator("schedule_reversed", "schedule_skip", mode="before")(split_names)

    @model_validator(mode="after")
    def _zones(self) -> Self:
        for field in ("time_zone", "schedule_time_zone"):
            name, remedy = getattr(self, field), "Write it like Europe/London, UTC or UTC+01:00."
            require(name is None or zone_named(name), field, f"there is no time zone {name!r}", remedy)
        for field in ("start", "schedule_start"):
            time, problem = getattr(self, field), f"the clock in {self.time_zone} skips that time"
            require(self.time_zone is None or time is None or exists(time, self._zone), field, problem, "Correct it.")
        return self

    @property
    def _zone(self) -> tzinfo:
        return zone_named(self.time_zone or "UTC") or UTC

    def since_start(self, local: datetime) -> timedelta:
        """The time that passes from `start` until a local time, with the clock changes of `time_zone`."""
        assert self.start is not None
        return instant(local, self._zone) - instant(self.start, self._zone)

    def start_of(self, period: int) -> datetime | None:
        """The local time at which a period begins. Periods count from 1."""
        if self.start is None:
            return None
        time = instant(self.start, self._zone) + (period - 1) * timedelta(minutes=self.period_minutes)
        return time.astimezone(self._zone).replace(tzinfo=None)


class Area(Named):
    """Settings of one synchronous area, where they differ from the case's.

    Example:
        >>> from ridethrough.scenarios import Area, load_case
        >>> load_case("ieee39-hvdc").replace(areas=[Area(name="system", load_damping=2)]).load_damping.tolist()
        [2.0]
    """

    frequency_hz: float | None = column("the nominal frequency: 50 or 60.", None, rule="the case's")
    load_damping: float | None = column("as in the settings.", None, rule="the case's", ge=0, le=10)
    initial_frequency_hz: float | None = _rare("as in the settings.", "the case's")

    @model_validator(mode="after")
    def _frequency(self) -> Self:
        _nominal(self.frequency_hz)
        return self
