"""What an event does, as typed and timed actions. Each model simulates an action, or says that it cannot."""

from dataclasses import dataclass, field

from ...scenarios.cut import Terms
from .course import Shape


@dataclass(frozen=True)
class Action:
    """Times count from the start of the event."""


@dataclass(frozen=True)
class Pulse(Action):
    """An action that changes the power at one bus. `terms` say how `mw` moves with the schedule."""

    bus: int
    mw: float
    shape: Shape
    terms: Terms = field(default_factory=dict)
    mvar: float = 0.0
    element: str = ""
    #: False at the sending end of a link within one area, so that its ends do not cancel in `lost_mw`.
    counted: bool = True


@dataclass(frozen=True)
class ChangePower(Pulse):
    """A converter or a load changes what it injects."""

    #: True where a model of the converter brings the change about in ANDES, told by the actions further down.
    is_modelled: bool = False


@dataclass(frozen=True)
class TripMachine(Pulse):
    """A unit's breaker opens, which takes its inertia and its controls out along with its power."""

    unit: int = field(kw_only=True)


@dataclass(frozen=True)
class TripLoad(Pulse):
    """A bus's load is disconnected, and no longer follows the voltage or the frequency."""


@dataclass(frozen=True)
class EndResponse(Action):
    """A converter stops responding to frequency."""

    converter: str
    at_s: float


@dataclass(frozen=True)
class OrderEmergencyPower(Action):
    """A link is told to give more at the end that it supports."""

    link: str
    at_s: float
    mw: float


@dataclass(frozen=True)
class ApplyFault(Action):
    """A three-phase short circuit, from `at_s` until `cleared_s`."""

    bus: int
    x_pu: float
    at_s: float
    cleared_s: float


@dataclass(frozen=True)
class OpenBranch(Action):
    """`cut_off` are the buses that it parts from the rest. They are dead, unless they run on as an island."""

    branch: int
    at_s: float
    cut_off: tuple[int, ...] = ()
    is_island: bool = False


@dataclass(frozen=True)
class ConverterAction(Action):
    """What a converter that is simulated in detail is told. Its pulses say the same to the cheap models."""

    converter: str


@dataclass(frozen=True)
class ChangeOrder(ConverterAction):
    """Its set point moves."""

    mw: float
    shape: Shape


@dataclass(frozen=True)
class Disconnect(ConverterAction):
    """A share of it is taken out of service, with its reactive power."""

    at_s: float
    share: float


@dataclass(frozen=True)
class TripFilters(ConverterAction):
    at_s: float
    share: float


@dataclass(frozen=True)
class FailCommutation(ConverterAction):
    at_s: float
    hold_s: float


CONVERTER_ACTIONS = (ChangeOrder, Disconnect, TripFilters, FailCommutation)
