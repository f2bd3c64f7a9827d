"""Generators, and whatever else only gives power: each becomes a unit, a plant or a link from outside."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...schema.record import RawFields
from .attributes import COMMITMENT
from .carriers import is_demand, is_trade, kind_of_generator, stand_in
from .energy import limit_energy
from .layout import FuelSupply, drawn
from .links import link_fields
from .network import Component
from .reading import Reading
from .units import Output, add_unit

_INVERTER_AS_MACHINE = {"unsupported_model": "inverter", "governor": "none", "inertia_s": 1}


def _add_link(reading: Reading, source: Component, output: Output, is_load: bool) -> None:
    range_mw = (output.low_mw, output.high_mw)
    fields = link_fields(reading, source, range_mw, output.per_mwh, output.size_mw, output.scale)
    reading.add("links", source, to_bus=output.bus, is_load=is_load, **fields)


def _add_shedding(reading: Reading, source: Component, output: Output) -> None:
    """Such generators are often given a size far beyond the load."""
    load_mw = sum(abs(drawn(load, "p_set")).max() for load in reading.network.active("loads"))
    _add_link(reading, source, output._replace(high_mw=output.high_mw.clip(max=load_mw)), is_load=True)
    reading.tell("These stand for load shedding. A schedule may use them, but they have no inertia: {}.", source)


def _add_plant(reading: Reading, source: Component, output: Output, fields: RawFields) -> None:
    if not source.flag("committable"):
        source.asked.update(COMMITMENT)
    fields = fields | reading.price_fields(source, output.per_mwh)
    fields["capacity_mw"] = max(output.size_mw, float(output.high_mw.max()))
    fields["profile"] = reading.profile(source, "p_max", output.high_mw)
    if output.low_mw.any():
        fields["low_profile"] = reading.profile(source, "p_min", output.low_mw)
    fields["q_set_mvar"] = reading.steady(source, "q_set", "mean") * source.number("sign")
    reading.add("plants", source, bus=output.bus, **fields)


def _add_output(reading: Reading, source: Component, output: Output, carriers: Sequence[str]) -> None:
    takes_power = output.low_mw.min() < 0
    if takes_power and output.high_mw.max() <= 0:
        _add_link(reading, source, output, is_load=is_demand(source))
        reading.tell("These generators only take power, and are read as links out of the case: {}.", source)
        return
    role, fields = kind_of_generator(reading, source, carriers)
    if role == "shedding":
        _add_shedding(reading, source, output)
    elif role == "infeed":
        _add_link(reading, source, output, is_load=False)
        reading.tell("By their carrier, these generators are HVDC infeeds: {}.", source)
    elif role == "unit":
        if takes_power and not fields:
            fields = stand_in(reading, source, "they both give and take power").fields
        add_unit(reading, source, output, fields)
    elif takes_power or (source.flag("committable") and output.low_mw.any()) or "marginal_cost" in source.curves:
        add_unit(reading, source, output, _INVERTER_AS_MACHINE)
        reading.tell("These inverters need the rules of a unit, so machines of 1 s stand in for them: {}.", source)
    else:
        _add_plant(reading, source, output, fields)


def add_source(
    reading: Reading, source: Component, bus: str, scale: float, fuel: str = "", fuel_price: Floats | float = 0.0
) -> None:
    """`scale` turns its `p` into the MW that it gives `bus`. `fuel_price` is for each unit of `p`."""
    size = reading.size(source)
    if not size and np.nan_to_num(source.settings("p_set")).any():
        raise source.refusal("p_nom", "it has a p_set but no size", "Give its size in MW.")
    if not size or not scale:
        reading.leave_out(source, "they have no capacity")
        return
    low_mw, high_mw = ((scale * limit).round(9) for limit in reading.power_range(source, size))
    if scale < 0:
        low_mw, high_mw = high_mw, low_mw
    price = reading.weighted(source, "marginal_cost") * ("marginal_cost" not in source.curves)
    output = Output(bus, scale, abs(scale) * size, low_mw, high_mw, (price + fuel_price) / scale)
    _add_output(reading, source, output, [source.text("carrier"), fuel])
    reading.scales[source] = scale


def add_generator(reading: Reading, generator: Component) -> None:
    add_source(reading, generator, generator.text("bus"), generator.number("sign"))
    limit_energy(reading, generator, {generator: 1.0}, generator.number("e_sum_min"), generator.number("e_sum_max"))


def add_injecting_load(reading: Reading, load: Component) -> None:
    """Its power is fixed, as in PyPSA."""
    given_mw, bus = -drawn(load, "p_set"), load.text("bus")
    profile, q_mvar = reading.profile(load, "p_set", given_mw), reading.steady(load, "q_set", "mean")
    fields: RawFields = {"q_set_mvar": q_mvar * load.number("sign") + 0.0}
    if is_trade(f"{load.text('carrier')} {load.name}"):
        fields |= {"p_max_mw": float(given_mw.max()), "p_max_profile": profile, "p_min_profile": profile}
        reading.add("links", load, to_bus=bus, **fields)
        reading.tell("These loads only give power, and by their names are infeeds that can block: {}.", load)
    else:
        fields |= {"technology": "other", "capacity_mw": float(given_mw.max()), "curtailable": False}
        reading.add("plants", load, bus=bus, profile=profile, **fields)
        reading.tell("These loads only give power, and are read as plants that can trip: {}.", load)


def add_fuel_supply(reading: Reading, bus: str, supply: FuelSupply) -> None:
    """Each link is a power station, whose price includes its fuel."""
    source, links = supply
    fuel = source.text("carrier") or reading.network.tables["buses"][bus].text("carrier")
    for link in links:
        efficiency = reading.steady(link, "efficiency", "lowest")
        add_source(reading, link, link.text("bus1"), efficiency, fuel, reading.weighted(source, "marginal_cost"))
        reading.tell("These links are read as power stations, at their own price and that of their fuel: {}.", link)
    burnt, size = dict.fromkeys(links, 1.0), reading.size(source)
    if source.kind == "stores":
        floor_mwh = size * reading.steady(source, "e_min_pu", "highest")
        held_mwh = 0.0 if source.flag("e_cyclic") else source.number("e_initial") - floor_mwh
        limit_energy(reading, source, burnt, -np.inf, held_mwh, "stores")
        return
    limit_energy(reading, source, burnt, source.number("e_sum_min"), source.number("e_sum_max"))
    most_burnt = sum(reading.size(link) * link.values("p_max_pu") for link in links)
    if (size * source.values("p_max_pu") < most_burnt - 1e-6).any():
        reading.tell("The p_nom of {} could limit their fuel, which a case cannot state, so it is left out.", source)
