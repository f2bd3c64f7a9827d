"""Exciters after IEEE 421.5 and PSS/E's model library. One diagram serves each family.

A limit named in `limited` bounds the signal whose starting value stands beside it. `vi` is the stabiliser's input.
"""

from .diagram import Diagram, clip, higher, lower


def _saturation(voltage: str) -> str:
    """SE(E)·E, as the parabola through the record's two points."""
    return f"(SAT_B * {higher(f'{voltage} - SAT_A', '0')}**2)"


def _tangent(source: str, load: str) -> str:
    """A rectifier's FEX is an arc from IN = 0.433 to 0.75, and its tangents beyond. This is the point of contact."""
    return clip(f"{load} / (Abs({source}) + 1e-9)", "0.433", "0.75")


def _rectified(source: str, load: str, tangent: str) -> str:
    """VE·FEX, before it is kept above zero. `load` is KC·IFD."""
    return f"((0.75 * {source} - {tangent} * {load}) / sqrt(0.75 - {tangent}**2))"


class _Exciter(Diagram):
    links = "syn bus"
    andes_group = "Exciter"

    def _connect_machine(self) -> None:
        self.connect("v", "Bus", "bus")
        for name in ("vf", "XadIfd"):
            self.connect(name, "SynGen", "syn")
        for name, value in (("v0", "v"), ("vf0", "vf"), ("ifd0", "XadIfd")):
            self.constant(name, value)
        self.signal("vi", "0", "0")
        self.lag("sensed", "v", "TR", "v0")

    def _error(self, start: str, added: str = "vi") -> str:
        """The reference is what holds the starting point."""
        self.constant("error0", start)
        return self.signal("error", f"v0 + error0 - sensed + {added}", "error0")

    def _drive(self, field: str) -> None:
        self.__dict__["vf"].e_str = f"{field} - vf0"

    def _pi(self, name: str, given: str, gains: tuple[str, str], start: str, limits: tuple[str, str]) -> str:
        """The integrator and the output are both limited. With no integral gain the integrator stays at zero."""
        proportional, integral = gains
        integrates = self.constant(f"{name}_acts", f"Indicator({integral} > 0)")
        bounds = (f"{integrates} * {limits[0]}", f"{integrates} * {limits[1]}")
        self.state(name, f"{integral} * {given}", None, f"{integrates} * {start}", bounds)
        return f"({proportional} * {given} + {name})"

    @staticmethod
    def _pi_input(gains: tuple[str, str], output: str) -> str:
        """The steady input that gives an output."""
        return f"(Indicator({gains[1]} <= 0) * safe_div({output}, {gains[0]}))"


class DcExciter(_Exciter):
    """IEEET1, IEEEX1, EXDC2, ESDC1A and ESDC2A. `self_excited` is PSS/E's KE = 0: VR starts at VRMAX / 10."""

    parameters = "TR TC TB KA TA VRMAX VRMIN KE TE KF TF SAT_A SAT_B EFDMIN by_voltage by_speed self_excited"
    limited = (("VRMIN", "VRMAX", "regulator_start"),)

    def draw(self) -> None:
        self._connect_machine()
        self.connect("omega", "SynGen", "syn")
        self.constant("ke", f"KE + self_excited * (VRMAX / 10 - {_saturation('vf0')}) / vf0")
        self.constant("vr0", f"ke * vf0 + {_saturation('vf0')}")
        self.constant("regulator_start", "vr0 / (1 + by_voltage * (v0 - 1))")
        error = self._error("vr0 / KA", f"vi - {self.washout('feedback', 'field', 'KF', 'TF', 'vf0')}")
        supply = "(1 + by_voltage * (v - 1))"
        shaped = self.lead_lag("shaped", error, "TC", "TB", "error0")
        self.lag("regulator", f"KA * {shaped}", "TA", "vr0", (f"VRMIN * {supply}", f"VRMAX * {supply}"))
        self.state("field", f"regulator - ke * field - {_saturation('field')}", "TE", "vf0", ("EFDMIN", "1e3"))
        self._drive("field * (1 + by_speed * (omega - 1))")


class RegulatorFedBackExciter(_Exciter):
    """IEEET2, whose rate feedback comes from the regulator."""

    parameters = "TR KA TA VRMAX VRMIN KE TE KF TF1 TF2 SAT_A SAT_B self_excited"
    limited = (("VRMIN", "VRMAX", "vr0"),)

    def draw(self) -> None:
        self._connect_machine()
        self.constant("ke", f"KE + self_excited * (VRMAX / 10 - {_saturation('vf0')}) / vf0")
        self.constant("vr0", f"ke * vf0 + {_saturation('vf0')}")
        self.lag("fed_back", self.washout("feedback", "regulator", "KF", "TF1", "vr0"), "TF2", "0")
        self.lag("regulator", f"KA * {self._error('vr0 / KA', 'vi - fed_back')}", "TA", "vr0", ("VRMIN", "VRMAX"))
        self.state("field", f"regulator - ke * field - {_saturation('field')}", "TE", "vf0")
        self._drive("field")


class RectifierExciter(_Exciter):
    """SCRX. With RC above 0, a crowbar of that resistance takes a field current that would turn negative."""

    parameters = "TR TA TB K TE EMIN EMAX by_voltage RC"
    limited = (("EMIN", "EMAX", "firing0"),)

    def draw(self) -> None:
        self._connect_machine()
        self.constant("firing0", "vf0 / (1 + by_voltage * (v0 - 1))")
        self.constant("no_crowbar", "1e3 * Indicator(RC <= 0)")
        shaped = self.lead_lag("shaped", self._error("firing0 / K"), "TA", "TB", "error0")
        self.lag("firing", f"K * {shaped}", "TE", "firing0", ("EMIN", "EMAX"))
        # The steep slope keeps the crowbar out while the current is positive, with no jump at zero.
        crowbar = f"-RC * XadIfd - 100 * {higher('XadIfd', '0')} - no_crowbar"
        self._drive(higher("firing * (1 + by_voltage * (v - 1))", crowbar))


class _RotatingExciter(_Exciter):
    def _start_alternator(self) -> None:
        self.constant("load0", "KC * ifd0")
        self.constant("tangent0", clip("sqrt(0.75) * load0 / sqrt(vf0**2 + load0**2)", "0.433", "0.75"))
        self.constant("ve0", "(vf0 * sqrt(0.75 - tangent0**2) + tangent0 * load0) / 0.75")
        self.constant("vfe0", f"KE * ve0 + {_saturation('ve0')} + KD * ifd0")

    def _alternator(self, regulator: str, limits: tuple[str, str]) -> None:
        self.signal("vfe", f"KE * ve + {_saturation('ve')} + KD * XadIfd", "vfe0")
        self.state("ve", f"{regulator} - vfe", "TE", "ve0", limits)
        tangent = self.follower("tangent", _tangent("ve", "KC * XadIfd"))
        self.signal("rectified", _rectified("ve", "KC * XadIfd", tangent), "vf0")
        self._drive(higher("rectified", "0"))


class AcExciter(_RotatingExciter):
    """EXAC1, ESAC1A and EXAC2."""

    parameters = "TR TC TB KA TA VAMAX VAMIN KB VRMAX VRMIN TE KL KH KF TF KC KD KE VLR SAT_A SAT_B"
    limited = (("VAMIN", "VAMAX", "va0"), ("VRMIN", "VRMAX", "vfe0"), (None, "VLR", "field_limit0"))

    def draw(self) -> None:
        self._connect_machine()
        self._start_alternator()
        self.constant("va0", "vfe0 / KB + KH * vfe0")
        self.constant("field_limit0", "vfe0 + vfe0 / (KB * KL)")
        error = self._error("va0 / KA", f"vi - {self.washout('feedback', 'vfe', 'KF', 'TF', 'vfe0')}")
        shaped = self.lead_lag("shaped", error, "TC", "TB", "error0")
        self.lag("amplifier", f"KA * {shaped}", "TA", "va0", ("VAMIN", "VAMAX"))
        self.signal("gated", f"KB * {lower('amplifier - KH * vfe', 'KL * (VLR - vfe)')}", "vfe0")
        self._alternator(clip("gated", "VRMIN", "VRMAX"), ("0", "1e3"))


class LimitedAcExciter(_RotatingExciter):
    """ESAC6A."""

    parameters = "TR KA TA TK TB TC VAMAX VAMIN VRMAX VRMIN TE VFELIM KH VHMAX TH TJ KC KD KE SAT_A SAT_B"
    limited = (("VAMIN", "VAMAX", "va0"), ("VRMIN", "VRMAX", "regulator_start"))

    def draw(self) -> None:
        self._connect_machine()
        self._start_alternator()
        self.constant("vh0", clip("KH * (vfe0 - VFELIM)", "0", "VHMAX"))
        self.constant("va0", "vfe0 + vh0")
        self.constant("regulator_start", "vfe0 / v0")
        self.signal("led", f"KA * {self.lead_lag('leading', self._error('va0 / KA'), 'TK', 'TA', 'error0')}", "va0")
        self.constant("share", "safe_div(TC, TB) + Indicator(TB <= 0)")
        self.signal("amplifier", clip("behind + share * (led - behind)", "VAMIN", "VAMAX"), "va0")
        # IEEE 421.5's non-windup lead-lag: its state follows the limited output, with the lead's time.
        self.constant("behind_s", "TC * Indicator(TB > 0) + TB * Indicator(TC <= 0)")
        self.constant("plain_lag", "Indicator(TC <= 0)")
        self.lag("behind", "amplifier + plain_lag * (led - amplifier)", "behind_s", "va0", ("VAMIN", "VAMAX"))
        self.signal("vh", clip("KH * (vfe - VFELIM)", "0", "VHMAX"), "vh0")
        self.signal("asked", f"amplifier - {self.lead_lag('limiting', 'vh', 'TJ', 'TH', 'vh0')}", "vfe0")
        self._alternator(clip("asked", "VRMIN * v", "VRMAX * v"), ("0", "1e3"))


class PidExciter(_RotatingExciter):
    """AC8B."""

    parameters = "TR kP kI kD Td VPMAX VPMIN KA TA VRMAX VRMIN KC KD KE TE VFEMAX VEMIN SAT_A SAT_B"
    limited = (("VPMIN", "VPMAX", "pid0"), ("VRMIN", "VRMAX", "vfe0"), (None, "VFEMAX", "vfe0"))

    def draw(self) -> None:
        self._connect_machine()
        self._start_alternator()
        self.constant("pid0", "vfe0 / KA")
        error = self._error(self._pi_input(("kP", "kI"), "pid0"))
        pi = self._pi("integral", error, ("kP", "kI"), "pid0", ("VPMIN", "VPMAX"))
        self.signal("pid", f"{pi} + {self.washout('derivative', error, 'kD', 'Td', 'error0')}", "pid0")
        self.lag("regulator", f"KA * {clip('pid', 'VPMIN', 'VPMAX')}", "TA", "vfe0", ("VRMIN", "VRMAX"))
        ceiling = f"(VFEMAX - KD * XadIfd) / (KE + {_saturation('ve')} / (Abs(ve) + 1e-9) + 1e-9)"
        self._alternator("regulator", ("VEMIN", higher(ceiling, "VEMIN")))


class StaticExciter(_Exciter):
    """EXST1, EXAC4 and ESST1A. With `late`, the stabiliser acts after the regulator."""

    parameters = "TR VIMAX VIMIN TC TB TC1 TB1 KA TA VAMAX VAMIN VRMAX VRMIN KC KC_LOW KF TF KLR ILR by_voltage late"
    limited = (
        ("VIMIN", "VIMAX", "error0"),
        ("VAMIN", "VAMAX", "va0"),
        ("VRMIN", "VRMAX", "ceiling0"),
    )

    def draw(self) -> None:
        self._connect_machine()
        self.constant("va0", f"vf0 + KLR * {higher('ifd0 - ILR', '0')}")
        self.constant("ceiling0", "(vf0 + KC * ifd0) / (1 + by_voltage * (v0 - 1))")
        feedback = self.washout("feedback", "asked", "KF", "TF", "vf0")
        error = clip(self._error("va0 / KA", f"(1 - late) * vi - {feedback}"), "VIMIN", "VIMAX")
        shaped = self.lead_lag("shaped", error, "TC", "TB", "error0")
        shaped = self.lead_lag("reshaped", shaped, "TC1", "TB1", "error0")
        self.lag("amplifier", f"KA * {shaped}", "TA", "va0", ("VAMIN", "VAMAX"))
        self.signal("asked", f"amplifier + late * vi - KLR * {higher('XadIfd - ILR', '0')}", "vf0")
        supply = "(1 + by_voltage * (v - 1))"
        self.signal("above_floor", higher("asked", f"VRMIN * {supply} - KC_LOW * XadIfd"), "vf0")
        self._drive(lower("above_floor", f"VRMAX * {supply} - KC * XadIfd"))


class _FedExciter(_Exciter):
    """Its source is |(KP_RE + j·KP_IM)·V + (Z_RE + j·Z_IM)·I|, with I per unit of the system's base."""

    def _source(self) -> str:
        for name in ("vd", "vq", "Id", "Iq"):
            self.connect(name, "SynGen", "syn")
        real = "KP_RE * vd - KP_IM * vq + Z_RE * Id - Z_IM * Iq"
        imaginary = "KP_RE * vq + KP_IM * vd + Z_RE * Iq + Z_IM * Id"
        return self.follower("source", f"sqrt(({real})**2 + ({imaginary})**2)")

    def _bridge(self) -> None:
        """`vb` is the most that the bridge can give, and `vm0` the share of it that the start needs."""
        tangent = self.follower("tangent", _tangent(self._source(), "KC * XadIfd"))
        self.follower("vb", clip(_rectified("source", "KC * XadIfd", tangent), "0", "VBMAX"))
        self.constant("vm0", "vf0 / vb")


class CompoundExciter(_FedExciter):
    """ESST3A."""

    parameters = "TR VIMAX VIMIN KM TC TB KA TA VRMAX VRMIN KG VBMAX KC VGMAX TM VMMAX VMMIN KP_RE KP_IM Z_RE Z_IM"
    limited = (("VIMIN", "VIMAX", "error0"), ("VRMIN", "VRMAX", "vr0"), ("VMMIN", "VMMAX", "vm0"))

    def draw(self) -> None:
        self._connect_machine()
        self._bridge()
        self.constant("vr0", f"vm0 / KM + {lower('KG * vf0', 'VGMAX')}")
        shaped = self.lead_lag("shaped", clip(self._error("vr0 / KA"), "VIMIN", "VIMAX"), "TC", "TB", "error0")
        self.lag("regulator", f"KA * {shaped}", "TA", "vr0", ("VRMIN", "VRMAX"))
        self.lag("inner", f"KM * (regulator - {lower('KG * vf', 'VGMAX')})", "TM", "vm0", ("VMMIN", "VMMAX"))
        self._drive("vb * inner")


class PiExciter(_FedExciter):
    """ESST4B."""

    parameters = "TR KPR KIR VRMAX VRMIN TA KPM KIM VMMAX VMMIN KG VBMAX KC VGMAX KP_RE KP_IM Z_RE Z_IM"
    limited = (("VRMIN", "VRMAX", "vr0"), ("VMMIN", "VMMAX", "vm0"))

    def draw(self) -> None:
        self._connect_machine()
        self._bridge()
        outer, inner = ("KPR", "KIR"), ("KPM", "KIM")
        self.constant("inner0", self._pi_input(inner, "vm0"))
        self.constant("vr0", f"inner0 + {lower('KG * vf0', 'VGMAX')}")
        asked = self._pi("outer", self._error(self._pi_input(outer, "vr0")), outer, "vr0", ("VRMIN", "VRMAX"))
        self.lag("regulator", clip(asked, "VRMIN", "VRMAX"), "TA", "vr0")
        self.signal("inner_error", f"regulator - {lower('KG * vf', 'VGMAX')}", "inner0")
        firing = self._pi("inner", "inner_error", inner, "vm0", ("VMMIN", "VMMAX"))
        self._drive(f"vb * {clip(firing, 'VMMIN', 'VMMAX')}")


class IntegratingExciter(_FedExciter):
    """EXPIC1. With `unfed` its source is 1, and with TE = 0 it has no rotating exciter."""

    parameters = (
        "TR KA KPA VR1 VR2 TA2 TA3 TA4 VRMAX VRMIN KF TF1 TF2 EFDMAX EFDMIN KE TE SAT_A SAT_B "
        "KC KP_RE KP_IM Z_RE Z_IM unfed"
    )
    limited = (("VR2", "VR1", "vr0"), ("VRMIN", "VRMAX", "vr0"), ("EFDMIN", "EFDMAX", "supply0"))

    def draw(self) -> None:
        self._connect_machine()
        tangent = self.follower("tangent", _tangent(self._source(), "KC * XadIfd"))
        self.follower("vb", f"unfed + (1 - unfed) * {higher(_rectified('source', 'KC * XadIfd', tangent), '0')}")
        self.constant("supply0", f"KE * vf0 + {_saturation('vf0')}")
        self.constant("vr0", "supply0 / vb")
        self.lag("fed_back", self.washout("feedback", "firing", "KF", "TF1", "vr0"), "TF2", "0")
        asked = self._pi("integral", self._error("0", "vi - fed_back"), ("KPA", "KA"), "vr0", ("VR2", "VR1"))
        self.signal("asked", clip(asked, "VR2", "VR1"), "vr0")
        self.lag("regulator", self.lead_lag("shaped", "asked", "TA3", "TA4", "vr0"), "TA2", "vr0")
        self.signal("firing", clip("regulator", "VRMIN", "VRMAX"), "vr0")
        self.signal("supply", clip("vb * firing", "EFDMIN", "EFDMAX"), "supply0")
        self.state("field", f"supply - KE * field - {_saturation('field')}", "TE", "vf0")
        self._drive("field")


class SourceExciter(_FedExciter):
    """IEEET3."""

    parameters = "TR KA TA VRMAX VRMIN TE KF TF VBMAX KE KP_RE KP_IM Z_RE Z_IM"
    limited = (("VRMIN", "VRMAX", "vr0"), (None, "VBMAX", "vb0"))

    def draw(self) -> None:
        self._connect_machine()
        self.follower("spare", f"{self._source()}**2 - (0.78 * XadIfd)**2")
        self.follower("fed", f"sqrt({higher('spare', '0')})")
        self.constant("vb0", "KE * vf0")
        self.constant("vr0", "vb0 - fed")
        error = self._error("vr0 / KA", f"vi - {self.washout('feedback', 'field', 'KF', 'TF', 'vf0')}")
        self.lag("regulator", f"KA * {error}", "TA", "vr0", ("VRMIN", "VRMAX"))
        self.state("field", f"{clip('regulator + fed', '0', 'VBMAX')} - KE * field", "TE", "vf0")
        self._drive("field")
