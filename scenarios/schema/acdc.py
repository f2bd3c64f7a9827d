"""The schema of DC grids, their converter stations, and the AC network's adjustable controls."""

from math import inf
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from .equipment import Named
from .record import column, require


class Passive(Named):
    """An element of a schedule that costs nothing and gives no frequency response."""

    cost_per_mwh: ClassVar[float] = 0.0
    response_up_cost_per_mwh: ClassVar[float] = 0.0
    response_down_cost_per_mwh: ClassVar[float] = 0.0
    responds: ClassVar[bool] = False


class DcBus(Named):
    """A node of a DC grid. Buses joined by DC lines form one grid.

    Example:
        >>> from ridethrough.scenarios import DcBus
        >>> DcBus(name="offshore", v_max_pu=1.05).v_min_pu
        0.9
    """

    v_min_pu: float = column("the lowest voltage.", 0.9, assumed=True, gt=0, le=1.5)
    v_max_pu: float = column("the highest voltage.", 1.1, assumed=True, gt=0, le=2)
    load_mw: float = column("a load on the DC side.", 0.0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require(self.v_min_pu <= self.v_max_pu, "v_min_pu", "it is above v_max_pu", "Swap or correct them.")
        return self


class DcLine(Named):
    """A DC line. It carries poles × V × ΔV / r, per unit on `base_mva`.

    Example:
        >>> from ridethrough.scenarios import DcLine
        >>> DcLine(name="cable", from_bus="offshore", to_bus="onshore", r_pu=0.005, poles=2).poles
        2
    """

    from_bus: str = column("one DC bus.")
    to_bus: str = column("the other.")
    r_pu: float = column("the resistance of one pole.", gt=0)
    poles: int = column("1 for a monopole, 2 for a bipole.", 1, ge=1, le=2)
    rating_mw: float | None = column("the limit at either end.", None, rule="no limit", assumed=True, gt=0)
    current_max_pu: float | None = column("the limit of one pole's current.", None, rule="no limit", gt=0)

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        require(self.from_bus != self.to_bus, "to_bus", "both ends are the same bus", "Correct one end.")
        return self


class Terminal(Passive):
    """A converter station of a DC grid, per unit on `base_mva`. Its power is what it injects on the AC side.

    From the AC bus inward it has a transformer, a filter, a phase reactor and the converter.

    Example:
        >>> from ridethrough.scenarios import Terminal
        >>> Terminal(name="T1", kind="lcc", dc_bus="onshore", bus="south", p_min_mw=0, p_max_mw=500).inverts
        True
    """

    kind: Literal["vsc", "lcc"] = column("voltage-source or line-commutated.", "vsc")
    dc_bus: str = column("its DC bus.")
    bus: str | None = column("its AC bus; empty for a wind farm or a grid outside the case.", None)
    p_min_mw: float = column("the lowest injection; negative for a rectifier.")
    p_max_mw: float = column("the highest injection. An LCC keeps to one side of zero.")
    q_min_mvar: float | None = column("the lowest reactive injection.", None, rule="no limit")
    q_max_mvar: float | None = column("the highest reactive injection.", None, rule="no limit")
    profile: str | None = column("with no bus: the profile, in MW, of the wind that it can take in.", None)
    curtailable: bool = column("whether it may take in less than that.", True)
    forecast_error: float = column("the standard deviation of that profile, as a share of it.", 0.0, ge=0, le=1)
    outer_v_min_pu: float = column("with no bus: the lowest voltage of its own AC side.", 0.94, gt=0)
    outer_v_max_pu: float = column("with no bus: the highest.", 1.06, gt=0)

    transformer_r_pu: float = column("the transformer's resistance.", 0.0, ge=0)
    transformer_x_pu: float = column("the transformer's reactance.", 0.0, ge=0)
    transformer_ratio: float = column("the transformer's fixed ratio.", 1.0, ge=0.5, le=2)
    filter_b_pu: float = column("the susceptance of the filter, or of an LCC's compensation.", 0.0)
    reactor_r_pu: float = column("the phase reactor's resistance.", 0.0, ge=0)
    reactor_x_pu: float = column("the phase reactor's reactance.", 0.0, ge=0)
    v_min_pu: float = column("the lowest AC voltage at the converter.", 0.5, gt=0)
    v_max_pu: float = column("the highest AC voltage at the converter.", 1.5, gt=0)
    current_max_pu: float | None = column(
        "the limit of a VSC's AC or an LCC's DC current.", None, rule="no limit", gt=0
    )
    converter_p_max_mw: float | None = column(
        "the limit of the converter's own active power, either way.", None, rule="no limit", gt=0
    )
    loss_a_pu: float = column("the loss at no load.", 0.0, ge=0)
    loss_b_pu: float = column("the loss for each per unit of AC current.", 0.0, ge=0)
    loss_c_pu: float = column("the loss for each per unit of that current squared.", 0.0, ge=0)
    loss_fraction: float = column("a further loss, as a share of the converter's power.", 0.0, ge=0, lt=0.5)
    reactive_capability: float = column(
        "the grid code's Mvar for each MW that `current_max_pu` must leave room for: 0.3287 at 0.95.", 0.0, ge=0
    )

    poles: int = column("LCC: the number of poles, which share the power.", 1, ge=1, le=2)
    commutation_x_pu: float = column("LCC: the commutation reactance of one pole.", 0.1, ge=0)
    angle_min_deg: float = column("LCC: the lowest firing or extinction angle.", 5.0, ge=0, lt=90)
    angle_max_deg: float = column("LCC: the highest.", 30.0, gt=0, lt=90)
    tap_min: float = column("LCC: the lowest tap.", 0.9, gt=0)
    tap_max: float = column("LCC: the highest tap.", 1.1, gt=0)

    control: Literal["power", "voltage", "droop"] = column("whether it holds its power or the DC voltage.", "power")
    dc_droop_pu: float | None = column(
        "the rise of DC voltage for each per unit that it takes from the DC grid.", None, rule="scheduled", gt=0
    )
    p_set_mw: float | None = column("its injection in the source's own operating point.", None)
    q_set_mvar: float = column("its reactive injection there.", 0.0)
    v_set_pu: float | None = column("the AC voltage that it holds there instead.", None, gt=0)
    v_dc_set_pu: float = column("its DC voltage reference there.", 1.0, gt=0)
    p_dc_set_mw: float = column("what it takes from the DC grid at that reference, in droop control.", 0.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (
            ("p_min_mw", "p_max_mw"),
            ("v_min_pu", "v_max_pu"),
            ("outer_v_min_pu", "outer_v_max_pu"),
            ("angle_min_deg", "angle_max_deg"),
            ("tap_min", "tap_max"),
        ):
            require(getattr(self, low) <= getattr(self, high), low, f"it is above {high}", "Swap or correct them.")
        low_mvar, high_mvar = self.q_range_mvar
        require(low_mvar <= high_mvar, "q_min_mvar", "it is above q_max_mvar", "Swap them.")
        one_way = self.kind == "vsc" or self.p_min_mw >= 0 or self.p_max_mw <= 0
        require(one_way, "p_min_mw", "an LCC is either a rectifier or an inverter", "Keep its range to one sign.")
        require(self.bus is None or self.profile is None, "profile", "it is for a terminal with no bus", "Clear one.")
        rated = self.current_max_pu is not None or not self.reactive_capability
        require(rated, "current_max_pu", "reactive_capability needs it", "Give the converter's rating.")
        return self

    @property
    def q_range_mvar(self) -> tuple[float, float]:
        low_mvar = -inf if self.q_min_mvar is None else self.q_min_mvar
        high_mvar = inf if self.q_max_mvar is None else self.q_max_mvar
        return low_mvar, high_mvar

    @property
    def inverts(self) -> bool:
        """For an LCC: whether it feeds the AC side."""
        return self.p_max_mw > 0


class Control(Passive):
    """A tap changer, phase shifter or switched shunt that `--network ac` and `soc` may set, continuously.

    Example:
        >>> from ridethrough.scenarios import Control
        >>> Control(name="capacitors", kind="shunt", element="south", minimum=0, maximum=80).field
        'shunt_mvar'
    """

    kind: Literal["tap", "shift", "shunt"] = column("it sets a branch's `tap` or `shift_deg`, or a bus's `shunt_mvar`.")
    element: str = column("that branch or bus. Its own value applies wherever a schedule gives no `setting`.")
    minimum: float = column("the lowest setting.")
    maximum: float = column("the highest setting.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require(self.minimum <= self.maximum, "minimum", "it is above maximum", "Swap or correct them.")
        require(self.kind != "tap" or self.minimum >= 0.5, "minimum", "it is too low for a tap", "Give a ratio.")
        return self

    @property
    def field(self) -> str:
        return {"tap": "tap", "shift": "shift_deg", "shunt": "shunt_mvar"}[self.kind]
