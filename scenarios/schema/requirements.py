"""The schema of what is asked of the equipment: reserves, shared limits, relays, outages and profiles."""

from collections.abc import Container
from typing import Literal, Self

from pydantic import field_validator, model_validator

from .equipment import Named
from .record import Record, column, require, split_names


class Reserve(Named):
    """A spinning reserve product. Products in the same direction cannot share a MW.

    Example:
        >>> from ridethrough.scenarios import Reserve
        >>> Reserve(name="spinning", requirement_mw=100, technologies="steam|hydro").technologies
        ('steam', 'hydro')
    """

    direction: Literal["up", "down"] = column("the direction.", "up")
    requirement_mw: float = column("a constant requirement.", 0.0, ge=0)
    profile: str | None = column("a profile, in MW, that adds to it.", None)
    load_fraction: float = column("a share of its zones' load that adds to it.", 0.0, ge=0, le=1)
    response_minutes: float | None = column("the time in which a unit must ramp to it.", None, rule="no limit", gt=0)
    within_ramps: bool = column("upward only: whether output plus reserve must keep the ramp limits.", False)
    zones: tuple[str, ...] = column("the zones or areas that may supply it, separated by `|`.", (), rule="all")
    technologies: tuple[str, ...] = column(
        "the unit and plant technologies that may supply it, separated by `|`.", (), rule="all units"
    )

    _split = field_validator("zones", "technologies", mode="before")(split_names)


def _require_ordered(row: Record, low: str, high: str) -> None:
    least, most = getattr(row, low), getattr(row, high)
    require(least is None or most is None or least <= most, low, f"it is above {high}", "Swap or correct them.")


class EnergyLimit(Named):
    """A bound on the energy that some elements give together over the horizon, such as a river's water.

    Example:
        >>> from ridethrough.scenarios import EnergyLimit
        >>> EnergyLimit(name="river", elements="Upper|Lower", max_mwh=900).elements
        ('Upper', 'Lower')
    """

    elements: tuple[str, ...] = column("those whose `p_mw` add up, with their signs, separated by `|`.", min_length=1)
    min_mwh: float | None = column("the least energy.", None, rule="no limit")
    max_mwh: float | None = column("the most energy.", None, rule="no limit")

    _split = field_validator("elements", mode="before")(split_names)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(self.min_mwh is not None or self.max_mwh is not None, "max_mwh", "it limits nothing", "Give a limit.")
        _require_ordered(self, "min_mwh", "max_mwh")
        return self


class Interface(Named):
    """A bound on the active power that some branches carry together. Each is metered where that power enters it.

    Example:
        >>> from ridethrough.scenarios import Interface
        >>> Interface(name="north", branches="1-2|-3-1", max_mw=800).emergency_max_mw
        800.0
    """

    branches: tuple[str, ...] = column(
        "the branches, separated by `|`. Each counts from its `from_bus`, or with a leading `-` from its `to_bus`.",
        min_length=1,
    )
    min_mw: float | None = column("the lowest flow before an event; negative for the other way.", None, rule="no limit")
    max_mw: float | None = column("the highest flow before an event.", None, rule="no limit")
    emergency_min_mw: float | None = column(
        "the lowest at the end of an event.", derive=lambda row: row.get("min_mw"), rule="min_mw", assumed=True
    )
    emergency_max_mw: float | None = column(
        "the highest at the end of an event.", derive=lambda row: row.get("max_mw"), rule="max_mw", assumed=True
    )

    _split = field_validator("branches", mode="before")(split_names)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        limits_mw = (self.min_mw, self.max_mw, self.emergency_min_mw, self.emergency_max_mw)
        require(any(mw is not None for mw in limits_mw), "max_mw", "it limits nothing", "Give a limit.")
        _require_ordered(self, "min_mw", "max_mw")
        _require_ordered(self, "emergency_min_mw", "emergency_max_mw")
        return self

    def directed(self, known: Container[str]) -> list[tuple[str, int]]:
        """(Branch, 1 or −1). `known` are the case's branches, whose own names may begin with a dash."""
        return [(name, 1) if name in known else (name[1:], -1) for name in self.branches]


class Relay(Named):
    """A stage of under-frequency load shedding, or a trip of generation on the frequency or its rate. It acts once.

    Example:
        >>> from ridethrough.scenarios import Relay
        >>> Relay(name="stage 1", action="shed_load", element="system", threshold_hz=49, fraction=0.05).delay_s
        0.2
    """

    action: Literal["shed_load", "trip"] = column("shed load below the threshold, or trip generation beyond it.")
    element: str = column("the area that sheds load, or the unit or plant that trips.")
    threshold_hz: float | None = column("the frequency at which it picks up, in absolute Hz.", None, gt=40)
    delay_s: float = column("the time from pick-up until it acts.", 0.2, assumed=True, ge=0)
    fraction: float = column("the share of the load or plant that it disconnects.", 1.0, gt=0, le=1)
    bus: str | None = column("the bus whose frequency it measures.", None, rule="the area's centre of inertia")
    rocof_hz_per_s: float | None = column(
        "for a trip, instead: the mean slope either way at which it does.", None, gt=0
    )
    window_s: float = column("the time over which it measures that slope.", 0.5, ge=0.04, le=5)

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        has_one = (self.threshold_hz is None) != (self.rocof_hz_per_s is None)
        remedy = "Give threshold_hz or rocof_hz_per_s, in a row each if there are both."
        require(has_one, "threshold_hz", "a relay needs one threshold", remedy)
        problem = "only a trip can follow the rate of change"
        require(self.action == "trip" or self.threshold_hz, "rocof_hz_per_s", problem, "Give threshold_hz.")
        return self


class Outage(Record):
    """A loss that the network must survive in steady state, after corrective re-dispatch.

    Example:
        >>> from ridethrough.scenarios import Outage, load_case
        >>> load_case("ieee39-hvdc").replace(outages=[Outage(element="1-2")]).studied_outages
        ('1-2',)
    """

    element: str = column("the branch, DC line, terminal, link or unit.")


class Profile(Named):
    """A named series with one value for each period.

    Example:
        >>> from ridethrough.scenarios import Profile
        >>> Profile(name="sun", values=[0, 120, 300]).values
        (0.0, 120.0, 300.0)
    """

    values: tuple[float, ...] = column("a finite number for each period.")
