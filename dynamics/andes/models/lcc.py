"""A line-commutated link in the quasi-steady state. The near end is its inverter, and the far end its rectifier."""

from .converter import ConverterDiagram
from .diagram import clip, curve, higher, lower, names_of_curve

CURVE_POINTS = 4
#: The current passes to the inverter's control while the rectifier's voltage falls short by this much.
_HANDOVER_PU = 0.05


class Lcc(ConverterDiagram):
    """Each converter gives e·cos(angle) − drop·current, where e is its no-load voltage, and draws e·current·sin φ.

    `inside` and `far_inside` are 0 for an end outside the case, whose voltage holds. The run sets `fires`, which is
    0 while it is blocked, `conducts`, which is 0 while the inverter is bypassed, and the ceilings of a restart.
    Beside the line's `resistance`, the share `loss` of the delivered power is lost.
    """

    links = "bus far_bus order"
    parameters = " ".join(
        [
            "size inside far_inside e far_e drop far_drop resistance loss cos_least far_cos_least",
            "compounding margin voltage_s current_s least_current filters far_filters filters_on",
            "fires conducts by_current voltage_ceiling current_ceiling",
            names_of_curve("limit_v", "limit_i", CURVE_POINTS),
        ]
    )

    def _rectifier_reach(self, current: str) -> str:
        """The voltage that it can give at the inverter's end of the line."""
        return f"((far_source * far_cos_least - (far_drop + resistance) * {current}) * per_sent)"

    def _inverter_reach(self, current: str) -> str:
        held = "1 + compounding * (p0 - current_seen)"
        return lower(held, f"source * cos_least - drop * {current}")

    def draw(self) -> None:
        self._connect_order()
        for end in ("", "far_"):
            self._connect_bus(end)
            self.signal(f"{end}source", f"{end}e * (1 + {end}inside * ({end}v / {end}v0 - 1))", f"{end}e")
        self.constant("line_s", "0.01")
        self.constant("per_sent", "1 / (1 + loss)")
        self.lag("voltage_seen", "dc_voltage", "voltage_s", "1")
        self.lag("current_seen", "current", "current_s", "p0")

        divisor = self.signal("divisor", f"by_current + (1 - by_current) * {higher('voltage_seen', '0.1')}", "1")
        self.signal("for_power", higher(f"asked / {divisor}", "least_current"), "p0")
        self.constant("limit0", curve("1", "limit_v", "limit_i", CURVE_POINTS))
        self.signal("limit", curve("voltage_seen", "limit_v", "limit_i", CURVE_POINTS), "limit0")
        self.signal("current_order", lower(lower("for_power", "limit"), "current_ceiling"), "p0")
        self.signal("opposed", f"conducts * {lower(self._inverter_reach('current_order'), 'voltage_ceiling')}", "1")
        short = clip(f"(opposed - {self._rectifier_reach('current_order')}) / {_HANDOVER_PU}", "0", "1")
        self.signal("controlled", f"current_order * (1 - margin * {short})", "p0")
        shorted = "far_source * far_cos_least / (far_drop + resistance)"
        self.lag("current", f"fires * {lower('controlled', shorted)}", "line_s", "p0")

        # What the converters could give, whatever the link's state.
        self.signal("reach", lower(self._inverter_reach("current"), self._rectifier_reach("current")), "1")
        self.signal("dc_voltage", f"fires * conducts * {higher(lower('reach', 'voltage_ceiling'), '0')}", "1")
        sent0 = "(1 + loss + resistance * p0)"
        self.signal("far_dc_voltage", "(1 + loss) * dc_voltage + resistance * current", sent0)
        # The inverter's firing follows a change of its voltage only with a lag.
        needed = f"(dc_voltage - drop * current) / {higher('source', '0.3 * e')}"
        self.lag("cos_advance", needed, self.constant("control_s", "0.02"), "(1 - drop * p0) / e")
        self.lag("source_before", "source", "control_s", "e")
        for end, sign, carries in (("", "", "fires * conducts"), ("far_", "-", "fires")):
            # The current cannot outlast the voltage that drives it, so next to a fault it fades.
            current = f"{carries} * current * {lower('1', f'({end}source / (0.3 * {end}e))**2')}"
            drawn = f"sqrt({higher(f'{end}source**2 - {end}dc_voltage**2', '0')} + 1e-6)"
            power, start = f"{sign}{current} * {end}dc_voltage", f"-p0 * {sent0}" if end else "p0"
            self._feed(end, power, f"-{current} * {drawn}", start, f"{end}inside")
            self.__dict__[f"{end}v"].e_str += f" - filters_on * {end}filters * {end}v**2"
