"""Whether a unit's field can be counted on for the whole of its reactive range."""

from math import hypot

from ....scenarios.case import Case
from ....scenarios.schema.dynamic_models import base_mva_of
from ....scenarios.schema.equipment import Unit

#: With a lower limit on its field, a unit may not reach `q_max_mvar`.
_AMPLE_FIELD_PCT = 105.0
#: A ceiling must exceed the field of an unsaturated machine by this factor.
_SATURATION = 1.2


def _field_range_pu(case: Case, unit: Unit) -> tuple[float, float]:
    """The least and the most that its exciter gives in the steady state, leaning to the narrow side."""
    if (own := case.own_models.get((unit.name, "exciter"))) is None:
        return case.machine(unit).field_min_pu, case.machine(unit).field_max_pu
    v = dict(own.parameters)
    low, high = v.get("EMIN", v.get("VRMIN", 0)), v.get("EMAX", v.get("VRMAX", 0))
    if "VMMAX" in v:
        high = v["VMMAX"] * min(v.get("KP", 0), v.get("VBMAX", 0))
    elif "KE" in v:
        high /= max(v["KE"], 0) + max(v.get("SE1", 0), v.get("SE2", 0), 0.1)
    return low, high / (1 + v.get("KC", 0) + v.get("KD", 0))


def field_reaches(case: Case, unit: Unit) -> tuple[bool, bool]:
    """Whether it reaches `q_min_mvar` at no output, and `q_max_mvar` at full output."""
    machine = case.own_models.get((unit.name, "machine"))
    if machine is not None and (unit.name, "exciter") not in case.own_models:
        return False, False
    xd_pu = dict(machine.parameters if machine else ()).get("xd", case.machine(unit).xd_pu)
    per_mva = xd_pu / base_mva_of(machine, unit)
    low_pu, high_pu = _field_range_pu(case, unit)
    needed_pu = _SATURATION * hypot(1 + per_mva * unit.q_max_mvar, per_mva * unit.p_max_mw)
    return (
        low_pu <= max(1 + per_mva * unit.q_min_mvar, 0),
        high_pu >= needed_pu and unit.field_limit_pct >= _AMPLE_FIELD_PCT,
    )
