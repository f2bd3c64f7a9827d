"""What every model returns, and the one definition of each frequency metric."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..scenarios.arrays import Complexes, Floats
from ..scenarios.schema.limits import Limits
from .events.contingency import Contingency

#: Below this voltage, constant power turns into an impedance. It is PSS/E's default for PQBRAK.
KNEE_PU = 0.7
#: A bus's frequency is the mean slope of its angle over this time.
METER_WINDOW_S = 0.1
TIMED_OUT = "the time limit ran out"


class MovedLimit(NamedTuple):
    """A limit of a unit's control that the operating point exceeded, and that was moved to it."""

    unit: str
    model: str
    parameter: str

    def __str__(self) -> str:
        return f"{self.parameter} of {self.unit}'s {self.model}"


class Operation(NamedTuple):
    """Something that protection did in a run, beyond the event's own steps."""

    time_s: float
    #: The kind of step that would do the same, or "shed_load", "pause" or "restart".
    kind: str
    #: For load, its bus.
    element: str
    fraction: float
    #: The bus at which it was set off, and why, in words.
    bus: int
    cause: str
    #: The voltage beyond which a relay acted. None if something else set it off.
    threshold_pu: float | None = None


@dataclass(frozen=True, eq=False)
class NetworkRecord:
    """What else a run on the full network tells the judge."""

    #: What the devices gave, by name: traces by element and time, and totals by element.
    traces: Mapping[str, Floats]
    #: By area: the most by which the change in losses and the loads' voltages made the event smaller.
    relief_mw: Floats
    moved_limits: tuple[MovedLimit, ...]
    #: The areas whose last machine tripped.
    emptied_areas: tuple[int, ...]
    #: When the event, a relay or a limiter last changed anything.
    last_switching_s: float
    operations: tuple[Operation, ...] = ()


@dataclass(frozen=True, eq=False)
class Response:
    """One simulated event. A run with a `failure` holds what it reached, and proves no security.

    Attributes:
        time_s: The samples' times, from the start of the event.
        deviation_hz: The centre of inertia's deviation from nominal, by area and time.
        lost_mw: By area, the largest net loss that the model saw; negative for a surplus.
        shed_mw: By area, the load that relays shed.
        tripped_mw: By area, the generation that relays tripped.
        support_mw: By converter, its response at the end of the run, into the area that it supports.
        voltage_pu: By bus, the complex voltage at the end of the run. Only ANDES has them.
        out_of_step: The area whose machines fell out of step, which ends the run.
        failure: Why the run stopped early. Empty if it did not.
        step_s: The longest time step.

    Example:
        >>> from ridethrough.dynamics import simulate
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> response = simulate(case, schedule(case).schedule, 1, "HVDC1", model="sfr")
        >>> response.failure, float(response.time_s[-1]), len(response.deviation_hz)
        ('', 30.0, 1)
    """

    time_s: Floats
    deviation_hz: Floats
    lost_mw: Floats
    shed_mw: Floats
    tripped_mw: Floats
    support_mw: Mapping[str, float] = field(default_factory=dict)
    voltage_pu: Complexes | None = None
    out_of_step: int | None = None
    failure: str = ""
    step_s: float = 0.0
    _network: NetworkRecord | None = field(default=None, repr=False)

    @classmethod
    def failed(cls, areas: int, failure: str) -> "Response":
        """A run that never started, in a case with so many areas."""
        unknown = np.full(areas, np.nan)
        return cls(np.zeros(0), np.zeros((areas, 0)), unknown, unknown, unknown, failure=failure)


class Model(Protocol):
    name: str

    def simulate(self, contingencies: Sequence[Contingency]) -> list[Response]:
        """One response for each contingency, in order. A failure is a response, not an exception."""
        ...


class Metrics(NamedTuple):
    """Deviations from nominal. The nadir counts downwards, and RoCoF is a magnitude."""

    nadir_hz: Floats
    zenith_hz: Floats
    rocof_hz_per_s: Floats
    settled_hz: Floats


def sample(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    """Linear interpolation along the last axis."""
    after = np.clip(np.searchsorted(time_s, at_s), 1, len(time_s) - 1)
    weight = np.clip((at_s - time_s[after - 1]) / (time_s[after] - time_s[after - 1]), 0, 1)
    return values[..., after - 1] * (1 - weight) + values[..., after] * weight


def measure(time_s: Floats, deviation_hz: Floats, limits: Limits) -> Metrics:
    """Metrics along the last axis of traces that start at the event. A trace that ends early has not settled."""
    if len(time_s) < 2:
        return Metrics(*[np.full(deviation_hz.shape[:-1], np.nan)] * 4)
    window_s = limits.rocof_window_s
    # Between samples the slope of a window changes linearly, so its extremes have one end on a sample.
    starts_s = np.concatenate([time_s, time_s - window_s]).round(9)
    starts_s = np.unique(np.clip(starts_s, 0, max(time_s[-1] - window_s, 0)))
    change_hz = sample(time_s, deviation_hz, starts_s + window_s) - sample(time_s, deviation_hz, starts_s)
    first_s = max(limits.duration_s, time_s[-1]) - limits.settled_window_s
    tail_s = np.concatenate([[first_s], time_s[time_s > first_s]])
    settled_hz = np.trapezoid(sample(time_s, deviation_hz, tail_s), tail_s, axis=-1) / limits.settled_window_s
    return Metrics(
        0 - deviation_hz.min(axis=-1),
        deviation_hz.max(axis=-1),
        abs(change_hz).max(axis=-1) / window_s,
        np.where(time_s[-1] >= limits.duration_s - 1e-6, settled_hz, np.nan),
    )


def drift_window_s(limits: Limits) -> float:
    """The last part of a run that shows whether it still drifts. A shorter one would show only the machines' swings."""
    return max(limits.settled_window_s, 1.0)


def time_grid(duration_s: float, step_s: float) -> Floats:
    """Equal steps, no longer than `step_s`, over a run."""
    return np.linspace(0, duration_s, int(np.ceil(duration_s / step_s - 1e-9)) + 1)
