"""What a generator is. PyPSA says no more than its carrier, and often not that."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ...schema.record import RawFields
from ..common.generator_kinds import UNKNOWN_KIND, kind_of, unknown_labels
from .network import Component
from .reading import Reading, varies

_SHEDDING = re.compile(r"(?<![a-z])(load.?)?shed|unserved|not.served|lost.load|\bvoll\b|^(ens|load)$")
#: PyPSA-Eur calls shedding "BUS load". Only its price tells that from "base load".
_LOAD = re.compile(r"(^|[ _-])load$")
_HYDROGEN = re.compile(r"h2|hydrogen")
_DEMAND = re.compile(r"(?<![a-z])(?<!base.)(load|demand|ds[mr](?![a-z])|flex)")
_HVDC = re.compile(r"hvdc|(?<![a-z])dc(?![a-z])")
_ABROAD = re.compile(r"import|export|infeed|interconn|(?<![a-z])ic(?![a-z])")
_TURBINE = re.compile(r"turbine|[oc]cgt")
_TRADE = re.compile(r"import|export|infeed|interconn|market|grid|slack|backup|dummy")
_PLANTS = {"wind": re.compile(r"wind|o(n|ff)shore|\bwnd\b"), "pv": re.compile(r"solar|pv|photovolt|\bsun\b")}
_SAYS_NOTHING = ("", "ac", "electricity")
#: No power station costs this much, but a penalty for shortage does.
_PENALTY_PER_MWH = 1000


class Kind(NamedTuple):
    role: Literal["unit", "plant", "infeed", "shedding"]
    #: Those of a unit or plant that follow from it.
    fields: RawFields


def is_demand(generator: Component) -> bool:
    text = (generator.text("carrier") or generator.name).lower()
    return bool(_DEMAND.search(text)) and not is_trade(text)


def is_trade(text: str) -> bool:
    """Whether it speaks of power that crosses the grid's border. A wind farm's DC cable does not."""
    text = text.lower()
    return bool(_ABROAD.search(text) or (_HVDC.search(text) and not _plant_technology(text)))


def _has_penalty_price(generator: Component) -> bool:
    return generator.values("marginal_cost").min() >= _PENALTY_PER_MWH * abs(generator.number("sign"))


def _is_shedding(generator: Component, text: str) -> bool:
    is_penalty = _LOAD.search(text) and _has_penalty_price(generator) and not kind_of([text], produces=True)
    return bool(_SHEDDING.search(text) or is_penalty)


def _plant_technology(text: str) -> str | None:
    return next((technology for technology, pattern in _PLANTS.items() if pattern.search(text.lower())), None)


def stand_in(reading: Reading, generator: Component, why: str) -> Kind:
    reading.tell(
        f"It is not known what {{}} are, since {why}. A default machine stands in for each, with which no simulation "
        "counts as secure. Give a carrier, or a technology in a layer, or name an import with --infeed.",
        generator,
    )
    return Kind("unit", {"unsupported_model": UNKNOWN_KIND})


def _without_carrier(reading: Reading, generator: Component) -> Kind:
    """A name may take inertia away, but never gives any."""
    name = generator.name.lower()
    if _is_shedding(generator, name):
        return Kind("shedding", {})
    if technology := _plant_technology(name):
        reading.tell("These have no carrier, and are read as wind or PV plants by their names: {}.", generator)
        return Kind("plant", {"technology": technology})
    if _TRADE.search(name) or kind_of([generator.name], produces=True) == "inverter":
        return stand_in(reading, generator, "they have no carrier and their names suggest no machine")
    if generator.kind != "generators":
        return stand_in(reading, generator, "they have no carrier and draw on a store or a fuel")
    if not generator.flag("committable"):
        if varies(generator.values("p_max_pu")):
            return stand_in(reading, generator, "they have no carrier and their output varies like the weather")
        if _has_penalty_price(generator):
            return stand_in(reading, generator, "they have no carrier and the price of a shortage")
    reading.tell("These have no carrier, and are read as synchronous machines: {}.", generator)
    return Kind("unit", {})


def kind_of_generator(reading: Reading, generator: Component, carriers: Sequence[str]) -> Kind:
    """`carriers` are its own, and for a link that of its fuel."""
    labels = [carrier for carrier in carriers if carrier.lower() not in _SAYS_NOTHING]
    text = " ".join(labels).lower()
    if _is_shedding(generator, text):
        return Kind("shedding", {})
    if is_trade(text):
        if _HVDC.search(text):
            return Kind("infeed", {})
        return stand_in(reading, generator, "their carrier speaks of trade, which may come through a converter")
    if "heat pump" in text:
        return stand_in(reading, generator, "a heat pump gives no power")
    if _HYDROGEN.search(text) and not _TURBINE.search(text) and "fuel cell" not in text:
        return stand_in(reading, generator, "hydrogen may feed a turbine or a fuel cell")
    kind = kind_of(labels, produces=True)
    if kind == "inverter":
        return Kind("plant", {"technology": _plant_technology(text) or "other"})
    if kind is not None:
        return Kind("unit", {} if kind == "machine" else {"technology": kind})
    if unknown := unknown_labels(labels, produces=True):
        return stand_in(reading, generator, f"the carrier {unknown[0]!r} names no known kind of producer")
    return _without_carrier(reading, generator)
