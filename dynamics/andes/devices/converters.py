"""The frequency response of a stack's links, plants and stores. ANDES solves it together with the network."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ...reduced.lumped import CONTROL_WINDOW_S, CONVERTER, converter_rows, terminals
from ..equations import Equations
from ..history import History
from ..system import add
from .islands import Copy
from .rotors import Rotors

#: A loop with a delay can be unstable at any size, so each step covers no more than this angle of it.
_LOOP_RAD_PER_STEP = 0.3
#: A store with less than this time left at its present power is empty.
_EMPTY_S = 1e-3
_LEAST_DRAIN_MW = 1e-3


class Converters:
    """Arrays are by responding converter of the stack."""

    def __init__(self, system: Any, copies: Sequence[Copy], knee_pu: Floats) -> None:
        self.system, case = system, copies[0].contingency.point.case
        self.base_mva, areas = case.settings.base_mva, len(case.nominal_hz)
        self.table = np.array([row for copy in copies for row in converter_rows(copy.contingency)], CONVERTER)
        self.run = np.repeat(np.arange(len(copies)), len(case.responders))
        self.island = self.run * areas + self.table["area"]
        #: The share of each that still responds.
        self.on = np.ones(len(self.table))
        self._used_mws, self.output_mw = np.zeros(len(self.table)), np.zeros(len(self.table))
        #: (Converter, when, MW) of each stage of emergency power.
        self._stages: list[tuple[int, float, float]] = []
        ends = []
        for copy in copies:
            point = copy.contingency.point
            for converter in point.case.responders:
                self._stages += [(len(ends), *stage) for stage in copy.contingency.emergencies.get(converter.name, [])]
                buses = [bus for bus, _ in terminals(converter, point.p_mw[case.position[converter.name]])]
                ends.append([copy.first_bus + case.network.position[bus] for bus in (buses[0], buses[-1])])
        self.bus, self.far_bus = np.array(ends, dtype=int).reshape(-1, 2).T
        if len(self.table):
            self._add_devices(copies, knee_pu, areas)

    def _add_devices(self, copies: Sequence[Copy], knee_pu: Floats, areas: int) -> None:
        for k, copy in enumerate(copies):
            for area in range(areas):
                add(self.system, "Centre", idx=f"centre {k * areas + area}")
            for unit, machine in copy.machines.items():
                centre = f"centre {k * areas + copy.contingency.point.case.unit_area[unit]}"
                add(self.system, "CentreMember", idx=f"member {machine}", syn=machine, centre=centre, weight_hz=1)
        for row, island, bus, far_bus in zip(self.table, self.island, self.bus, self.far_bus, strict=True):
            values = {"on": 1, "far": row["far_factor"], "band_hz": row["dead_band_hz"], "lag_s": row["lag_s"]}
            values |= {
                "gain": row["gain_mw_per_hz"] / self.base_mva,
                "knee": knee_pu[bus],
                "far_knee": knee_pu[far_bus],
            }
            values |= {"up": row["up_mw"] / self.base_mva, "down": row["down_mw"] / self.base_mva}
            add(
                self.system, "ConverterControl", bus=int(bus), far_bus=int(far_bus), centre=f"centre {island}", **values
            )

    def follow(self, rotors: Rotors) -> None:
        """Weigh the machines that are online now."""
        if len(self.table):
            self.system.CentreMember.weight_hz.v[:] = rotors.weights * rotors.nominal_hz[rotors.island]

    def corners_s(self, run: int) -> list[float]:
        stages_s = (at_s for converter, at_s, _ in self._stages if self.run[converter] == run)
        return [time_s for at_s in stages_s for time_s in (at_s, at_s + CONTROL_WINDOW_S)]

    def longest_step_s(self, rotors: Rotors) -> Floats:
        """By run."""
        table = self.table
        stiffness = table["gain_mw_per_hz"] * (table["delay_s"] > 0) + table["inertia_mw_s_per_hz"] / CONTROL_WINDOW_S
        mass = 2 * np.maximum(rotors.total(rotors.inertia_mws), 1e-9) / rotors.nominal_hz
        rate = np.bincount(self.island, stiffness * self.on, len(mass)) / mass
        return _LOOP_RAD_PER_STEP / np.maximum(rate.reshape(-1, rotors.areas).max(axis=1), 1e-9)

    def aim(self, history: History, end_s: Floats) -> None:
        """Set what each control sees at the end of the step that is about to be tried."""
        if not len(self.table):
            return
        table, controls, end_s = self.table, self.system.ConverterControl, end_s[self.run]
        seen_hz, seen_weight = history.deviation_at(self.island, end_s - table["delay_s"], end_s)
        earlier_hz, earlier_weight = history.deviation_at(
            self.island, end_s - table["delay_s"] - CONTROL_WINDOW_S, end_s
        )
        per_hz = -table["inertia_mw_s_per_hz"] / CONTROL_WINDOW_S
        known_mw = per_hz * (seen_hz - earlier_hz)
        for converter, at_s, mw in self._stages:
            known_mw[converter] += mw * np.clip((end_s[converter] - at_s) / CONTROL_WINDOW_S, 0, 1)
        controls.seen_hz.v[:], controls.seen_weight.v[:] = seen_hz, seen_weight
        controls.known.v[:] = known_mw / self.base_mva
        controls.weight.v[:] = per_hz * (seen_weight - earlier_weight) / self.base_mva

    def record(self, equations: Equations, values: Floats, runs: Flags, step_s: Floats) -> None:
        if len(self.table):
            output_mw = values[equations.addresses(self.system.ConverterControl.output)] * self.base_mva * self.on
            self._used_mws += np.where(runs[self.run], (self.output_mw + output_mw) / 2 * step_s[self.run], 0)
            np.copyto(self.output_mw, output_mw, where=runs[self.run])

    def ends_s(self, now_s: Floats) -> Floats:
        """When each response will end: by the event, or because a store runs dry or fills at its present power."""
        table, rises = self.table, self.output_mw > 0
        left_mws = np.where(rises, table["up_mws"] - self._used_mws, table["down_mws"] + self._used_mws)
        eased_mw = np.where(rises, table["charging_mw"], table["discharging_mw"])
        left_mws, drain_mw = left_mws + eased_mw * now_s[self.run], abs(self.output_mw) - eased_mw
        left_s = np.where(drain_mw > _LEAST_DRAIN_MW, left_mws / np.maximum(drain_mw, _LEAST_DRAIN_MW), np.inf)
        dry_s = now_s[self.run] + np.where(left_s > _EMPTY_S, left_s, 0)
        return np.where(self.on > 0, np.minimum(table["off_s"], dry_s), np.inf)

    def switch_off(self, converters: Flags | int, share: float = 1.0) -> None:
        left = np.maximum(self.on[converters] - share, 0)
        self.output_mw[converters] *= left / np.maximum(self.on[converters], 1e-12)
        self.on[converters] = left
        self.system.ConverterControl.on.v[:] = self.on
