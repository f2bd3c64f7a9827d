"""A contingency with each area lumped on one bus, as tables of plain numbers.

The SFR and single-bus models run on these tables, and ANDES takes its converter controls from them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Flags, Floats
from ...scenarios.case import Case
from ...scenarios.cut import Terms, combine
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.converters import Link, Plant, Store
from ...scenarios.schema.dynamic_models import base_mva_of
from ...scenarios.schema.equipment import Unit
from ...scenarios.schema.model_library import valve_position
from ...scenarios.schema.requirements import Relay
from ..events.actions import CONVERTER_ACTIONS, ChangePower, EndResponse, OrderEmergencyPower, TripLoad, TripMachine
from ..events.contingency import Contingency
from ..events.course import Shape
from .services import service_rows, store_left, terminals

#: A table with named columns, and one row of it as plain numbers.
Records = NDArray[np.void]
Row = tuple[float, ...]

#: The actions that a lumped model can simulate.
ACTIONS = (ChangePower, TripMachine, TripLoad, EndResponse, OrderEmergencyPower, *CONVERTER_ACTIONS)

#: Synthetic inertia sees the mean slope over this time, and emergency power takes as long to be ordered in full.
CONTROL_WINDOW_S = 0.1


def _record(whole_numbers: str, numbers: str) -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in whole_numbers.split()] + [(name, "f8") for name in numbers.split()])


def _row(table: np.dtype[np.void], values: Mapping[str, float]) -> Row:
    return tuple(values[name] for name in table.names or ())


#: The event begins `start_hz` from nominal. `fall_hz`, `rise_hz` and `rocof_hz_per_s` are the deviations allowed.
AREA = _record("", "nominal_hz start_hz inertia_mws damping_mw_per_hz fall_hz rise_hz rocof_hz_per_s")
#: Droop, then a lead-lag (hydro's temporary droop), the limited valve, and a lead-lag for the turbine.
GOVERNOR = _record(
    "area", "gain_mw_per_hz dead_band_hz lead_fraction lead_s valve_s fast_fraction turbine_s up_mw down_mw"
)
PULSE = _record("area", "mw start_s ramp_s hold_s recovery_s")
#: Its response enters `area`, and `far_factor` times as much enters `far_area`. It ends at `off_s`, or once it has
#: delivered `up_mws` beyond its scheduled charging, or absorbed `down_mws` beyond its scheduled discharging.
CONVERTER = _record(
    "area far_area",
    "far_factor gain_mw_per_hz inertia_mw_s_per_hz dead_band_hz delay_s lag_s up_mw down_mw "
    "emergency_mw emergency_s off_s up_mws down_mws charging_mw discharging_mw",
)
#: Acts at `acts_s`, or `delay_s` after the frequency has changed by `threshold_hz` since the start, or its mean slope
#: over `window_s` passes `threshold_hz_per_s`. It adds `mw` and removes the rest: of a converter's response, and of the
#: services of the element in the row `supplier`, its `fraction`.
SWITCH = _record(
    "area governor converter supplier",
    "threshold_hz threshold_hz_per_s window_s delay_s acts_s mw inertia_mws damping_mw_per_hz fraction",
)


class Batch(NamedTuple):
    """Each table by run and row. Rows of zeros pad the shorter runs and do nothing."""

    areas: Records
    governors: Records
    pulses: Records
    converters: Records
    switches: Records
    services: Records

    def repeat(self, count: int) -> "Batch":
        return Batch(*(np.repeat(table, count, axis=0) for table in self))

    @classmethod
    def join(cls, batches: Sequence["Batch"]) -> "Batch":
        def padded(tables: tuple[Records, ...]) -> Records:
            joined = np.zeros((sum(map(len, tables)), max(table.shape[1] for table in tables)), tables[0].dtype)
            first = 0
            for table in tables:
                joined[first : first + len(table), : table.shape[1]] = table
                first += len(table)
            return joined

        return cls(*map(padded, zip(*batches, strict=True)))


@dataclass(frozen=True)
class Lumped:
    """A batch of one run, and what its rows stand for."""

    batch: Batch
    #: The unit behind each governor.
    governed: tuple[int, ...]
    pulse_terms: tuple[Terms, ...]
    #: The relay behind each of the first switches. The event's own trips follow them, the units' first.
    relays: tuple[Relay, ...]


def governor_row(case: Case, unit: Unit, share: float, up_mw: float, down_mw: float, flow_pu: float = 1.0) -> Row:
    """A unit's governor, of which `share` acts. Its water's starting time is that at `flow_pu`."""
    lead = (1.0, 1.0)
    turbine = (unit.hp_fraction, unit.reheat_time_s) if unit.governor == "steam" else (0.0, unit.fuel_time_s)
    own = case.own_models.get((unit.name, "governor"))
    if unit.governor == "hydro" or (own is not None and own.model == "GGOV1"):
        ratio = unit.droop_pu / unit.transient_droop_pu
        lead = (ratio, unit.reset_time_s / ratio)
    if unit.governor == "hydro":
        # The water column's (1 − Tw·s)/(1 + Tw·s/2): opening the gate first lowers the power.
        turbine = (-2.0, flow_pu * unit.water_time_s / 2)
    gain = case.gain_mw_per_hz(unit) * share
    return (case.area_of(unit), gain, unit.dead_band_hz, *lead, unit.valve_time_s, *turbine, up_mw, down_mw)


def _flow_pu(point: OperatingPoint, unit: int) -> float:
    """HYGOV's water starts the sooner the less of it flows. The built-in governor's does not."""
    record = point.case.units[unit]
    if (own := point.case.own_models.get((record.name, "governor"))) is None or own.model != "HYGOV":
        return 1.0
    output_pu = point.p_mw[unit] / point.unit_on[unit] / base_mva_of(own, record)
    return max(valve_position(own.model, dict(own.parameters), output_pu), 0.01)


@lru_cache(maxsize=4)
def _governors(point: OperatingPoint, balanced: bool) -> Records:
    """The same for each of a point's events, which come one after the other."""
    case, up_mw, down_mw = point.case, point.room_mw("up", balanced), point.room_mw("down", balanced)
    rows = [
        governor_row(case, case.units[i], point.regulating[i], up_mw[i], down_mw[i], _flow_pu(point, i))
        for i in np.flatnonzero(point.regulating).tolist()
    ]
    return np.array(rows, GOVERNOR)


def _converter_row(contingency: Contingency, converter: Link | Plant | Store, up_mw: Floats, down_mw: Floats) -> Row:
    """`up_mw` and `down_mw` are each element's room to move its set point."""
    point, case = contingency.point, contingency.point.case
    row, area = case.position[converter.name], case.area_of(converter)
    p_mw = point.p_mw[row]
    (_, factor), *far_ends = terminals(converter, p_mw)
    far_area, far_factor = area, 0.0
    for bus, far_mw_per_mw in far_ends:
        far_area, far_factor = case.network.area_at(bus), far_mw_per_mw / factor
    if factor <= 0:
        up_mw, down_mw = down_mw, up_mw
    # Several stages act as one that has delivered the same energy by the end.
    orders = contingency.emergency_orders(converter.name)
    emergency_mw = sum(order.mw for order in orders)
    (_, up_mws, charging_mw), (_, down_mws, discharging_mw) = (store_left(point, row, way) for way in ("up", "down"))
    values = {
        "area": area,
        "far_area": far_area,
        "far_factor": far_factor,
        "gain_mw_per_hz": case.gain_mw_per_hz(converter),
        "inertia_mw_s_per_hz": 2 * converter.inertia_s * converter.rating_mw / case.nominal_hz[area],
        "dead_band_hz": converter.dead_band_hz,
        "delay_s": converter.response_delay_s,
        "lag_s": converter.response_time_s,
        "up_mw": abs(factor) * up_mw[row],
        "down_mw": abs(factor) * down_mw[row],
        "emergency_mw": emergency_mw,
        "emergency_s": sum(order.at_s * order.mw for order in orders) / (emergency_mw or 1),
        "off_s": contingency.silenced_s.get(converter.name, inf),
        "up_mws": up_mws,
        "down_mws": down_mws,
        "charging_mw": charging_mw,
        "discharging_mw": discharging_mw,
    }
    return _row(CONVERTER, values)


def converter_rows(contingency: Contingency, balanced: bool = True) -> list[Row]:
    """A row of `CONVERTER` for each of the case's responders."""
    point = contingency.point
    if not point.case.responders:
        return []
    up_mw, down_mw = point.room_mw("up", balanced), point.room_mw("down", balanced)
    return [_converter_row(contingency, converter, up_mw, down_mw) for converter in point.case.responders]


def _machine_damping_mw_per_hz(contingency: Contingency) -> Floats:
    """By area: the damping in the own models of the units that do not trip."""
    point, case = contingency.point, contingency.point.case
    damping_mw = case.settings.psse_torque * point.p_mw[: len(case.units)]
    for (name, role), own in case.own_models.items():
        if (unit := case.position[name]) >= len(case.units):
            continue
        acts = point.regulating[unit] if role == "governor" else point.unit_on[unit]
        damping_mw[unit] += acts * own.damping_pu * base_mva_of(own, case.units[unit])
    damping_mw[list(contingency.trips_s)] = 0
    return np.bincount(case.unit_area, damping_mw, len(case.nominal_hz)) / case.nominal_hz


def relay_area(case: Case, relay: Relay) -> int:
    """The area whose frequency a relay measures."""
    if relay.action == "shed_load":
        return case.network.areas.index(relay.element)
    return case.area_of(case.element(relay.element))


def change_to_pick_up_hz(case: Case, relay: Relay) -> float:
    """From the start of an event. 0 for a relay on the rate of change."""
    return 0.0 if relay.threshold_hz is None else float(relay.threshold_hz - case.initial_hz[relay_area(case, relay)])


def _machine_switch(point: OperatingPoint, unit: int, governed: list[int]) -> dict[str, float]:
    """What a unit's trip takes away besides its power."""
    governor = governed.index(unit) if unit in governed else -1
    return {"governor": governor, "inertia_mws": point.case.unit_inertia_mws[unit] * point.unit_on[unit]}


def _relay_switch(
    contingency: Contingency, relay: Relay, governed: list[int], balanced: bool
) -> dict[str, float] | None:
    """What a relay disconnects, or None if its unit is already off."""
    point, case = contingency.point, contingency.point.case
    if relay.action == "shed_load":
        area = relay_area(case, relay)
        load_mw = point.sheddable_mw.copy()
        load_mw[[pulse.bus for pulse in contingency.pulses if isinstance(pulse, TripLoad)]] = 0
        shed_mw = relay.fraction * case.network.by_area(load_mw)[area]
        return {"mw": shed_mw, "damping_mw_per_hz": case.load_damping[area] * shed_mw / case.nominal_hz[area]}
    row, element = case.position[relay.element], case.element(relay.element)
    if isinstance(element, Unit):
        if not point.unit_on[row] or row in contingency.trips_s:
            return None
        p_mw = point.unit_p_mw if balanced else point.p_mw
        return {"mw": -p_mw[row], "supplier": row} | _machine_switch(point, row, governed)
    changed_mw = sum(pulse.mw for pulse in contingency.pulses if pulse.element == element.name)
    converter = case.responders.index(element) if element in case.responders else -1
    return {"mw": -relay.fraction * (point.p_mw[row] + changed_mw), "converter": converter, "supplier": row}


def _switches(contingency: Contingency, governed: list[int], balanced: bool) -> tuple[tuple[Relay, ...], list[Row]]:
    """The relays that can act, and the rows of `SWITCH` for them and for the event's own trips."""
    point, case = contingency.point, contingency.point.case
    nothing = dict.fromkeys(SWITCH.names or (), 0.0) | {"governor": -1, "converter": -1, "supplier": -1}
    relays, rows = [], []
    for relay in case.relays:
        if (disconnects := _relay_switch(contingency, relay, governed, balanced)) is not None:
            area = relay_area(case, relay)
            timing = {"threshold_hz_per_s": relay.rocof_hz_per_s or 0, "window_s": relay.window_s}
            timing |= {"threshold_hz": change_to_pick_up_hz(case, relay), "delay_s": relay.delay_s}
            relays.append(relay)
            rows.append(nothing | timing | disconnects | {"area": area, "acts_s": inf, "fraction": relay.fraction})
    for unit, time_s in contingency.trips_s.items():
        trip = {"area": case.unit_area[unit], "acts_s": time_s, "fraction": 1.0}
        rows.append(nothing | trip | _machine_switch(point, unit, governed))
    for pulse in contingency.pulses:
        if isinstance(pulse, TripLoad):
            area = case.network.bus_area[pulse.bus]
            damping_mw_per_hz = case.load_damping[area] * pulse.mw / case.nominal_hz[area]
            trip = {"area": area, "acts_s": pulse.shape.start_s, "fraction": 1.0}
            rows.append(nothing | trip | {"damping_mw_per_hz": damping_mw_per_hz})
    return tuple(relays), [_row(SWITCH, row) for row in rows]


def lump(contingency: Contingency, balanced: bool = True) -> Lumped:
    """If `balanced`, the units' room is what is left after the AC power flow's imbalance."""
    point, case = contingency.point, contingency.point.case
    network = case.network
    areas = np.zeros(len(network.areas), AREA)
    limits = [case.limits(area, contingency.event.name) for area in range(len(areas))]
    areas["nominal_hz"], areas["inertia_mws"] = case.nominal_hz, point.inertia_mws
    areas["start_hz"] = case.initial_hz - case.nominal_hz
    areas["damping_mw_per_hz"] = case.load_damping * network.by_area(point.served_mw) / case.nominal_hz
    areas["fall_hz"] = [limit.nominal_hz - limit.nadir_hz for limit in limits]
    areas["rise_hz"] = [limit.zenith_hz - limit.nominal_hz for limit in limits]
    areas["rocof_hz_per_s"] = [limit.rocof_hz_per_s for limit in limits]

    governed = np.flatnonzero(point.regulating).tolist()

    groups: dict[tuple[int, Shape, bool], tuple[float, Terms]] = {}
    for pulse in contingency.pulses:
        if pulse.mw or pulse.terms:
            key = (int(network.bus_area[pulse.bus]), pulse.shape, isinstance(pulse, TripMachine))
            mw, terms = groups.get(key, (0.0, {}))
            groups[key] = (mw + pulse.mw, combine((1, terms), (1, pulse.terms)))
    pulses = [(area, mw, *shape) for (area, shape, _), (mw, _) in groups.items()]

    converters = converter_rows(contingency, balanced)
    relays, switches = _switches(contingency, governed, balanced)
    areas["damping_mw_per_hz"] += _machine_damping_mw_per_hz(contingency)
    batch = Batch(
        areas[None],
        _governors(point, balanced)[None].copy(),
        np.array(pulses, PULSE)[None],
        np.array(converters, CONVERTER)[None],
        np.array(switches, SWITCH)[None],
        service_rows(contingency)[None],
    )
    return Lumped(batch, tuple(governed), tuple(terms for _, terms in groups.values()), relays)


def disconnected_mw(switches: Records, acted: Flags, areas: int) -> tuple[Floats, Floats]:
    """By area: the load shed and the generation tripped by the relays that acted. Nothing trips twice."""
    shed_mw = np.bincount(switches["area"], np.maximum(switches["mw"], 0) * acted, minlength=areas)
    same = (switches["supplier"][:, None] == switches["supplier"]) & (switches["supplier"] >= 0)
    lost_mw = np.maximum(-switches["mw"], 0) * acted / np.maximum(same @ (switches["fraction"] * acted), 1)
    return shed_mw.astype(float), np.bincount(switches["area"], lost_mw, minlength=areas).astype(float)


def worsening(switches: Records) -> Flags:
    """The relays that trip generation on a fall or on the rate of change, and so can make an event larger."""
    return (switches["mw"] < 0) & ((switches["threshold_hz"] < 0) | (switches["threshold_hz_per_s"] > 0))
