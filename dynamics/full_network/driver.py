"""The callback that ANDES runs before each step: it applies the events and controls, and records the run.

ANDES has no HVDC frequency control and no relays, so they act here, on each area's centre of inertia.
"""

from collections.abc import Sequence
from dataclasses import astuple
from time import time
from typing import Any

import numpy as np

from ...scenarios.case import Floats
from ..contingency import levels
from ..lumped import CONTROL_WINDOW_S, lump
from .islands import Copy
from .own_models import limit_gates

#: The event begins here; ANDES ignores one at t = 0.
EVENT_AT_S = 0.1
#: A fall or rise this large has ended any grid, and only slows the other islands down.
_RUNAWAY_PU = 0.25


class Driver:
    """Islands are numbered through the stack: copy by copy, and within one by area."""

    def __init__(self, system: Any, copies: Sequence[Copy], deadline: float) -> None:
        self.system, self.copies, self.deadline = system, copies, deadline
        cases = [copy.contingency.point.case for copy in copies]
        #: Stands for all of them in what their layout fixes.
        self.case = case = cases[0]
        self.areas, self.base_mva = len(case.network.areas), case.settings.base_mva
        self.nominal_hz = np.tile(case.nominal_hz, len(copies))
        machines = [(k, unit) for k, copy in enumerate(copies) for unit in copy.machines]
        self.island = np.array([k * self.areas + case.unit_area[unit] for k, unit in machines])
        self.weight = np.array([cases[k].unit_inertia_mws[unit] for k, unit in machines])
        self.trip_s = np.array([copies[k].contingency.trips_s.get(unit, np.inf) for k, unit in machines])
        self.start_angle = system.GENROU.delta.v.copy()
        self.start_output = system.GENROU.Pe.v.copy()
        hydro = [
            (copy.machines[unit], own.units[unit])
            for copy, own in zip(copies, cases, strict=True)
            for unit in copy.hydro_governors
        ]
        self.hydro_machine = np.array([machine for machine, _ in hydro], dtype=int)
        self.hydro_governor = [governor for copy in copies for governor in copy.hydro_governors.values()]
        self.gates = np.array([astuple(gate) for copy in copies for gate in copy.gates])
        self.hydro_band = np.array([unit.dead_band_hz / case.nominal_hz[case.area_of(unit)] for _, unit in hydro])

        pulses = [(copy.contingency.pulses[index], device) for copy in copies for index, device in copy.pulses.items()]
        self.pulse_device = np.array([device for _, device in pulses], dtype=int)
        self.pulse_shape = np.array([pulse.shape for pulse, _ in pulses], dtype=float)
        self.pulse_pu = np.array([pulse.mw for pulse, _ in pulses]) / self.base_mva
        self.pulse_admittance = np.array([pulse.mvar for pulse, _ in pulses]) / self.base_mva
        self.pulse_admittance /= system.PQ.v0.v[self.pulse_device] ** 2

        self.lumped = [lump(copy.contingency) for copy in copies]
        self.converters = np.concatenate([lumped.batch.converters[0] for lumped in self.lumped])
        self.converters["area"] += np.repeat(np.arange(len(copies)) * self.areas, len(case.responders))
        self.near_device = np.array([ends[0] for copy in copies for ends in copy.converters], dtype=int)
        self.far_device = np.array([ends[-1] for copy in copies for ends in copy.converters], dtype=int)
        #: (Order, output) in MW at the last accepted step, and at the step being tried.
        self.support = self._trial = (np.zeros(len(self.converters)), np.zeros(len(self.converters)))
        self.relays = [(k, row) for k, lumped in enumerate(self.lumped) for row in range(len(lumped.relays))]
        self.acts_s = np.full(len(self.relays), np.inf)
        self.acted = np.zeros(len(self.relays), dtype=bool)
        self.start_load = (system.FLoad.pv0.v.copy(), system.FLoad.qv0.v.copy())

        self.time_s: list[float] = []
        self.deviation_hz: list[Floats] = []
        self.injected_mw: list[Floats] = []
        self.output_change_mw: list[Floats] = []
        #: By island that must leave the stack: why.
        self.out_of_step: set[int] = set()
        self.runaway: set[int] = set()
        self.timed_out = False
        self._trying_s, self._steps, self._rejections = -EVENT_AT_S, -1, 0
        self._attempts = 0

    def __call__(self, andes_time_s: Any, _: Any) -> None:
        rejected = self.system.dae.kcount == self._steps
        self._rejections = self._rejections + 1 if rejected else 0
        self._attempts += 1
        self.record()
        now_s = self._trying_s = float(andes_time_s) - EVENT_AT_S
        self.timed_out = time() > self.deadline
        stalled = self._is_stalled(now_s)
        if self.out_of_step or self.runaway or self.timed_out or stalled:
            self.system.TDS.busted = True
            return
        loads, level = self.system.PQ, levels(self.pulse_shape, now_s)
        loads.Ppf.v[self.pulse_device] = -self.pulse_pu * level
        loads.Xeq.v[self.pulse_device] = -self.pulse_admittance * level
        for relay in np.flatnonzero(~self.acted & (self.acts_s <= now_s)):
            self._operate(int(relay))
        for machine in np.flatnonzero((self.trip_s + 1e-9 < now_s) & (self.weight > 0)):
            self.system.set_status("GENROU", int(machine), 0)
            self.weight[machine] = 0
        if len(self.hydro_machine):
            # IEEEG1 has no dead band: moving its reference along with the speed gives it one.
            slip = self.system.GENROU.omega.v[self.hydro_machine] - 1
            self.system.IEEEG1.wref0.v[self.hydro_governor] = 1 + np.clip(slip, -self.hydro_band, self.hydro_band)
        if len(self.gates) and self.time_s:
            limit_gates(self.system.HYGOV, self.gates, now_s - self.time_s[-1])
        if len(self.converters):
            self._control(now_s)

    def _is_stalled(self, now_s: float) -> bool:
        """All islands share the step, so one that keeps shrinking it is better run alone, with more patience."""
        usual = 10 * self.system.n_switches + 10 + now_s / self.system.TDS.config.tstep
        if len(self.copies) == 1:
            return self._attempts > 200 + 10 * usual
        return self._rejections > 2 or self._attempts > 1.3 * usual

    def record(self) -> None:
        """Keep the step that ANDES last solved, unless it was rejected or is already kept."""
        if self.system.dae.kcount == self._steps:
            return
        self._steps, self.support = self.system.dae.kcount, self._trial
        machines, count = self.system.GENROU, len(self.nominal_hz)
        # The stock centre of inertia keeps counting a tripped machine.
        total = np.bincount(self.island, self.weight, count)
        slip = np.bincount(self.island, self.weight * (machines.omega.v - 1), count) / np.maximum(total, 1e-12)
        self.time_s.append(self._trying_s)
        self.deviation_hz.append(slip * self.nominal_hz)
        # What ANDES's own equations drew, not what was asked of them.
        self.injected_mw.append(-self.system.PQ.a.e[self.pulse_device] * self.base_mva)
        self.output_change_mw.append((machines.Pe.v - self.start_output) * self.base_mva)

        online, swing = self.weight > 0, machines.delta.v - self.start_angle
        ahead, behind = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(ahead, self.island[online], swing[online])
        np.minimum.at(behind, self.island[online], swing[online])
        self.out_of_step.update(np.flatnonzero(ahead - behind > np.pi).tolist())
        self.runaway.update(np.flatnonzero(~(abs(slip) < _RUNAWAY_PU) | (total == 0)).tolist())
        if len(self.time_s) > 1:
            self._pick_up()

    def _pick_up(self) -> None:
        step_s = self.time_s[-1] - self.time_s[-2]
        for relay in np.flatnonzero(np.isinf(self.acts_s)):
            copy, row = self.relays[relay]
            switch = self.lumped[copy].batch.switches[0, row]
            before_hz, now_hz = (sample[copy * self.areas + switch["area"]] for sample in self.deviation_hz[-2:])
            if now_hz * switch["threshold_hz"] > switch["threshold_hz"] ** 2:
                late_s = step_s * (now_hz - switch["threshold_hz"]) / (now_hz - before_hz)
                self.acts_s[relay] = self.time_s[-1] - late_s + switch["delay_s"]

    def _operate(self, index: int) -> None:
        k, row = self.relays[index]
        copy, relay, switch = self.copies[k], self.lumped[k].relays[row], self.lumped[k].batch.switches[0, row]
        if relay.action == "shed_load":
            loads = [load for bus, load in copy.loads.items() if self.case.network.bus_area[bus] == switch["area"]]
            for service, start in zip((self.system.FLoad.pv0, self.system.FLoad.qv0), self.start_load, strict=True):
                service.v[loads] -= relay.fraction * start[loads]
        elif relay.element in copy.relay_plants:
            self.system.PQ.Ppf.v[copy.relay_plants[relay.element]] -= switch["mw"] / self.base_mva
            if switch["converter"] >= 0:
                self.converters["off_s"][k * len(self.case.responders) + switch["converter"]] = 0
        else:
            self.trip_s[copy.machines[self.case.position[relay.element]]] = 0
        self.acted[index] = True
        self.system.TDS.custom_event = True

    def _seen_hz(self, at_s: Floats) -> Floats:
        """Each converter's frequency at a time of its own; past the last step, the last slope carries on."""
        if len(self.time_s) < 2:
            return np.zeros(len(at_s))
        after = np.clip(np.searchsorted(self.time_s, at_s), 1, len(self.time_s) - 1)
        seen_hz = np.zeros(len(at_s))
        for step in np.unique(after):
            rows = after == step
            before_hz, after_hz = (self.deviation_hz[i][self.converters["area"][rows]] for i in (step - 1, step))
            weight = (at_s[rows] - self.time_s[step - 1]) / (self.time_s[step] - self.time_s[step - 1])
            seen_hz[rows] = before_hz + np.maximum(weight, 0) * (after_hz - before_hz)
        return seen_hz

    def _control(self, now_s: float) -> None:
        table, (last_order, last_output) = self.converters, self.support
        seen_hz = self._seen_hz(now_s - table["delay_s"])
        slope = (seen_hz - self._seen_hz(now_s - table["delay_s"] - CONTROL_WINDOW_S)) / CONTROL_WINDOW_S
        order = -table["gain_mw_per_hz"] * (seen_hz - np.clip(seen_hz, -table["dead_band_hz"], table["dead_band_hz"]))
        order += table["emergency_mw"] * np.clip((now_s - table["emergency_s"]) / CONTROL_WINDOW_S, 0, 1)
        order = np.clip(order - table["inertia_mw_s_per_hz"] * slope, -table["down_mw"], table["up_mw"])
        steps = max(now_s - self.time_s[-1], 1e-9) / table["lag_s"]
        output = last_output - np.expm1(-steps) * (last_order - last_output)
        output += (order - last_order) * (1 + np.expm1(-steps) / steps)
        output[now_s > table["off_s"] + 1e-9] = 0
        self._trial = (order, output)
        # A converter with one end has the same device for both, so the near end is written last.
        self.system.PQ.Ppf.v[self.far_device] = -output * table["far_factor"] / self.base_mva
        self.system.PQ.Ppf.v[self.near_device] = -output / self.base_mva
