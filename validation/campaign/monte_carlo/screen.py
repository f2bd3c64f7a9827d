"""Judges many samples of one period and event at once, as changes to what ANDES measured without errors.

Frequency comes from the single-bus model. Loading and voltage come from the AC power flow, to first order.
"""

from typing import NamedTuple

import numpy as np

from ....dynamics.reduced.lumped import Batch
from ....dynamics.reduced.single_bus import BatchResponse, SingleBusModel, run_batch
from ....scenarios.arrays import Complexes, Floats
from ....scenarios.cut import Terms
from ...security.cuts.planes import LIMITS, Probe
from ...security.verdict import Trial
from .draws import Draws, actual_output_mw

SCREENED_LIMITS = (*LIMITS, "room", "loading", "voltage")


class Screened(NamedTuple):
    """By sample. The frequencies are those of the area that comes closest to that limit."""

    margin_pct: Floats
    #: A position in `SCREENED_LIMITS`.
    limit: Floats
    nadir_hz: Floats
    zenith_hz: Floats
    rocof_hz_per_s: Floats


class _Shift(NamedTuple):
    """By sample: how the errors move the operating point."""

    #: By element.
    p_mw: Floats
    #: By bus.
    load_mva: Complexes
    #: The share of their room that an area's units need for it.
    room_use: Floats


class Screen:
    """`trial` must be one that ANDES finished."""

    def __init__(self, trial: Trial, threads: int) -> None:
        assert trial.response is not None and trial.contingency.point.flow is not None
        self.contingency, self.response, self.flow = trial.contingency, trial.response, trial.contingency.point.flow
        self.point, self.case = trial.contingency.point, trial.contingency.point.case
        self.threads = threads
        self.probe = probe = Probe(trial.contingency, SingleBusModel(), balanced=True)
        self.plain = run_batch(probe.batch, probe.time_s)
        self.ratio = probe.ratio_to(self.response)
        #: By bus and by unit: a 1 in the column of its area.
        self.bus_areas = np.eye(len(self.case.network.areas))[self.case.network.bus_area]
        self.unit_areas = self.bus_areas[self.case.unit_bus]

    def _shift(self, draws: Draws) -> _Shift:
        case, point, count = self.case, self.point, len(self.case.units)
        p_mw = np.zeros((len(draws.cell), len(case.elements)))
        plants = [case.position[plant.name] for plant in case.plants]
        forecast_mw, capacity_mw = case.p_max_mw[plants, point.period - 1], [plant.capacity_mw for plant in case.plants]
        actual_mw = np.minimum(draws.plants * forecast_mw, np.maximum(forecast_mw, capacity_mw))
        p_mw[:, plants] = actual_output_mw(point.p_mw[plants], forecast_mw, actual_mw) - point.p_mw[plants]
        load_mva = (draws.load - 1) * (point.load_mw + 1j * case.load_mvar[:, point.period - 1])
        plant_areas = self.bus_areas[[case.network.position[plant.bus] for plant in case.plants]]
        lacking_mw = self.flow.imbalance_mw + load_mva.real @ self.bus_areas - p_mw[:, plants] @ plant_areas
        up_mw, down_mw = (point.scheduled_room_mw(direction)[:count] for direction in ("up", "down"))
        room_mw = np.where(lacking_mw[:, case.unit_area] >= 0, up_mw, down_mw)
        total_mw, least_mw = room_mw @ self.unit_areas, 0.01 * abs(point.load_mw) @ self.bus_areas + 0.1
        share = np.clip(lacking_mw / np.maximum(total_mw, 1e-9), -1, 1)
        p_mw[:, :count] = room_mw * share[:, case.unit_area] - (point.unit_p_mw - point.p_mw[:count])
        use = 1 + (abs(lacking_mw) - total_mw) / np.maximum(total_mw, least_mw)
        return _Shift(p_mw, load_mva, use.max(axis=1))

    def _moved_mw(self, terms: Terms, shift: _Shift) -> Floats:
        rows = [(self.case.position[name], weight) for (quantity, name), weight in terms.items() if quantity == "p_mw"]
        return sum((weight * shift.p_mw[:, row] for row, weight in rows), np.zeros(len(shift.p_mw)))

    def _batch(self, draws: Draws, shift: _Shift) -> Batch:
        case, lumped, batch = self.case, self.probe.lumped, self.probe.batch.repeat(len(draws.cell))
        inertia_mws = draws.inertia * case.unit_inertia_mws * self.point.unit_on
        batch.areas["inertia_mws"] = inertia_mws @ self.unit_areas
        for row, unit in enumerate(self.contingency.trips_s, start=len(lumped.relays)):
            batch.switches["inertia_mws"][:, row] = inertia_mws[:, unit]
        load_mw = (draws.load * np.maximum(self.point.load_mw, 0)) @ self.bus_areas
        # The machines' own damping stays as it is.
        more_mw = draws.damping[:, None] * load_mw - np.maximum(self.point.load_mw, 0) @ self.bus_areas
        batch.areas["damping_mw_per_hz"] += case.load_damping * more_mw / case.nominal_hz
        governed, governors = list(lumped.governed), batch.governors
        governors["gain_mw_per_hz"] *= ~draws.failed[:, governed]
        governors["up_mw"] = np.maximum(governors["up_mw"] - shift.p_mw[:, governed], 0)
        governors["down_mw"] = np.maximum(governors["down_mw"] + shift.p_mw[:, governed], 0)
        for row, terms in enumerate(lumped.pulse_terms):
            batch.pulses["mw"][:, row] += self._moved_mw(terms, shift)
        return batch

    def _pick_up_mw(self, batch: Batch, outcome: BatchResponse) -> Floats:
        """By bus and sample: what governors and load damping have added by the end."""
        load_mw = np.maximum(self.point.load_mw, 0)
        shares = self.bus_areas * load_mw[:, None] / np.maximum(load_mw @ self.bus_areas, 1e-9)
        change_mw = shares @ (-batch.areas["damping_mw_per_hz"] * outcome.deviation_hz[..., -1]).T
        np.add.at(change_mw, self.case.unit_bus[list(self.probe.lumped.governed)], outcome.governor_mw.T)
        return change_mw

    def _network_uses(self, shift: _Shift, pick_up_mw: Floats) -> list[Floats]:
        """Of loading and of voltage: the higher of the uses before the event and at its end."""
        case, network, limits = self.case, self.point.network, self.case.settings.limits
        before_mva = -shift.load_mva.T
        for row in np.flatnonzero(shift.p_mw.any(axis=0)):
            before_mva[network.position[case.bus_of(case.elements[row]) or ""]] += shift.p_mw[:, row]
        after_mva = before_mva + pick_up_mw - self._pick_up_mw(self.probe.batch, self.plain)
        for pulse in self.contingency.pulses:
            after_mva[pulse.bus] += self._moved_mw(pulse.terms, shift) * np.isinf(pulse.shape.hold_s)
        assert self.response.voltage_pu is not None
        start_pu, end_pu = self.flow.voltage_pu[:, None], self.response.voltage_pu[:, None]
        before_pu, after_pu = self.flow.moved(before_mva), self.flow.moved(after_mva)

        def flows_mva(voltage_pu: Complexes) -> Complexes:
            return network.flow_mva(voltage_pu, case.settings.flow_limit == "mw")

        loading = np.maximum(
            abs(flows_mva(before_pu)) / network.rating_mva[:, None],
            abs(flows_mva(end_pu) + flows_mva(after_pu) - flows_mva(start_pu)) / network.emergency_rating_mva[:, None],
        )
        # A bus that holds its voltage does not move, even if it is set right on a limit.
        free = ~self.flow.controlled | (abs(start_pu[:, 0]) < [bus.v_min_pu - 1e-6 for bus in case.buses])
        free |= abs(start_pu[:, 0]) > [bus.v_max_pu + 1e-6 for bus in case.buses]
        low_pu, high_pu = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in case.buses]).T[:, free, None]
        early = abs(2 * abs(before_pu[free]) - low_pu - high_pu) / np.maximum(high_pu - low_pu, 1e-6)
        rise_pu = abs(end_pu) + abs(after_pu) - abs(start_pu) - 1
        late = np.maximum(rise_pu / (limits.v_min_pu - 1), rise_pu / (limits.v_max_pu - 1))
        return [loading.max(axis=0, initial=0), np.concatenate([early, late]).max(axis=0)]

    def __call__(self, draws: Draws) -> Screened:
        shift, probe = self._shift(draws), self.probe
        outcome = run_batch(batch := self._batch(draws, shift), probe.time_s, self.threads)
        by_area = self.ratio * probe.use_of(probe.time_s, outcome.deviation_hz)
        uses = np.column_stack(
            [by_area.max(axis=1), shift.room_use, *self._network_uses(shift, self._pick_up_mw(batch, outcome))]
        )
        area = by_area.argmax(axis=1)
        fall, rise, rocof, _ = (uses[:, :4] * probe.allowed[area, range(4)]).T
        nominal_hz = self.case.nominal_hz[area].T
        return Screened(
            100 * (1 - uses.max(axis=1)), uses.argmax(axis=1), nominal_hz[0] - fall, nominal_hz[1] + rise, rocof
        )
