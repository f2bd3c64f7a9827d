"""From a plant's own records to the parameters of the diagrams that simulate them."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import pi
from typing import NamedTuple

import numpy as np

from .....scenarios.schema.model_library import OPTIONAL
from ...errors import SimulationError
from ...models.wecc import CURVE_POINTS
from ..machines.translation import Values

_NO_LIMIT = 1e3
_INSTANT_S = 1e-3
#: A step in a curve is this wide.
_STEP_WIDTH_PU = 1e-3
#: The plant control's names that the electrical control or the converter has too.
_PREFIXED = ("Tfltr", "dbd1", "dbd2", "Tp", "Tg")
_FLAGS = ("Lvplsw", "PFFLAG", "VFLAG", "QFLAG", "PFLAG", "PQFLAG", "VCFlag", "RefFlag", "Fflag")
_RANGES = (
    *(("dbd1", "dbd2"), ("plant_dbd1", "plant_dbd2"), ("fdbd1", "fdbd2")),
    *(("Iql1", "Iqh1"), ("dPmin", "dPmax"), ("emin", "emax"), ("femin", "femax")),
)
_NO_PLANT_CONTROL = {"Qmax": _NO_LIMIT, "Qmin": -_NO_LIMIT, "Pmax": _NO_LIMIT, "Pmin": -_NO_LIMIT}
_NO_CESSATION = {"vl0": -2.0, "vl1": -1.0, "vh1": 10.0, "vh0": 11.0}
#: DERA1's converter has none of REGCA1's limits.
_PLAIN_CONVERTER = {"Lvpnt0": -1.0, "Lvpnt1": 0.0, "Brkpt": 1.0, "Volim": 10.0, "Iolim": -_NO_LIMIT}


class Start(NamedTuple):
    """Per unit on the plant's base. `low` and `high` are the ends of its range of power."""

    v: float
    p: float
    q: float
    low: float
    high: float


def _curve(points: Iterable[tuple[float, float]], across: str, up: str) -> Values:
    """Zeros at the end stand for points that are not used. With none, the curve sets no limit."""
    given = list(points)
    while given and not any(given[-1]):
        given.pop()
    kept = given[:1]
    for (before, _), (at, value) in pairwise(given):
        if at < before:
            raise SimulationError(f"the points of a curve go back from {before:g} to {at:g}")
        kept.append((max(at, kept[-1][0] + _STEP_WIDTH_PU), value))
    kept = kept or [(0.0, _NO_LIMIT)]
    kept += [(kept[-1][0] + k, kept[-1][1]) for k in range(1, CURVE_POINTS)]
    return {f"{name}{k}": value for k in range(CURVE_POINTS) for name, value in zip((across, up), kept[k], strict=True)}


def _as_wecc(v: Values) -> Values:
    """DERA1."""
    names = "PFFLAG PQFLAG Trv Trf dbd1 dbd2 Kqv Vref0 Tp Tiq PMAX PMIN dPmax dPmin Tpord Imax Tg Rrpwr Iqh1 Iql1 Tv"
    values = {name: v[name] for name in f"{names} Fflag Ddn Dup fdbd1 fdbd2 femax femin Kpg Kig".split()}
    values |= {"plant_Tp": v["Tp"], "on_order": 1, "least_ip": -float(not v["GenFlag"]), "Vdip": -99, "Vup": 99}
    if v["VtripFlag"]:
        values |= {"cease": 1, "vl1": v["vl1"], "vl0": min(v["vl0"], v["vl1"] - _STEP_WIDTH_PU)}
        values |= {"vh1": v["vh1"], "vh0": max(v["vh0"], v["vh1"] + _STEP_WIDTH_PU)}
    return _NO_PLANT_CONTROL | {"Pmax": v["PMAX"], "Pmin": v["PMIN"]} | _PLAIN_CONVERTER | values


def _merged(records: Mapping[str, Values]) -> Values:
    if "DERA1" in records:
        return _as_wecc(records["DERA1"])
    plant = records.get("REPCA1", _NO_PLANT_CONTROL)
    plant = {f"plant_{name}" if name in _PREFIXED else name: value for name, value in plant.items()}
    return records["REGCA1"] | records.get("REECA1", {}) | records.get("REECB1", {}) | plant


def _widen(v: Values, low: str, high: str, value: float) -> None:
    v[low], v[high] = min(v.get(low, value), value), max(v.get(high, value), value)


def _check(v: Values) -> None:
    for flag in _FLAGS:
        if v.get(flag, 0) not in (0, 1):
            raise SimulationError(f"its {flag} is {v[flag]:g}, and must be 0 or 1")
    for low, high in _RANGES:
        if v.get(low, 0) > v.get(high, 0):
            raise SimulationError(f"its {low.removeprefix('plant_')} is above its {high.removeprefix('plant_')}")


def _start_currents(v: Values, start: Start) -> tuple[float, float]:
    if not v["Lvpnt0"] < v["Lvpnt1"] or not v.get("Zerox", 0) < v["Brkpt"]:
        raise SimulationError("its Lvpnt0 is not below Lvpnt1, or its Zerox not below Brkpt")
    gain = min((start.v - v["Lvpnt0"]) / (v["Lvpnt1"] - v["Lvpnt0"]), 1)
    return start.p / (start.v * max(gain, 0.01)), start.q / start.v + v.get("Khv", 0) * max(start.v - v["Volim"], 0)


def renewable(records: Mapping[str, Values], start: Start) -> tuple[Values, bool]:
    """The parameters of `Renewable` and the dip logic's, and whether Imax had to be moved to the start.

    Any limit of power or voltage that the start lies beyond is moved to it.
    """
    v = _NO_CESSATION | dict.fromkeys(OPTIONAL["REECA1"].split(), 0.0) | _merged(records)
    _check(v)
    ip, iq = _start_currents(v, start)
    holds_voltage = bool(v.get("QFLAG")) and not v.get("VFLAG")
    if holds_voltage and v["PFFLAG"]:
        v["Vref1"] = start.v - start.q
    q_order = start.v - v["Vref1"] if holds_voltage else start.q
    if holds_voltage and not v["Qmin"] <= q_order <= v["Qmax"]:
        # Limits that were written for a reactive power bound the change of the voltage order instead.
        v["Qmin"], v["Qmax"] = v["Qmin"] + q_order, v["Qmax"] + q_order
    v |= {"q0": start.q, "ip0": ip, "iq0": iq, "qext0": q_order, "Vref0": v["Vref0"] or start.v}
    v |= {
        "tangent": start.q / start.p if start.p else 0.0,
        "injects": float("REECA1" not in records),
        "ip_held": _NO_LIMIT,
    }
    v["PFFLAG"] *= bool(start.p)
    v["Pmax"], v["Pmin"] = min(v["Pmax"], start.high), max(v["Pmin"], start.low)
    for low, high, value in (("Pmin", "Pmax", start.p), ("PMIN", "PMAX", start.p), ("Qmin", "Qmax", q_order)):
        _widen(v, low, high, value)
    _widen(v, "QMin", "QMax", start.q)
    _widen(v, "VMIN", "VMAX", start.v)
    v["Iolim"] = min(v["Iolim"], iq)
    # The reactive current's rate is limited on its way back to where it started. A limit of 0 is none.
    v["Iqrmax"] = v["Iqrmax"] if v.get("Iqrmax", 0) > 0 and start.q > 0 else _NO_LIMIT
    v["Iqrmin"] = v["Iqrmin"] if v.get("Iqrmin", 0) < 0 and start.q < 0 else -_NO_LIMIT
    for name in ("Tg", "Tpord", "Tiq", "Trv"):
        v[name] = max(v[name], _INSTANT_S)
    for axis in "qp":
        points = [(v.pop(f"V{axis}{k}"), v.pop(f"I{axis}{k}")) for k in (1, 2, 3, 4)]
        v |= _curve(points, f"V{axis}", f"I{axis}")
    needed = float(np.hypot(ip, iq))
    is_moved, v["Imax"] = needed > v["Imax"] + 1e-3, max(v["Imax"], needed)
    return v, is_moved


def wind_turbine(records: Mapping[str, Values], start: Start) -> Values:
    train, torque = records["WTDTA1"], records.get("WTTQA1")
    if train["H"] <= 0 or not 0 <= train["Htfrac"] < 1:
        raise SimulationError("its WTDTA1 needs an H above 0, and an Htfrac from 0 to below 1")
    turbine_s = train["H"] * train["Htfrac"]
    generator_s = train["H"] - turbine_s
    v = {"two_masses": float(turbine_s > 0), "turbine_mass": 2 * turbine_s, "generator_mass": 2 * generator_s}
    v |= {"stiffness": 2 * turbine_s * generator_s * (2 * pi * train["Freq1"]) ** 2 / train["H"]}
    v |= {"DAMP": train["DAMP"], "Dshaft": train["Dshaft"], "Ka": 0.0, "theta0": 0.0} | records.get("WTARA1", {})
    pitch = dict(records.get("WTPTA1", {"Tp": 1.0}))
    v |= {"pitch_s": max(pitch.pop("Tp"), _INSTANT_S)} | pitch
    points = [(torque[f"p{k}"], torque[f"spd{k}"]) for k in (1, 2, 3, 4)] if torque else [(0.0, 1.0)]
    v |= _curve(points, "power", "speed_at")
    powers, speeds = ([v[f"{name}{k}"] for k in range(CURVE_POINTS)] for name in ("power", "speed_at"))
    v["speed0"] = float(np.interp(start.p, powers, speeds))
    if torque:
        v |= {"controlled": 1} | {
            name: torque[name] for name in ["Tflag", "Kpp", "Kip", "Tp", "Twref", "Temax", "Temin"]
        }
    _widen(v, "Temin", "Temax", start.p / v["speed0"])
    _widen(v, "thmin", "thmax", v["theta0"])
    return v


def compensator(v: Values, start: Start, base_mva: float) -> tuple[Values, bool]:
    """CSVGN1, and whether its range had to be moved to the start."""
    values = {name: value for name, value in v.items() if name != "CBASE"}
    values |= {"capacitor": v["CBASE"] / base_mva, "RMIN": v["RMIN"] / base_mva}
    reactor = values["reactor0"] = values["capacitor"] - start.q / start.v**2
    is_moved = not max(values["RMIN"], v["VMIN"]) - 1e-3 <= reactor <= min(v["VMAX"], 1) + 1e-3
    values["RMIN"] = min(values["RMIN"], reactor)
    _widen(values, "VMIN", "VMAX", reactor)
    return values, is_moved
