"""The line-commutated links that have a model of their own."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .....scenarios.arrays import Flags, Floats
from .....scenarios.schema.converters import Link
from ....events.actions import FailCommutation, TripFilters
from ....response import MovedLimit, Operation
from ...history import History
from ..base import SAME_INSTANT_S, Demand, Device, Instants, Place, Run, Stack, Step, Switching, Voltages
from ..orders import Orders
from .protection import Protection, Reading
from .start import direction_of, ends_of, lcc_values

#: The step while a link recovers, or while a voltage is near enough to set its protection off.
_WATCHFUL_STEP_S = 0.025
_NEAR_PU = 0.03
_MEASURED = ("source", "source_before", "cos_advance", "current", "reach", "voltage_seen")
_CAUSES = {
    "commutation_failure": "its inverter's voltage fell",
    "pause": "its rectifier's voltage fell",
    "restart": "the voltage had returned",
    "hvdc_block": "its commutation failure lasted",
}


class _Placed(NamedTuple):
    run: Run
    link: Link
    #: Within the run. An end outside the case has the other's.
    inverter: int
    rectifier: int


class LccLinks(Device):
    """Arrays are by link of the stack. Protection sees each accepted step, and acts before the next."""

    actions = (FailCommutation, TripFilters)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._orders, self._links, self._states = stack.device(Orders), list[_Placed](), list[Protection]()
        self._moved_limits: list[list[MovedLimit]] = [[] for _ in stack.runs]
        for run in stack.runs:
            for model in run.case.lcc_models:
                link = run.case.element(model.name)
                assert isinstance(link, Link)
                base_mw = model.base_mw or link.rating_mw or stack.base_mva
                values, is_moved = lcc_values(run, link, model, base_mw)
                self._moved_limits[run.number] += [MovedLimit(link.name, "LCC model", "limit_curve")] * is_moved
                inside = [bus for bus in ends_of(run, link) if bus is not None]
                buses = {"bus": run.first_bus + inside[0], "far_bus": run.first_bus + inside[-1]}
                order = self._orders.add(run, link, direction_of(run, link) / base_mw)
                self.system.add("Lcc", order=order, size=base_mw / stack.base_mva, **buses, **values)
                self._links.append(_Placed(run, link, inside[0], inside[-1]))
                self._states.append(Protection(model))
        self._run = np.array([each.run.number for each in self._links], dtype=int)
        self._bus = np.array(
            [[e.run.first_bus + bus for bus in (e.inverter, e.rectifier)] for e in self._links], dtype=int
        )
        #: What the event has yet to do to each, with the link's row.
        self._due = [
            (row, action)
            for row, each in enumerate(self._links)
            for action in each.run.contingency.actions
            if isinstance(action, FailCommutation | TripFilters) and action.converter == each.link.name
        ]
        self._tripped_mw, self._end_s = np.zeros(len(stack.joined_to)), np.zeros(len(stack.runs))

    def start(self) -> None:
        if not self._links:
            return
        system = self.system
        self._order_rows = [self._orders.row[each.run.number, each.link.name] for each in self._links]
        self._outputs = np.column_stack([system.addresses("Lcc", f"{end}p_out") for end in ("", "far_")])
        self._inside = np.column_stack([system.values("Lcc", f"{end}inside") for end in ("", "far_")]) > 0
        measured = [system.addresses("Lcc", name) for name in _MEASURED]
        self._measured = np.column_stack([system.addresses("Bus", "v")[self._bus], *measured])
        self._readings = self._read(system.variables())
        #: Whether a link has a reading that its protection has not seen.
        self._is_fresh = np.ones(len(self._links), dtype=bool)

    def _read(self, values: Floats) -> Floats:
        readings = values[self._measured]
        readings[:, :2] = np.where(self._inside, readings[:, :2], 1.0)
        return readings

    def check_start(self, run: Run) -> Iterable[MovedLimit]:
        return self._moved_limits[run.number]

    def block(self, run: Run, link: Link, now_s: float) -> None:
        """Protection has taken it out, so its filters follow."""
        for row, each in enumerate(self._links):
            if each.run is run and each.link.name == link.name:
                self._states[row].is_blocked = True
                self._due.append((row, TripFilters(link.name, now_s + link.filter_trip_s, 1.0)))

    def _protect(self, row: int, now_s: float) -> bool:
        """Whether anything switched."""
        (run, link, inverter, rectifier), state = self._links[row], self._states[row]
        if not self._orders.shares[self._order_rows[row]]:
            state.is_blocked = True
        if not (kind := state.update(now_s, Reading(*self._readings[row].tolist()))):
            return False
        if kind == "hvdc_block":
            lost_mw = self._orders.trip(self._order_rows[row], 1.0)
            self._tripped_mw[self.stack.bus_island[self._bus[row, 0]]] += lost_mw * self._inside[row, 0]
            self.block(run, link, now_s)
        bus = rectifier if kind == "pause" else inverter
        self.stack.operations[run.number].append(Operation(now_s, kind, link.name, 1.0, bus, _CAUSES[kind]))
        return True

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        if not self._links:
            return []
        switched = []
        for row, action in [(row, action) for row, action in self._due if action.at_s <= due_s[self._run[row]]]:
            self._due.remove((row, action))
            if isinstance(action, FailCommutation):
                self._states[row].forced_until_s, self._is_fresh[row] = action.at_s + action.hold_s, True
            else:
                filters_on = self.system.values("Lcc", "filters_on")
                filters_on[row] = max(filters_on[row] - action.share, 0)
            switched.append(row)
        for row in np.flatnonzero(self._is_fresh & (due_s[self._run] >= 0)).tolist():
            self._is_fresh[row] = False
            if self._protect(row, float(now_s[self._run[row]])):
                switched.append(row)
        return [Switching(int(self._run[row])) for row in switched]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        timers = [(row, time_s) for row, state in enumerate(self._states) for time_s in state.timers_s()]
        timers = [(row, time_s) for row, time_s in timers if time_s > now_s[self._run[row]] + SAME_INSTANT_S]
        timers += [(row, action.at_s) for row, action in self._due]
        return [Instants(self._run[[row for row, _ in timers]], np.array([time_s for _, time_s in timers]))]

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        if not self._links:
            return
        states = self._states
        ceilings_pu = np.array(
            [state.ceilings_pu(time_s) for state, time_s in zip(states, end_s[self._run].tolist(), strict=True)]
        )
        inputs = {
            "fires": [state.paused_s is None for state in states],
            "conducts": [state.bypassed_s is None for state in states],
            "by_current": [state.current_mode_s is not None for state in states],
            "voltage_ceiling": ceilings_pu[:, 0],
            "current_ceiling": ceilings_pu[:, 1],
        }
        for name, values in inputs.items():
            self.system.values("Lcc", name)[:] = values
        self._end_s = end_s

    def accept(self, step: Step) -> None:
        if self._links:
            stepped = step.runs[self._run]
            self._readings[stepped] = self._read(step.values)[stepped]
            self._is_fresh |= stepped

    def demand(self, values: Floats, voltages: Voltages) -> Demand | None:
        if not self._links:
            return None
        output_mw = values[self._outputs] * self.stack.base_mva
        return Demand(-np.bincount(self._bus.ravel(), output_mw.ravel(), len(voltages.dip)).astype(float))

    def longest_step_s(self) -> Floats | float:
        longest_s = np.full(len(self.stack.runs), np.inf)
        for row, (state, run) in enumerate(zip(self._states, self._run.tolist(), strict=True)):
            seen, model = Reading(*self._readings[row]), state.model
            gaps_pu = [seen.reach_pu - model.bypass_dc_pu, seen.rectifier_ac_pu - model.pause_ac_pu]
            if state.bypassed_s is not None:
                gaps_pu = [model.resume_ac_pu - seen.inverter_ac_pu]
            if not state.is_blocked and (
                state.is_recovering(float(self._end_s[run])) or abs(np.array(gaps_pu)).min() < _NEAR_PU
            ):
                longest_s[run] = _WATCHFUL_STEP_S
        return longest_s

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By area: the infeeds that blocked by themselves, and the links that have yet to restart."""
        waiting = np.zeros(len(self._tripped_mw))
        for row in np.flatnonzero(self._run == run.number).tolist():
            state, end_s = self._states[row], self._end_s[run.number]
            if any(time_s > end_s for time_s in state.timers_s() if time_s < np.inf) or state.is_recovering(end_s):
                waiting[self.stack.bus_island[self._bus[row]]] = 1
        return {
            "tripped_mw": self.stack.by_area(run.number, self._tripped_mw),
            "pending_restarts": self.stack.by_area(run.number, waiting),
        }

    def locate(self, run: Run, address: int) -> Place | None:
        for row in np.flatnonzero(self._run == run.number).tolist():
            for variable, at in self.system.variables_of("Lcc", row).items():
                if at == address:
                    return Place(
                        f"{self._links[row].link.name}'s converters (their variable {variable})", "check its LCC model"
                    )
        return None
