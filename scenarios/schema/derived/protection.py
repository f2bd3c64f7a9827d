"""Every relay that watches a bus: the case's own, and those that its inverters' envelopes stand for."""

from collections.abc import Iterator

from ..acdc import Terminal
from ..converters import Link
from ..dynamic_models import BusRelay, DynamicModel, WatchedRelay
from ..tables import Tables
from .converter_models import detailed_names
from .once import once

#: Secondary control and operators have acted by this time, so a longer timer does not run out.
RESTORED_S = 900.0
#: Where a standard allows a trip at once, a measurement still takes this long.
_VOLTAGE_S, _FREQUENCY_S = 0.04, 0.1
_PRC_029_HZ = {58.8: 299, 57.0: _FREQUENCY_S, 61.2: 299, 61.8: _FREQUENCY_S}
_PRC_029_HIGH_PU = {1.1: 1, 1.2: _VOLTAGE_S}
#: By envelope: how long it rides through beyond each voltage, and beyond each frequency of a 60 Hz grid.
_ENVELOPES = {
    "PRC-029": ({0.9: 6, 0.7: 3, 0.5: 1.2, 0.25: 0.32} | _PRC_029_HIGH_PU, _PRC_029_HZ),
    "PRC-029 wind": ({0.9: 3, 0.7: 2.5, 0.5: 1.2, 0.25: 0.16} | _PRC_029_HIGH_PU, _PRC_029_HZ),
    "PRC-024": (
        {0.9: 3, 0.75: 2, 0.65: 0.3, 0.45: 0.15, 1.1: 1, 1.15: 0.5, 1.175: 0.2, 1.2: _VOLTAGE_S},
        {59.4: 180, 58.4: 30, 57.8: 7.5, 57.3: 0.75, 57.0: _FREQUENCY_S, 60.6: 180, 61.6: 30, 61.7: _FREQUENCY_S},
    ),
    "always": ({}, {}),
}
#: In a deeper dip a bus's angle says nothing of the frequency, and the envelope of voltage holds alone.
_BLOCKED_BELOW_PU = 0.7
#: An excursion of exactly the stated time is still ridden through.
_LONGER_S = 1e-4
#: DERA1's share that trips between two voltages does so in this many stages.
_STAGES = 5


def _relay(
    name: str, bus: str, quantity: str, level: float, nominal: float, time_s: float, **action: object
) -> BusRelay:
    side = "low" if level < nominal else "high"
    settings = {"model": name, "bus": bus, "quantity": quantity, side: level, "pickup_s": time_s + _LONGER_S}
    return BusRelay.model_validate(settings | action)


def _of_envelopes(case: Tables) -> Iterator[BusRelay]:
    for inverter in case.inverters:
        element, name = case.element(inverter.name), f"{inverter.ride_through} envelope"
        buses = [bus for bus, _ in element.ends(1)] if isinstance(element, Link) else [case.bus_of(element) or ""]
        voltages, frequencies = _ENVELOPES[inverter.ride_through]
        for bus in buses:
            nominal_hz = float(case.nominal_hz[case.network.area_at(bus)])
            for level_pu, time_s in voltages.items():
                yield _relay(name, bus, "voltage_pu", level_pu, 1, time_s, trips=inverter.name)
            for level_hz, time_s in frequencies.items():
                action = {"trips": inverter.name, "blocked_below_pu": _BLOCKED_BELOW_PU}
                yield _relay(name, bus, "frequency_hz", level_hz * nominal_hz / 60, nominal_hz, time_s, **action)


def _of_distributed_plant(case: Tables, own: DynamicModel) -> Iterator[BusRelay]:
    v, bus = dict(own.parameters), case.bus_of(case.element(own.unit)) or ""
    if v["FtripFlag"]:
        for side, level, time in (("low", "fl", "tfl"), ("high", "fh", "tfh")):
            settings = {"model": own.model, "bus": bus, "quantity": "frequency_hz", side: v[level], "pickup_s": v[time]}
            yield BusRelay.model_validate(settings | {"trips": own.unit, "blocked_below_pu": max(v["Vpr"], 0)})
    if v["VtripFlag"]:
        for side in ("vl", "vh"):
            inner, outer = v[f"{side}1"], v[f"{side}0"]
            yield _relay(own.model, bus, "voltage_pu", outer, 1, v[f"t{side}0"], trips=own.unit)
            stage = {"trips": own.unit, "fraction": (1 - v["Vrfrac"]) / _STAGES}
            for k in range(_STAGES if 0 <= v["Vrfrac"] < 1 else 0):
                level_pu = inner + (outer - inner) * k / _STAGES
                yield _relay(own.model, bus, "voltage_pu", level_pu, 1, v[f"t{side}1"], **stage)


@once
def bus_relays(case: Tables) -> tuple[BusRelay | WatchedRelay, ...]:
    """Whether they act or are only watched."""
    distributed = (
        relay for own in case.dynamic_models if own.model == "DERA1" for relay in _of_distributed_plant(case, own)
    )
    every = (*case.watched_relays, *case.bus_relays, *_of_envelopes(case), *distributed)
    return tuple(relay for relay in every if relay.pickup_s <= RESTORED_S)


def _acts(case: Tables, relay: BusRelay | WatchedRelay) -> bool:
    """A relay cannot make a DC grid share a terminal's power out, or block a link that has no model."""
    if isinstance(relay, WatchedRelay):
        return False
    element = None if relay.trips is None else case.element(relay.trips)
    return not isinstance(element, Terminal) and (not isinstance(element, Link) or element.name in detailed_names(case))


@once
def acting_relays(case: Tables) -> tuple[BusRelay, ...]:
    """Those that act in ANDES."""
    return tuple(relay for relay in bus_relays(case) if isinstance(relay, BusRelay) and _acts(case, relay))


@once
def idle_relays(case: Tables) -> tuple[BusRelay | WatchedRelay, ...]:
    """Those that even ANDES only watches."""
    return tuple(relay for relay in bus_relays(case) if not _acts(case, relay))
