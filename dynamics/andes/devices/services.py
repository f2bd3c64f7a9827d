"""The response products that a schedule holds. Each follows its island's centre of inertia."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ....scenarios.schema.derived.services import supplies
from ...events.course import INSTANT_S, levels
from ...reduced.services import SERVICE, curve_shares, ends_of, service_rows, steepest_mw_per_hz
from ..history import History
from .base import LOOP_RAD_PER_STEP, SAME_INSTANT_S, Demand, Device, Instants, Run, Stack, Step, Switching, Voltages
from .machines.device import Machines
from .orders import Orders

#: A peak within this share of a trigger may have fallen on the wrong side of it.
_NEAR_SHARE = 0.002


class Services(Device):
    """Arrays are by holding of the stack. A converter that has a model of its own delivers through its order."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        held = [
            (run, supply, row)
            for run in stack.runs
            for supply, row in zip(supplies(run.case), service_rows(run.contingency), strict=True)
            if row["mw"]
        ]
        self._table, self._count = np.array([row for *_, row in held], SERVICE), len(held)
        self._run = np.array([run.number for run, *_ in held], dtype=int)
        self._suppliers = np.array([supply.offer.element for _, supply, _ in held], dtype=object)
        ends = [(run, ends_of(run.point, supply)) for run, supply, _ in held]
        buses = [[run.first_bus + run.case.network.position[own[k][0]] for k in (0, -1)] for run, own in ends]
        self._buses = np.array(buses, dtype=int).reshape(-1, 2).T
        self._mw_per_set_mw = np.array([own[0][1] for _, own in ends])
        self._island = stack.bus_island[self._buses[0]]
        first = self.system.count("Injection")
        self._injections = slice(first, first + self._buses.size)
        for bus in self._buses.ravel().tolist():
            self.system.add("Injection", bus=bus, p=0, b=0, knee=float(stack.knee_pu[bus]))

        self._latches = self._table["trigger_hz"] != 0
        #: Of those that latch: when they begin, are full and end. In the last row, when any is tripped or spent.
        self._corners_s = np.full((4, self._count), np.inf)
        self._corners_s[-1] = self._table["off_s"]
        self._corners = Instants(np.tile(self._run, 4), self._corners_s.ravel())
        self._begins_s, self._kept = np.full(self._count, np.inf), np.ones(self._count)
        #: At the last accepted step.
        self._now_s, self._seen_hz, self._slope, self._peak, self._used_s = np.zeros((5, self._count))
        #: The share asked for and that given: at the last accepted step, and at the end of the one being tried.
        self._shares, self._tried = np.zeros((2, 2, self._count))
        self._direct_mw = np.zeros(self._buses.shape)

    def start(self) -> None:
        self._rotors, self._orders = self.stack.device(Machines).rotors, self.stack.device(Orders)
        rows = [self._orders.row.get(key, -1) for key in zip(self._run.tolist(), self._suppliers, strict=True)]
        self._order_row = np.array(rows, dtype=int)

    def trip(self, run: Run, name: str, fraction: float) -> None:
        """A model's order is already one for the share of it that is connected."""
        own = (self._run == run.number) & (self._suppliers == name) & (self._order_row < 0)
        self._kept[own] = np.maximum(self._kept[own] - fraction, 0)

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        if not self._count:
            return []
        self._kept[self._corners_s[-1] <= due_s[self._run]] = 0
        return [Switching(run) for run in self._corners.take(due_s)]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._corners] if self._count else []

    def _asked(self, end_s: Floats, switched: Flags, history: History) -> Floats:
        """A delay shorter than the step reaches into it, where the frequency is taken to keep its slope."""
        table, step_s, part = self._table, end_s - self._now_s, self._island % self.stack.parts
        known_hz, weight = history.earlier("deviation_hz", self._run, part, end_s - table["delay_s"], end_s)
        wanted = curve_shares(table, known_hz + weight * (self._seen_hz + self._slope * step_s))
        reach = step_s / np.maximum(table["ramp_s"], 1e-12)
        followed = np.clip(wanted, self._shares[0] - reach, self._shares[0] + reach)
        shapes = np.column_stack([self._begins_s, table["ramp_s"], self._hold_s, np.zeros(self._count)])
        latched = levels(shapes, end_s + np.where(switched, SAME_INSTANT_S + INSTANT_S, -SAME_INSTANT_S))
        return np.where(self._latches, latched, followed)

    @property
    def _hold_s(self) -> Floats:
        """Its ramp counts half towards its duration."""
        return np.maximum(self._table["lasts_s"] - self._table["ramp_s"] / 2, -self._table["ramp_s"] / 2)

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        if not self._count:
            return
        table, end_s = self._table, end_s[self._run]
        (before, lagged), asked = self._shares, self._asked(end_s, switched[self._run], history)
        # The lag is exact for an order that is linear over the step.
        lags = np.maximum((end_s - self._now_s) / np.maximum(table["lag_s"], 1e-12), 1e-12)
        given = asked + (lagged - before) * np.exp(-lags) + (asked - before) * np.expm1(-lags) / lags
        self._tried[:] = asked, np.where(table["lag_s"] > 0, given, asked)
        output_mw = table["mw"] * self._tried[1] * self._kept * (1 + table["per_hz"] * self._seen_hz)
        is_direct = self._order_row < 0
        self._direct_mw[:] = output_mw * is_direct, output_mw * is_direct * table["far_factor"]
        self.system.values("Injection", "p")[self._injections] = self._direct_mw.ravel() / self.stack.base_mva
        set_mw = (output_mw / self._mw_per_set_mw)[~is_direct]
        self._orders.service_mw[:] = np.bincount(self._order_row[~is_direct], set_mw, len(self._orders.service_mw))

    def watch(self, step: Step) -> Iterable[Instants]:
        """Time those whose trigger the step has crossed, and those whose energy it has used up."""
        if not self._count:
            return []
        table, now_hz = self._table, self._rotors.deviation_hz(step.values)[self._island]
        trigger_hz = table["trigger_hz"]
        crossed = step.runs[self._run] & np.isinf(self._begins_s) & (now_hz * trigger_hz > trigger_hz**2)
        if crossed.any():
            share = np.clip(np.nan_to_num((trigger_hz - self._seen_hz) / (now_hz - self._seen_hz)), 0, 1)
            begins_s = step.start_s[self._run] + share * step.length_s[self._run] + table["delay_s"]
            self._begins_s[crossed] = begins_s[crossed]
            self._corners_s[:3, crossed] = np.cumsum([begins_s, table["ramp_s"], self._hold_s], axis=0)[:, crossed]
        left_s, used_s = table["lasts_s"] - self._used_s, self._used_in(step)
        spent = ~self._latches & (self._kept > 0) & (used_s > np.maximum(left_s, 0))
        if spent.any():
            share = np.maximum(left_s[spent], 0) / used_s[spent]
            ends_s = step.start_s[self._run[spent]] + share * step.length_s[self._run[spent]]
            self._corners_s[-1, spent] = np.minimum(self._corners_s[-1, spent], ends_s)
        return [self._corners]

    def _used_in(self, step: Step) -> Floats:
        """Seconds at full output."""
        return step.runs[self._run] * np.maximum(self._shares[0] + self._tried[0], 0) / 2 * step.length_s[self._run]

    def accept(self, step: Step) -> None:
        if not self._count:
            return
        stepped, step_s = step.runs[self._run], step.length_s[self._run]
        now_hz = self._rotors.deviation_hz(step.values)[self._island]
        self._used_s += self._used_in(step)
        np.copyto(self._slope, (now_hz - self._seen_hz) / np.maximum(step_s, 1e-12), where=stepped & (step_s > 0))
        np.copyto(self._seen_hz, now_hz, where=stepped)
        np.copyto(self._now_s, step.start_s[self._run] + step_s, where=stepped)
        np.copyto(self._shares, self._tried, where=stepped)
        np.maximum(self._peak, self._seen_hz * np.sign(self._table["trigger_hz"]), out=self._peak)

    def demand(self, values: Floats, voltages: Voltages) -> Demand | None:
        if not self._count:
            return None
        return Demand(-np.bincount(self._buses.ravel(), self._direct_mw.ravel(), len(voltages.dip)) * voltages.dip)

    def longest_step_s(self) -> Floats | float:
        if not self._count:
            return np.inf
        rate = self.stack.total(self._island, steepest_mw_per_hz(self._table) * self._kept) / self._rotors.mass
        return LOOP_RAD_PER_STEP / 2 / np.maximum(rate.reshape(-1, self.stack.parts).max(axis=1), 1e-9)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        trigger_hz = abs(self._table["trigger_hz"])
        grazed = self._island[abs(self._peak - trigger_hz) < _NEAR_SHARE * trigger_hz]
        by_island = np.bincount(grazed, minlength=len(self.stack.joined_to)).astype(float)
        return {"grazed_relays": self.stack.by_area(run.number, by_island)}
