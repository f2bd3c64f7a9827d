"""Which converters are simulated in detail, and on what base."""

from ..acdc import Terminal
from ..converter_models import Inverter
from ..converters import Converter
from ..tables import Tables
from .once import once

#: An inverter of the default size gives its full power at this power factor.
_POWER_FACTOR = 0.95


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


def has_own_droop(case: Tables, name: str) -> bool:
    """Whether a converter's model responds to frequency by itself."""
    records = (case.own_models.get((name, role)) for role in ("converter", "plant control"))
    values = {key: value for record in records if record for key, value in record.parameters}
    is_forming = any(row.name == name and row.control == "forming" for row in case.inverters)
    return is_forming or bool(values.get("Fflag") and (values["Dup"] or values["Ddn"]))
