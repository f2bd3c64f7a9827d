"""The standard records of one unit at an operating point: its own where it has them, and else the built-in ones."""

from dataclasses import dataclass, replace

from .....scenarios.case import Case
from .....scenarios.schema.dynamic_models import base_mva_of
from .....scenarios.schema.equipment import Machine, Unit
from .....scenarios.schema.model_library import ieeeg1_fractions, valve_position
from ...errors import SimulationError
from .translation import Values

#: A limit that the start exceeds by less than this, per unit, is met but for rounding.
LIMIT_TOLERANCE_PU = 1e-3
_VALVE_LIMITS = dict.fromkeys(("IEEEG1", "WSIEG1", "IEESGO"), ("PMIN", "PMAX")) | {"HYGOV": ("GMIN", "GMAX")}
#: The parameters of each model that scale with its base: as a power, or as an impedance.
_LIKE_POWER = {
    "IEEEG1": "K UO UC PMAX PMIN",
    "IEESGO": "K1 PMAX PMIN",
    "WSIEG1": "K1 K3 K5 K7",
    "HYGOV": "At Dt",
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB", "GAST"), "VMAX VMIN AT Dt"),
}
_LIKE_IMPEDANCE = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB", "GAST"), "R"),
    **dict.fromkeys(("ESST3A", "ESST4B", "IEEET3", "EXPIC1"), "KI XL"),
}


@dataclass(frozen=True)
class StandardRecord:
    """Per unit on the machine's base, times `base_ratio`."""

    model: str
    values: Values
    base_ratio: float = 1.0


@dataclass(frozen=True)
class Loading:
    """A turbine's starting power and its range, per unit on the machine's base. They include `armature_loss`."""

    start: float
    low: float
    high: float
    armature_loss: float


def machine_base_mva(case: Case, unit: Unit) -> float:
    return base_mva_of(case.own_models.get((unit.name, "machine")), unit)


def own_record(case: Case, unit: Unit, role: str) -> StandardRecord | None:
    if (own := case.own_models.get((unit.name, role))) is None:
        return None
    values, ratio = dict(own.parameters), base_mva_of(own, unit) / machine_base_mva(case, unit)
    if own.model == "GGOV1":
        return StandardRecord(own.model, values, ratio)
    for names, factor in ((_LIKE_POWER, ratio), (_LIKE_IMPEDANCE, 1 / ratio)):
        values |= {name: values[name] * factor for name in names.get(own.model, "").split() if name in values}
    return StandardRecord(own.model, values)


def built_in_machine(machine: Machine) -> StandardRecord:
    reactances = {"xl": machine.xl_pu, "xd": machine.xd_pu, "xq": machine.xq_pu, "xd1": machine.xd1_pu}
    reactances |= {"xq1": machine.xq1_pu, "xd2": machine.x2_pu, "xq2": machine.x2_pu}
    times = {"Td10": machine.td1_s, "Td20": machine.td2_s, "Tq10": machine.tq1_s, "Tq20": machine.tq2_s}
    return StandardRecord("GENROU", reactances | times)


def built_in_exciter(machine: Machine) -> StandardRecord:
    values = {"TATB": machine.exciter_lead_ratio, "TB": machine.exciter_lag_s, "K": machine.exciter_gain}
    values |= {"TE": machine.exciter_time_s, "EMIN": machine.field_min_pu, "EMAX": machine.field_max_pu}
    return StandardRecord("SEXS", values)


def built_in_governor(unit: Unit, base_mva: float, nominal_hz: float, loading: Loading) -> StandardRecord:
    droop_pu, band_pu = unit.droop_pu * base_mva / unit.rating_mva, unit.dead_band_hz / nominal_hz
    if unit.governor == "hydro":
        # IEEEG1 with K1 = −2 and K3 = 3 is the linear water column.
        droop = {"K": 1 / droop_pu, "T2": unit.reset_time_s, "db": band_pu}
        droop["T1"] = unit.reset_time_s * unit.transient_droop_pu / unit.droop_pu
        gate = {"T3": max(unit.valve_time_s, 0.01), "UO": 1e4, "UC": -1e4, "PMIN": loading.low, "PMAX": loading.high}
        water = {"T4": 0, "K1": -2, "T5": unit.water_time_s / 2, "K3": 3, "T6": 0, "T7": 0}
        return StandardRecord("IEEEG1", droop | gate | water)
    turbine = {"T2": 0.0, "T3": unit.fuel_time_s}
    if unit.governor == "steam":
        turbine = {"T2": unit.hp_fraction * unit.reheat_time_s, "T3": unit.reheat_time_s}
    valve = {"R": droop_pu, "T1": unit.valve_time_s, "VMIN": loading.low, "VMAX": loading.high}
    return StandardRecord("TGOV1DB", valve | turbine | {"dbL": -band_pu, "dbU": band_pu})


def within_range(governor: StandardRecord, loading: Loading) -> tuple[StandardRecord, list[str]]:
    """A governor whose limits are narrowed to its unit's, and those of them that had to be moved to the start."""
    values, moved = dict(governor.values), []
    lowest, highest = _VALVE_LIMITS.get(governor.model, ("VMIN", "VMAX"))
    # A file's limit is often the very output, which leaves out the armature's loss.
    powers = (loading.start, loading.low, loading.high, loading.start - loading.armature_loss)
    powers = [power / governor.base_ratio for power in powers]
    if governor.model in ("IEEEG1", "WSIEG1") and sum(ieeeg1_fractions(values)) <= 0:
        raise SimulationError("its fractions K1, K3, K5 and K7 do not add up to more than 0")
    start, low, high, delivered = (valve_position(governor.model, values, power) for power in powers)
    if governor.model == "HYGOV" and start < 0:
        raise SimulationError("its gate cannot pass a negative flow, so a pump must not regulate")
    for name in (highest, "AT") if governor.model == "GAST" else (highest,):
        if values[name] < delivered - LIMIT_TOLERANCE_PU:
            moved.append(name)
        values[name] = max(values[name], start)
    if values[lowest] > start + LIMIT_TOLERANCE_PU:
        moved.append(lowest)
    values |= {lowest: min(max(values[lowest], low), start), highest: min(values[highest], high)}
    return replace(governor, values=values), moved
