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
_DEMAND = re.compile(r"load|demand|\bds[mr]\b|flex")
_HVDC = re.compile(r"(hv)?dc( (link|infeed|import|export))?")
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
    return bool(_DEMAND.search((generator.text("carrier") or generator.name).lower()))


def _has_penalty_price(generator: Component) -> bool:
    return generator.values("marginal_cost").min() >= _PENALTY_PER_MWH * abs(generator.number("sign"))


def _is_shedding(generator: Component, text: str) -> bool:
    return bool(_SHEDDING.search(text) or (_LOAD.search(text) and _has_penalty_price(generator)))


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
    if _HVDC.fullmatch(text):
        return Kind("infeed", {})
    if labels and all(_HYDROGEN.fullmatch(label.lower()) for label in labels):
        return stand_in(reading, generator, "hydrogen may feed a turbine or a fuel cell")
    kind = kind_of(labels, produces=True)
    if kind == "inverter":
        return Kind("plant", {"technology": _plant_technology(text) or "other"})
    if kind is not None:
        return Kind("unit", {} if kind == "machine" else {"technology": kind})
    if unknown := unknown_labels(labels, produces=True):
        return stand_in(reading, generator, f"the carrier {unknown[0]!r} names no known kind of producer")
    return _without_carrier(reading, generator)
