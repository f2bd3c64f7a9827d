"""Storage units, stores, and stores behind links."""

from math import inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...schema.record import RawFields
from ..common.generator_kinds import kind_of
from .attributes import COMMITMENT
from .energy import limit_energy
from .generators import add_source
from .layout import Battery
from .network import Component
from .reading import Reading


class EnergyNames(NamedTuple):
    level: str
    initial: str
    cyclic: str


#: By table: what PyPSA calls the energy.
ENERGY = {
    "storage_units": EnergyNames("state_of_charge", "state_of_charge_initial", "cyclic_state_of_charge"),
    "stores": EnergyNames("e", "e_initial", "e_cyclic"),
}


class _Way(NamedTuple):
    """Charging or discharging, with the power at the grid."""

    most_mw: float
    efficiency: float


def drawn_mwh(storage: Component, p_mw: Floats, hours: Floats) -> Floats:
    """By snapshot: what its dispatch takes from its energy."""
    out_mw = p_mw / storage.values("efficiency_dispatch")
    return hours * np.where(p_mw > 0, out_mw, p_mw * storage.values("efficiency_store"))


def initial_level_mwh(storage: Component, hours: Floats, first: int) -> float:
    """Its energy before snapshot `first`: as stated, or else as the network's results have it. NaN if neither says."""
    names = ENERGY[storage.kind]
    initial_mwh, is_cyclic = storage.number(names.initial), storage.flag(names.cyclic)
    if first == 0 and not is_cyclic:
        return initial_mwh
    if names.level not in storage.series or isnan(storage.series[names.level][first]):
        return np.nan if is_cyclic else initial_mwh
    has_other_flows = "inflow" in storage.series or storage.states("inflow") or storage.states("standing_loss")
    if has_other_flows and not isnan(before_mwh := float(storage.series[names.level][first - 1])):
        return before_mwh
    return float(storage.series[names.level][first] + drawn_mwh(storage, storage.result("p"), hours)[first])


def _final_level_mwh(reading: Reading, storage: Component) -> float:
    """NaN unless a level is set for the last snapshot."""
    attribute = f"{ENERGY[storage.kind].level}_set"
    *earlier_mwh, final_mwh = storage.settings(attribute)[reading.window]
    if not np.isnan(earlier_mwh).all():
        reading.tell(f"Of the {attribute} of {{}}, only the last snapshot's applies.", storage)
    return float(final_mwh)


def _energy_fields(reading: Reading, storage: Component, span_mwh: tuple[float, float], scale: float) -> RawFields:
    """A case counts energy from the bottom of the span, times `scale`."""
    low_mwh, high_mwh = span_mwh
    hours = reading.network.weightings["stores"]
    initial_mwh = initial_level_mwh(storage, hours, reading.window.start)
    least_final_mwh = [low_mwh, _final_level_mwh(reading, storage)]
    if storage.kind == "stores":
        least_final_mwh.append(reading.size(storage) * storage.values("e_min_pu")[reading.window][-1])
    if storage.flag(ENERGY[storage.kind].cyclic):
        begin = "half full" if isnan(initial_mwh) else "as in the network's results"
        reading.tell(f"PyPSA chooses the level of cyclic storage. Here {{}} begin {begin}, and end no lower.", storage)
        initial_mwh = (low_mwh + high_mwh) / 2 if isnan(initial_mwh) else initial_mwh
        least_final_mwh.append(initial_mwh)
    if not low_mwh - 1e-4 <= initial_mwh <= high_mwh + 1e-4:
        reading.tell("The initial energy of {} lies outside their limits, and is put at the nearest.", storage)
    levels_mwh = {
        "energy_mwh": high_mwh,
        "initial_energy_mwh": initial_mwh,
        "final_energy_mwh": float(np.nanmax(least_final_mwh)),
    }
    return {field: scale * (min(max(mwh, low_mwh), high_mwh) - low_mwh) for field, mwh in levels_mwh.items()}


def _add_store(
    reading: Reading,
    storage: Component,
    bus: str,
    ways: tuple[_Way, _Way],
    span_mwh: tuple[float, float],
    price: Floats,
) -> None:
    charge, discharge = ways
    if min(charge.most_mw, discharge.most_mw) <= 0 or span_mwh[1] <= span_mwh[0]:
        reading.leave_out(storage, "storage that cannot charge, hold and discharge throughout")
        return
    if not all(0 < way.efficiency <= 1 for way in ways):
        raise storage.refusal("efficiency", "an efficiency is not above 0 and at most 1", "Correct it.")
    # A case splits the losses evenly, which is the same store with its energy counted in another unit.
    scale = sqrt(discharge.efficiency / charge.efficiency) * reading.energy_scale("stores")
    fields = _energy_fields(reading, storage, span_mwh, scale)
    fields["efficiency"] = charge.efficiency * discharge.efficiency
    fields["p_max_mw"] = min(charge.most_mw, discharge.most_mw)
    if fields["p_max_mw"] == inf:
        fields["p_max_mw"] = fields["energy_mwh"] / reading.clock.period_h
    elif abs(charge.most_mw - discharge.most_mw) > 1e-6 * fields["p_max_mw"]:
        reading.tell("A store has one power limit in a case, so the lower applies both ways to {}.", storage)
    if price.min() < 0:
        fields["cost_profile"] = reading.profile(storage, "price", price)
    else:
        fields |= reading.price_fields(storage, price)
    reading.add("stores", storage, bus=bus, **fields)


def _add_reservoir(reading: Reading, unit: Component) -> None:
    """One that cannot charge is a generator with so much energy."""
    add_source(reading, unit, unit.text("bus"), unit.number("sign"))
    hours = reading.network.weightings["stores"]
    energy_mwh = float((unit.values("inflow") * hours)[reading.window].sum())
    initial_mwh = initial_level_mwh(unit, hours, reading.window.start)
    if not unit.flag("cyclic_state_of_charge"):
        energy_mwh += float(np.nan_to_num(initial_mwh) - np.nan_to_num(_final_level_mwh(reading, unit)))
    unit.asked.update(("max_hours", "efficiency_store"))
    efficiency = reading.steady(unit, "efficiency_dispatch", "lowest")
    limit_energy(reading, unit, {unit: 1.0}, -inf, energy_mwh * efficiency, "stores")
    if unit.states("inflow"):
        reading.tell("These reservoirs keep their total of water, but not their level in each period: {}.", unit)


def add_storage_unit(reading: Reading, unit: Component) -> None:
    if unit.values("p_min_pu").min() >= 0:
        _add_reservoir(reading, unit)
        return
    if unit.number("sign") != 1:
        raise unit.refusal("sign", "storage must have the sign 1", "Give its power in MW.")
    size = reading.size(unit)
    charge = _Way(
        -size * reading.steady(unit, "p_min_pu", "highest"), reading.steady(unit, "efficiency_store", "lowest")
    )
    discharge = _Way(
        size * reading.steady(unit, "p_max_pu", "lowest"), reading.steady(unit, "efficiency_dispatch", "lowest")
    )
    if kind_of([unit.text("carrier")], produces=True) == "hydro":
        reading.tell("Pumped storage is read as a store, with no inertia or governor: {}.", unit)
    span_mwh = (0.0, size * unit.number("max_hours"))
    _add_store(reading, unit, unit.text("bus"), (charge, discharge), span_mwh, reading.weighted(unit, "marginal_cost"))


def _span_mwh(reading: Reading, store: Component) -> tuple[float, float]:
    """A minimum that is higher only in the last snapshot is a final level."""
    if store.number("sign") != 1:
        raise store.refusal("sign", "storage must have the sign 1", "Give its energy in MWh.")
    size, low_pu, last = reading.size(store), store.values("e_min_pu").copy(), reading.window.stop - 1
    if last > reading.window.start:
        low_pu[last] = min(low_pu[last], low_pu[last - 1])
    return size * reading.steady(store, "e_min_pu", "highest", low_pu), size * reading.steady(
        store, "e_max_pu", "lowest"
    )


def add_bare_store(reading: Reading, store: Component) -> None:
    """One on a bus of the grid has no losses, and no limit on its power."""
    way = _Way(inf, 1.0)
    _add_store(reading, store, store.text("bus"), (way, way), _span_mwh(reading, store), np.zeros(store.snapshots))


def add_battery(reading: Reading, battery: Battery) -> None:
    charge_mw = discharge_mw = 0.0
    efficiencies, price = {True: 1.0, False: 1.0}, np.zeros(battery.store.snapshots)
    for link in battery.links:
        size, efficiency = reading.size(link), reading.steady(link, "efficiency", "lowest")
        ahead_mw = size * reading.steady(link, "p_max_pu", "lowest")
        back_mw = -size * reading.steady(link, "p_min_pu", "highest")
        if efficiency <= 0 or back_mw < 0 or (back_mw and (efficiency != 1 or len(battery.links) > 1)):
            problem = "a store's link must be able to stand still, and may reverse only if it is alone and lossless"
            raise link.refusal("p_min_pu", problem, "Give the store one link to charge and one to discharge.")
        efficiencies[battery.is_inward(link)] = efficiency
        if battery.is_inward(link):
            charge_mw, discharge_mw = charge_mw + ahead_mw, discharge_mw + back_mw
        else:
            charge_mw, discharge_mw = charge_mw + back_mw, discharge_mw + ahead_mw * efficiency
            if not back_mw:
                price = reading.weighted(link, "marginal_cost") / efficiency
        if not link.flag("committable"):
            link.asked.update(COMMITMENT)
    ways = (_Way(charge_mw, efficiencies[True]), _Way(discharge_mw, efficiencies[False]))
    _add_store(reading, battery.store, battery.bus, ways, _span_mwh(reading, battery.store), price)
    reading.tell("These stores are read together with their links, as one store each: {}.", battery.store)
