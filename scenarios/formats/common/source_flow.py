"""The power flow that a network file implies, for what its own tool solves for and the file may hold stale."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...case import Case
from ...errors import InputError, listing
from ...grid.continuation import is_doubtful, search_power_flow
from ...grid.operating_point import OperatingPoint
from ...grid.power_flow import FlowProblem, PowerFlow, solve_power_flow
from ...grid.sharing import share_by_room
from ...grid.snapshot import own_schedule
from ...schema.equipment import Unit
from .draft import Draft, SourceFlow, VoltageHolder

#: A slack that is off by less is left as it is: the rounding of a solved file.
_LEAST_CHANGE_MW = 0.5
_ROUNDING_MW = 0.05
#: A file whose voltages are this close to the solution was saved solved.
_SOLVED_PU = 2e-3
_MOST_ROUNDS = 60


class _SourceSolver:
    """Solves the power flow as the file's own tool would, and writes the results into the draft."""

    def __init__(self, draft: Draft, source: SourceFlow, point: OperatingPoint) -> None:
        case = point.case
        self.draft, self.source, self.point, self.case = draft, source, point, case
        self.at = case.network.position
        self.rows = {
            (table, str(entry.values["name"])): entry.values
            for table in ("buses", "units", "links", "plants", "terminals")
            for entry in draft.tables[table]
        }
        self.stored_pu = np.array([source.voltage_pu.get(bus.name, np.nan) for bus in case.buses], dtype=complex)
        self.holders = [holder for holder in source.holders if self._is_untouched(holder)]
        self.slacks = [self._slack_buses(area) for area in range(len(case.network.areas))]
        self.changed = False

    def _is_untouched(self, holder: VoltageHolder) -> bool:
        """False for one that a layer removed or set."""
        row = self.rows.get((holder.table, holder.name))
        return row is not None and holder.bus in self.at and row.get(holder.field, 0) == holder.given_mvar

    def _is_as_read(self, bus: int, field: str) -> bool:
        """False if a layer has set that field of a unit at the bus."""
        units = (self.case.units[i] for i in self._online_at(bus))
        return all(getattr(unit, field) == self.source.units.get(unit.name, {}).get(field) for unit in units)

    def _online_at(self, bus: int) -> list[int]:
        return np.flatnonzero((self.case.unit_bus == bus) & (self.point.unit_on > 0)).tolist()

    def _online_in(self, area: int) -> list[int]:
        return np.flatnonzero((self.case.unit_area == area) & (self.point.unit_on > 0)).tolist()

    def _slack_buses(self, area: int) -> list[int]:
        """The reference buses that have a unit in service, or else the bus of the largest."""
        case, online = self.case, self._online_in(area)
        buses = [int(case.unit_bus[i]) for i in online if case.buses[case.unit_bus[i]].reference]
        return list(dict.fromkeys(buses)) or [int(case.unit_bus[max(online, key=lambda i: case.units[i].p_max_mw)])]

    def _write(self, table: str, name: str, field: str, value: float) -> None:
        self.rows[table, name][field] = round(float(value), 6)
        self.changed = True

    def problem(self) -> FlowProblem:
        """Each area's first slack takes its balance, and each holder is one more source at its bus."""
        shares = np.zeros(len(self.case.units))
        shares[[self._online_at(buses[0])[0] for buses in self.slacks]] = 1
        problem = self.point.flow_problem(shares)
        for holder in self.holders:
            bus = self.at[holder.bus]
            problem.injection_mva[bus] -= 1j * holder.injected_mvar
            problem.q_min_mvar[bus] += holder.q_min_mvar
            problem.q_max_mvar[bus] += holder.q_max_mvar
            if np.isnan(problem.v_set_pu[bus]):
                problem.v_set_pu[bus] = holder.v_set_pu
        if self.source.free_slack:
            buses = [bus for buses in self.slacks for bus in buses]
            problem.q_min_mvar[buses], problem.q_max_mvar[buses] = -np.inf, np.inf
        return problem

    def at_stored_voltages(self, problem: FlowProblem) -> PowerFlow | None:
        """An optimal power flow may have been saved with its voltages, but with the units' old set points."""
        stored_pu = abs(self.stored_pu)
        if np.isnan(stored_pu).all() or np.nanmax(stored_pu) - np.nanmin(stored_pu) < _SOLVED_PU:
            return None
        differs = (abs(stored_pu - problem.v_set_pu) > _SOLVED_PU) & (abs(stored_pu - 1) < 0.5)
        differs[differs] = [self._is_as_read(bus, "v_set_pu") for bus in np.flatnonzero(differs).tolist()]
        v_set_pu = np.where(differs, stored_pu, problem.v_set_pu)
        flow = _solve(replace(problem, v_set_pu=v_set_pu)) if differs.any() else None
        if flow is None:
            return None
        units = [i for bus in np.flatnonzero(differs).tolist() for i in self._online_at(bus)]
        for i in units:
            self._write("units", self.case.units[i].name, "v_set_pu", float(stored_pu[self.case.unit_bus[i]]))
        self.draft.notes.append(
            "The units' voltage set points give no power flow within their reactive limits, so these hold the file's "
            f"bus voltages instead: {listing(self.case.units[i].name for i in units)}."
        )
        return flow

    def is_solved(self, flow: PowerFlow) -> bool:
        off_pu = np.nan_to_num(abs(abs(flow.voltage_pu) - abs(self.stored_pu)))
        return bool(off_pu.max() < _SOLVED_PU and abs(flow.imbalance_mw).max() < _LEAST_CHANGE_MW)

    def _current_loads_mva(self, flow: PowerFlow) -> Complexes:
        """By bus: what constant-current loads draw beyond what they do at the file's voltages."""
        more_mva = np.zeros(len(self.at), dtype=complex)
        for name, mva in self.source.current_loads_mva.items():
            if (bus := self.at.get(name)) is not None:
                more_mva[bus] = mva * (abs(flow.voltage_pu[bus]) - abs(self.stored_pu[bus]))
        return more_mva

    def _further_slacks_mw(self, flow: PowerFlow) -> Floats:
        """By bus: a Newton step that brings an area's further slacks to their angles against its first."""
        step_mw = np.zeros(len(self.at))
        pairs = [(bus, buses[0]) for buses in self.slacks for bus in buses[1:]]
        pairs = [pair for pair in pairs if np.isfinite(self.stored_pu[list(pair)]).all()]
        if not pairs:
            return step_mw
        further, first = np.array(pairs).T
        nudges_mw = np.zeros((len(self.at), len(pairs)), dtype=complex)
        nudges_mw[further, np.arange(len(pairs))] = 1
        nudged_pu = flow.moved(nudges_mw)
        now = flow.voltage_pu[further] / flow.voltage_pu[first]
        wanted = self.stored_pu[further] / self.stored_pu[first]
        moved = nudged_pu[further] / nudged_pu[first]
        step_mw[further] = np.linalg.lstsq(np.angle(moved / now[:, None]), np.angle(wanted / now))[0]
        return step_mw

    def _remote_buses(self) -> Iterator[tuple[int, int, float]]:
        """(A plant's own bus, the bus that it holds, that voltage)."""
        for own, (held, v_set_pu) in self.source.remote_control.items():
            bus = self.at.get(own, -1)
            if held in self.at and self._online_at(bus) and self._is_as_read(bus, "v_set_pu"):
                yield bus, self.at[held], v_set_pu

    def refine(self, flow: PowerFlow) -> tuple[PowerFlow, Floats]:
        """The solution with the controls that Newton's method lacks, and by bus what the slacks add."""
        first, extra_mw = flow.problem, np.zeros(len(self.at))
        remote = list(self._remote_buses())
        for _ in range(_MOST_ROUNDS):
            more_mw, v_set_pu = extra_mw + self._further_slacks_mw(flow), flow.problem.v_set_pu.copy()
            for own, held, wanted_pu in remote:
                from_pu = abs(flow.voltage_pu[own])
                v_set_pu[own] = np.clip(from_pu + wanted_pu - abs(flow.voltage_pu[held]), 0.8, 1.2)
            injection_mva = first.injection_mva + more_mw - self._current_loads_mva(flow)
            moved_pu = np.nan_to_num(abs(v_set_pu - flow.problem.v_set_pu)).max()
            if moved_pu < 1e-5 and abs(injection_mva - flow.problem.injection_mva).max() < 1e-3:
                break
            better = solve_power_flow(replace(first, injection_mva=injection_mva, v_set_pu=v_set_pu), flow)
            if better is None:
                break
            flow, extra_mw = better, more_mw
        return flow, extra_mw

    def write_controls(self, flow: PowerFlow) -> None:
        for bus, mva in enumerate(self._current_loads_mva(flow).tolist()):
            if mva:
                row = self.case.buses[bus]
                self._write("buses", row.name, "load_mw", row.load_mw + mva.real)
                self._write("buses", row.name, "load_mvar", row.load_mvar + mva.imag)
        for own, _, _ in self._remote_buses():
            for i in self._online_at(own):
                self._write("units", self.case.units[i].name, "v_set_pu", flow.problem.v_set_pu[own])

    def write_reactive(self, flow: PowerFlow) -> None:
        """Units at a holder's bus give what they can, so that it keeps the file's value where they suffice."""
        units = self.point.flow_problem(np.zeros(len(self.case.units)))
        units_mvar = flow.q_mvar.copy()
        for bus in dict.fromkeys(self.at[holder.bus] for holder in self.holders):
            here = [holder for holder in self.holders if self.at[holder.bus] == bus]
            low, high = np.array([(holder.q_min_mvar, holder.q_max_mvar) for holder in here]).T
            given_mvar = np.clip([holder.injected_mvar for holder in here], low, high)
            rest_mvar = flow.q_mvar[bus] - given_mvar.sum()
            lacking_mvar = rest_mvar - np.clip(rest_mvar, units.q_min_mvar[bus], units.q_max_mvar[bus])
            room_mvar = (high if lacking_mvar > 0 else low) - given_mvar
            held_mvar = given_mvar + room_mvar * min(lacking_mvar / (room_mvar.sum() or np.inf), 1)
            units_mvar[bus] -= held_mvar.sum()
            for holder, mvar in zip(here, held_mvar.tolist(), strict=True):
                if holder.field == "shunt_mvar":
                    mvar = self.rows["buses", holder.name].get("shunt_mvar", 0) + mvar / abs(flow.voltage_pu[bus]) ** 2
                self._write(holder.table, holder.name, holder.field, mvar)
        for bus in (bus for buses in self.slacks for bus in buses):
            beyond_mvar = units_mvar[bus] - np.clip(units_mvar[bus], units.q_min_mvar[bus], units.q_max_mvar[bus])
            if abs(beyond_mvar) > 0.05:
                unit = self.case.units[self._online_at(bus)[0]]
                field = "q_max_mvar" if beyond_mvar > 0 else "q_min_mvar"
                # A little more, so that sharing the losses otherwise does not put it at its limit.
                self._write("units", unit.name, "q_slack_mvar", getattr(unit, field) + 1.01 * beyond_mvar)
                self.draft.notes.append(
                    f"As the slack, {unit.name} may go {abs(beyond_mvar):.1f} Mvar beyond its reactive limit, as it "
                    "does in the file's own power flow."
                )

    def _share(self, units: list[Unit], change_mw: float, by_room: bool) -> float:
        """In proportion to their room, or else in turn. Returns the part of the change that they had no room for."""
        given_mw = np.array([self.rows["units", unit.name].get("p_set_mw") or 0.0 for unit in units], dtype=float)
        limit_mw = [unit.p_max_mw if change_mw > 0 else unit.p_min_mw for unit in units]
        room_mw = np.maximum(np.sign(change_mw) * (limit_mw - given_mw), 0)
        if by_room:
            taken_mw = share_by_room(change_mw, room_mw)
        else:
            taken_mw = np.sign(change_mw) * np.diff(np.minimum(room_mw.cumsum(), abs(change_mw)), prepend=0)
        # A stale output, such as a slack's 0, may still be below the minimum.
        new_mw = np.maximum(given_mw + taken_mw, [unit.p_min_mw for unit in units])
        for unit, p_mw in zip(units, new_mw, strict=True):
            self._write("units", unit.name, "p_set_mw", p_mw)
        return change_mw - float((new_mw - given_mw).sum())

    def _share_over_area(self, area: int, change_mw: float) -> None:
        """What the slacks had no room for goes to the units whose output no layer has set."""
        read_mw = {name: row.get("p_set_mw") for name, row in self.source.units.items()}
        units = [self.case.units[i] for i in self._online_in(area)]
        free = [unit for unit in units if unit.p_set_mw is not None and unit.p_set_mw == read_mw.get(unit.name)]
        # One below its minimum is raised, and listed, when the dispatch is judged.
        free = [unit for unit in free if self.rows["units", unit.name]["p_set_mw"] >= unit.p_min_mw]
        left_mw = self._share(free, change_mw, by_room=True)
        if abs(left_mw) > _ROUNDING_MW:
            self.draft.notes.append(f"The units that could take it up have no room for {abs(left_mw):,.1f} MW of it.")

    def write_slacks(self, extra_mw: Floats, imbalance_mw: Floats) -> None:
        for area, buses in enumerate(self.slacks):
            extra_mw[buses[0]] += imbalance_mw[area]
            units = {bus: [self.case.units[i] for i in self._online_at(bus)] for bus in buses}
            if not all(self._is_as_read(bus, "p_set_mw") for bus in buses):
                continue
            unplaced_mw = 0.0
            for bus in (bus for bus in buses if abs(extra_mw[bus]) >= _LEAST_CHANGE_MW):
                left_mw = self._share(units[bus], extra_mw[bus], by_room=self.source.shared_slack)
                unplaced_mw += left_mw
                role = "the slack" if self.case.buses[bus].reference else "the largest unit, for want of a slack,"
                note = f"The file's dispatch is {-extra_mw[bus]:+,.1f} MW out of balance, which {role} takes up"
                note += f": {listing(unit.name for unit in units[bus])}."
                if abs(left_mw) > _ROUNDING_MW:
                    note += f" Its limits leave {abs(left_mw):,.1f} MW of that to the others, by their room."
                self.draft.notes.append(note)
            if abs(unplaced_mw) > _ROUNDING_MW:
                self._share_over_area(area, unplaced_mw)


def _solve(problem: FlowProblem) -> PowerFlow | None:
    flow = solve_power_flow(problem)
    if is_doubtful(flow):
        return search_power_flow(problem).flow or flow
    return flow


@np.errstate(all="ignore")
def settle(draft: Draft, case: Case) -> bool:
    """Write into the draft of `case` what its source's power flow gives. Returns whether anything changed."""
    source, draft.source_flow = draft.source_flow, None
    if source is None:
        return False
    point = OperatingPoint.of(case, own_schedule(case, complete=False), 1)
    if not point.inertia_mws.all():
        return False
    solver = _SourceSolver(draft, source, point)
    problem = solver.problem()
    try:
        flow = _solve(problem) or solver.at_stored_voltages(problem)
    except InputError as error:
        raise InputError(error.problem, error.remedy, where=draft.where, field="x_pu") from None
    extra_mw = np.zeros(len(case.buses))
    if flow is None:
        shunts_mw = np.array([bus.shunt_mw for bus in case.buses])
        lacking_mw = case.network.by_area(shunts_mw - solver.point.injection_mw)
        # A surplus may be the losses.
        lacking_mw[(lacking_mw < 0) & (-lacking_mw < 0.05 * case.network.by_area(solver.point.load_mw))] = 0
        solver.write_slacks(extra_mw, lacking_mw)
        return solver.changed
    if not solver.is_solved(flow):
        flow, extra_mw = solver.refine(flow)
        solver.write_controls(flow)
    solver.write_reactive(flow)
    solver.write_slacks(extra_mw, flow.imbalance_mw)
    return solver.changed
