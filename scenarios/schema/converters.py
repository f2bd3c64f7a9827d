"""The schema of what is connected through a converter: HVDC links, plants and stores."""

from typing import Literal, Self

from pydantic import model_validator

from .equipment import Named, share_of
from .record import column, require


class Converter(Named):
    """What links, plants and stores share: an optional fast response to their area's frequency."""

    droop_pu: float | None = column("the droop on its MW rating, per unit.", None, rule="no droop", gt=0)
    inertia_s: float = column("the synthetic inertia constant on its MW rating.", 0.0, ge=0, le=100)
    dead_band_hz: float = column("the droop's dead band, each way.", 0.0, ge=0, le=1)
    response_delay_s: float = column("the pure delay of droop and inertia.", 0.0, ge=0, le=10)
    response_time_s: float = column("the lag of the response.", 0.1, ge=0.02)
    response_up_cost_per_mwh: float = column("the price of upward response held.", 0.0, ge=0)
    response_down_cost_per_mwh: float = column("the price of downward response held.", 0.0, ge=0)

    @property
    def rating_mw(self) -> float:
        raise NotImplementedError

    @property
    def responds(self) -> bool:
        return self.droop_pu is not None or self.inertia_s > 0


class Link(Converter):
    """An HVDC link. Its power is what it delivers: at `to_bus` when positive, at `from_bus` when negative.

    Example:
        >>> from ridethrough.scenarios import Link
        >>> link = Link(name="DC", from_bus="north", to_bus="south", p_max_mw=1000, droop_pu=0.05)
        >>> link.responds, link.supported_bus
        (True, 'south')
    """

    from_bus: str | None = column("the sending bus; empty for an infeed from outside the case.", None)
    to_bus: str | None = column("the receiving bus; empty for an export out of the case.", None)
    p_max_mw: float = column("the highest set point.")
    p_min_mw: float = column("the lowest set point; negative if the link can reverse.", 0.0)
    p_max_profile: str | None = column(
        "the profile, in MW, that lowers p_max_mw. Below the lowest set point, the link is out.", None
    )
    p_min_profile: str | None = column("the profile, in MW, that replaces p_min_mw.", None)
    ramp_mw_per_h: float | None = column("the fastest change of set point.", None, rule="no limit", gt=0)
    initial_p_mw: float | None = column("the set point before period 1.", None, rule="no ramp limit into period 1")
    cost_per_mwh: float = column("the cost of delivered energy, in either direction.", 0.0)
    cost_profile: str | None = column("the profile that replaces cost_per_mwh.", None)
    loss_fraction: float = column("the share of the power sent that is lost.", 0.0, ge=0, lt=0.5)
    no_load_loss_mw: float = column("a constant loss, drawn at `from_bus`.", 0.0, ge=0)
    q_min_mvar: float = column("with `--network ac` or `soc`: the lowest reactive injection at each end.", 0.0)
    q_max_mvar: float = column("the highest.", 0.0)
    p_set_mw: float | None = column("its set point in the source's own operating point.", None)
    q_set_mvar: float = column("its reactive injection at `to_bus`, unless the schedule gives one.", 0.0)
    q_from_set_mvar: float = column("the same at `from_bus`.", 0.0)
    poles: int = column("the number of poles, which share the power equally.", 1, ge=1, le=2)
    pole_overload: float = column("a healthy pole's short-time capacity over its rating.", 1.0, ge=1, le=2)
    pickup_time_s: float = column("how long the healthy pole takes to ramp up.", 0.2, ge=0)
    mvar_per_mw: float = column("an LCC converter's reactive draw at each end; 0 for a VSC.", 0.0, ge=0, le=1)
    compensation: float = column("the share of that draw that filters supply.", 1.0, ge=0, le=2)
    filter_trip_s: float = column("how long the filters stay on after a block.", 0.0, ge=0)
    supports: Literal["to", "from"] = column("the end whose frequency droop and inertia follow.", "to")
    keep_headroom: bool = column("whether room for the full droop response is always kept, both ways.", False)
    is_load: bool = column("whether it stands for a dispatchable load, which no default event blocks.", False)
    bipole: str | None = column("a name that it shares with the links that block together with it.", None)
    emergency_mw: float = column("the most that an `emergency_power` step may add at the supported end.", 0.0, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(self.from_bus or self.to_bus, "to_bus", "the link has no end in the case", "Give one bus or both.")
        require(self.from_bus != self.to_bus, "to_bus", "both ends are the same bus", "Correct one end.")
        require(self.p_min_mw <= self.p_max_mw, "p_min_mw", "it is above p_max_mw", "Swap or correct them.")
        require(self.q_min_mvar <= self.q_max_mvar, "q_min_mvar", "it is above q_max_mvar", "Swap or correct them.")
        require(self.supported_bus or not self.responds, "supports", "that end has no bus", "Name the other end.")
        return self

    @property
    def rating_mw(self) -> float:
        return max(abs(self.p_max_mw), abs(self.p_min_mw))

    @property
    def responds(self) -> bool:
        return super().responds or self.emergency_mw > 0

    @property
    def supported_bus(self) -> str | None:
        return self.to_bus if self.supports == "to" else self.from_bus

    def serves(self, direction: str) -> str:
        """The response that moving the set point "up" or "down" gives the supported end."""
        return direction if self.supports == "to" else {"up": "down", "down": "up"}[direction]

    def ends(self, p_mw: float) -> list[tuple[str, float]]:
        """(Bus, MW injected there for each MW of set point) at each end within the case."""
        sent = 1 / (1 - self.loss_fraction)
        if p_mw >= 0:
            pairs = [(self.to_bus, 1.0), (self.from_bus, -sent)]
        else:
            pairs = [(self.to_bus, sent), (self.from_bus, -1.0)]
        return [(bus, factor) for bus, factor in pairs if bus is not None]


class Plant(Converter):
    """PV, wind or another inverter-based plant.

    Example:
        >>> from ridethrough.scenarios import Plant
        >>> plant = Plant(name="PV", bus="south", capacity_mw=300, profile="sun")
        >>> plant.technology, plant.curtailable
        ('pv', True)
    """

    bus: str = column("the bus it feeds.")
    technology: Literal["pv", "wind", "other"] = column("the kind of plant.", "pv", assumed=True)
    capacity_mw: float = column("the installed power.", gt=0)
    profile: str | None = column("the profile, in MW, of its forecast.", None, rule="capacity_mw", assumed=True)
    curtailable: bool = column("whether it may be scheduled below its forecast.", True)
    cost_per_mwh: float = column("the cost of its energy; negative for a price on curtailment.", 0.0)
    cost_profile: str | None = column("the profile that replaces cost_per_mwh.", None)
    low_profile: str | None = column("the confidence interval's lower bound, in MW; never scheduled below.", None)
    high_profile: str | None = column("the confidence interval's upper bound, in MW.", None, rule="the forecast")
    forecast_error: float = column("the standard deviation of the forecast, as a share of it.", 0.0, ge=0, le=1)
    utility_per_mwh: float = column("the worth of each MW of permissible drop or rise.", 0.0, ge=0)
    trip_fraction: float = column(
        "the share of its output that can be lost at once: below 1 if it stands for many plants.",
        1.0,
        assumed=True,
        ge=0,
        le=1,
    )
    p_set_mw: float | None = column("its output in the source's own operating point.", None, rule="its forecast", ge=0)
    q_set_mvar: float = column("its reactive output before an event.", 0.0)

    @property
    def rating_mw(self) -> float:
        return self.capacity_mw


class Store(Converter):
    """A battery or other store. Its power is positive when it discharges.

    Example:
        >>> from ridethrough.scenarios import Store
        >>> Store(name="battery", bus="south", p_max_mw=50, energy_mwh=200).initial_energy_mwh
        100.0
    """

    bus: str = column("the bus it feeds.")
    p_max_mw: float = column("the highest power, in either direction.", gt=0)
    energy_mwh: float = column("the usable energy.", gt=0)
    initial_energy_mwh: float = share_of("energy_mwh", 0.5, "the energy before period 1.", ge=0)
    final_energy_mwh: float = share_of("initial_energy_mwh", 1, "the least energy after the last period.", ge=0)
    efficiency: float = column("the round-trip efficiency, split evenly.", 0.85, assumed=True, gt=0, le=1)
    cost_per_mwh: float = column("the cost of discharged energy.", 0.0, ge=0)
    cost_profile: str | None = column("the profile that replaces cost_per_mwh.", None)
    response_duration_h: float = column("how long its energy must sustain the response it holds.", 0.25, gt=0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for field in ("initial_energy_mwh", "final_energy_mwh"):
            require(getattr(self, field) <= self.energy_mwh, field, "it is above energy_mwh", "Correct one of them.")
        return self

    @property
    def rating_mw(self) -> float:
        return self.p_max_mw
