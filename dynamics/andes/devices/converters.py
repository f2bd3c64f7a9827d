"""The frequency response of links, plants and stores. ANDES solves it together with the network."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ....scenarios.schema.converters import Link, Plant, Store
from ....scenarios.schema.derived.converter_models import has_own_droop
from ...events.actions import EndResponse, OrderEmergencyPower
from ...reduced.lumped import CONTROL_WINDOW_S, CONVERTER, converter_rows
from ...reduced.services import terminals
from ..history import History
from .base import LOOP_RAD_PER_STEP, Demand, Device, Instants, Run, Stack, Step, Switching, Voltages
from .inverters.device import Inverters
from .machines.device import Machines
from .orders import Orders

#: A store with less than this time left at its present power is empty.
_EMPTY_S = 1e-3
_LEAST_DRAIN_MW = 1e-3


class Converters(Device):
    """Arrays are by responding converter of the stack."""

    actions = (EndResponse, OrderEmergencyPower)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._table = np.array([row for run in stack.runs for row in converter_rows(run.contingency)], CONVERTER)
        self._count = len(self._table)
        self._run = np.repeat(np.arange(len(stack.runs)), len(stack.case.responders))
        #: The share of each that still responds.
        self._on = np.ones(self._count)
        self._used_mws, self._output_mw, self._drawn_mw = np.zeros((3, self._count))
        #: Each stage of emergency power, with its converter.
        self._orders: list[tuple[int, OrderEmergencyPower]] = []
        ends, corners_s = [], [[] for _ in stack.runs]
        for run in stack.runs:
            for converter in run.case.responders:
                for order in run.contingency.emergency_orders(converter.name):
                    self._orders.append((len(ends), order))
                    corners_s[run.number] += [order.at_s, order.at_s + CONTROL_WINDOW_S]
                buses = [bus for bus, _ in terminals(converter, run.point.p_mw[run.case.position[converter.name]])]
                ends.append([run.first_bus + run.case.network.position[bus] for bus in (buses[0], buses[-1])])
        self._bus, self._far_bus = np.array(ends, dtype=int).reshape(-1, 2).T
        self._island = stack.bus_island[self._bus]
        self._corners = Instants.of(corners_s)
        self._modelled = stack.device(Orders)
        rows = [
            self._modelled.row.get((run.number, each.name), -1) for run in stack.runs for each in run.case.responders
        ]
        #: Its row among the converters that have a model of their own, or −1.
        self._order_row = np.array(rows, dtype=int)
        self._is_direct = self._order_row < 0
        if self._count:
            self._add_centres()
            self._add_controls()
            self._add_routings()

    def _add_centres(self) -> None:
        """An island's centre is that of its whole area until it splits off, so each has all of the area's machines."""
        stack, members = self.stack, []
        for island in range(len(stack.joined_to)):
            self.system.add("Centre", idx=f"centre {island}")
        for machine, (run, unit) in enumerate(stack.device(Machines).units):
            for part in np.flatnonzero(stack.part_area == stack.case.unit_area[unit]).tolist():
                island = run * stack.parts + part
                link = {"syn": machine, "centre": f"centre {island}"}
                self.system.add("CentreMember", idx=f"member {len(members)}", **link, weight_hz=1)
                members.append((machine, island))
        self._member_machine, self._member_island = np.array(members).T

    def _add_controls(self) -> None:
        base_mva, knee_pu = self.stack.base_mva, self.stack.knee_pu
        for number, (row, island, bus, far_bus) in enumerate(
            zip(self._table, self._island, self._bus.tolist(), self._far_bus.tolist(), strict=True)
        ):
            self.system.add(
                "ConverterControl",
                idx=f"control {number}",
                direct=float(self._is_direct[number]),
                bus=bus,
                far_bus=far_bus,
                centre=f"centre {island}",
                on=1,
                far=row["far_factor"],
                band_hz=row["dead_band_hz"],
                lag_s=row["lag_s"],
                gain=row["gain_mw_per_hz"] / base_mva,
                knee=float(knee_pu[bus]),
                far_knee=float(knee_pu[far_bus]),
                up=row["up_mw"] / base_mva,
                down=row["down_mw"] / base_mva,
            )

    def _add_routings(self) -> None:
        """A model that has a droop of its own is not given this one too."""
        self._routed, weights = np.flatnonzero(~self._is_direct), []
        for number, row in zip(self._routed.tolist(), self._order_row[self._routed].tolist(), strict=True):
            ordered = self._modelled.converters[row]
            assert isinstance(ordered.element, Link | Plant | Store)
            per_mw = ordered.per_mw / terminals(ordered.element, ordered.set_mw)[0][1]
            weights.append(
                0.0 if has_own_droop(ordered.run.case, ordered.element.name) else per_mw * self.stack.base_mva
            )
            self.system.add("Routing", control=f"control {number}", order=f"order {row}", weight=weights[-1])
        self._routing_weights = np.array(weights)

    def start(self) -> None:
        self._rotors = self.stack.device(Machines).rotors
        if self._count:
            self._outputs = self.system.addresses("ConverterControl", "output")
            self._weigh_machines()
            self._find_forming_stores()

    def _find_forming_stores(self) -> None:
        """Their own model responds sooner than this control does, so that tells what energy they use."""
        responders = [each for run in self.stack.runs for each in run.case.responders]
        rows, addresses, set_mw = [], [], []
        for row, (converter, run) in enumerate(zip(responders, self._run.tolist(), strict=True)):
            if isinstance(converter, Store) and has_own_droop(self.stack.runs[run].case, converter.name):
                rows.append(row)
                addresses.append(self.stack.device(Inverters).output_address(run, converter.name))
                set_mw.append(self._modelled.converters[self._order_row[row]].set_mw)
        self._forming, self._forming_outputs = np.array(rows, dtype=int), np.array(addresses, dtype=int)
        self._forming_set_mw = np.array(set_mw)

    def _weigh_machines(self) -> None:
        rotors, joined_to, machine = self._rotors, self.stack.joined_to, self._member_machine
        self._weighed = np.append(rotors.online, joined_to)
        belongs = joined_to[rotors.island[machine]] == joined_to[self._member_island]
        weight_hz = rotors.weights * rotors.nominal_hz[rotors.island]
        self.system.values("CentreMember", "weight_hz")[:] = belongs * weight_hz[machine]

    def _ends_s(self, now_s: Floats) -> Floats:
        """When each response will end: by the event, or because a store runs dry or fills at its present power."""
        table, rises = self._table, self._output_mw > 0
        eased_mw = np.where(rises, table["charging_mw"], table["discharging_mw"])
        left_mws = np.where(rises, table["up_mws"] - self._used_mws, table["down_mws"] + self._used_mws)
        left_mws += eased_mw * now_s[self._run]
        drain_mw = abs(self._output_mw) - eased_mw
        left_s = np.where(drain_mw > _LEAST_DRAIN_MW, left_mws / np.maximum(drain_mw, _LEAST_DRAIN_MW), np.inf)
        dry_s = now_s[self._run] + np.where(left_s > _EMPTY_S, left_s, 0)
        return np.where(self._on > 0, np.minimum(table["off_s"], dry_s), np.inf)

    def _switch_off(self, converters: Flags | int, share: float) -> None:
        left = np.maximum(self._on[converters] - share, 0)
        self._output_mw[converters] *= left / np.maximum(self._on[converters], 1e-12)
        self._on[converters] = left
        self.system.values("ConverterControl", "on")[:] = self._on
        if len(self._routed):
            responds = self._on[self._routed] > 0
            self.system.values("Routing", "weight")[:] = self._routing_weights * responds
            self._modelled.has_energy[self._order_row[self._routed]] = responds

    def trip(self, run: Run, converter: Link | Plant | Store, fraction: float) -> None:
        responders = run.case.responders
        if converter in responders:
            self._switch_off(run.number * len(responders) + responders.index(converter), fraction)

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        if not self._count:
            return []
        if (self._weighed != np.append(self._rotors.online, self.stack.joined_to)).any():
            self._weigh_machines()
        ended = self._ends_s(now_s) <= due_s[self._run]
        if ended.any():
            self._switch_off(ended, share=1.0)
        return [Switching(run) for run in self._corners.take(due_s) + self._run[ended].tolist()]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._corners, Instants(self._run, self._ends_s(now_s))] if self._count else []

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        if not self._count:
            return
        table, base_mva, end_s = self._table, self.stack.base_mva, end_s[self._run]
        seen_s, part = end_s - table["delay_s"], self._island % self.stack.parts
        seen_hz, seen_weight = history.earlier("deviation_hz", self._run, part, seen_s, end_s)
        before_hz, before_weight = history.earlier("deviation_hz", self._run, part, seen_s - CONTROL_WINDOW_S, end_s)
        mw_per_hz = -table["inertia_mw_s_per_hz"] / CONTROL_WINDOW_S
        known_mw = mw_per_hz * (seen_hz - before_hz)
        for converter, order in self._orders:
            known_mw[converter] += order.mw * np.clip((end_s[converter] - order.at_s) / CONTROL_WINDOW_S, 0, 1)
        inputs = {
            "seen_hz": seen_hz,
            "seen_weight": seen_weight,
            "known": known_mw / base_mva,
            "weight": mw_per_hz * (seen_weight - before_weight) / base_mva,
        }
        for name, values in inputs.items():
            self.system.values("ConverterControl", name)[:] = values

    def accept(self, step: Step) -> None:
        if self._count:
            stepped = step.runs[self._run]
            output_mw = step.values[self._outputs] * self.stack.base_mva * self._on
            drawn_mw = output_mw.copy()
            set_mw = self._forming_set_mw * self._modelled.shares[self._order_row[self._forming]]
            drawn_mw[self._forming] = step.values[self._forming_outputs] * self.stack.base_mva - set_mw
            self._used_mws += np.where(stepped, (self._drawn_mw + drawn_mw) / 2 * step.length_s[self._run], 0)
            np.copyto(self._drawn_mw, drawn_mw, where=stepped)
            np.copyto(self._output_mw, output_mw, where=stepped)

    def demand(self, values: Floats, voltages: Voltages) -> Demand | None:
        if not self._count:
            return None
        buses = len(voltages.dip)
        near_mw = np.bincount(self._bus, self._output_mw * self._is_direct, buses)
        far_mw = np.bincount(self._far_bus, self._output_mw * self._is_direct * self._table["far_factor"], buses)
        return Demand(-(near_mw + far_mw) * voltages.dip)

    def longest_step_s(self) -> Floats | float:
        if not self._count:
            return np.inf
        table, rotors = self._table, self._rotors
        delayed_gain = np.where(table["delay_s"] > 0, table["gain_mw_per_hz"], 0)
        stiffness = delayed_gain + table["inertia_mw_s_per_hz"] / CONTROL_WINDOW_S
        rate = self.stack.total(self._island, stiffness * self._on) / rotors.mass
        return LOOP_RAD_PER_STEP / np.maximum(rate.reshape(-1, rotors.parts).max(axis=1), 1e-9)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        return {"support_mw": self._output_mw[self._run == run.number]}
