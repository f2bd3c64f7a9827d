"""Governors, per unit of the machine's base, which is `size` times the system's."""

from .diagram import Diagram, beyond, clip, curve, higher, lower, names_of_curve


class _Governor(Diagram):
    links = "syn"

    def _connect_machine(self) -> None:
        self.connect("omega", "SynGen", "syn")
        self.connect("tm", "SynGen", "syn")
        self.constant("p0", "tm / size")

    def _drive(self, power: str) -> None:
        self.__dict__["tm"].e_str = f"size * ({power} - p0)"


class SteamGovernor(_Governor):
    """IEEEG1 with a dead band. Its fractions count as given, where ANDES's scales them to a sum of 1."""

    parameters = "size db K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7 K7"

    def _start_valve(self) -> str:
        return "flow0"

    def _position_and_flow(self) -> tuple[str, str]:
        return "valve", "valve"

    def draw(self) -> None:
        self._connect_machine()
        self.constant("flow0", "p0 / (K1 + K3 + K5 + K7)")
        self.constant("valve0", self._start_valve())
        order = self.lead_lag("filtered", "error", "T2", "T1", "0")
        self.signal("error", f"-K * {beyond('omega - 1', 'db')}", "0")
        position, flow = self._position_and_flow()
        travel = clip(f"valve0 + {order} - {position}", "UC * T3", "UO * T3")
        self.state("valve", travel, "T3", "valve0", ("PMIN", "PMAX"))
        self.lag("chest", flow, "T4", "flow0")
        self.lag("reheater", "chest", "T5", "flow0")
        self.lag("crossover", "reheater", "T6", "flow0")
        self.lag("second_reheater", "crossover", "T7", "flow0")
        self._drive("K1 * chest + K3 * reheater + K5 * crossover + K7 * second_reheater")


class CurvedSteamGovernor(SteamGovernor):
    """WSIEG1, with its valve's backlash and curve. The servo's loop closes after the backlash."""

    POINTS = 9
    parameters = f"{SteamGovernor.parameters} db2 {names_of_curve('GV', 'PGV', POINTS)}"

    def _start_valve(self) -> str:
        return curve("flow0", "PGV", "GV", self.POINTS)

    def _position_and_flow(self) -> tuple[str, str]:
        self.signal("stem", f"stem_before + {beyond('valve - stem_before', 'db2')}", "valve0")
        self.lag("stem_before", "stem", self.constant("play_s", "0.005"), "valve0")
        return "stem", curve("stem", "GV", "PGV", self.POINTS)


class GeneralGovernor(_Governor):
    """GGOV1, on its turbine's base. `on_power`, `on_valve` and `on_order` choose what the droop feeds back.

    Each controller's integrator follows the order that is chosen. The engine's delay is two all-pass stages.
    """

    parameters = (
        "size on_power on_valve on_order R Tpelec maxerr minerr Kpgov KIgov Kdgov Tdgov VMAX VMIN Tact Kturb Wfnl Tb "
        "Tc quarter_Teng Tfload Kpload KIload Ldref Dm speed_exponent Ropen Rclose KImw Aset Ka Ta db Tsa Tsb Fswitch"
    )
    limited = ((None, "Ldref", "p0"),)

    def _speed_order(self) -> str:
        self.connect("Pe", "SynGen", "syn")
        self.constant("pe0", "Pe / size")
        self.lag("power", "Pe / size", "Tpelec", "pe0")
        self.constant("most_reset", "1.1 * R")
        self.state("reset", "KImw * (pe0 - power)", None, "0", ("-most_reset", "most_reset"))
        fed_back = "on_power * (power - pe0) + on_valve * (valve - fuel0) + on_order * (order - fuel0)"
        self.signal("deviation", f"reset - (omega - 1) - R * ({fed_back})", "0")
        self.signal("error", clip(beyond("deviation", "db"), "minerr", "maxerr"), "0")
        derivative = self.washout("derivative", "error", "Kdgov", "Tdgov", "0")
        self.signal("by_speed", f"Kpgov * error + integral + {derivative}", "fuel0")
        # With no integral gain there is nothing to wind up.
        self.constant("tracking", "safe_div(KIgov, Kpgov) + 10 * Indicator(Kpgov <= 0)")
        self.state("integral", "KIgov * error + tracking * (chosen - by_speed)", None, "fuel0")
        return "by_speed"

    def _load_order(self, fuel: str) -> str:
        self.signal("heat", f"{fuel} * omega**speed_exponent", "fuel0")
        self.lag("exhaust", self.lead_lag("shielded", "heat", "Tsa", "Tsb", "fuel0"), "Tfload", "fuel0")
        self.constant("load_tracking", "safe_div(KIload, Kpload)")
        self.constant("no_load_limit", "1e3 * Indicator(Kpload <= 0)")
        self.state("load_integral", "load_tracking * (chosen - load_integral)", None, "fuel0")
        # Its order is at most 1, even where VMAX is higher.
        most = self.constant("most_fuel", higher("1", "fuel0"))
        # Divided inside an Abs, it would give a slope of 0/0 at the corner. Ldref can move after constants are set.
        self.constant("per_Kturb", "1 / Kturb")
        return f"{lower('Kpload * (Ldref * per_Kturb + Wfnl - exhaust) + load_integral', most)} + no_load_limit"

    def draw(self) -> None:
        self._connect_machine()
        self.constant("fuel0", "p0 / Kturb + Wfnl")
        self.constant("one", "1")
        fuel = "(valve * (1 + Fswitch * (omega - 1)))"
        self.signal("asked", lower(self._speed_order(), self._load_order(fuel)), "fuel0")
        # The acceleration limiter bounds the order's rise, which a short lag measures.
        self.constant("order_s", "0.005")
        self.constant("no_acceleration_limit", "1e3 * Indicator(Ka <= 0)")
        rise = f"order_s * Ka * (Aset - {self.washout('speed_before', 'omega', 'one', 'Ta', '1')})"
        self.signal("chosen", clip(lower("asked", f"order + {rise} + no_acceleration_limit"), "VMIN", "VMAX"), "fuel0")
        self.lag("order", "chosen", "order_s", "fuel0")
        self.state("valve", clip("chosen - valve", "Rclose * Tact", "Ropen * Tact"), "Tact", "fuel0")
        self.signal("burnt", f"Kturb * ({fuel} - Wfnl)", "p0")
        self.lag("first_delay", "burnt", "quarter_Teng", "p0")
        self.lag("second_delay", "2 * first_delay - burnt", "quarter_Teng", "p0")
        turbine = self.lead_lag("turbine", "(2 * second_delay - 2 * first_delay + burnt)", "Tc", "Tb", "p0")
        self._drive(f"{turbine} - Dm * (omega - 1)")


class HydroGovernor(_Governor):
    """HYGOV. ANDES's lacks its integrator's gain, mixes the two bases, and limits only a part of the gate."""

    parameters = "size R r Tr Tf Tg VELM GMAX GMIN Tw At Dt qNL"

    def draw(self) -> None:
        self._connect_machine()
        self.constant("gate0", "p0 / At + qNL")
        self.constant("proportional", "1 / (r * Tf)")
        self.constant("integral", "1 / (r * Tr)")
        error = "(R * (gate0 - wanted) - (omega - 1))"
        self.lag("filtered", error, "Tf", "0")
        speed = f"proportional * ({error} - filtered) + integral * filtered"
        self.state("wanted", clip(speed, "-VELM", "VELM"), None, "gate0", ("GMIN", "GMAX"))
        self.lag("gate", "wanted", "Tg", "gate0")
        # The small leak keeps a closed gate from dividing by zero.
        head = "((flow + 1e-4) / (gate + 1e-4))**2"
        self.state("flow", f"1 - {head}", "Tw", "gate0")
        self._drive(f"At * {head} * (flow - qNL) - Dt * gate * (omega - 1)")


class PowerOverSpeed(Diagram):
    """Makes a turbine's torque its power over its speed, as in PSS/E. ANDES takes the two to be equal."""

    links = "syn"

    def draw(self) -> None:
        self.connect("tm", "SynGen", "syn")
        self.connect("omega", "SynGen", "syn", adds="tm / omega - tm")
