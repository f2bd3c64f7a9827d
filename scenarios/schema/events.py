"""The schema of events: the kinds of step, and what each may be given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from .converters import Link
from .record import Record, column, require

DEFAULT_PV_DROP = 0.3


@dataclass(frozen=True)
class EventKind:
    """What a kind of step happens to, and which of a step's optional fields it uses."""

    meaning: str
    #: What `element` names, in words.
    target: str
    #: Where that name is looked up: tables of the case, "places" for zones and areas, "PV places" or "bipoles".
    tables: tuple[str, ...]
    options: tuple[str, ...] = ()
    #: Whether exactly one of `fraction` and `mw` must be given.
    needs_size: bool = False
    #: Whether the size may be negative.
    signed: bool = False
    #: Which links it can happen to, if not all.
    suits_link: Callable[[Link], bool] | None = None


_SIZED = ("fraction", "mw", "ramp_s")
_PV = ("plant or PV zone", ("plants", "PV places"))

#: `dynamics/events/kinds/` has the file that turns each into actions.
EVENT_KINDS = {
    "hvdc_block": EventKind(
        "All poles block. Both ends of a link lose their power; a terminal's goes to the others of its DC grid.",
        "link, bipole or terminal",
        ("links", "bipoles", "terminals"),
    ),
    "pole_block": EventKind(
        "Half the power is lost. The healthy pole ramps up to `pole_overload` × half the rating.",
        "link with two poles",
        ("links",),
        suits_link=lambda link: link.poles == 2,
    ),
    "commutation_failure": EventKind(
        "The power dips by `fraction`, by default all of it, for `hold_s`, and recovers over `ramp_s`.",
        "link",
        ("links",),
        ("fraction", "hold_s", "ramp_s"),
    ),
    "emergency_power": EventKind(
        "It adds `mw`, by default its `emergency_mw`, at its supported end, within its room.",
        "link with emergency_mw",
        ("links",),
        ("mw",),
        suits_link=lambda link: link.emergency_mw > 0,
    ),
    "pv_drop": EventKind(
        "Output falls by `fraction` of its schedule or by `mw`, to no less than 0.", *_PV, _SIZED, needs_size=True
    ),
    "pv_rise": EventKind("Output rises likewise, to no more than the capacity.", *_PV, _SIZED, needs_size=True),
    "permissible_drop": EventKind("Output falls by an amount that the scheduler chooses.", *_PV, ("ramp_s",)),
    "permissible_rise": EventKind("Output rises by an amount that the scheduler chooses.", *_PV, ("ramp_s",)),
    "unit_trip": EventKind("The unit leaves, with its inertia and its governor.", "unit", ("units",)),
    "largest_unit_trip": EventKind(
        "The same for the unit there with the highest output in each period.", "zone or area", ("places",)
    ),
    "load_step": EventKind(
        "Load rises by `mw` or `fraction`, or falls if that is negative.",
        "bus, zone or area",
        ("places", "buses"),
        _SIZED,
        needs_size=True,
        signed=True,
    ),
    "plant_trip": EventKind(
        "It leaves with its power, or with `fraction` of that. Either way its frequency response ends.",
        "plant or store",
        ("plants", "stores"),
        ("fraction",),
    ),
    "load_trip": EventKind("The bus's whole load is disconnected, active and reactive.", "bus", ("buses",)),
    "bus_fault": EventKind(
        "A three-phase short circuit through `fault_x_pu`, which is cleared after `hold_s`.",
        "bus",
        ("buses",),
        ("hold_s", "fault_x_pu"),
    ),
    "branch_trip": EventKind(
        "It opens at both ends. What that cuts off runs on as an island, or is lost.", "branch", ("branches",)
    ),
}

if TYPE_CHECKING:
    StepKind = str
else:
    StepKind = Literal[*EVENT_KINDS]


class EventStep(Record):
    """One thing that happens in an event. Rows with the same name make one event.

    Example:
        >>> from ridethrough.scenarios import EventStep, load_case
        >>> cloud = EventStep(name="cloud", kind="pv_drop", element="system", fraction=0.5, ramp_s=10)
        >>> case = load_case("ieee39-hvdc", periods=1).replace(events=[cloud], limit_overrides=[])
        >>> [event.name for event in case.studied_events]
        ['cloud', 'HVDC1 block', 'HVDC2 block']
    """

    name: str = column("the event's name.", min_length=1)
    kind: StepKind = column("what happens.")
    element: str = column("the link, terminal, plant, store, unit, branch, bus, zone or area that it happens to.")
    fraction: float | None = column("its size as a share, per unit: 0.7 for 70%.", None, ge=-1, le=1)
    mw: float | None = column("its size in MW.", None)
    at_s: float = column("when it begins.", 0.0, ge=0)
    ramp_s: float = column("how long the change, or a commutation failure's recovery, takes.", 0.0, ge=0)
    hold_s: float = column("how long a fault lasts, or a commutation failure before it recovers.", 0.2, gt=0)
    fault_x_pu: float | None = column("a fault's reactance, per unit on `base_mva`.", None, rule="bolted", ge=0)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        kind = EVENT_KINDS[self.kind]
        for field in ("fraction", "mw", "ramp_s", "hold_s", "fault_x_pu"):
            unused = field not in kind.options and getattr(self, field) != EventStep.model_fields[field].default
            require(not unused, field, f"a {self.kind} does not use it", "Leave it empty.")
        sizes = [size for size in (self.fraction, self.mw) if size is not None]
        if kind.needs_size:
            require(len(sizes) == 1, "fraction", f"a {self.kind} needs one size", "Give either fraction or mw.")
        positive = all(size > 0 or (size < 0 and kind.signed) for size in sizes)
        field = "mw" if self.fraction is None else "fraction"
        require(positive, field, "the size is not positive", "Only a load_step may be negative, and none zero.")
        return self


@dataclass(frozen=True)
class Event:
    name: str
    steps: tuple[EventStep, ...]
