"""Adds the user's own models to ANDES, and mends those whose per-unit bases or equations are not the standard."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...scenarios.case import Floats
from ...scenarios.dynamic_models import DynamicModel
from .system import add

#: Powers that ANDES leaves on the system's base.
_POWERS = {"IEESGO": ("K1",), "IEEEG1": ("UO", "UC")}
_LIMITS = {"IEEEG1": ("PMIN", "PMAX"), "IEESGO": ("PMIN", "PMAX")}


@dataclass(frozen=True)
class Gate:
    """A HYGOV's limits, in the units that ANDES holds its gate in."""

    low: float
    high: float
    rate_per_s: float


def _add_hygov(system: Any, v: dict[str, float], machine: int, size: float, low: float, high: float) -> Gate:
    """ANDES's integrator lacks its 1/(r·Tr), and its gate and water are not converted to the machine's base.

    Measuring the gate in units of 1/(r·Tr) makes its equations the standard ones. `limit_gates` applies the limits.
    """
    scale = v["r"] * v["Tr"]
    ends = (max(v["GMIN"], low / v["At"] + v["qNL"], 1e-3), min(v["GMAX"], high / v["At"] + v["qNL"]))
    mended = {"R": v["R"] * size / scale, "r": size / v["Tr"], "qNL": v["qNL"] * scale / size, "Tw": v["Tw"] / scale}
    mended |= {"At": v["At"] * size / scale, "Dt": v.get("Dt", 0) / scale, "VELM": 1e4}
    mended |= {"GMIN": v["GMIN"] * scale / size, "GMAX": v["GMAX"] * scale / size}
    add(system, "HYGOV", syn=machine, **v | mended)
    return Gate(ends[0] * scale, ends[1] * scale, v["VELM"] * scale)


def add_governor(system: Any, own: DynamicModel, machine: int, size: float, low: float, high: float) -> Gate | None:
    """`size` is the unit's rating per unit of the system's base. Its own limits are narrowed to `low` and `high`."""
    values = dict(own.parameters)
    if own.model == "HYGOV":
        return _add_hygov(system, values, machine, size, low, high)
    for name in _POWERS.get(own.model, ()):
        if name in values and not system.models[own.model].params[name].get_property("power"):
            values[name] *= size
    least, most = _LIMITS.get(own.model, ("VMIN", "VMAX"))
    values |= {least: max(values.get(least, low), low), most: min(values.get(most, high), high)}
    add(system, own.model, syn=machine, **values)
    return None


def limit_gates(governors: Any, gates: Floats, step_s: float) -> None:
    """ANDES limits the integrator alone. Moving those limits with the rest bounds the gate's position and speed."""
    low, high, rate_per_s = gates.T
    gate, proportional = governors.dg.v, governors.dg.v - governors.gtpos.v
    governors.GMAX.v[:] = np.minimum(high, gate + rate_per_s * step_s) - proportional
    governors.GMIN.v[:] = np.maximum(low, gate - rate_per_s * step_s) - proportional
