"""The schema of frequency response that is bought as a product, and of the offers to supply it."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import field_validator, model_validator

from .acdc import Passive
from .equipment import Named
from .presets import SERVICE_PRESETS
from .record import column, require, split_points

MOST_CURVE_POINTS = 6
_PresetName = Literal[
    "gb_containment",
    "gb_moderation",
    "gb_regulation",
    "gb_static",
    "nordic_ffr_a",
    "nordic_ffr_b",
    "nordic_ffr_c",
    "nordic_fcr_d",
    "ercot_ffr",
    "ercot_load",
]


class Service(Named):
    """A frequency-response product. It follows a `curve`, or is delivered in full once it has been triggered.

    Example:
        >>> from ridethrough.scenarios import Service
        >>> service = Service(name="DC", preset="gb_containment", cost_per_mwh=4)
        >>> service.delay_s, service.full_s, service.curve[-1]
        (0.5, 1.0, (0.5, 1.0))
    """

    preset: _PresetName | None = column("a published product, which fills the fields that are left empty.", None)
    direction: Literal["up", "down"] = column("whether it adds power in a fall, or takes it away in a rise.", "up")
    curve: tuple[tuple[float, float], ...] = column(
        "up to five `deviation=share`, in Hz from nominal and per unit of what is held, separated by `|`.",
        (),
        rule="the preset's",
    )
    trigger_hz: float | None = column(
        "the frequency that sets it off, in absolute Hz.", None, rule="the preset's", gt=40
    )
    delay_s: float = column("the time before it begins.", 0.0, rule="the preset's, or 0", ge=0, le=60)
    full_s: float | None = column(
        "the time to full delivery, the delay included. That limits its rate.",
        None,
        rule="the preset's, or delay_s",
        ge=0,
        le=300,
    )
    lag_s: float = column("a first-order lag on top of that.", 0.0, ge=0, le=300)
    duration_s: float | None = column(
        "how long it can deliver in full.", None, rule="the preset's, or without end", gt=0
    )
    delivery_factor: float = column("the share of what is held that arrives.", 1.0, assumed=True, gt=0, le=1)
    cost_per_mwh: float = column("the price of holding a MW for an hour.", 0.0, ge=0)
    cost_profile: str | None = column("the profile that replaces cost_per_mwh.", None)
    requirement_mw: float = column("the least that is bought, whatever the events need.", 0.0, ge=0)

    _split = field_validator("curve", mode="before")(split_points)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.preset is not None:
            self._fill_from(SERVICE_PRESETS[self.preset].values)
        problem = "a service has either a curve or a trigger"
        require(bool(self.curve) != bool(self.trigger_hz), "curve", problem, "Give one of them, or a preset.")
        require(self.ramp_s >= 0, "full_s", "it is below delay_s, which it includes", "Correct one of them.")
        problem = "it is shorter than the time to full"
        require((self.duration_s or self.ramp_s) >= self.ramp_s, "duration_s", problem, "Give it in seconds.")
        remedy = "Write it like 0.015=0|0.2=0.05|0.5=1, with deviations from nominal and shares up to 1."
        require(len(self.curve) < MOST_CURVE_POINTS, "curve", "it has more than five points", remedy)
        rises = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(self.points))
        in_range = all(0 <= hz <= 5 and 0 <= share <= 1 for hz, share in self.curve)
        require(rises and in_range, "curve", "its points are out of order or out of range", remedy)
        return self

    @property
    def points(self) -> tuple[tuple[float, float], ...]:
        """The curve, from where it gives nothing."""
        return ((0.0, 0.0), *self.curve) if self.curve and self.curve[0][1] else self.curve

    @property
    def ramp_s(self) -> float:
        return 0.0 if self.full_s is None else self.full_s - self.delay_s

    @property
    def quantity(self) -> str:
        """The column of a schedule that says how much of it an offer holds."""
        return f"response_{self.direction}_mw"


class Offer(Passive):
    """What one supplier can hold of a service. A schedule has a row for it, with that in `response_up_mw` or its twin.

    Example:
        >>> from ridethrough.scenarios import Offer
        >>> Offer(name="battery DC", service="DC", element="battery", max_mw=50).min_mw
        0.0
    """

    service: str = column("the service.")
    element: str | None = column("the unit, link, plant or store that supplies it.", None)
    load_bus: str | None = column("or the bus whose interruptible load does.", None)
    max_mw: float = column("the most that it can hold.", ge=0)
    max_profile: str | None = column("the profile, in MW, that lowers max_mw.", None)
    min_mw: float = column(
        "what is contracted already, and held whenever the supplier runs. It stands for a schedule's empty cell.",
        0.0,
        ge=0,
    )
    premium_per_mwh: float = column("what it asks beyond the service's price.", 0.0, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problem = "an offer has either an element or a load"
        require(bool(self.element) != bool(self.load_bus), "element", problem, "Give element or load_bus.")
        require(self.min_mw <= self.max_mw, "min_mw", "it is above max_mw", "Swap or correct them.")
        return self
