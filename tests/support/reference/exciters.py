"""Excitation systems from the block diagrams of IEEE 421.5 and PSS/E, per unit on the machine's base."""

from cmath import rect
from math import radians, sqrt

from numba import njit
from scipy.optimize import brentq

from .blocks import (
    clip,
    held,
    lag,
    lead_lag,
    limited_lag,
    limited_lead_lag,
    record,
    saturation,
    saturation_curve,
    washout,
)

NONE, SEXS, DC, IEEET3, EXST1, ESST1A, ESST3A, ESST4B, EXAC1, EXAC2, EXAC4, AC8B, EXPIC1, ESAC6A = range(14)
KINDS = {"SEXS": SEXS, "IEEET3": IEEET3, "EXST1": EXST1, "ESST1A": ESST1A, "ESST3A": ESST3A, "ESST4B": ESST4B}
KINDS |= {"EXAC1": EXAC1, "ESAC1A": EXAC1, "EXAC2": EXAC2, "EXAC4": EXAC4, "AC8B": AC8B}
KINDS |= {"SCRX": SEXS, "EXPIC1": EXPIC1, "ESAC6A": ESAC6A}
KINDS |= dict.fromkeys(("IEEET1", "IEEET2", "IEEEX1", "EXDC1", "EXDC2", "ESDC1A", "ESDC2A"), DC)

#: `bus_fed`: the regulator's limits move with the terminal voltage. `shaft_driven`: the output moves with the speed.
#: `bridge_fed`: it moves with the terminal voltage. `regulator_fed_back`: the rate feedback is of the regulator.
EXCITER = record(
    "reference knee steepness TR TA TB TC TB1 TC1 TE TF TM KA KB KC KD KE KF KG KH KI KL KM KP KLR ILR XL THETAP "
    "VRMAX VRMIN VAMAX VAMIN VIMAX VIMIN VMMAX VMMIN VBMAX VGMAX VLR KPR KIR KPM KIM kP kI kD Td VPMAX VPMIN "
    "VFEMAX VEMIN RC TF2 TA1 TA2 TA3 TA4 VR1 VR2 EFDMAX EFDMIN TK VFELIM VHMAX TH TJ",
    whole_numbers="kind bus_fed shaft_driven never_negative VOSc bridge_fed regulator_fed_back",
)
STATES = "sensed compensator second regulator field feedback feedback2"

_RENAMED = {"TF1": "TF", "KF1": "KF", "EMAX": "VRMAX", "EMIN": "VRMIN", "K": "KA"}
#: Stands in for a zero lag that would close an algebraic loop.
_SHORTEST_S = 0.002


@njit
def rectified(source, drop):
    """The output of a rectifier: `source` times FEX(`drop`/`source`)."""
    if source <= 0:
        return 0.0
    load = drop / source
    if load <= 0:
        return source
    if load <= 0.433:
        return source * (1 - 0.577 * load)
    if load < 0.75:
        return source * sqrt(0.75 - load**2)
    return source * max(1.732 * (1 - load), 0.0)


@njit
def _compound_source(e, voltage, current, field_current):
    potential = rect(e.KP, radians(e.THETAP))
    source = abs(potential * voltage + 1j * (e.KI + potential * e.XL) * current)
    return min(rectified(source, e.KC * field_current), e.VBMAX)


@njit
def _ieeet3_source(e, voltage, current, field_current):
    return sqrt(max(abs(e.KP * voltage + 1j * e.KI * current) ** 2 - (0.78 * field_current) ** 2, 0.0))


@njit
def _expic1_source(e, voltage, current, field_current):
    if e.KP == 0 and e.KI == 0:
        return 1.0
    return rectified(abs(e.KP * voltage + 1j * e.KI * current), e.KC * field_current)


@njit
def _exciter_current(e, level, field_current):
    """VFE of an alternator, or of a DC machine, whose KD is 0."""
    return e.KE * level + saturation(level, e.knee, e.steepness) + e.KD * field_current


def describe_exciter(e, model, values):
    values = {_RENAMED.get(name, name): value for name, value in values.items()}
    e.kind, e.VGMAX = KINDS[model], 1e9
    for name in values.keys() & set(EXCITER.names):
        e[name] = values[name]
    e.knee, e.steepness = saturation_curve(*(values.get(name, 0) for name in ("E1", "SE1", "E2", "SE2")))
    e.bus_fed, e.shaft_driven = model in ("EXDC2", "ESDC2A"), model in ("EXDC1", "EXDC2")
    e.bridge_fed, e.regulator_fed_back = model == "SCRX" and not values["CSWITCH"], model == "IEEET2"
    e.never_negative = model in ("ESDC1A", "ESDC2A")
    if e.kind == DC and e.VRMAX == 0:
        # PSS/E's rule for a ceiling that is left at zero.
        e.VRMAX = (values.get("SE2", 0) + max(e.KE, 0)) * values.get("E2", 0)
        e.VRMIN = -e.VRMAX
    if model == "EXAC1":
        e.VAMAX, e.VAMIN = e.VRMAX, e.VRMIN
    if e.kind == SEXS:
        e.TC = values["TATB"] * e.TB
    if e.kind in (EXST1, ESST1A) and e.KF:
        e.TA = max(e.TA, _SHORTEST_S)
    if e.kind == EXPIC1 and e.KF:
        e.TF, e.TF2 = max(e.TF, _SHORTEST_S), max(e.TF2, _SHORTEST_S)
    if e.kind == ESST3A:
        e.TM = max(e.TM, _SHORTEST_S)
    if e.kind == ESST4B and e.KG:
        e.TA = max(e.TA, _SHORTEST_S)


def inner_loop_s(e):
    """The lag of a static exciter's regulator once its own feedback is closed; 0 for the others."""
    if e.kind in (EXST1, ESST1A) and e.TF:
        leads = (e.TC / e.TB if e.TB else 1) * (e.TC1 / e.TB1 if e.TB1 else 1)
        return e.TA / (1 + e.KA * leads * e.KF / e.TF)
    return e.TM / (1 + e.KM * e.KG * e.VBMAX) if e.kind == ESST3A else 0.0


def start_exciter(e, x, field, voltage, current):
    """Sets the states and the reference that hold this field voltage, which is also the field current."""
    x.field = x.feedback = x.regulator = field
    if e.kind == NONE:
        return
    if e.kind in (EXAC1, EXAC2, AC8B, ESAC6A):
        x.field = brentq(lambda source: rectified(source, e.KC * field) - field, 1e-6, 100, xtol=1e-14)
        x.regulator = x.feedback = _exciter_current(e, x.field, field)
    if e.kind == DC:
        if e.KE == 0:
            # PSS/E sets a self-excited machine's rheostat so that the regulator starts at a tenth of its ceiling.
            e.KE = (e.VRMAX / 10 - saturation(field, e.knee, e.steepness)) / field
        x.regulator = _exciter_current(e, field, 0.0)
        x.feedback = x.regulator if e.regulator_fed_back else field
    elif e.bridge_fed:
        x.field = x.regulator = field / abs(voltage)
    elif e.kind == EXPIC1:
        supplied = _exciter_current(e, field, 0.0) if e.TE else field
        x.regulator = supplied / _expic1_source(e, voltage, current, field)
    elif e.kind == ESAC6A:
        x.feedback = clip(e.KH * (x.regulator - e.VFELIM), 0.0, e.VHMAX)
        x.regulator += x.feedback
    elif e.kind == IEEET3:
        x.regulator = e.KE * field - _ieeet3_source(e, voltage, current, field)
    elif e.kind == ESST1A:
        x.regulator = field + max(e.KLR * (field - e.ILR), 0)
    elif e.kind == EXAC2:
        x.regulator = x.feedback * (1 / e.KB + e.KH)
    elif e.kind in (ESST3A, ESST4B):
        x.field = field / _compound_source(e, voltage, current, field)
        inner = x.field / e.KM if e.kind == ESST3A else 0 if e.KIM else x.field / e.KPM
        x.regulator = inner + min(e.KG * field, e.VGMAX)
    if e.kind == ESST4B:
        error = 0 if e.KIR else x.regulator / e.KPR
        x.compensator, x.second = x.regulator - e.KPR * error, x.field - e.KPM * inner
    elif e.kind == AC8B:
        error = 0 if e.kI else x.regulator / e.KA / e.kP
        x.compensator, x.second = x.regulator / e.KA - e.kP * error, error
    elif e.kind == EXPIC1:
        error = 0.0
        x.compensator = x.second = x.feedback = x.feedback2 = x.regulator
    else:
        error = x.compensator = x.second = x.regulator / e.KA
    x.sensed, e.reference = abs(voltage), abs(voltage) + error
    _widen_limits(e, x, error, abs(voltage), field)


def _widen_limits(e, x, error, terminal, field):
    """A limit that the starting point exceeds moves to that point."""
    output = x.regulator
    if e.bus_fed:
        output /= terminal
    elif e.kind in (EXST1, ESST1A):
        output = (field + e.KC * field) / terminal
    elif e.kind == EXAC4:
        output = field + e.KC * field
    elif e.kind == EXAC2:
        output = x.feedback
    elif e.kind == ESAC6A:
        output = (output - x.feedback) / terminal
    starts = {"VR": output, "VA": x.regulator, "VI": error, "VM": x.field, "VP": x.regulator / (e.KA or 1)}
    for name, value in starts.items():
        e[f"{name}MIN"], e[f"{name}MAX"] = min(e[f"{name}MIN"], value), max(e[f"{name}MAX"], value)


@njit
def _sexs(e, x, dx, error, terminal, field_current):
    """And SCRX, whose crowbar takes a negative field current."""
    signal, dx.compensator = lead_lag(error, x.compensator, e.TC, e.TB)
    field, dx.field = limited_lag(e.KA * signal, x.field, e.TE, e.VRMIN, e.VRMAX)
    if e.RC and field_current < 0:
        return -e.RC * field_current
    return field * terminal if e.bridge_fed else field


@njit
def _dc(e, x, dx, error, terminal):
    rate, dx.feedback = washout(x.regulator if e.regulator_fed_back else x.field, x.feedback, e.KF, e.TF)
    rate, dx.feedback2 = lag(rate, x.feedback2, e.TF2)
    signal, dx.compensator = lead_lag(error - rate, x.compensator, e.TC, e.TB)
    supply = terminal if e.bus_fed else 1.0
    output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VRMIN * supply, e.VRMAX * supply)
    dx.field = held(
        (output - _exciter_current(e, x.field, 0.0)) / e.TE, x.field, 0.0 if e.never_negative else -1e9, 1e9
    )
    return x.field * (1 + x.slip) if e.shaft_driven else x.field


@njit
def _ieeet3(e, x, dx, error, source):
    rate, dx.feedback = washout(x.field, x.feedback, e.KF, e.TF)
    output, dx.regulator = limited_lag(e.KA * (error - rate), x.regulator, e.TA, e.VRMIN, e.VRMAX)
    dx.field = (clip(output + source, 0.0, e.VBMAX) - e.KE * x.field) / e.TE
    return x.field


@njit
def _exst1(e, x, dx, error, terminal, field_current):
    rate, dx.feedback = washout(x.regulator, x.feedback, e.KF, e.TF)
    signal, dx.compensator = lead_lag(clip(error - rate, e.VIMIN, e.VIMAX), x.compensator, e.TC, e.TB)
    output, dx.regulator = lag(e.KA * signal, x.regulator, e.TA)
    drop = e.KC * field_current
    return clip(output, terminal * e.VRMIN - drop, terminal * e.VRMAX - drop)


@njit
def _esst1a(e, x, dx, error, terminal, field_current, stabiliser):
    limiter = max(e.KLR * (field_current - e.ILR), 0.0)
    if e.VOSc == 2:
        error, limiter = error - stabiliser, limiter - stabiliser
    rate, dx.feedback = washout(x.regulator - limiter, x.feedback, e.KF, e.TF)
    signal, dx.compensator = lead_lag(clip(error - rate, e.VIMIN, e.VIMAX), x.compensator, e.TC, e.TB)
    signal, dx.second = lead_lag(signal, x.second, e.TC1, e.TB1)
    output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VAMIN, e.VAMAX)
    return clip(output - limiter, terminal * e.VRMIN, terminal * e.VRMAX - e.KC * field_current)


@njit
def _esst3a(e, x, dx, error, source):
    signal, dx.compensator = lead_lag(clip(error, e.VIMIN, e.VIMAX), x.compensator, e.TC, e.TB)
    output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VRMIN, e.VRMAX)
    field = source * clip(x.field, e.VMMIN, e.VMMAX)
    _, dx.field = limited_lag(e.KM * (output - min(e.KG * field, e.VGMAX)), x.field, e.TM, e.VMMIN, e.VMMAX)
    return field


@njit
def _limited_pi(error, state, proportional, integral, low, high):
    """The integrator and the output each keep the limits."""
    rate = held(integral * error, state, low, high) if integral else 0.0
    return clip(proportional * error + state, low, high), rate


@njit
def _esst4b(e, x, dx, error, source):
    outer, dx.compensator = _limited_pi(error, x.compensator, e.KPR, e.KIR, e.VRMIN, e.VRMAX)
    order, dx.regulator = lag(outer, x.regulator, e.TA)
    # The inner loop is algebraic: its output is fed back through KG at once.
    free = (e.KPM * order + x.second) / (1 + e.KPM * e.KG * source)
    feedback = min(e.KG * source * clip(free, e.VMMIN, e.VMMAX), e.VGMAX)
    inner, dx.second = _limited_pi(order - feedback, x.second, e.KPM, e.KIM, e.VMMIN, e.VMMAX)
    return source * inner


@njit
def _alternator(e, x, dx, error, field_current):
    """EXAC1, ESAC1A, EXAC2 and AC8B, which differ in their regulators."""
    drawn, ceiling = _exciter_current(e, x.field, field_current), 1e9
    if e.kind == AC8B:
        slope, dx.second = washout(error, x.second, e.kD, e.Td)
        dx.compensator = held(e.kI * error, x.compensator, e.VPMIN, e.VPMAX)
        signal = clip(e.kP * error + x.compensator + slope, e.VPMIN, e.VPMAX)
        ceiling = (e.VFEMAX - e.KD * field_current) * x.field / max(drawn - e.KD * field_current, 1e-9)
    else:
        rate, dx.feedback = washout(drawn, x.feedback, e.KF, e.TF)
        signal, dx.compensator = lead_lag(error - rate, x.compensator, e.TC, e.TB)
    if e.kind == EXAC2:
        output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VAMIN, e.VAMAX)
        output = clip(e.KB * min(output - e.KH * drawn, e.KL * (e.VLR - drawn)), e.VRMIN, e.VRMAX)
    elif e.kind == EXAC1:
        output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VAMIN, e.VAMAX)
        output = clip(output, e.VRMIN, e.VRMAX)
    else:
        output, dx.regulator = limited_lag(e.KA * signal, x.regulator, e.TA, e.VRMIN, e.VRMAX)
    dx.field = held((output - drawn) / e.TE, x.field, e.VEMIN, max(ceiling, e.VEMIN))
    return rectified(x.field, e.KC * field_current)


@njit
def _exac4(e, x, dx, error, field_current):
    signal, dx.compensator = lead_lag(clip(error, e.VIMIN, e.VIMAX), x.compensator, e.TC, e.TB)
    output, dx.regulator = lag(e.KA * signal, x.regulator, e.TA)
    return clip(output, e.VRMIN - e.KC * field_current, e.VRMAX - e.KC * field_current)


@njit
def _expic1(e, x, dx, error, source):
    """The feedback's lag comes first, so that it closes no algebraic loop through the regulator."""
    rate, dx.feedback2 = washout(x.feedback, x.feedback2, e.KF, e.TF2)
    signal, dx.compensator = _limited_pi(error - rate, x.compensator, e.KA * e.TA1, e.KA, e.VR2, e.VR1)
    signal, dx.second = lag(signal, x.second, e.TA2)
    signal, dx.regulator = lead_lag(signal, x.regulator, e.TA3, e.TA4)
    output = clip(signal, e.VRMIN, e.VRMAX)
    _, dx.feedback = lag(output, x.feedback, e.TF)
    field = clip(source * output, e.EFDMIN, e.EFDMAX)
    if e.TE:
        field, dx.field = x.field, (field - _exciter_current(e, x.field, 0.0)) / e.TE
    return field


@njit
def _esac6a(e, x, dx, error, terminal, field_current):
    drawn = _exciter_current(e, x.field, field_current)
    signal, dx.compensator = lead_lag(error, x.compensator, e.TK, e.TA)
    signal, dx.regulator = limited_lead_lag(e.KA * signal, x.regulator, e.TC, e.TB, e.VAMIN, e.VAMAX)
    limiter, dx.feedback = lead_lag(clip(e.KH * (drawn - e.VFELIM), 0.0, e.VHMAX), x.feedback, e.TJ, e.TH)
    output = clip(signal - limiter, terminal * e.VRMIN, terminal * e.VRMAX)
    dx.field = held((output - drawn) / e.TE, x.field, 0.0, 1e9)
    return rectified(x.field, e.KC * field_current)


@njit
def field_voltage(e, x, dx, voltage, current, field_current, stabiliser):
    if e.kind == NONE:
        return x.field
    terminal = sqrt(voltage.real**2 + voltage.imag**2)
    sensed, dx.sensed = lag(terminal, x.sensed, e.TR)
    error = e.reference - sensed + stabiliser
    if e.kind == SEXS:
        return _sexs(e, x, dx, error, terminal, field_current)
    if e.kind == EXPIC1:
        return _expic1(e, x, dx, error, _expic1_source(e, voltage, current, field_current))
    if e.kind == ESAC6A:
        return _esac6a(e, x, dx, error, terminal, field_current)
    if e.kind == DC:
        return _dc(e, x, dx, error, terminal)
    if e.kind == IEEET3:
        return _ieeet3(e, x, dx, error, _ieeet3_source(e, voltage, current, field_current))
    if e.kind == EXST1:
        return _exst1(e, x, dx, error, terminal, field_current)
    if e.kind == ESST1A:
        return _esst1a(e, x, dx, error, terminal, field_current, stabiliser)
    if e.kind == ESST3A:
        return _esst3a(e, x, dx, error, _compound_source(e, voltage, current, field_current))
    if e.kind == ESST4B:
        return _esst4b(e, x, dx, error, _compound_source(e, voltage, current, field_current))
    if e.kind == EXAC4:
        return _exac4(e, x, dx, error, field_current)
    return _alternator(e, x, dx, error, field_current)
