"""WECC's generic renewable models: REGCA1 with REECA1 or REECB1 and REPCA1, and the wind turbine behind them."""

from .converter import ConverterDiagram
from .diagram import Diagram, clip, curve, higher, lower, names_of_curve
from .injections import NO_CAP_PU

CURVE_POINTS = 4


def _outside(signal: str, low: str, high: str) -> str:
    """A dead band with two edges."""
    return f"(({signal}) - {clip(signal, low, high)})"


class Renewable(ConverterDiagram):
    """The plant control's parameters begin with `plant_`. DERA1 is the same diagram with `cease` set.

    The run sets `dip` while the voltage is beyond Vdip or Vup, and with it `injects`, `iq_frozen` and `ip_held`.
    """

    links = "bus order held_bus sending_bus receiving_bus"
    parameters = " ".join(
        [
            "size fn q0 ip0 iq0 qext0 dip injects iq_frozen ip_held",
            "Lvplsw Tg Rrpwr Brkpt Zerox Lvpl1 Volim Lvpnt1 Lvpnt0 Iolim Tfltr Khv Iqrmax Iqrmin",
            "PFFLAG VFLAG QFLAG PFLAG PQFLAG Trv dbd1 dbd2 Kqv Iqh1 Iql1 Vref0 Tp QMax QMin VMAX VMIN Kqp Kqi Kvp Kvi",
            "Vref1 Tiq dPmax dPmin PMAX PMIN Imax Tpord least_ip tangent",
            names_of_curve("Vq", "Iq", CURVE_POINTS),
            names_of_curve("Vp", "Ip", CURVE_POINTS),
            "on_branch g_own b_own g_across b_across VCFlag RefFlag Fflag plant_Tfltr Kp Ki Tft Tfv Vfrz Rc Xc Kc emax",
            "emin plant_dbd1 plant_dbd2 Qmax Qmin Kpg Kig plant_Tp fdbd1 fdbd2 femax femin Pmax Pmin plant_Tg Ddn Dup",
            "cease vl0 vl1 vh0 vh1 Tv Trf on_order",
        ]
    )

    def _branch_flow(self, start: str) -> tuple[str, str]:
        """What the plant control measures, now or with "0" at the start."""
        near, far = f"sending_v{start}", f"receiving_v{start}"
        angle = f"(sending_a{start} - receiving_a{start})"
        p = f"{near}**2 * g_own + {near} * {far} * (g_across * cos({angle}) + b_across * sin({angle}))"
        q = f"-{near}**2 * b_own + {near} * {far} * (g_across * sin({angle}) - b_across * cos({angle}))"
        own_p, own_q = ("p0", "q0") if start else ("pe", "qe")
        return f"on_branch * ({p}) + (1 - on_branch) * {own_p}", f"on_branch * ({q}) + (1 - on_branch) * {own_q}"

    @staticmethod
    def _regulated(voltage: str, p: str, q: str) -> str:
        """The voltage with its compensation, or the reactive power."""
        drop = f"({voltage} - (Rc * {p} + Xc * {q}) / {voltage})**2 + ((Xc * {p} - Rc * {q}) / {voltage})**2"
        return f"RefFlag * (VCFlag * sqrt({drop}) + (1 - VCFlag) * ({voltage} + Kc * {q})) + (1 - RefFlag) * {q}"

    def _plant_control(self) -> None:
        for end in ("held_", "sending_", "receiving_"):
            self._connect_bus(end)
        for name, start, now in zip(("flow_p", "flow_q"), self._branch_flow("0"), self._branch_flow(""), strict=True):
            self.signal(name, now, self.constant(f"{name}0", start))
        self.constant("regulated0", self._regulated("held_v0", "flow_p0", "flow_q0"))
        self.signal("held_floor", higher("held_v", "0.01"), "held_v0")
        self.lag("regulated", self._regulated("held_floor", "flow_p", "flow_q"), "plant_Tfltr", "regulated0")
        self.signal("q_gap", _outside("regulated0 - regulated", "plant_dbd1", "plant_dbd2"), "0")
        self.signal("q_error", clip("q_gap", "emin", "emax"), "0")
        thawed = clip("100 * (held_v - Vfrz) + 1", "0", "1")
        self.state("q_integral", f"{thawed} * Ki * q_error", None, "qext0", ("Qmin", "Qmax"))
        self.signal("q_asked", clip("Kp * q_error + q_integral", "Qmin", "Qmax"), "qext0")
        self.signal("qext", self.lead_lag("q_shaped", "q_asked", "Tft", "Tfv", "qext0"), "qext0")

        # A change of its set point acts behind the controls, which must not undo it.
        self.signal("moved", self.lag("set_point_change", "asked - p0", "Tg", "0"), "0")
        self.lag("slip", self.bus_slip("held_a", "fn"), "Trf", "0")
        self.signal("fall", _outside("-slip", "fdbd1", "fdbd2"), "0")
        droop = f"responds * (Dup * {higher('fall', '0')} + Ddn * {lower('fall', '0')})"
        # Nor must they make up for a part that trips. A branch shows an unknown share of either, so it is then left.
        touched = self.follower("touched", clip(f"1e6 * (1 - share) + {NO_CAP_PU} - cap - 1", "0", "1"))
        measured = f"flow_p + {touched} * (flow_p0 + pe - p0 - flow_p) - moved"
        self.lag("p_seen", f"on_order * Pord + (1 - on_order) * ({measured})", "plant_Tp", "flow_p0")
        self.signal("p_gap", f"flow_p0 - p_seen + {droop}", "0")
        self.signal("p_error", clip("p_gap", "femin", "femax"), "0")
        self.state("p_integral", "Fflag * Kig * p_error", None, "p0", ("Pmin", "Pmax"))
        self.lag("p_plant", clip("Fflag * Kpg * p_error + p_integral", "Pmin", "Pmax"), "plant_Tg", "p0")

    def _reactive_control(self) -> str:
        self.lag("pe_seen", "pe", "Tp", "p0")
        self.signal("q_ref", "PFFLAG * tangent * pe_seen + (1 - PFFLAG) * qext", "PFFLAG * q0 + (1 - PFFLAG) * qext0")
        self.signal("local_error", f"{clip('q_ref', 'QMin', 'QMax')} - qe", f"{clip('q_ref', 'QMin', 'QMax')} - q0")
        self.state("v_integral", "(1 - dip) * QFLAG * VFLAG * Kqi * local_error", None, "v0", ("VMIN", "VMAX"))
        v_ref = "VFLAG * (Kqp * local_error + v_integral) + (1 - VFLAG) * (q_ref + Vref1)"
        self.signal("v_ref", f"QFLAG * ({v_ref}) + (1 - QFLAG) * v0", "v0")
        v_error = f"QFLAG * ({clip('v_ref', 'VMIN', 'VMAX')} - vt)"
        self.state("iq_integral", f"(1 - dip) * Kvi * {v_error}", None, "iq_base0", ("-iq_most", "iq_most"))
        self.state(
            "iq_open",
            "(1 - dip) * (1 - QFLAG) * (q_ref / vt_floor - iq_open) - QFLAG * (iq_open - iq_base0)",
            "Tiq",
            "iq_open0",
        )
        self.signal("iq_closed", f"Kvp * {v_error} + iq_integral", "iq_base0")
        base = f"QFLAG * {clip('iq_closed', '-iq_most', 'iq_most')} + (1 - QFLAG) * (iq_open + iq_base0 - iq_open0)"
        self.signal("iq_support", f"Kqv * {_outside('Vref0 - vt', 'dbd1', 'dbd2')}", "support0")
        return self.signal("iq_wanted", f"{base} + injects * {clip('iq_support', 'Iql1', 'Iqh1')} + iq_frozen", "iq0")

    def _active_control(self) -> str:
        """A wind turbine adds to `speed_change` and `p_change`."""
        self.signal("speed_change", "0", "0")
        self.signal("p_change", "0", "0")
        self.signal("p_ref", "(p_plant + p_change) * (1 + PFLAG * speed_change)", "p0")
        travel = clip("p_ref - Pord", "dPmin * Tpord", "dPmax * Tpord")
        self.state("Pord", f"(1 - dip) * {travel}", "Tpord", "p0", ("PMIN", "PMAX"))
        # The order that holds the start is above its power where the converter's gain is below 1.
        self.constant("p_factor", "1 + safe_div(ip0 * v0 - p0, p0)")
        return self.signal("ip_wanted", f"p_factor * {lower('Pord + asked - p0', 'cap')} / vt_floor", "ip0")

    def _limit_currents(self) -> None:
        """They are left out of the Jacobian, where the root's slope would be infinite."""
        own_q = self.follower("iq_curve", lower("Imax", curve("vt", "Vq", "Iq", CURVE_POINTS)))
        own_p = self.follower("ip_curve", lower(lower("Imax", "ip_held"), curve("vt", "Vp", "Ip", CURVE_POINTS)))
        for name, own, other, other_most, second in (
            ("iq_most", own_q, "ip_wanted", own_p, "PQFLAG"),
            ("ip_most", own_p, "iq_wanted", own_q, "(1 - PQFLAG)"),
        ):
            left = f"Imax**2 - {second} * {lower(f'Abs({other})', other_most)}**2"
            self.follower(name, lower(own, f"sqrt({higher(left, '0')} + 1e-9)"))

    def _converter(self) -> None:
        passes = f"{clip('(vt - vl0) / (vl1 - vl0)', '0', '1')} * {clip('(vh0 - vt) / (vh0 - vh1)', '0', '1')}"
        self.lag("passing", f"1 + cease * ({passes} - 1)", "Tv", "1")
        self.signal("ip_order", f"passing * {clip('ip_wanted', 'least_ip * ip_most', 'ip_most')}", "ip0")
        self.signal("iq_order", f"passing * {clip('iq_wanted', '-iq_most', 'iq_most')}", "iq0")
        self.lag("v_filtered", "v", "Tfltr", "v0")
        logic = (
            f"Lvpl1 * {higher('v_filtered - Zerox', '0')} / (Brkpt - Zerox) + 100 * {higher('v_filtered - Brkpt', '0')}"
        )
        self.state("ip", lower("ip_order - ip", "Rrpwr * Tg"), "Tg", "ip0", ("-1e3", f"{logic} + 1e3 * (1 - Lvplsw)"))
        self.state("iq", clip("iq_order - iq", "Iqrmin * Tg", "Iqrmax * Tg"), "Tg", "iq0")
        self.signal("pe", f"v * ip * {clip('(v - Lvpnt0) / (Lvpnt1 - Lvpnt0)', '0', '1')}", "p0")
        self.signal("qe", f"v * {higher('iq - Khv * ' + higher('v - Volim', '0'), 'Iolim')}", "q0")
        self._feed_currents("", "pe", "qe", "p0")

    def draw(self) -> None:
        self._connect_order()
        self._connect_bus()
        self.lag("vt", "v", "Trv", "v0")
        self.signal("vt_floor", higher("vt", "0.01"), "v0")
        self.constant("support0", f"Kqv * {_outside('Vref0 - v0', 'dbd1', 'dbd2')}")
        self.constant("iq_base0", f"iq0 - injects * {clip('support0', 'Iql1', 'Iqh1')}")
        self.constant("iq_open0", "QFLAG * iq_base0 + (1 - QFLAG) * (PFFLAG * q0 + (1 - PFFLAG) * qext0) / v0")
        self._plant_control()
        self._limit_currents()
        self._active_control()
        self._reactive_control()
        self._converter()


class WindTurbine(Diagram):
    """WTDTA1, with WTARA1, WTPTA1 and WTTQA1 where `controlled` and their gains say so. Speeds are per unit."""

    links = "plant"
    parameters = " ".join(
        [
            "speed0 two_masses turbine_mass generator_mass stiffness DAMP Dshaft Ka theta0",
            "Kiw Kpw Kic Kpc Kcc pitch_s thmax thmin dthmax dthmin",
            "controlled Tflag Kpp Kip Tp Twref Temax Temin",
            names_of_curve("power", "speed_at", CURVE_POINTS),
        ]
    )

    def draw(self) -> None:
        for name in ("pe", "Pord", "p_ref", "moved"):
            self.connect(name, "Renewable", "plant")
        self.connect("speed_change", "Renewable", "plant", adds="generator / speed0 - 1")
        self.connect("p_change", "Renewable", "plant")
        self.constant("p0", "pe")
        self.constant("torque0", "p0 / speed0")

        # The wind is taken to bring whatever its set point has moved by.
        given = "(pe - moved)"
        driving = "(p0 - Ka * pitch * (pitch - theta0)) / turbine"
        shaft = "(twist + Dshaft * (turbine - generator))"
        self.state(
            "turbine",
            f"two_masses * ({driving} - {shaft}) + (1 - two_masses) * (generator - turbine)",
            "turbine_mass",
            "speed0",
        )
        driven = f"two_masses * {shaft} + (1 - two_masses) * {driving}"
        self.state(
            "generator", f"{driven} - {given} / generator - DAMP * (generator - speed0)", "generator_mass", "speed0"
        )
        self.state("twist", "stiffness * (turbine - generator)", None, "torque0")

        self.lag("p_seen", given, "Tp", "p0")
        self.lag("speed_ref", curve("p_seen", "power", "speed_at", CURVE_POINTS), "Twref", "speed0")
        # What the plant control asks for, before this turbine changes it.
        asked = "(p_ref - p_change)"
        # A limit on a quotient has no slope at its corner, so this is a signal.
        error = self.signal(
            "error", f"Tflag * ({asked} - p_seen) / generator + (1 - Tflag) * (generator - speed_ref)", "0"
        )
        self.state("torque", f"controlled * Kip * {error}", None, "torque0", ("Temin", "Temax"))
        self.signal("torque_order", clip(f"Kpp * {error} + torque", "Temin", "Temax"), "torque0")
        self.__dict__["p_change"].e_str = f"controlled * (torque_order * generator - {asked})"

        excess = f"(Pord - {asked})"
        speed_error = f"(turbine - speed_ref + Kcc * {excess})"
        self.state("by_speed", f"Kiw * {speed_error}", None, "theta0", ("thmin", "thmax"))
        self.state("by_power", f"Kic * {excess}", None, "0", ("thmin - theta0", "thmax"))
        self.signal("pitch_order", f"Kpw * {speed_error} + by_speed + Kpc * {excess} + by_power", "theta0")
        travel = clip("pitch_order - pitch", "dthmin * pitch_s", "dthmax * pitch_s")
        self.state("pitch", travel, "pitch_s", "theta0", ("thmin", "thmax"))
