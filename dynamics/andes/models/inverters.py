"""The built-in inverters, and a static var compensator."""

from .converter import ConverterDiagram, healthy_share, locked_share
from .diagram import beyond, clip, higher, lower

#: Keeps a grid-forming inverter firmly at the end of its room.
_BEYOND_ROOM_PU = 0.05


class Follower(ConverterDiagram):
    """A grid-following inverter, or with `two` a VSC link, whose far end is fed `far` times the near end's power.

    It gives the power that it is asked for, as far as the reactive currents leave room at both ends.
    """

    links = "bus far_bus order"
    parameters = "size two far q0 far_q0 imax gain voltage_s qmax support band recovery"

    def _reactive_current(self, end: str) -> str:
        """Returns the power that is then left."""
        v, v0, q0 = f"{end}v", f"{end}v0", f"{end}q0"
        seen = self.lag(f"{end}seen", v, "quick_s", v0)
        wanted = clip(f"gain * ({v0} - {seen})", lower(f"-qmax - {q0}", "0"), higher(f"qmax - {q0}", "0"))
        slow = self.lag(f"{end}slow", wanted, "voltage_s", "0")
        steady = f"({q0} + {slow}) / {higher(seen, lower(v0, '0.7'))}"
        order = self.signal(
            f"{end}iq_order", f"{steady} + support * {beyond(f'{v0} - {seen}', 'band')}", f"{q0} / {v0}"
        )
        iq = self.lag(f"{end}iq", clip(order, "-imax", "imax"), "quick_s", f"{q0} / {v0}")
        self.constant(f"{end}room0", f"{v0} * sqrt(imax**2 - ({q0} / {v0})**2 + 1e-6)")
        # A start below 0.8 pu is no dip.
        scale = self.constant(f"{end}dip_scale", higher(f"0.8 / {v0}", "1"))
        spare = f"sqrt({higher(f'imax**2 - {iq}**2', '0')} + 1e-6)"
        return self.signal(
            f"{end}room",
            f"{v} * {self.follower(f'{end}spare', spare)} * {healthy_share(f'{v} * {scale}')}",
            f"{end}room0",
        )

    def draw(self) -> None:
        self._connect_order()
        self.constant("quick_s", "0.02")
        for end in ("", "far_"):
            self._connect_bus(end)
            self._reactive_current(end)
        self.constant("per_far", "1 / (abs(far) + 1 - two)")
        self.constant("most0", lower("room0", "far_room0 * per_far"))
        self.signal("most", lower("room", "far_room * per_far"), "most0")
        self.state("recovered", lower("most - recovered", "recovery * quick_s"), "quick_s", "most0")
        self.signal("limit", lower("most", "recovered"), "most0")
        self.signal("power", clip("asked", "-limit", "limit"), "p0")
        # A link stores nothing, so its healthy end makes up for what goes astray at the other.
        self.signal("near_power", f"power - two * {self._locked('')} * per_far * far_astray", "p0")
        self.signal("far_power", f"far * (power + {self._locked('far_')} * astray)", "far * p0")
        self._feed_currents("", "near_power", "v * iq", "p0")
        self._feed_currents("far_", "far_power", "far_v * far_iq", "far * p0", "two")


class Former(ConverterDiagram):
    """A voltage behind `x`, after REGFM_A1, whose angle follows a droop and an inertia.

    Its active current is kept within its room, `up` and `down`, and then the whole current within `imax`. The angle
    follows the power that would flow without those limits, so that it stays in step while they hold. To that end
    the droop asks for little more than the room, and the angle coasts through a deep dip.
    """

    links = "bus order"
    parameters = "size fn q0 imax x mass damping band lead up down voltage_gain q_gain"

    def draw(self) -> None:
        self._connect_order()
        self._connect_bus()
        self.constant("e0", "sqrt((v0 + x * q0 / v0)**2 + (x * p0 / v0)**2)")
        self.constant("angle0", "a0 + atan(x * p0 / (v0**2 + x * q0))")
        # The signals are powers, since next to zero volts a current's parts turn wildly with the voltage's angle.
        self.signal("free_p", "e * v * sin(angle - a) / x", "p0")
        self.signal("free_q", "(e * v * cos(angle - a) - v**2) / x", "q0")
        surplus = f"{healthy_share('v')} * (asked - free_p)"
        droop = clip(f"damping * {beyond('slip', 'band')}", f"-up - {_BEYOND_ROOM_PU}", f"down + {_BEYOND_ROOM_PU}")
        self.state("slip", f"{surplus} - {droop}", "mass", "0")
        self.state("angle", f"2 * pi * fn * (slip + lead * {surplus})", None, "angle0")
        within = clip("free_p", "asked - responds * down", "asked + responds * up")
        # A power that is held whatever the angle leaves no solution near a fault.
        power = f"(free_p + {healthy_share('v')} * ({within} - free_p))"
        free_squared = "(e**2 + v**2 - 2 * e * v * cos(angle - a)) / x**2"
        squared = f"{free_squared} + ({power}**2 - free_p**2) / {higher('v', '0.25')}**2"
        self.signal("current_squared", squared, "(p0**2 + q0**2) / v0**2")
        kept = f"imax / sqrt({higher('current_squared', 'imax**2')})"
        error = f"voltage_gain * (v0 - v) + q_gain * (q0 - {kept} * free_q)"
        self.state("e", f"{locked_share('v')} * ({error})", None, "e0", ("0.7 * e0", "1.15 * e0"))
        self._feed("", f"{kept} * {power}", f"{kept} * free_q", "p0")


class StaticCompensator(ConverterDiagram):
    """CSVGN1: a fixed capacitor beside a controlled reactor."""

    links = "bus order"
    parameters = "size K T1 T2 T3 T4 T5 RMIN VMAX VMIN capacitor reactor0"

    def draw(self) -> None:
        self._connect_order()
        self._connect_bus()
        self.signal("error", "K * (v - v0) + reactor0", "reactor0")
        self.signal("led", self.lead_lag("first", "error", "T1", "T3", "reactor0"), "reactor0")
        self.constant("passed", "safe_div(T2, T4) + Indicator(T4 <= 0)")
        self.lag("second", "led", "T4", "reactor0", ("VMIN", "VMAX"))
        self.signal("order_y", clip("second + passed * (led - second)", "VMIN", "VMAX"), "reactor0")
        self.constant("most", higher("1", "reactor0"))
        self.lag("reactor", "order_y", "T5", "reactor0", ("RMIN", "most"))
        self._feed("", f"asked * {healthy_share('v')}", "(capacitor - reactor) * v**2", "p0")
