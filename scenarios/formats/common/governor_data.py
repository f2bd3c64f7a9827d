"""What the cheap models need to know of a governor, derived from its record."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...schema.model_library import ieeeg1_fractions, valve_curve
from ...schema.record import RawFields

#: A model's values, by ANDES's names for them.
Parameters = dict[str, float]

#: The cheap models give an isochronous governor this droop.
_LEAST_DROOP_PU = 0.002
_LEAST_WATER_S = 0.01
#: Adding up lags is good enough while they are this short.
_SHORT_LAG_S = 1.0
#: Stands for the machine's, which a governor's record does not hold.
_USUAL_INERTIA_S = 5.0
#: A fall of frequency and its recovery take place at about these angular frequencies.
_SWING_RAD_PER_S = 1j * np.geomspace(0.1, 1.5, 12)


class CheapGovernor(NamedTuple):
    """A unit's governor fields, of which there are none if it does not respond, and its range. All are per unit."""

    fields: RawFields
    low_pu: float
    high_pu: float


def _steam(droop_pu: float, valve_s: float, fast: float, reheat_s: float) -> RawFields:
    fields = {"governor": "steam", "droop_pu": droop_pu, "valve_time_s": max(valve_s, 0)}
    if not reheat_s:
        return fields | {"hp_fraction": 1, "reheat_time_s": 1}
    return fields | {"hp_fraction": min(max(fast, 0), 1), "reheat_time_s": reheat_s}


def _lags(*times_s: float) -> Complexes:
    return np.prod([1 / (1 + time_s * _SWING_RAD_PER_S) for time_s in times_s], axis=0)


def _fitted_steam(droop_pu: float, response: Complexes) -> RawFields:
    """The steam governor whose frequency response is nearest to this one, which is 1 in the steady state."""
    valve_s, reheat_s = np.meshgrid(np.linspace(0, 3, 61), np.geomspace(0.5, 60, 60))
    valve = 1 / (1 + valve_s[..., None] * _SWING_RAD_PER_S)
    slow = valve / (1 + reheat_s[..., None] * _SWING_RAD_PER_S)
    quick = valve - slow
    fast = np.clip((quick.conj() * (response - slow)).real.sum(axis=-1) / (abs(quick) ** 2).sum(axis=-1), 0, 1)
    best = (abs(slow + fast[..., None] * quick - response) ** 2).sum(axis=-1).argmin()

    def at_best(values: Floats) -> float:
        return round(float(values.flat[best]), 4)

    return _steam(droop_pu, at_best(valve_s), at_best(fast), at_best(reheat_s))


def _staged_steam(droop_pu: float, v: Parameters, stages: list[tuple[float, float]]) -> RawFields:
    """A lead-lag and lags (T1 to T4), and then turbine stages in series, each as (share of power, lag)."""
    shares = np.array([share for share, _ in stages])
    lags_s = np.array([lag_s for _, lag_s in stages])
    behind_s = np.cumsum(lags_s)
    valve_s = v["T1"] - v["T2"] + v["T3"] + v["T4"]
    later = shares[1:].sum()
    quick_stage = ((shares[1:] > 0) & (behind_s[1:] < _SHORT_LAG_S)).any() and behind_s[shares > 0].max() > _SHORT_LAG_S
    if max(v["T1"], v["T2"], valve_s) <= _SHORT_LAG_S and not quick_stage:
        return _steam(droop_pu, valve_s, float(shares[0]), float(shares[1:] @ behind_s[1:] / (later or 1)))
    turbine = sum(share * _lags(*lags_s[: k + 1]) for k, share in enumerate(shares))
    return _fitted_steam(droop_pu, (1 + v["T2"] * _SWING_RAD_PER_S) * _lags(v["T1"], v["T3"], v["T4"]) * turbine)


def _tgov1(v: Parameters) -> CheapGovernor:
    return CheapGovernor(_steam(v["R"], v["T1"], v["T2"] / (v["T3"] or 1), v["T3"]), v["VMIN"], v["VMAX"])


def _gast(v: Parameters) -> CheapGovernor:
    fields = {"governor": "gas", "droop_pu": v["R"], "valve_time_s": v["T1"], "fuel_time_s": max(v["T2"], 0.01)}
    return CheapGovernor(fields, v["VMIN"], min(v["VMAX"], v["AT"]))


def _ieeeg1(v: Parameters) -> CheapGovernor:
    shares = ieeeg1_fractions(v)
    total = sum(shares)
    low, high = v["PMIN"] * total, v["PMAX"] * total
    lags_s = (0, v["T5"], v["T6"], v["T7"])
    if not v["K"]:
        return CheapGovernor({}, low, high)
    droop_pu = 1 / (v["K"] * total)
    if shares[0] >= 0:
        stages = [(share / total, lag_s) for share, lag_s in zip(shares, lags_s, strict=True)]
        return CheapGovernor(_staged_steam(droop_pu, v, stages), low, high)
    # A negative first stage is how this model is made to stand for a water column.
    fields = {"governor": "hydro", "droop_pu": droop_pu, "valve_time_s": v["T3"] + v["T4"]}
    fields["water_time_s"] = max(-shares[0] / total * v["T5"], _LEAST_WATER_S)
    slowness = v["T1"] / v["T2"] if v["T1"] and v["T2"] else 1
    return CheapGovernor(fields | {"transient_droop_pu": droop_pu * slowness, "reset_time_s": v["T2"] or 1}, low, high)


def _ieesgo(v: Parameters) -> CheapGovernor:
    stages = [(1 - v["K2"], 0), (v["K2"] * (1 - v["K3"]), v["T5"]), (v["K2"] * v["K3"], v["T6"])]
    return CheapGovernor(_staged_steam(1 / v["K1"], v, stages) if v["K1"] else {}, v["PMIN"], v["PMAX"])


def _hygov(v: Parameters) -> CheapGovernor:
    fields = {"governor": "hydro", "droop_pu": v["R"] / v["At"], "transient_droop_pu": (v["r"] + v["R"]) / v["At"]}
    fields |= {"reset_time_s": v["Tr"], "valve_time_s": v["Tg"] + v["Tf"], "water_time_s": max(v["Tw"], _LEAST_WATER_S)}
    return CheapGovernor(fields, v["At"] * (v["GMIN"] - v["qNL"]), v["At"] * (v["GMAX"] - v["qNL"]))


def _wsieg1(v: Parameters) -> CheapGovernor:
    """Its curve moves its range, and is taken to leave its droop."""
    positions, flows = valve_curve(v)
    return _ieeeg1(v | {name: float(np.interp(v[name], positions, flows)) for name in ("PMIN", "PMAX")})


def _ggov1_response(v: Parameters) -> Complexes:
    """The valve's travel, as the shaft feels it, for a fall of speed."""
    s = _SWING_RAD_PER_S
    controller = v["Kpgov"] + v["KIgov"] / s + v["Kdgov"] * s * _lags(v["Tdgov"])
    valve = _lags(v["Tact"])
    shaft = valve * (1 + v["Tc"] * s * bool(v["Tb"])) * _lags(v["Tb"]) * np.exp(-v["Teng"] * s)
    if v["Rselect"] != 1:
        fed_back = v["R"] * (valve if v["Rselect"] == -1 else bool(v["Rselect"]))
        return controller * shaft / (1 + controller * fed_back)
    # The electrical power also holds what the rotor gives up, which works against the fall of speed.
    sensed = v["R"] * _lags(v["Tpelec"])
    return controller * shaft * (1 - 2 * _USUAL_INERTIA_S * s * sensed) / (1 + controller * shaft * v["Kturb"] * sensed)


def _fitted_lead(response: Complexes, droop: float, transient: float, reset_s: float) -> tuple[float, float, float]:
    """The temporary droop, reset time and valve's lag nearest to a response, from a guess at the first two."""
    s, factors = _SWING_RAD_PER_S, np.geomspace(0.25, 4, 29)
    grids = np.meshgrid(np.maximum(transient * factors, droop), reset_s * factors, np.linspace(0, 2, 41))
    transients, resets_s, valves_s = (grid.reshape(-1, 1) for grid in grids)
    cheap = (1 + resets_s * s) / (droop + transients * resets_s * s) / (1 + valves_s * s)
    best = (abs(cheap / response - 1) ** 2).sum(axis=1).argmin()
    return float(transients[best, 0]), float(resets_s[best, 0]), round(float(valves_s[best, 0]), 4)


def _ggov1(v: Parameters) -> CheapGovernor:
    """With droop around it, its PI controller is a lead-lag ahead of the valve, like a temporary droop.

    `scale` is the turbine's rating over the machine's.
    """
    scale, turbine = v["scale"], v["Kturb"]
    low, high = (scale * turbine * (v[name] - v["Wfnl"]) for name in ("VMIN", "VMAX"))
    high = min(high, scale * v["Ldref"]) if v["Kpload"] > 0 else high
    if v["Kpgov"] <= 0 and v["KIgov"] <= 0:
        return CheapGovernor({}, low, high)
    # Both are for each per unit of the valve.
    droop = max(v["R"] * (turbine if v["Rselect"] == 1 else bool(v["Rselect"])), _LEAST_DROOP_PU)
    proportional = max(v["Kpgov"], 1e-3)
    transient = droop + 1 / proportional
    droop, reset_s = (droop, proportional / v["KIgov"]) if v["KIgov"] > 0 else (transient, 1.0)
    fuel_s = max(v["Tb"] - v["Tc"] + v["Teng"], 0.01)
    transient, reset_s, valve_s = _fitted_lead(_ggov1_response(v) / _lags(fuel_s), droop, transient, reset_s)
    fields = {"governor": "gas", "valve_time_s": valve_s, "fuel_time_s": fuel_s, "reset_time_s": reset_s}
    fields |= {"droop_pu": droop / (scale * turbine), "transient_droop_pu": transient / (scale * turbine)}
    return CheapGovernor(fields, low, high)


GOVERNORS: dict[str, Callable[[Parameters], CheapGovernor]] = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), _tgov1),
    "GAST": _gast,
    "IEEEG1": _ieeeg1,
    "WSIEG1": _wsieg1,
    "IEESGO": _ieesgo,
    "HYGOV": _hygov,
    "GGOV1": _ggov1,
}
