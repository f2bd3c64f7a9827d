"""The schema of events: the kinds of step, and what each may be given."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from .record import Record, column, require

DEFAULT_PV_DROP = 0.3

StepKind = Literal[
    "hvdc_block",
    "pole_block",
    "commutation_failure",
    "emergency_power",
    "pv_drop",
    "pv_rise",
    "permissible_drop",
    "permissible_rise",
    "unit_trip",
    "largest_unit_trip",
    "load_step",
]

_OPTIONS: dict[str, set[str]] = {
    "commutation_failure": {"fraction", "hold_s", "ramp_s"},
    "emergency_power": {"mw"},
    "pv_drop": {"fraction", "mw", "ramp_s"},
    "pv_rise": {"fraction", "mw", "ramp_s"},
    "permissible_drop": {"ramp_s"},
    "permissible_rise": {"ramp_s"},
    "load_step": {"fraction", "mw", "ramp_s"},
}


class EventStep(Record):
    """One thing that happens in an event. Rows with the same name make one event."""

    name: str = column("the event's name.", min_length=1)
    kind: StepKind = column("what happens.")
    element: str = column("the link, terminal, plant, unit, bus, zone or area that it happens to.")
    fraction: float | None = column("its size as a share, per unit: 0.7 for 70%.", None, ge=-1, le=1)
    mw: float | None = column("its size in MW.", None)
    at_s: float = column("when it begins.", 0.0, ge=0)
    ramp_s: float = column("how long the change, or a commutation failure's recovery, takes.", 0.0, ge=0)
    hold_s: float = column("how long a commutation failure lasts before it recovers.", 0.2, gt=0)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        allowed = _OPTIONS.get(self.kind, set())
        for field in ("fraction", "mw", "ramp_s", "hold_s"):
            unused = field not in allowed and getattr(self, field) != EventStep.model_fields[field].default
            require(not unused, field, f"a {self.kind} does not use it", "Leave it empty.")
        sizes = [size for size in (self.fraction, self.mw) if size is not None]
        if self.kind in ("pv_drop", "pv_rise", "load_step"):
            require(len(sizes) == 1, "fraction", f"a {self.kind} needs one size", "Give either fraction or mw.")
        positive = all(size > 0 or (size < 0 and self.kind == "load_step") for size in sizes)
        field = "mw" if self.fraction is None else "fraction"
        require(positive, field, "the size is not positive", "Only a load_step may be negative, and none zero.")
        return self


@dataclass(frozen=True)
class Event:
    name: str
    steps: tuple[EventStep, ...]
