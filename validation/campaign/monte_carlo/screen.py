"""Judges many samples of one period and event at once, as changes to what ANDES measured without errors.

Frequency comes from the single-bus model. Loading and voltage come from the AC power flow, to first order.
"""

from typing import NamedTuple

import numpy as np

from ....dynamics.reduced.lumped import Batch
from ....dynamics.reduced.services import ends_of
from ....dynamics.reduced.single_bus import BatchResponse, SingleBusModel, run_batch
from ....dynamics.reduced.steady import steady_deviation_hz
from ....scenarios.arrays import Complexes, Floats, Integers
from ....scenarios.cut import Terms
from ....scenarios.grid.interfaces import interfaces_of
from ....scenarios.grid.sharing import share_imbalance
from ....scenarios.schema.derived.services import supplies
from ...security.cuts.planes import LIMITS, Probe
from ...security.verdict import Trial
from .draws import Draws, actual_output_mw, available_mw

#: The errors are taken to leave these as ANDES measured them.
UNMOVED_LIMITS = ("dip", "swell", "bus rocof", "damping", "scr", "DC loading")
SCREENED_LIMITS = (*LIMITS, "room", "loading", "voltage", *UNMOVED_LIMITS, "interface")
#: Where the frequency would come to rest counts from this share of the band, as a run is continued only near it.
_STEADY_SHARE = 0.97
_NADIR = LIMITS.index("nadir")
_ZENITH = LIMITS.index("zenith")
_ROCOF = LIMITS.index("rocof")
_SETTLED = LIMITS.index("settled")


class Screened(NamedTuple):
    """By sample. The frequencies are those of the area that comes closest to that limit."""

    margin_pct: Floats
    #: A position in `SCREENED_LIMITS`.
    limit: Integers
    nadir_hz: Floats
    zenith_hz: Floats
    rocof_hz_per_s: Floats


class _Shift(NamedTuple):
    """By sample: how the errors move the operating point."""

    #: By element.
    p_mw: Floats
    #: By plant: what it could give.
    available_mw: Floats
    #: By bus.
    load_mva: Complexes
    #: The share of their room that an area's units need for it.
    room_use: Floats


class _Voltages(NamedTuple):
    """By bus, then by sample."""

    #: Without errors, in one column: before the event, and as ANDES ended it.
    start_pu: Complexes
    end_pu: Complexes
    #: `start_pu`, moved by what the errors change before the event, and by what they change at its end.
    before_pu: Complexes
    after_pu: Complexes


class Screen:
    """`trial` must be one that ANDES finished."""

    def __init__(self, trial: Trial, threads: int) -> None:
        assert trial.response is not None and trial.contingency.point.flow is not None
        self.contingency = trial.contingency
        self.response = trial.response
        self.point = trial.contingency.point
        self.flow = trial.contingency.point.flow
        self.case = self.point.case
        self.threads = threads
        self.probe = Probe(trial.contingency, SingleBusModel(), balanced=True)
        self.without_errors = run_batch(self.probe.batch, self.probe.time_s)
        self.ratio = self.probe.ratio_to(self.response)
        #: By area and limit: the centre of inertia's part of that use, which is a bus's where one has a limit.
        measured = self.probe.measured(self.response)
        centre = self.probe.use_of(self.response.time_s, self.response.deviation_hz)
        self.centre_share = np.where(measured > centre, centre / np.maximum(measured, 1e-12), 1)
        self.unmoved = [max((u.share for u in trial.uses if u.limit == each), default=0) for each in UNMOVED_LIMITS]
        #: By bus and by unit: a 1 in the column of its area.
        self.bus_areas = np.eye(len(self.case.network.areas))[self.case.network.bus_area]
        self.unit_areas = self.bus_areas[self.case.unit_bus]

    def _shift(self, draws: Draws) -> _Shift:
        case, point = self.case, self.point
        units = slice(len(case.units))
        p_mw = np.zeros((len(draws.cell), len(case.elements)))
        plants = [case.position[plant.name] for plant in case.plants]
        forecast_mw = case.p_max_mw[plants, point.period - 1]
        actual_mw = available_mw(draws.plants, forecast_mw, np.array([plant.capacity_mw for plant in case.plants]))
        p_mw[:, plants] = actual_output_mw(point.p_mw[plants], forecast_mw, actual_mw) - point.p_mw[plants]
        load_mva = (draws.load - 1) * (point.load_mw + 1j * case.load_mvar[:, point.period - 1])
        plant_areas = self.bus_areas[[case.network.position[plant.bus] for plant in case.plants]]
        lacking_mw = self.flow.imbalance_mw + load_mva.real @ self.bus_areas - p_mw[:, plants] @ plant_areas
        up_mw = point.scheduled_room_mw("up")[units]
        down_mw = point.scheduled_room_mw("down")[units]
        sharing = share_imbalance(lacking_mw, up_mw, down_mw, case.unit_area)
        # The power flow has already shared out the imbalance that there is without errors.
        p_mw[:, units] = sharing.taken_mw - (point.unit_p_mw - point.p_mw[units])
        least_mw = 0.01 * abs(point.load_mw) @ self.bus_areas + 0.1
        use = 1 + (abs(lacking_mw) - sharing.area_room_mw) / np.maximum(sharing.area_room_mw, least_mw)
        return _Shift(p_mw, actual_mw, load_mva, use.max(axis=1))

    def _moved_mw(self, terms: Terms, shift: _Shift) -> Floats:
        rows = [(self.case.position[name], weight) for (quantity, name), weight in terms.items() if quantity == "p_mw"]
        return sum((weight * shift.p_mw[:, row] for row, weight in rows), np.zeros(len(shift.p_mw)))

    def _batch(self, draws: Draws, shift: _Shift) -> Batch:
        case, lumped = self.case, self.probe.lumped
        batch = self.probe.batch.repeat(len(draws.cell))
        inertia_mws = draws.inertia * case.unit_inertia_mws * self.point.unit_on
        batch.areas["inertia_mws"] = inertia_mws @ self.unit_areas
        for row, unit in enumerate(self.contingency.trips_s, start=len(lumped.relays)):
            batch.switches["inertia_mws"][:, row] = inertia_mws[:, unit]
        load_mw = (draws.load * np.maximum(self.point.load_mw, 0)) @ self.bus_areas
        # The machines' own damping stays as it is.
        more_mw = draws.damping[:, None] * load_mw - np.maximum(self.point.load_mw, 0) @ self.bus_areas
        batch.areas["damping_mw_per_hz"] += case.load_damping * more_mw / case.nominal_hz
        governed = list(lumped.governed)
        governors = batch.governors
        governors["gain_mw_per_hz"] *= ~draws.failed[:, governed]
        governors["up_mw"] = np.maximum(governors["up_mw"] - shift.p_mw[:, governed], 0)
        governors["down_mw"] = np.maximum(governors["down_mw"] + shift.p_mw[:, governed], 0)
        for row, terms in enumerate(lumped.pulse_terms):
            batch.pulses["mw"][:, row] += self._moved_mw(terms, shift)
        self._move_relays(batch, shift)
        self._fit_response(batch, shift)
        return batch

    def _move_relays(self, batch: Batch, shift: _Shift) -> None:
        """Each disconnects its share of what is really there."""
        more_load_mw = (shift.load_mva.real * (self.point.load_mw > 0)) @ self.bus_areas
        for row, relay in enumerate(self.probe.lumped.relays):
            switch = self.probe.batch.switches[0, row]
            if switch["mw"] and relay.action == "shed_load":
                batch.switches["mw"][:, row] += relay.fraction * more_load_mw[:, switch["area"]]
            elif switch["fraction"] and relay.action == "trip":
                batch.switches["mw"][:, row] -= relay.fraction * shift.p_mw[:, switch["supplier"]]

    def _fit_response(self, batch: Batch, shift: _Shift) -> None:
        """A plant or a load holds no more than the errors leave it. Its services come before its own response."""
        case, point, bought = self.case, self.point, supplies(self.case)

        def left_after(offers: list[int], room_mw: Floats) -> Floats:
            held_mw, room_mw = sum(point.held_mw[bought[k].row] for k in offers), np.maximum(room_mw, 0)
            if held_mw:
                batch.services["mw"][:, offers] *= np.minimum(room_mw / held_mw, 1)[:, None]
            return np.maximum(room_mw - held_mw, 0)

        for plant, most_mw in zip(case.plants, shift.available_mw.T, strict=True):
            row = case.position[plant.name]
            output_mw = point.p_mw[row] + shift.p_mw[:, row]
            for direction, room_mw in (("up", most_mw - output_mw), ("down", output_mw)):
                offers = [k for k, each in enumerate(bought) if (each.supplier, each.moves) == (row, direction)]
                left_mw = left_after(offers, room_mw)
                if plant in case.responders:
                    own_mw = batch.converters[f"{direction}_mw"][:, case.responders.index(plant)]
                    np.minimum(own_mw, left_mw, out=own_mw)
        for name in {offer.load_bus for offer in case.offers if offer.load_bus}:
            bus, offers = case.network.position[name], [k for k, o in enumerate(case.offers) if o.load_bus == name]
            left_after(offers, point.load_mw[bus] + shift.load_mva.real[:, bus])

    def _pick_up_mw(self, batch: Batch, response: BatchResponse) -> Floats:
        """By bus and sample: what governors, services and load damping have added by the end."""
        load_mw = np.maximum(self.point.load_mw, 0)
        shares = self.bus_areas * load_mw[:, None] / np.maximum(load_mw @ self.bus_areas, 1e-9)
        change_hz = response.deviation_hz[..., -1] - batch.areas["start_hz"]
        change_mw = shares @ (-batch.areas["damping_mw_per_hz"] * change_hz).T
        for supply, service_mw in zip(supplies(self.case), response.service_mw.T, strict=True):
            ends = ends_of(self.point, supply)
            for bus, factor in ends:
                change_mw[self.case.network.position[bus]] += service_mw * factor / ends[0][1]
        np.add.at(change_mw, self.case.unit_bus[list(self.probe.lumped.governed)], response.governor_mw.T)
        return change_mw

    def _voltages(self, shift: _Shift, pick_up_mw: Floats) -> _Voltages:
        case, network = self.case, self.point.network
        before_mva = -shift.load_mva.T
        for row in np.flatnonzero(shift.p_mw.any(axis=0)):
            before_mva[network.position[case.bus_of(case.elements[row]) or ""]] += shift.p_mw[:, row]
        after_mva = before_mva + pick_up_mw - self._pick_up_mw(self.probe.batch, self.without_errors)
        for pulse in self.contingency.pulses:
            if np.isinf(pulse.shape.hold_s):
                after_mva[pulse.bus] += self._moved_mw(pulse.terms, shift)
        assert self.response.voltage_pu is not None
        return _Voltages(
            start_pu=self.flow.voltage_pu[:, None],
            end_pu=self.response.voltage_pu[:, None],
            before_pu=self.flow.moved(before_mva),
            after_pu=self.flow.moved(after_mva),
        )

    def _loading_use(self, voltages: _Voltages) -> Floats:
        """The higher of the uses before the event and at its end."""
        network = self.point.network

        def flows_mva(voltage_pu: Complexes) -> Complexes:
            return network.flow_mva(voltage_pu, self.case.settings.flow_limit == "mw")

        early = abs(flows_mva(voltages.before_pu)) / network.rating_mva[:, None]
        end_mva = flows_mva(voltages.end_pu) + flows_mva(voltages.after_pu) - flows_mva(voltages.start_pu)
        late = abs(end_mva) / network.emergency_rating_mva[:, None]
        return np.maximum(early, late).max(axis=0, initial=0)

    def _interface_use(self, voltages: _Voltages) -> Floats:
        """The higher of the uses before the event and at its end."""
        interfaces = interfaces_of(self.case)
        start_mw, _, before_mw, after_mw = (interfaces.flow_mw(self.point.network, each) for each in voltages)
        end_mw = interfaces.flow_mw(self.contingency.grid.network, voltages.end_pu) + after_mw - start_mw
        early, late = interfaces.shares(before_mw, interfaces.before), interfaces.shares(end_mw, interfaces.after)
        return np.maximum(early, late).max(axis=0, initial=0)

    def _voltage_use(self, voltages: _Voltages) -> Floats:
        """The higher of the uses before the event and at its end."""
        v_min_pu = np.array([bus.v_min_pu for bus in self.case.buses])
        v_max_pu = np.array([bus.v_max_pu for bus in self.case.buses])
        start_pu = abs(self.flow.voltage_pu)
        # A bus that holds its voltage does not move, even if it is set right on a limit.
        free = ~self.flow.controlled | (start_pu < v_min_pu - 1e-6) | (start_pu > v_max_pu + 1e-6)
        low_pu, high_pu = v_min_pu[free, None], v_max_pu[free, None]
        early = abs(2 * abs(voltages.before_pu[free]) - low_pu - high_pu) / np.maximum(high_pu - low_pu, 1e-6)
        limits = self.case.settings.limits
        rise_pu = abs(voltages.end_pu) + abs(voltages.after_pu) - abs(voltages.start_pu) - 1
        late = np.maximum(rise_pu / (limits.v_min_pu - 1), rise_pu / (limits.v_max_pu - 1))
        return np.concatenate([early, late]).max(axis=0)

    def __call__(self, draws: Draws) -> Screened:
        probe = self.probe
        shift = self._shift(draws)
        batch = self._batch(draws, shift)
        response = run_batch(batch, probe.time_s, self.threads)
        voltages = self._voltages(shift, self._pick_up_mw(batch, response))
        # By sample, area and frequency limit.
        by_area = self.ratio * probe.use_of(probe.time_s, response.deviation_hz)
        steady = abs(steady_deviation_hz(batch)) / probe.allowed[:, _SETTLED]
        if self.contingency.continued_s is None:
            is_continued = (steady > _STEADY_SHARE) & (by_area.max(axis=-1) <= 1)
            by_area[..., _SETTLED] = np.maximum(by_area[..., _SETTLED], steady * is_continued)
        else:
            # ANDES's own value is then that at rest.
            unmoved = abs(steady_deviation_hz(probe.batch)) / probe.allowed[:, _SETTLED]
            by_area[..., _SETTLED] = probe.measured(self.response)[:, _SETTLED] + steady - unmoved
        frequency_uses, usable = by_area.max(axis=1), self.case.settings.limits.usable_share
        network_uses = [shift.room_use * usable, self._loading_use(voltages), self._voltage_use(voltages)]
        unmoved = np.tile(self.unmoved, (len(steady), 1))
        uses = np.column_stack([usable * frequency_uses, *network_uses, unmoved, self._interface_use(voltages)])

        # By sample and frequency limit, in the area that comes closest to it.
        area = by_area.argmax(axis=1)
        reached = frequency_uses * (self.centre_share * probe.allowed)[area, range(len(LIMITS))]
        nominal_hz = self.case.nominal_hz[area]
        return Screened(
            margin_pct=100 * (1 - uses.max(axis=1)),
            limit=uses.argmax(axis=1),
            nadir_hz=nominal_hz[:, _NADIR] - reached[:, _NADIR],
            zenith_hz=nominal_hz[:, _ZENITH] + reached[:, _ZENITH],
            rocof_hz_per_s=reached[:, _ROCOF],
        )
