"""The closed-form, multi-machine system frequency response (Anderson and Mirheydar, 1990; Shi, Li and Cui, 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Flags, Floats, Integers
from ..events.contingency import Contingency
from ..response import Response, sample, time_grid
from .lumped import ACTIONS, CONTROL_WINDOW_S, Batch, Records, disconnected_mw, lump, worsening
from .services import SERVICE, steepest_mw_per_hz

STEP_S = 0.05
#: Services are followed in steps of this, or less if their loop would turn through more than this angle in one.
_INPUT_STEP_S, _LOOP_RAD_PER_STEP = 0.01, 0.1

T = TypeVar("T", bound=np.generic)
Numbers = float | Floats


@dataclass(frozen=True)
class Equivalent:
    """One machine with a reheat turbine: Δf/ΔP = 1 / (M·s + D + F + (K − F)/(1 + T·s)).

    Fields are numbers or arrays in any consistent units; per unit, M = 2H, K = 1/R and F = FH/R.
    """

    inertia: Numbers
    damping: Numbers
    gain: Numbers
    fast_gain: Numbers
    reheat_s: Numbers

    @property
    def _decay(self) -> Numbers:
        """ζ·ωn."""
        return (1 / self.reheat_s + (self.damping + self.fast_gain) / self.inertia) / 2

    @property
    def _ringing_squared(self) -> Numbers:
        """ωr², which is negative when overdamped."""
        return (self.damping + self.gain) / (self.inertia * self.reheat_s) - self._decay**2

    @property
    def overdamped(self) -> Flags:
        """ζ ≥ 1."""
        return np.asarray(self._ringing_squared) <= 0

    def _modes(self, time_s: Numbers) -> tuple[Floats, Floats]:
        """The decaying cos(ωt) and sin(ωt)/ω, continued to critical and overdamped systems without overflow."""
        squared, decay = self._ringing_squared, self._decay
        rate = np.sqrt(abs(squared))
        slow = np.exp((np.where(squared < 0, rate, 0) - decay) * time_s)
        spread = np.maximum(2 * rate * time_s, 1e-300)
        even = np.where(squared < 0, (1 + np.exp(-spread)) / 2, np.cos(rate * time_s))
        odd = np.where(squared < 0, -np.expm1(-spread) / spread, np.sinc(rate * time_s / np.pi))
        return slow * even, slow * odd * time_s

    def step(self, time_s: Numbers) -> Floats:
        """The deviation after a unit step of power at time 0."""
        time_s, stiffness = np.maximum(time_s, 0), self.damping + self.gain
        even, odd = self._modes(time_s)
        settling = (1 - even - self._decay * odd) / np.where(stiffness > 0, stiffness, 1)
        return np.where(stiffness > 0, settling + odd / self.inertia, time_s / self.inertia)

    def ramp(self, time_s: Numbers) -> Floats:
        """The deviation under a unit ramp of power from time 0: the integral of `step`."""
        time_s, restored = np.maximum(time_s, 0), self.damping + self.gain > 0
        stiffness = np.where(restored, self.damping + self.gain, 1)
        even, odd = self._modes(time_s)
        lead = ((self.gain - self.fast_gain) * self.reheat_s - self.inertia) / stiffness**2
        settling = (time_s - odd) / stiffness + lead * (1 - even - self._decay * odd)
        return np.where(restored, settling, time_s**2 / 2 / self.inertia)

    @property
    def peak_time_s(self) -> Floats:
        """When `step` peaks; infinite where it never overshoots."""
        squared, margin = self._ringing_squared, self._decay - 1 / self.reheat_s
        rate = np.maximum(np.sqrt(abs(squared)), 1e-150)
        overshoots = margin > rate
        overdamped = np.arctanh(np.where(overshoots, rate / np.where(overshoots, margin, 1), 0)) / rate
        return np.where(squared > 0, np.arctan2(rate, margin) / rate, np.where(overshoots, overdamped, np.inf))

    @property
    def peak(self) -> Floats:
        """The largest deviation after a unit step: 1/η in Ye et al."""
        time_s = self.peak_time_s
        with np.errstate(divide="ignore"):
            final = np.divide(1.0, self.damping + self.gain)
        return np.where(np.isfinite(time_s), self.step(np.where(np.isfinite(time_s), time_s, 0)), final)


def _sum_by_area(table: Records, values: Floats, areas: int, field: str = "area") -> Floats:
    return np.stack([(values * (table[field] == area)).sum(axis=1) for area in range(areas)], axis=1)


def _of_area(table: Records, values: NDArray[T]) -> NDArray[T]:
    return np.take_along_axis(values, table["area"], axis=1)


def _emergency_mw(batch: Batch) -> Floats:
    converters = batch.converters
    return np.minimum(converters["emergency_mw"], converters["up_mw"]) * np.isinf(converters["off_s"])


def _falls(batch: Batch) -> Flags:
    """By run and area: whether its own pulses, or else the support that it gives, lower its frequency."""
    areas, converters = batch.areas.shape[1], batch.converters
    net_mw = _sum_by_area(batch.pulses, batch.pulses["mw"], areas)
    drawn_mw = _sum_by_area(converters, _of_area(converters, net_mw), areas, "far_area")
    return np.where(net_mw != 0, net_mw, drawn_mw) <= 0


def _allowed_hz(batch: Batch, falls: Flags) -> Floats:
    """By run and area: the change from the start that the limits allow."""
    areas = batch.areas
    return np.maximum(np.where(falls, areas["fall_hz"] + areas["start_hz"], areas["rise_hz"] - areas["start_hz"]), 1e-3)


def _converter_shares(batch: Batch) -> Floats:
    """How much of each converter's control its room can back at the limits."""
    converters, falls = batch.converters, _falls(batch)
    allowed_hz = _of_area(converters, _allowed_hz(batch, falls))
    needed_mw = np.maximum(
        converters["gain_mw_per_hz"] * allowed_hz,
        converters["inertia_mw_s_per_hz"] * _of_area(converters, batch.areas["rocof_hz_per_s"]),
    )
    room_mw = np.where(_of_area(converters, falls), converters["up_mw"] - _emergency_mw(batch), converters["down_mw"])
    return np.minimum(room_mw / np.maximum(needed_mw, 1e-12), 1) * np.isinf(converters["off_s"])


def equivalent(batch: Batch) -> Equivalent:
    """By run and area. A governor counts with the gain that its room can sustain at the limit."""
    areas, governors, converters, switches = batch.areas, batch.governors, batch.converters, batch.switches
    count, falls = areas.shape[1], _falls(batch)
    allowed_hz = _allowed_hz(batch, falls)
    room_mw = np.where(_of_area(governors, falls), governors["up_mw"], governors["down_mw"])
    gain = np.minimum(governors["gain_mw_per_hz"], room_mw / _of_area(governors, allowed_hz))
    trips = np.isfinite(switches["acts_s"]) & (switches["inertia_mws"] > 0)
    for run, row in np.argwhere(trips & (switches["governor"] >= 0)):
        gain[run, switches["governor"][run, row]] = 0
    # One lag must stand for each governor: the turbine's, or for hydro the temporary droop's.
    hydro = governors["fast_fraction"] < 0
    fast = gain * np.where(hydro, governors["lead_fraction"], governors["fast_fraction"])
    lag_s = np.where(hydro, governors["lead_s"], governors["turbine_s"])
    total, total_fast = _sum_by_area(governors, gain, count), _sum_by_area(governors, fast, count)
    reheat_s = (_sum_by_area(governors, (gain - fast) * lag_s, count) + 1e-9) / (total - total_fast + 1e-9)
    inertia_mws = areas["inertia_mws"] - _sum_by_area(switches, switches["inertia_mws"] * trips, count)
    net = _converter_shares(batch) * (1 + converters["far_factor"] * (converters["far_area"] == converters["area"]))
    return Equivalent(
        2 * np.maximum(inertia_mws, 1e-3) / areas["nominal_hz"]
        + _sum_by_area(converters, net * converters["inertia_mw_s_per_hz"], count),
        areas["damping_mw_per_hz"]
        - _sum_by_area(switches, switches["damping_mw_per_hz"] * np.isfinite(switches["acts_s"]), count)
        + _sum_by_area(converters, net * converters["gain_mw_per_hz"], count),
        total,
        total_fast,
        reheat_s,
    )


def _rise(machine: Equivalent, time_s: Floats, start_s: Floats, length_s: Floats) -> Floats:
    """The response to a unit change of power that takes `length_s`."""
    since_s, length_s = time_s - start_s[:, None], length_s[:, None]
    if not length_s.any():
        return machine.step(since_s)
    ramped = (machine.ramp(since_s) - machine.ramp(since_s - length_s)) / np.maximum(length_s, 1e-12)
    return np.where(length_s > 0, ramped, machine.step(since_s))


def _as_services(relays: Records) -> Records:
    rows = np.zeros(len(relays), SERVICE)
    for name in ("area", "supplier", "mw", "window_s", "delay_s"):
        rows[name] = relays[name]
    rows["far_area"], rows["lasts_s"], rows["off_s"] = relays["area"], np.inf, np.inf
    rows["trigger_hz"], rows["trigger_hz_per_s"] = relays["threshold_hz"], relays["threshold_hz_per_s"]
    return rows


def _has_inputs(batch: Batch) -> bool:
    return bool(batch.services["mw"].any() or worsening(batch.switches).any())


def _add_inputs(batch: Batch, whole: Equivalent, time_s: Floats, deviation_hz: Floats) -> Flags:
    """Services, and trips that worsen the event, are further inputs. Returns which of those relays picked up."""
    from .service_steps import TRIGGERED_S, superpose  # Imports numba, which a plain case does without.

    picked_up = np.zeros(batch.switches.shape, dtype=bool)
    for run, (services, switches) in enumerate(zip(batch.services, batch.switches, strict=True)):
        machines, relays = np.array([values[run] for values in vars(whole).values()]), worsening(switches)
        rows = np.concatenate([services, _as_services(switches[relays])])
        trips = np.append(np.zeros(len(services)), switches["fraction"][relays])
        rate = steepest_mw_per_hz(services).sum() / machines[0].min()
        grid_s = time_grid(time_s[-1], np.clip(_LOOP_RAD_PER_STEP / max(rate, 1e-9), _INPUT_STEP_S / 20, _INPUT_STEP_S))
        known_hz = np.ascontiguousarray(sample(time_s, deviation_hz[run], grid_s))
        added_hz, state = superpose(machines, rows, trips, known_hz, float(grid_s[1]))
        deviation_hz[run] += sample(grid_s, added_hz, time_s)
        picked_up[run, relays] = np.isfinite(state[TRIGGERED_S, len(services) :])
    return picked_up


def _run(batch: Batch, time_s: Floats) -> tuple[Floats, Floats, Flags]:
    """Deviations by run, area and time, each converter's final support, and the relays that picked up."""
    # A linear model cannot run dry, so a store spreads its energy over the run.
    batch = batch._replace(converters=batch.converters.copy())
    for direction, eased in (("up", "charging_mw"), ("down", "discharging_mw")):
        room_mw = batch.converters[f"{direction}_mw"]
        np.minimum(room_mw, batch.converters[f"{direction}_mws"] / time_s[-1] + batch.converters[eased], out=room_mw)
    whole, runs = equivalent(batch), np.arange(len(batch.areas))

    def machine(area: Integers) -> Equivalent:
        return Equivalent(*(values[runs, area][:, None] for values in vars(whole).values()))

    deviation_hz = np.zeros((*batch.areas.shape, len(time_s)))
    for pulse in batch.pulses.T:
        shape = _rise(machine(pulse["area"]), time_s, pulse["start_s"], pulse["ramp_s"])
        if np.isfinite(end_s := pulse["start_s"] + pulse["ramp_s"] + pulse["hold_s"]).any():
            shape = shape - _rise(machine(pulse["area"]), time_s, end_s, pulse["recovery_s"])
        deviation_hz[runs, pulse["area"]] += pulse["mw"][:, None] * shape
    for converter, mw in zip(batch.converters.T, _emergency_mw(batch).T, strict=True):
        if not mw.any():
            continue
        for area, factor in ((converter["area"], 1), (converter["far_area"], converter["far_factor"])):
            shape = _rise(machine(area), time_s, converter["emergency_s"], CONTROL_WINDOW_S + converter["lag_s"])
            deviation_hz[runs, area] += (mw * factor)[:, None] * shape

    # What a link draws from the far area is one more input there, taken as a step in the middle of each interval.
    grid_s = np.linspace(0, time_s[-1], max(round(time_s[-1] / STEP_S), 1) + 1)
    own_hz, final_mw = sample(time_s, deviation_hz, grid_s), _emergency_mw(batch)
    for index, (converter, share) in enumerate(zip(batch.converters.T, _converter_shares(batch).T, strict=True)):
        seen_hz = own_hz[runs, converter["area"]]
        support_mw = -share[:, None] * (
            converter["gain_mw_per_hz"][:, None] * seen_hz
            + converter["inertia_mw_s_per_hz"][:, None] * np.gradient(seen_hz, grid_s, axis=1)
        )
        final_mw[:, index] += support_mw[:, -1]
        if (factor := converter["far_factor"] * (converter["far_area"] != converter["area"])).any():
            far = machine(converter["far_area"])
            drawn_hz = support_mw[:, :1] * far.step(grid_s)
            changes_mw, steps_hz = np.diff(support_mw), far.step(grid_s - grid_s[1] / 2)
            for run in runs:
                drawn_hz[run] += np.convolve(changes_mw[run], steps_hz[run])[: len(grid_s)]
            deviation_hz[runs, converter["far_area"]] += factor[:, None] * sample(grid_s, drawn_hz, time_s)
    switches, picked_up = batch.switches, np.zeros(batch.switches.shape, dtype=bool)
    if _has_inputs(batch):
        picked_up = _add_inputs(batch, whole, time_s, deviation_hz)
    for row, (area, threshold_hz) in enumerate(zip(switches["area"].T, switches["threshold_hz"].T, strict=True)):
        picked_up[:, row] |= (deviation_hz[runs, area] * threshold_hz[:, None]).max(axis=1) > threshold_hz**2
    return deviation_hz + batch.areas["start_hz"][..., None], final_mw, picked_up


class SfrModel:
    """Linear: no valve lag, dead band or water hammer, and only relays that worsen a fall act. Others are reported."""

    name = "sfr"

    def traces(self, batch: Batch, time_s: Floats) -> Floats:
        """Deviations by run, area and time."""
        return _run(batch, time_s)[0]

    def simulate(self, contingencies: Sequence[Contingency]) -> list[Response]:
        return [self._simulate(contingency) for contingency in contingencies]

    def _simulate(self, contingency: Contingency) -> Response:
        case = contingency.point.case
        if reason := contingency.unsupported_by("the SFR model", ACTIONS):
            return Response.failed(len(case.network.areas), reason)
        batch = lump(contingency).batch
        time_s = time_grid(contingency.duration_s, _INPUT_STEP_S if _has_inputs(batch) else STEP_S)
        peaks_s = (equivalent(batch).peak_time_s[0] + min(contingency.corners_s, default=0)).round(9)
        time_s = np.union1d(time_s.round(9), peaks_s[peaks_s < time_s[-1]])
        deviation_hz, support_mw, picked_up = (result[0] for result in _run(batch, time_s))
        shed_mw, tripped_mw = disconnected_mw(batch.switches[0], picked_up, len(deviation_hz))
        support = {converter.name: float(mw) for converter, mw in zip(case.responders, support_mw, strict=True)}
        return Response(time_s, deviation_hz, contingency.intended_loss_mw, shed_mw, tripped_mw, support)
