"""The multi-infeed short-circuit ratio of each line-commutated converter."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..schema.converters import Link
from .operating_point import OperatingPoint

#: A converter that carries less is out of service.
_IDLE_MW = 0.1


class Lccs(NamedTuple):
    """Each LCC terminal, and each end of an LCC link, that is on a bus of the case."""

    names: list[str]
    bus: Integers
    #: The magnitude of its power, and how that moves with its element's set point.
    p_mw: Floats
    mw_per_set_mw: Floats


def lcc_converters(point: OperatingPoint) -> Lccs:
    case, rows = point.case, []
    for element in (*case.links, *case.terminals):
        p_mw = float(point.p_mw[case.position[element.name]])
        sign = float(np.sign(p_mw)) or (1.0 if element.p_max_mw > 0 else -1.0)
        if isinstance(element, Link):
            ends = element.ends(sign) if element.mvar_per_mw else []
        else:
            ends = [(element.bus, 1.0)] if element.kind == "lcc" and element.bus else []
        rows += [(element.name, case.network.position[bus], abs(k * p_mw), sign * abs(k)) for bus, k in ends]
    columns = [[row[k] for row in rows] for k in range(4)]
    return Lccs(columns[0], np.array(columns[1], dtype=int), np.array(columns[2]), np.array(columns[3]))


def short_circuit_ratios(point: OperatingPoint, lccs: Lccs) -> Floats:
    """Sᵢ / (Pᵢ + Σ MIIFⱼᵢ·Pⱼ), where Sᵢ = 1/Zᵢᵢ and MIIFⱼᵢ = Zⱼᵢ/Zᵢᵢ. Infinite for one that is idle."""
    ratios = np.full(len(lccs.bus), np.inf)
    if (in_service := lccs.p_mw > _IDLE_MW).any():
        stress = abs(point.short_circuit.impedance_pu(lccs.bus)[lccs.bus]) @ lccs.p_mw
        ratios[in_service] = point.case.settings.base_mva / stress[in_service]
    return ratios
