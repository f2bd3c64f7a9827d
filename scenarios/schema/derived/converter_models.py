"""Which converters are simulated in detail, and on what base."""

from math import inf

import numpy as np

from ..acdc import Terminal
from ..converter_models import Inverter, LccModel
from ..converters import Converter, Link, Plant
from ..tables import Tables
from .once import once

#: An inverter of the default size gives its full power at this power factor.
_POWER_FACTOR = 0.95
_USUAL_LIMIT_CURVE = ((0.4, 0.4), (0.8, 1.0), (0.9, 1.2))


@once
def detailed_names(case: Tables) -> tuple[str, ...]:
    """In the order of the case's elements."""
    names = {row.name for row in (*case.inverters, *case.lcc_models)}
    names |= {name for name, role in case.own_models if role == "converter"}
    return tuple(element.name for element in case.elements if element.name in names)


#: An LCC's current rises by about this for each per unit of a sudden dip, before its rectifier can act.
SURGE_PER_DIP = 1.0


def inverter_mva(case: Tables, inverter: Inverter) -> float:
    element = case.element(inverter.name)
    assert isinstance(element, Converter | Terminal)
    rating_mw = element.rating_mw if isinstance(element, Converter) else max(element.p_max_mw, -element.p_min_mw)
    return inverter.rating_mva or rating_mw / _POWER_FACTOR


def limit_curve(link: Link, model: LccModel) -> list[tuple[float, float]]:
    """The voltage-dependent current limit, as (DC voltage, current) per unit."""
    return list(model.limit_curve or [(v, i * link.pole_overload) for v, i in _USUAL_LIMIT_CURVE])


@once
def _current_limits_mva(case: Tables) -> dict[str, float]:
    limits_mva = {row.name: row.current_max_pu * inverter_mva(case, row) for row in case.inverters}
    for model in case.lcc_models:
        link = case.element(model.name)
        assert isinstance(link, Link)
        voltages_pu, currents_pu = np.transpose(limit_curve(link, model))
        limits_mva[link.name] = float(np.interp(1, voltages_pu, currents_pu)) * (model.base_mw or link.rating_mw)
    for record in case.dynamic_models:
        plant, values = case.element(record.unit), dict(record.parameters)
        if isinstance(plant, Plant) and "Imax" in values:
            base_mva = case.own_models[plant.name, "converter"].base_mva or plant.capacity_mw
            limits_mva[plant.name] = values["Imax"] * base_mva
    return limits_mva


def current_limit_mva(case: Tables, name: str) -> float:
    """What a converter's current limit lets it carry at 1 pu. Infinite if it has no model with one."""
    return _current_limits_mva(case).get(name, inf)


def has_own_droop(case: Tables, name: str) -> bool:
    """Whether a converter's model responds to frequency by itself."""
    records = (case.own_models.get((name, role)) for role in ("converter", "plant control"))
    values = {key: value for record in records if record for key, value in record.parameters}
    is_forming = any(row.name == name and row.control == "forming" for row in case.inverters)
    return is_forming or bool(values.get("Fflag") and (values["Dup"] or values["Ddn"]))
