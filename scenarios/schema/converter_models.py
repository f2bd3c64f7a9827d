"""The schema of converters that ANDES simulates in detail. Any other is a constant power with a droop."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from .equipment import Named
from .record import column, require, split_points

_ENVELOPE_NAMES = {"prc_029": "PRC-029", "prc_029_wind": "PRC-029 wind", "prc_024": "PRC-024"}


class Inverter(Named):
    """The controls of the plant, store, VSC link or VSC terminal with this name, per unit on `rating_mva`.

    A grid-forming one takes its droop and inertia from that element's row, and gives them only within its room.

    Example:
        >>> from ridethrough.scenarios import Inverter
        >>> inverter = Inverter(name="battery", control="forming")
        >>> inverter.current_max_pu, inverter.ride_through
        (1.1, 'PRC-029')
    """

    control: Literal["following", "forming"] = column("a current source, or a voltage behind `x_pu`.", "following")
    rating_mva: float | None = column("its rating.", None, rule="its MW rating over 0.95", assumed=True, gt=0)
    current_max_pu: float = column("its current limit. Reactive current comes first.", 1.1, assumed=True, gt=0, le=3)
    voltage_control: bool = column(
        "whether it holds its starting voltage, or else its reactive power.", True, assumed=True
    )
    voltage_droop_pu: float = column(
        "the fall of voltage for each per unit that it adds.", 0.05, assumed=True, gt=0, lt=1
    )
    voltage_time_s: float = column("following: the lag of that control.", 2.0, assumed=True, ge=0.05)
    q_max_pu: float = column("following: the reactive range of that control, each way.", 0.31, assumed=True, ge=0, le=3)
    support_gain: float = column(
        "following: the reactive current for each per unit of voltage beyond `support_band_pu`.",
        2.0,
        assumed=True,
        ge=0,
        le=10,
    )
    support_band_pu: float = column("following: that band around its starting voltage.", 0.1, assumed=True, ge=0, le=1)
    recovery_pu_per_s: float = column("following: how fast its power returns after a dip.", 2.0, assumed=True, gt=0)
    x_pu: float = column("forming: its reactance.", 0.15, assumed=True, ge=0.03, le=1)
    ride_through: Literal["PRC-029", "PRC-029 wind", "PRC-024", "always"] = column(
        "the envelope beyond which it trips. Write any other in `bus_relays.csv`.", "PRC-029", assumed=True
    )

    @field_validator("ride_through", mode="before")
    @classmethod
    def _as_named(cls, value: object) -> object:
        """A file's choices arrive in lower case, with underscores."""
        return _ENVELOPE_NAMES.get(value, value) if isinstance(value, str) else value


class LccModel(Named):
    """The converters of the line-commutated link with this name. A CDC4T record fills this table.

    DC voltages are per unit of the scheduled one, and currents of that at `base_mw`.

    Example:
        >>> from ridethrough.scenarios import LccModel
        >>> LccModel(name="HVDC1", block_after_s=0.15).extinction_deg
        18.0
    """

    base_mw: float | None = column("the base of its currents.", None, rule="the link's rating", gt=0)
    firing_deg: float = column("the rectifier's firing angle before the event.", 15.0, assumed=True, gt=0, lt=90)
    extinction_deg: float = column("the inverter's extinction angle then.", 18.0, assumed=True, gt=0, lt=90)
    firing_min_deg: float = column("the least firing angle.", 5.0, assumed=True, ge=0)
    extinction_min_deg: float = column("the least extinction angle that the control keeps.", 15.0, assumed=True, ge=0)
    rectifier_drop_pu: float = column(
        "the voltage lost to commutation at 1 pu of current.", 0.09, assumed=True, gt=0, lt=0.5
    )
    inverter_drop_pu: float = column("the same at the inverter.", 0.09, assumed=True, gt=0, lt=0.5)
    compounding_pu: float = column("how far the inverter lowers its voltage for each per unit of current.", 0.0)
    current_margin: float = column(
        "the share of the current that is lost when the inverter sets it.", 0.1, assumed=True, ge=0, le=1
    )
    voltage_time_s: float = column("the lag of the measured DC voltage.", 0.05, assumed=True, ge=0)
    current_time_s: float = column("the lag of the measured current, for compounding.", 0.05, ge=0)
    current_mode_pu: float = column(
        "below this DC voltage it holds its current, not its power.", 0.7, assumed=True, ge=0
    )
    current_mode_s: float = column("the least time that it then does so.", 0.1, assumed=True, ge=0)
    current_min_pu: float = column("the least current order.", 0.1, assumed=True, ge=0)
    limit_curve: tuple[tuple[float, float], ...] = column(
        "the voltage-dependent current limit: up to four `voltage=current`, separated by `|`.",
        (),
        rule="0.4=0.4|0.8=1|0.9=1.2, times pole_overload",
        assumed=True,
    )
    failure_deg: float = column(
        "commutation fails if a dip takes the extinction angle below this; 0 for never.", 10.0, assumed=True, ge=0
    )
    bypass_dc_pu: float = column("the inverter is also bypassed below this DC voltage.", 0.0, ge=0, lt=1)
    bypass_s: float = column("the least time that a failure or bypass lasts.", 0.05, assumed=True, ge=0)
    resume_ac_pu: float = column("the inverter's AC voltage above which it ends.", 0.8, assumed=True, ge=0, le=2)
    block_after_s: float | None = column(
        "one that lasts this long blocks the link for good.", None, rule="never", assumed=True, gt=0
    )
    pause_ac_pu: float = column("the link blocks for a while below this AC voltage at the rectifier.", 0.0, ge=0, lt=1)
    pause_s: float = column("the least time that it stays so.", 0.1, ge=0)
    restart_ac_pu: float = column("the AC voltage above which it restarts.", 0.8, ge=0, le=2)
    restart_voltage_pu: float = column("the DC voltage from which it restarts or resumes.", 0.3, assumed=True, ge=0)
    restart_current_pu: float = column("the current from which it does.", 0.3, assumed=True, ge=0)
    voltage_ramp_pu_per_s: float = column("how fast the voltage then rises.", 5.0, assumed=True, gt=0)
    current_ramp_pu_per_s: float = column("how fast the current does.", 5.0, assumed=True, gt=0)

    _split = field_validator("limit_curve", mode="before")(split_points)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for least, field in (("firing_min_deg", "firing_deg"), ("extinction_min_deg", "extinction_deg")):
            require(getattr(self, least) <= getattr(self, field), least, f"it is above {field}", "Lower it.")
        problem = "it is not below extinction_min_deg"
        require(not self.failure_deg or self.failure_deg < self.extinction_min_deg, "failure_deg", problem, "Lower it.")
        voltages = [voltage for voltage, _ in self.limit_curve]
        rises = voltages == sorted(set(voltages)) and len(voltages) <= 4
        require(
            rises, "limit_curve", "it is not up to four points that rise in voltage", "Write it like 0.4=0.4|0.8=1."
        )
        problem = "it begins far above the scheduled voltage"
        require(min(voltages, default=0) <= 2, "limit_curve", problem, "Give it per unit, not in kV or per cent.")
        positive = all(current >= 0 for _, current in self.limit_curve)
        require(positive, "limit_curve", "a current is negative", "Give magnitudes.")
        # Otherwise it would stop again as soon as it had restarted.
        problem = "it is below pause_ac_pu"
        require(self.restart_ac_pu >= self.pause_ac_pu, "restart_ac_pu", problem, "Raise it.")
        return self
