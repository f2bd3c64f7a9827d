"""The schema of what is asked of the equipment: reserves, protection schemes, outages and profiles."""

from typing import Literal

from pydantic import field_validator

from .equipment import Named
from .record import Record, column, split_names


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


class Relay(Named):
    """A stage of under-frequency load shedding or over-frequency tripping. It acts once.

    Example:
        >>> from ridethrough.scenarios import Relay
        >>> Relay(name="stage 1", action="shed_load", element="system", threshold_hz=49, fraction=0.05).delay_s
        0.2
    """

    action: Literal["shed_load", "trip"] = column("shed load below the threshold, or trip generation above it.")
    element: str = column("the area that sheds load, or the unit or plant that trips.")
    threshold_hz: float = column("the frequency at which it picks up, in absolute Hz.", gt=40)
    delay_s: float = column("the time from pick-up until it acts.", 0.2, assumed=True, ge=0)
    fraction: float = column("the share of the load or plant that it disconnects.", 1.0, gt=0, le=1)
    bus: str | None = column("the bus whose frequency it measures.", None, rule="the area's centre of inertia")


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
