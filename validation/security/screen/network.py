"""The share of each of the network's limits that each loss would use, from its sensitivities and its power flow."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.reduced.lumped import relay_area
from ....dynamics.response import METER_WINDOW_S
from ....scenarios.arrays import Complexes, Floats
from ....scenarios.grid.interfaces import interfaces_of
from ....scenarios.grid.power_flow import solve_power_flow
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.limits import LONGEST_RUN_S
from ..cuts.post_event import change_mw, pick_up_mw, problem_after
from .converters import undisturbed_range_pu
from .droop import exciter_droop_pu
from .field_range import field_reaches
from .frequency import safe_rocof_hz_per_s

#: A loss that would move a voltage by more than this gets a whole power flow, and any other the linear one.
_SMALL_PU = 0.005
#: What is added for the estimate's error: a share of each change, and of the loss for where it is picked up.
_FLOW_ERROR, _PICK_UP_ERROR, _VOLTAGE_ERROR = 0.25, 0.01, 0.5
#: Until the exciters act, a voltage moves this much further than the subtransient impedances say.
_TRANSIENT = 2.0
#: The share of an active change that acts on a voltage as a reactive one does.
_ACTIVE_SHARE = 0.25
#: Synchronism is in doubt from a loss this large against the short-circuit power, or from these angles.
_STRESS = 0.2
_TURN_RAD, _BRANCH_RAD = np.radians(20), np.radians(60)
#: A machine's own swing lasts this long before the others hold it.
_SWING_S = 0.5
_BEYOND_ALL = 9.0


class NetworkScreen:
    """Arrays are by bus or branch, then by loss. The losses must be of one point, which has a power flow."""

    def __init__(self, losses: Sequence[Contingency]) -> None:
        self.losses, self.point = losses, losses[0].point
        assert self.point.flow is not None
        self.case, self.flow = self.point.case, self.point.flow
        self.start_pu = self.flow.voltage_pu[:, None]
        unit_mvar = self.point.unit_q_mvar(self.flow)
        shape = (len(self.case.buses), len(losses))
        #: What each loss changes at once, and the reactive power that it changes for good.
        self.sudden_mw, self.sudden_mvar, self.lasting_mvar = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        #: What the units that trip gave.
        self.tripped_mvar = np.zeros(shape)
        for column, loss in enumerate(losses):
            for pulse in loss.pulses:
                self.lasting_mvar[pulse.bus, column] += pulse.mvar
                if (loss.faults or not pulse.shape.start_s) and not pulse.shape.ramp_s:
                    self.sudden_mw[pulse.bus, column] += pulse.mw
                    self.sudden_mvar[pulse.bus, column] += pulse.mvar
            for unit in loss.trips_s:
                self.tripped_mvar[self.case.unit_bus[unit], column] += unit_mvar[unit]
        self.sudden_mvar -= self.tripped_mvar
        self._opens = np.array([bool(loss.grid.openings) for loss in losses])
        self.origins = np.flatnonzero(self.sudden_mw.any(axis=1) | self.sudden_mvar.any(axis=1))
        self.impedance_pu = abs(self.point.short_circuit.impedance_pu(self.origins))

    def _moved_pu(self, size_mva: Floats) -> Floats:
        return self.impedance_pu @ size_mva[self.origins] / self.case.settings.base_mva

    @cached_property
    def _weakening(self) -> Floats:
        """By loss: how much higher the impedance at its bus is without the machine that trips."""
        own = self.point.short_circuit.machine_shares(self.case.unit_bus).diagonal()
        return np.array([1 / max(1 - own[list(loss.trips_s)].sum(), 0.05) for loss in self.losses])

    @cached_property
    def jump_rad(self) -> Floats:
        return self._weakening * self._moved_pu(np.hypot(self.sudden_mw, self.sudden_mvar))

    @cached_property
    def jump_pu(self) -> Floats:
        size_mva = abs(self.sudden_mvar) + _ACTIVE_SHARE * abs(self.sudden_mw)
        return self._weakening * self._moved_pu(size_mva)

    @cached_property
    def _unusable_mvar(self) -> tuple[Floats, Floats]:
        """By unit: the range below and above its output that its field cannot be counted on to give."""
        point = self.point
        can_fall, can_rise = np.array([field_reaches(self.case, unit) for unit in self.case.units]).T
        (low_mvar, high_mvar), q_mvar = point.reactive_range_mvar, point.unit_q_mvar(self.flow)
        return (
            point.unit_on * np.maximum(q_mvar - low_mvar, 0) * ~can_fall,
            point.unit_on * np.maximum(high_mvar - q_mvar, 0) * ~can_rise,
        )

    def _solved_pu(self, loss: Contingency, change_mva: Complexes) -> Complexes:
        problem, stays = problem_after(loss, change_mva), np.ones(len(self.case.units))
        stays[list(loss.trips_s)] = 0
        below_mvar, above_mvar = (self.point.units_by_bus(stays * each) for each in self._unusable_mvar)
        high_mvar = problem.q_max_mvar - above_mvar
        problem = replace(
            problem, q_min_mvar=np.minimum(problem.q_min_mvar + below_mvar, high_mvar), q_max_mvar=high_mvar
        )
        flow = solve_power_flow(problem, start=self.flow)
        return np.full(len(change_mva), np.nan + 0j) if flow is None else flow.voltage_pu

    @cached_property
    def _pick_up_mw(self) -> Floats:
        return np.array([pick_up_mw(loss) for loss in self.losses]).T

    def _after_pu(self, pick_up: Floats) -> Complexes:
        """NaN where the power flow has no solution."""
        active_mw = np.array([change_mw(*each) for each in zip(self.losses, pick_up.T, strict=True)]).T
        change_mva = np.asarray(active_mw + 1j * self.lasting_mvar, dtype=complex)
        after_pu = self.flow.moved(change_mva)
        moved_pu = np.maximum(abs(abs(after_pu) - abs(self.start_pu)), self.jump_pu).max(axis=0)
        # The linear power flow takes every voltage that is held to stay so.
        small_pu = _SMALL_PU / 10 if np.any(self._unusable_mvar) else _SMALL_PU
        for column in np.flatnonzero(~(moved_pu <= small_pu) | self._opens).tolist():
            after_pu[:, column] = self._solved_pu(self.losses[column], change_mva[:, column])
        return after_pu

    @cached_property
    def end_pu(self) -> Complexes:
        return self._after_pu(self._pick_up_mw)

    @cached_property
    def rest_pu(self) -> Complexes:
        """`end_pu`, once the slow governors have taken over from the fast ones."""
        return self._after_pu(np.array([pick_up_mw(loss, LONGEST_RUN_S) for loss in self.losses]).T)

    @cached_property
    def _added_mva(self) -> Complexes:
        """The change of what flows into the network."""
        admittance, base_mva = self.point.network.admittance, self.case.settings.base_mva
        before_mva, after_mva = (base_mva * v * np.conj(admittance @ v) for v in (self.start_pu, self.end_pu))
        for column in np.flatnonzero(self._opens).tolist():
            end_pu, left = self.end_pu[:, column], self.losses[column].grid.joined_network
            after_mva[:, column] = base_mva * end_pu * np.conj(left.admittance @ end_pu)
        return after_mva - before_mva

    @cached_property
    def _droop_pu(self) -> Floats:
        taken_mvar = self._added_mva.imag - self.lasting_mvar + self.tripped_mvar
        return exciter_droop_pu(self.losses, np.asarray(self._pick_up_mw + 1j * taken_mvar, dtype=complex))

    def enlargement(self) -> Floats:
        """By how much the change in the network's losses makes each deficit or surplus larger, as a factor."""
        lost_mw = np.array([max(loss.intended_loss_mw, key=abs) for loss in self.losses])
        added_mw = np.nan_to_num(self._added_mva.real.sum(axis=0) * np.sign(lost_mw))
        return 1 + np.clip(added_mw / np.maximum(abs(lost_mw), 1.0), 0, 1)

    def loading(self) -> Floats:
        network, active_only = self.point.network, self.case.settings.flow_limit == "mw"
        before_mva = network.flow_mva(self.start_pu, active_only)
        after_mva = np.array([network.flow_mva(each, active_only) for each in (self.end_pu, self.rest_pu)])
        for column in np.flatnonzero(self._opens).tolist():
            after_mva[:, [opening.branch for opening in self.losses[column].grid.openings], column] = 0
        size_mw = np.array([loss.size.mw for loss in self.losses])
        most_mva = abs(after_mva) + _FLOW_ERROR * abs(after_mva - before_mva) + _PICK_UP_ERROR * size_mw
        return (most_mva.max(axis=0) / network.emergency_rating_mva[:, None]).max(axis=0, initial=0)

    def interface(self) -> Floats:
        interfaces, network = interfaces_of(self.case), self.point.network
        before_mw, size_mw = (
            interfaces.flow_mw(network, self.start_pu),
            np.array([each.size.mw for each in self.losses]),
        )
        shares = []
        for voltage_pu in (self.end_pu, self.rest_pu):
            after_mw = interfaces.flow_mw(network, voltage_pu)
            for column in np.flatnonzero(self._opens).tolist():
                after_mw[:, column] = interfaces.flow_mw(self.losses[column].grid.network, voltage_pu[:, column])
            error_mw = _FLOW_ERROR * abs(after_mw - before_mw) + _PICK_UP_ERROR * size_mw
            shares.append(interfaces.shares(after_mw, interfaces.after, error_mw))
        return np.max(shares, axis=(0, 1))

    @cached_property
    def _end_range_pu(self) -> tuple[Floats, Floats]:
        after_pu = abs(np.array([self.end_pu, self.rest_pu]))
        error_pu = _VOLTAGE_ERROR * abs(after_pu - abs(self.start_pu)) + (1 + _VOLTAGE_ERROR) * self._droop_pu
        error_pu += np.minimum(self.jump_pu, _SMALL_PU)
        return (after_pu - error_pu).min(axis=0), (after_pu + error_pu).max(axis=0)

    def voltage(self) -> Floats:
        limits, (low_pu, high_pu) = self.case.settings.limits, self._end_range_pu
        return np.maximum((1 - low_pu) / (1 - limits.v_min_pu), (high_pu - 1) / (limits.v_max_pu - 1)).max(axis=0)

    def _by_bus(self, field: str) -> Floats:
        """One of `AreaLimits`. NaN where it is not set."""
        areas = range(len(self.case.network.areas))
        by_area = [[getattr(self.case.limits(area, each.event.name), field) for each in self.losses] for area in areas]
        return np.array(by_area, dtype=float)[self.case.network.bus_area]

    def _with_watched(self, quantity: str, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A relay that is only watched must not pick up either."""
        for relay in bus_relays(self.case):
            if relay.quantity == quantity:
                bus = self.case.network.position[relay.bus]
                low[bus] = np.fmax(low[bus], np.nan if relay.low is None else relay.low)
                high[bus] = np.fmin(high[bus], np.nan if relay.high is None else relay.high)
        return low, high

    def excursions(self) -> tuple[Floats, Floats]:
        """The dip and the swell."""
        dip_pu, swell_pu = self._with_watched("voltage_pu", self._by_bus("dip_pu"), self._by_bus("swell_pu"))
        least_pu, most_pu = undisturbed_range_pu(self.point)
        dip_pu, swell_pu = np.fmax(dip_pu, least_pu[:, None]), np.fmin(swell_pu, most_pu[:, None])
        low_pu = np.minimum(abs(self.start_pu) - _TRANSIENT * self.jump_pu, self._end_range_pu[0])
        high_pu = np.maximum(abs(self.start_pu) + _TRANSIENT * self.jump_pu, self._end_range_pu[1])
        return (
            (1 + (dip_pu - low_pu) / np.maximum(1 - dip_pu, 0.01)).max(axis=0),
            (1 + (high_pu - swell_pu) / np.maximum(swell_pu - 1, 0.01)).max(axis=0),
        )

    def synchronism(self) -> Floats:
        network = self.case.network
        turn_rad = np.angle(self.end_pu / self.start_pu)
        spread_rad = np.max(
            [np.ptp(turn_rad[network.bus_area == area], axis=0) for area in set(network.bus_area)], axis=0
        )
        before_rad = np.angle(self.start_pu[network.from_bus] / self.start_pu[network.to_bus])
        # A swing carries an angle as far again beyond where it settles.
        swing_rad = 2 * (turn_rad[network.from_bus] - turn_rad[network.to_bus])
        widest_rad = np.where(abs(swing_rad) > 0.01, abs(before_rad + swing_rad), 0).max(axis=0, initial=0)
        return np.max([self.jump_rad.max(axis=0) / _STRESS, spread_rad / _TURN_RAD, widest_rad / _BRANCH_RAD], axis=0)

    def _local_rocof(self) -> Floats:
        """Each bus's at the first instant, when each machine slows by its share of the loss."""
        case, grid = self.case, self.point.short_circuit
        taken_mw = self._weakening * (grid.machine_shares(self.origins) @ abs(self.sudden_mw[self.origins]))
        for column, loss in enumerate(self.losses):
            taken_mw[list(loss.trips_s), column] = 0
        slopes = taken_mw * (case.nominal_hz[case.unit_area] / (2 * case.unit_inertia_mws))[:, None]
        return self._weakening * grid.weighted_by_bus(slopes)

    def bus_frequency(self, deviations: Floats) -> tuple[Floats, Floats]:
        """The nadir's share, or that of a relay at a bus, and RoCoF's. `deviations` are `estimate_frequency`'s."""
        case = self.case
        low_hz, steepest = self._by_bus("bus_nadir_hz"), self._by_bus("bus_rocof_hz_per_s")
        low_hz, high_hz = self._with_watched("frequency_hz", low_hz, np.full(low_hz.shape, np.nan))
        for relay in case.relays:
            if relay.bus is not None and relay.threshold_hz is None:
                bus = case.network.position[relay.bus]
                steepest[bus] = np.fmin(steepest[bus], safe_rocof_hz_per_s(case, relay))
            elif relay.bus is not None and relay.threshold_hz is not None:
                bus, falls = (
                    case.network.position[relay.bus],
                    relay.threshold_hz < case.nominal_hz[relay_area(case, relay)],
                )
                bounds_hz = low_hz if falls else high_hz
                bounds_hz[bus] = (np.fmax if falls else np.fmin)(bounds_hz[bus], relay.threshold_hz)
        if np.isnan([low_hz, high_hz, steepest]).all():
            return np.zeros(len(self.losses)), np.zeros(len(self.losses))
        fall_hz, rise_hz, rocof, _ = deviations[:, case.network.bus_area].T
        nominal_hz, local = case.nominal_hz[case.network.bus_area, None], self._local_rocof()
        swing_hz = _SWING_S * np.maximum(local - rocof / 2, 0)
        if bus_relays(case):
            swing_hz = swing_hz + self.jump_rad / (2 * np.pi * METER_WINDOW_S)
        falls = (fall_hz + swing_hz) / np.maximum(nominal_hz - low_hz, 1e-3)
        rises = (rise_hz + swing_hz) / np.maximum(high_hz - nominal_hz, 1e-3)
        # A swing adds to the centre's slope on its way back as much as it took on its way out.
        slopes = (rocof + abs(local - rocof)) / steepest
        return np.nan_to_num(np.fmax(falls, rises)).max(axis=0), np.nan_to_num(slopes).max(axis=0)

    def changes(self) -> list[Floats]:
        """What makes a loss the worst for the network: its loading, and how far it moves any voltage."""
        moved_pu = (abs(abs(self.end_pu) - abs(self.start_pu)) + self._droop_pu).max(axis=0)
        crossing = [np.nan_to_num(self.interface())] if self.case.interfaces else []
        return [np.nan_to_num(self.loading()), *crossing, np.nan_to_num(moved_pu)]

    def shares(self, deviations: Floats) -> dict[str, Floats]:
        """By limit, then by loss."""
        dip, swell = self.excursions()
        bus_nadir, bus_rocof = self.bus_frequency(deviations)
        found = {"loading": self.loading(), "voltage": self.voltage(), "dip": dip, "swell": swell}
        found |= {"synchronism": self.synchronism(), "bus nadir": bus_nadir, "bus rocof": bus_rocof}
        if self.case.interfaces:
            found["interface"] = self.interface()
        return {limit: np.nan_to_num(shares, nan=_BEYOND_ALL) for limit, shares in found.items()}
