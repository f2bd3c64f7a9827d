"""From a standard model's record to the ANDES model and parameters that simulate it."""

from cmath import rect
from collections.abc import Callable
from math import log, radians, sqrt

from .....scenarios.schema.model_library import LAYOUTS, NEEDED, OPTIONAL, valve_curve
from ...errors import SimulationError
from ...models.governors import CurvedSteamGovernor
from ...models.machine import MACHINE
from ...models.stabiliser import SIGNALS, DualInputStabiliser
from ...system import AndesSystem

Values = dict[str, float]

_NO_LIMIT = 1e3
#: Stands for a time constant of zero where the diagram divides by it.
_INSTANT_S = 1e-3
#: Parameters that a model divides by.
_POSITIVE = {
    "SEXS": "K",
    "SCRX": "K",
    "ESST3A": "KA KM VBMAX",
    "ESST4B": "VBMAX",
    "EXAC2": "KA KB KL",
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB", "GAST"), "R"),
    **dict.fromkeys(("IEEET1", "IEEET3", "IEEEX1", "EXDC2", "ESDC1A", "ESDC2A", "EXST1", "ESST1A"), "KA"),
    **dict.fromkeys(("EXAC1", "ESAC1A", "EXAC4", "ESAC6A", "AC8B", "IEEET2", "EXDC1", "EXPIC1"), "KA"),
}


def _picked(values: Values, names: str) -> Values:
    return {name: values[name] for name in names.split()}


def _saturation(v: Values) -> Values:
    """SE(E)·E = B·(E − A)² through the two points."""
    (low, low_se), (high, high_se) = sorted([(v["E1"], v["SE1"]), (v["E2"], v["SE2"])])
    if low <= 0 or high_se <= 0:
        return {"SAT_A": 0.0, "SAT_B": 0.0}
    if low == high or not 0 <= low_se * low < high_se * high:
        raise SimulationError("its saturation does not rise from (E1, SE1) to (E2, SE2)")
    ratio = sqrt(low_se * low / (high_se * high))
    start = (low - ratio * high) / (1 - ratio)
    return {"SAT_A": start, "SAT_B": high_se * high / (high - start) ** 2}


def as_round_rotor(model: str, v: Values) -> Values:
    """A machine's values as those of the nearest GENROU."""
    if model == "GENROU":
        return v
    values = v | {"xq2": v["xd2"]}
    return values | {"xq1": v["xq"], "Tq10": _INSTANT_S} if model in ("GENSAL", "GENSAE") else values


def _machine(model: str, v: Values, _: float) -> tuple[str, Values]:
    switches = {"salient": model in ("GENSAL", "GENSAE"), "on_field": model == "GENSAL"}
    if model in ("GENROE", "GENSAE") and v["S10"] > 0:
        if v["S12"] <= v["S10"]:
            raise SimulationError("its saturation does not rise from S10 to S12")
        switches |= {"exponential": True, "exponent": log(v["S12"] / v["S10"]) / log(1.2)}
    return MACHINE, as_round_rotor(model, v) | switches


def _dc(model: str, v: Values, _: float) -> tuple[str, Values]:
    values = _picked(v, "TR KA TA VRMAX VRMIN KE TE") | _saturation(v)
    values |= {"TC": v.get("TC", 0), "TB": v.get("TB", 0), "KF": v.get("KF", v.get("KF1", 0))}
    values["TF"] = v.get("TF", v.get("TF1", 0))
    if not v["VRMAX"]:
        # PSS/E then sets the limits so that the ceiling is the higher saturation point.
        field, saturation = max((v["E1"], v["SE1"]), (v["E2"], v["SE2"]))
        ceiling = (saturation + max(v["KE"], 0)) * field or _NO_LIMIT
        values |= {"VRMAX": ceiling, "VRMIN": -ceiling}
    return "DcExciter", values | {
        "EFDMIN": 0.0 if model in ("ESDC1A", "ESDC2A") else -_NO_LIMIT,
        "by_voltage": model in ("EXDC2", "ESDC2A"),
        "by_speed": model in ("EXDC1", "EXDC2"),
        "self_excited": not v["KE"],
    }


def _ieeet2(model: str, v: Values, size: float) -> tuple[str, Values]:
    _, values = _dc(model, v, size)
    kept = _picked(values, "TR KA TA VRMAX VRMIN KE TE KF SAT_A SAT_B self_excited")
    return "RegulatorFedBackExciter", kept | _picked(v, "TF1 TF2")


def _scrx(_model: str, v: Values, _: float) -> tuple[str, Values]:
    values = _picked(v, "TB K TE EMIN EMAX RC")
    return "RectifierExciter", values | {"TA": v["TATB"] * v["TB"], "by_voltage": not v["CSWITCH"]}


def _esac6a(_model: str, v: Values, _: float) -> tuple[str, Values]:
    names = "TR KA TA TK TB TC VAMAX VAMIN VRMAX VRMIN TE VFELIM KH VHMAX TH TJ KC KD KE"
    return "LimitedAcExciter", _picked(v, names) | _saturation(v)


def _ac(model: str, v: Values, _: float) -> tuple[str, Values]:
    values = _picked(v, "TR TC TB KA TA VRMAX VRMIN TE KF TF KC KD KE") | _saturation(v)
    if model == "EXAC2":
        return "AcExciter", values | _picked(v, "VAMAX VAMIN KB KL KH") | {"VLR": v["VLR"] or _NO_LIMIT}
    amplifier = {"VAMAX": v.get("VAMAX", v["VRMAX"]), "VAMIN": v.get("VAMIN", v["VRMIN"])}
    return "AcExciter", values | amplifier | {"KB": 1, "KL": 1, "KH": 0, "VLR": 100 * _NO_LIMIT}


def _ac8b(_model: str, v: Values, _: float) -> tuple[str, Values]:
    names = "TR kP kI kD Td VPMAX VPMIN KA TA VRMAX VRMIN KC KD KE TE VFEMAX VEMIN"
    return "PidExciter", _picked(v, names) | _saturation(v)


def _static(model: str, v: Values, _: float) -> tuple[str, Values]:
    values = _picked(v, "TR VIMAX VIMIN TC TB KA TA VRMAX VRMIN KC") | {"by_voltage": model != "EXAC4"}
    values |= {"KF": v.get("KF", 0), "TF": v.get("TF", 0)}
    if model == "ESST1A":
        return "StaticExciter", values | _picked(v, "TC1 TB1 VAMAX VAMIN KLR ILR") | {"late": v["VOSc"] == 2}
    return "StaticExciter", values | {"VAMAX": 100 * _NO_LIMIT, "VAMIN": -100 * _NO_LIMIT, "KC_LOW": v["KC"]}


def _source(v: Values, size: float) -> Values:
    """The record's KI and XL multiply a current on the machine's base, and ANDES's currents are on the system's."""
    potential = rect(v["KP"], radians(v.get("THETAP", 0)))
    current = 1j * (v["KI"] + potential * v.get("XL", 0)) / size
    return {"KP_RE": potential.real, "KP_IM": potential.imag, "Z_RE": current.real, "Z_IM": current.imag}


def _expic1(_model: str, v: Values, size: float) -> tuple[str, Values]:
    values = _picked(v, "TR KA VR1 VR2 TA2 TA3 TA4 VRMAX VRMIN KF TF1 TF2 EFDMAX EFDMIN TE KC") | _source(v, size)
    values |= {"KPA": v["KA"] * v["TA1"], "unfed": not v["KP"] and not v["KI"]}
    rotating = {"KE": v["KE"]} | _saturation(v) if v["TE"] else {"KE": 1}
    return "IntegratingExciter", values | rotating


def _fed(model: str, v: Values, size: float) -> tuple[str, Values]:
    kind, names = {
        "ESST3A": ("CompoundExciter", "TR VIMAX VIMIN KM TC TB KA TA VRMAX VRMIN KG VBMAX KC VGMAX TM VMMAX VMMIN"),
        "ESST4B": ("PiExciter", "TR KPR KIR VRMAX VRMIN TA KPM KIM VMMAX VMMIN KG VBMAX KC VGMAX"),
        "IEEET3": ("SourceExciter", "TR KA TA VRMAX VRMIN TE KF TF VBMAX KE"),
    }[model]
    return kind, _picked(v, names) | _source(v, size)


def _ieeeg1(_model: str, v: Values, size: float) -> tuple[str, Values]:
    values = _picked(v, "K T1 T2 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7 K7")
    return "SteamGovernor", values | {"T3": max(v["T3"], _INSTANT_S), "db": v.get("db", 0), "size": size}


def _wsieg1(model: str, v: Values, size: float) -> tuple[str, Values]:
    kind, values = _ieeeg1(model, v, size)
    positions, flows = valve_curve(v)
    if positions == flows and not v["db2"]:
        return kind, values
    for k in range(CurvedSteamGovernor.POINTS):
        last = min(k, len(positions) - 1)
        values |= {f"GV{k}": positions[last] + k - last, f"PGV{k}": flows[last] + k - last}
    return "CurvedSteamGovernor", values | {"db2": abs(v["db2"])}


def _ggov1(_model: str, v: Values, size: float) -> tuple[str, Values]:
    if v["Rselect"] not in (1, 0, -1, -2):
        raise SimulationError(f"its Rselect is {v['Rselect']:g}, and must be 1, 0, -1 or -2")
    names = "R Tpelec maxerr minerr Kpgov KIgov Kdgov VMAX VMIN Kturb Wfnl Tb Tc Tfload Kpload KIload Ldref"
    values = _picked(v, f"{names} Ropen Rclose KImw Aset Ka db Tsa Tsb Fswitch")
    values |= {name: max(v[name], _INSTANT_S) for name in ("Tact", "Ta", "Tdgov")}
    values |= {"on_power": v["Rselect"] == 1, "on_valve": v["Rselect"] == -1, "on_order": v["Rselect"] == -2}
    values |= {"Dm": max(v["Dm"], 0), "speed_exponent": min(v["Dm"], 0), "quarter_Teng": v["Teng"] / 4}
    return "GeneralGovernor", values | {"size": size}


def _hygov(_model: str, v: Values, size: float) -> tuple[str, Values]:
    values = _picked(v, "R r Tr Tg VELM GMAX GMIN Tw At Dt qNL")
    return "HydroGovernor", values | {"Tf": max(v["Tf"], _INSTANT_S), "size": size}


def _ieesgo(model: str, v: Values, size: float) -> tuple[str, Values]:
    """ANDES leaves the gain on the system's base."""
    return model, v | {"K1": v["K1"] * size}


def _signal(mode: float, gain: float, number: int) -> Values:
    if mode not in range(len(SIGNALS) + 1):
        raise SimulationError(f"its input code {mode:g} is not one of 0 to {len(SIGNALS)}")
    return {f"{SIGNALS[int(mode) - 1]}{number}": gain} if mode else {}


def _cut_off(v: Values) -> Values:
    return _picked(v, "LSMAX LSMIN") | {"VCU": v["VCU"] or _NO_LIMIT, "VCL": v["VCL"] or -_NO_LIMIT}


def _ieeest(_model: str, v: Values, size: float) -> tuple[str, Values]:
    # The numerator goes with the denominator of the higher order, which the diagram takes second.
    first, second = sorted([(v["A2"], v["A1"]), (v["A4"], v["A3"])])
    if (v["A6"] and not second[0]) or (v["A5"] and not any(second)):
        raise SimulationError("its filter's numerator, A5 and A6, is of a higher order than A1 to A4")
    values = {"A1": first[1], "A2": first[0], "A3": second[1], "A4": second[0], "A5": v["A5"], "A6": v["A6"]}
    values |= {"lead1": v["T1"], "lag3": v["T2"], "lead2": v["T3"], "lag4": v["T4"]}
    values |= {"washout_gain": v["T5"], "washout_s": v["T6"], "size": size}
    return "Stabiliser", values | _signal(v["MODE"], v["KS"], 1) | _cut_off(v)


def _st2cut(_model: str, v: Values, size: float) -> tuple[str, Values]:
    values = {"lag1": v["T1"], "lag2": v["T2"], "washout_gain": v["T3"], "washout_s": v["T4"]}
    values |= {"lead1": v["T5"], "lag3": v["T6"], "lead2": v["T7"], "lag4": v["T8"], "lead3": v["T9"], "lag5": v["T10"]}
    inputs = _signal(v["MODE"], v["K1"], 1) | _signal(v["MODE2"], v["K2"], 2)
    return "Stabiliser", values | inputs | _cut_off(v) | {"relative": 1, "size": size}


def _stab1(_model: str, v: Values, size: float) -> tuple[str, Values]:
    values = {"speed1": v["KT"], "washout_gain": v["T"], "washout_s": v["T"], "size": size}
    values |= {"lead1": v["T1T3"] * v["T3"], "lag3": v["T3"], "lead2": v["T2T4"] * v["T4"], "lag4": v["T4"]}
    return "Stabiliser", values | {"LSMAX": v["HLIM"], "LSMIN": -v["HLIM"], "VCU": _NO_LIMIT, "VCL": -_NO_LIMIT}


def _stab2a(_model: str, v: Values, size: float) -> tuple[str, Values]:
    return "PowerStabiliser", v | {"size": size}


def _pss2(_model: str, v: Values, size: float) -> tuple[str, Values]:
    order, stages = int(v["M"]), int(v["M"] * v["N"])
    if not 0 <= stages <= DualInputStabiliser.RAMP_STAGES:
        raise SimulationError(f"its M times N is {stages}, and must be 0 to {DualInputStabiliser.RAMP_STAGES}")
    values = _picked(v, "TW1 TW2 T6 TW3 TW4 T7 KS1 KS2 KS3 VSTMAX VSTMIN") | {"size": size}
    for k in range(stages):
        values |= {f"ramp_lag{k}": v["T9"], f"ramp_lead{k}": 0 if k % order else v["T8"]}
    for k, (lead, lag) in enumerate((("T1", "T2"), ("T3", "T4"), ("T10", "T11")), start=1):
        values |= {f"lead{k}": v.get(lead, 0), f"lag{k}": v.get(lag, 0)}
    for k in (1, 2):
        high, low = v.get(f"VS{k}MAX", 0), v.get(f"VS{k}MIN", 0)
        values |= {f"VS{k}MAX": high, f"VS{k}MIN": low} if high > low else {f"VS{k}MAX": 10, f"VS{k}MIN": -10}
    return "DualInputStabiliser", values | _signal(v["MODE"], 1, 1) | _signal(v["MODE2"], 1, 2)


#: The models that are not ANDES's own, or not as they are given.
_TRANSLATIONS: dict[str, Callable[[str, Values, float], tuple[str, Values]]] = {
    **dict.fromkeys(("GENROU", "GENROE", "GENSAL", "GENSAE"), _machine),
    **dict.fromkeys(("IEEET1", "IEEEX1", "EXDC1", "EXDC2", "ESDC1A", "ESDC2A"), _dc),
    **dict.fromkeys(("PSS2A", "PSS2B"), _pss2),
    **dict.fromkeys(("EXAC1", "ESAC1A", "EXAC2"), _ac),
    **dict.fromkeys(("EXST1", "EXAC4", "ESST1A"), _static),
    **dict.fromkeys(("ESST3A", "ESST4B", "IEEET3"), _fed),
    "AC8B": _ac8b,
    "IEEET2": _ieeet2,
    "SCRX": _scrx,
    "ESAC6A": _esac6a,
    "EXPIC1": _expic1,
    "WSIEG1": _wsieg1,
    "GGOV1": _ggov1,
    "STAB1": _stab1,
    "STAB2A": _stab2a,
    "IEEEG1": _ieeeg1,
    "HYGOV": _hygov,
    "IEESGO": _ieesgo,
    "IEEEST": _ieeest,
    "ST2CUT": _st2cut,
}


def completed(system: AndesSystem, model: str, given: Values) -> Values:
    """The record's values, with ANDES's defaults for those that it leaves out."""
    if model in LAYOUTS:
        defaults = dict.fromkeys(OPTIONAL.get(model, "").split(), 0.0)
        known = {*NEEDED[model].split(), *defaults}
    else:
        defaults, known = system.defaults(model), system.numeric_parameters(model)
        if model == "IEEEG1":
            known.add("db")
    if unknown := given.keys() - known:
        raise SimulationError(f"it has no parameter {min(unknown)!r}")
    values = defaults | given
    for name in _POSITIVE.get(model, "").split():
        if values[name] <= 0:
            raise SimulationError(f"its {name} is {values[name]:g}, and must be above 0")
    for name, value in given.items():
        if name.startswith("T") and name != "THETAP" and value < 0:
            raise SimulationError(f"its time constant {name} is negative")
    return values


def translate(model: str, values: Values, size: float) -> tuple[str, Values]:
    """`values` are complete, and `size` is the machine's base over the system's."""
    return _TRANSLATIONS[model](model, values, size) if model in _TRANSLATIONS else (model, values)
