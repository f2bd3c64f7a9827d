"""The keys of a campaign file, beyond the settings of a case and the options of a study."""

from typing import Literal

from pydantic import field_validator

from ...scenarios.schema.record import Record, column


class StudyDefinition(Record):
    """What each study of a campaign does. Paths count from the campaign file's folder."""

    case: str = column("a bundled name, a case folder or a file.", min_length=1)
    command: Literal["secure", "validate", "schedule"] = column("the study to run.")
    schedule: str | None = column(
        "the schedule that `validate` judges or `secure` repairs; `own` for the case's own dispatch.", None
    )
    dyr: str | None = column("a PSS/E file of dynamic models.", None)
    dc: str | None = column("the DC file of a MatACDC pair.", None)
    infeeds: tuple[str, ...] = column("the generators, and the buses with a negative load, that are HVDC.", ())
    events: tuple[str, ...] | None = column("the events to study, by name.", None, rule="all", min_length=1)
    draw: int | None = column(
        "run the whole study under the errors of this Monte Carlo sample.", None, rule="no errors", ge=1, le=10**9
    )
    reports: bool = column("whether each study gets its own report.html.", True)
    timeout_s: float = column("the time after which a study counts as hung and is ended.", 14400.0, gt=0, le=4e6)

    @field_validator("infeeds", "events", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value


class RandomErrors(Record):
    """The random errors of a sample. Each is a standard deviation, as a share of the value."""

    seed: int = column("the seed. A sample has the same errors in every study of a campaign.", 0, ge=0)
    load_error: float = column("of each zone's load; normal.", 0.0, ge=0, le=0.3)
    pv_error: float = column("of each PV plant's forecast; normal, within its capacity.", 0.0, ge=0, le=1)
    wind_error: float = column("the same for each wind plant.", 0.0, ge=0, le=1)
    inertia_error: float = column("of each unit's inertia; log-normal.", 0.0, ge=0, le=1)
    damping_error: float = column("of the load damping; log-normal.", 0.0, ge=0, le=1)
    governor_failure: float = column("the probability that any one governor does not respond.", 0.0, ge=0, le=1)


class MonteCarlo(RandomErrors):
    """Random samples of a study's schedule. A sample is one event in one period, under its own errors.

    Each error is a standard deviation, as a share of the value.
    """

    samples: int | None = column("how many.", None, rule="none; only `draw` uses the errors", ge=1, le=10**7)
    screen: bool = column("whether the single-bus model judges the samples that are far from every limit.", False)
    near_pct: float = column("a screened margin this close to zero sends its sample to ANDES.", 2.0, ge=0)
    audit: int = column("how many of the other samples, chosen at random, ANDES checks.", 100, ge=0)
    max_near: int | None = column(
        "the most samples near a limit that ANDES runs. The rest are unverified.", None, rule="all", ge=0
    )
    max_probability: float = column("the probability of a violation that still counts as secure.", 0.0, ge=0, lt=1)


class Rolling(Record):
    """Schedules the case's horizon part by part. Each part starts from the state that the one before it left."""

    step_periods: int = column("the periods that each part keeps.", 24, ge=1)
    look_ahead_periods: int = column("the further periods that it schedules and then discards.", 6, ge=0)
