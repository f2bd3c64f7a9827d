"""GENROU, GENROE, GENSAL and GENSAE, per unit on their own bases. The stator has no speed factor and no transients."""

from cmath import phase, rect
from math import hypot, log, pi

from numba import njit

from .blocks import record, saturation, saturation_curve

#: `size` is its base over the system's base, and `inertia` is H times that. With an `exponent`, saturation is
#: `steepness` times that power of the flux. A `salient` rotor has one q-axis winding, whose state is `flux_q`.
MACHINE = record(
    "size inertia H D ra xl xd xq xd1 xq1 xd2 Td10 Td20 Tq10 Tq20 knee steepness rad_per_s first_angle "
    "exponent field_limit field_delay_s",
    whole_numbers="bus area on limited salient",
)
STATES = "angle slip eq1 ed1 flux_d flux_q overload_s"

_BUILT_IN = {"xl": "xl_pu", "xd": "xd_pu", "xq": "xq_pu", "xd1": "xd1_pu", "xq1": "xq1_pu", "xd2": "x2_pu"}
_BUILT_IN |= {"Td10": "td1_s", "Td20": "td2_s", "Tq10": "tq1_s", "Tq20": "tq2_s"}
#: What a record may leave out. A classical machine needs no time constants.
_OPTIONAL = {"D": 0, "ra": 0, "Td10": 8.0, "Td20": 0.04, "Tq10": 0.8, "Tq20": 0.02}


def base_of(own, unit):
    """The MVA that a unit's own model, or the built-in one, is per unit on."""
    return unit.rating_mva if own is None or own.base_mva is None else own.base_mva


def describe_machine(m, case, unit, nominal_hz):
    if own := case.own_models.get((unit.name, "machine")):
        values = _OPTIONAL | dict(own.parameters)
        if own.model in ("GENSAL", "GENSAE"):
            m["salient"], values["xq1"] = 1, values["xq"]
    else:
        values = _OPTIONAL | {name: getattr(case.machine(unit), field) for name, field in _BUILT_IN.items()}
    if values.get("xq2", values["xd2"]) != values["xd2"]:
        raise NotImplementedError("these machines have one subtransient reactance")
    for name in (*_BUILT_IN, "D", "ra"):
        m[name] = values[name]
    if values.get("S10") and own.model in ("GENROE", "GENSAE"):
        m["steepness"], m["exponent"] = values["S10"], log(values["S12"] / values["S10"]) / log(1.2)
    elif values.get("S10"):
        m["knee"], m["steepness"] = saturation_curve(1.0, values["S10"], 1.2, values["S12"])
    base_mva = base_of(own, unit)
    m["size"], m["H"] = base_mva / case.settings.base_mva, unit.inertia_s * unit.rating_mva / base_mva
    m["rad_per_s"] = 2 * pi * nominal_hz
    m["inertia"], m["on"] = m["H"] * m["size"], 1


@njit
def _air_gap_saturation(m, level):
    """S of the subtransient flux. GENSAL has none there: it saturates by E'q, on the d axis alone."""
    if m.exponent:
        return m.steepness * level**m.exponent
    return 0.0 if m.salient else saturation(level, m.knee, m.steepness) / level


@njit
def _field_saturation(m, eq1):
    return saturation(eq1, m.knee, m.steepness) if m.salient and not m.exponent else 0.0


def start_machine(m, x, voltage, current):
    """Sets the states, and returns the field voltage and the mechanical power."""
    behind = voltage + complex(m.ra, m.xd2) * current
    extra = _air_gap_saturation(m, abs(behind))
    extra_q = extra * (m.xq - m.xl) / (m.xd - m.xl)
    x.angle = m.first_angle = phase(behind + 1j * (m.xq - m.xd2) / (1 + extra_q) * current)
    to_rotor = 1j * rect(1, -x.angle)
    i, e = current * to_rotor, behind * to_rotor
    x.eq1, x.ed1 = e.imag + (m.xd1 - m.xd2) * i.real, e.real - (m.xq1 - m.xd2) * i.imag
    x.flux_d, x.flux_q = x.eq1 - (m.xd1 - m.xl) * i.real, x.ed1 + (m.xq1 - m.xl) * i.imag
    if m.salient:
        x.flux_q = e.real
    field = x.eq1 + (m.xd - m.xd1) * i.real + extra * e.imag + _field_saturation(m, x.eq1)
    return field, (behind * current.conjugate()).real


@njit
def subtransient(m, x):
    """The voltage behind the subtransient reactance, as d + jq."""
    share_d, share_q = (m.xd2 - m.xl) / (m.xd1 - m.xl), 0.0 if m.salient else (m.xd2 - m.xl) / (m.xq1 - m.xl)
    return complex(share_q * x.ed1 + (1 - share_q) * x.flux_q, share_d * x.eq1 + (1 - share_d) * x.flux_d)


@njit
def windings(m, x, dx, e, i):
    """Sets the derivatives of all but the field winding, and returns the field current. `e` and `i` are d + jq."""
    extra = _air_gap_saturation(m, hypot(e.real, e.imag))
    saturated_q = extra * e.real * (m.xq - m.xl) / (m.xd - m.xl)
    damper_d = x.eq1 - x.flux_d - (m.xd1 - m.xl) * i.real
    if m.salient:
        damper_q = (m.xq - m.xd2) * i.imag - x.flux_q - saturated_q
    else:
        damper_q = x.ed1 - x.flux_q + (m.xq1 - m.xl) * i.imag
        reaction_q = (m.xq - m.xq1) * (i.imag - damper_q * (m.xq1 - m.xd2) / (m.xq1 - m.xl) ** 2)
        dx.ed1 = (reaction_q - x.ed1 - saturated_q) / m.Tq10
    dx.flux_d, dx.flux_q = damper_d / m.Td20, damper_q / m.Tq20
    reaction_d = (m.xd - m.xd1) * (i.real + damper_d * (m.xd1 - m.xd2) / (m.xd1 - m.xl) ** 2)
    return x.eq1 + reaction_d + extra * e.imag + _field_saturation(m, x.eq1)
