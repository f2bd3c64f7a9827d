"""One solve of the AC/DC equations: its bounds, how they follow the schedule, and the Benders cut from its duals."""

from math import inf
from typing import Any

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.cut import Cut, Term, Terms, combine
from ....scenarios.grid.network import components
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.acdc import Terminal
from ....scenarios.schema.equipment import Link, Unit
from .equations import SLACKS, Equations, Solved

#: The mismatch that counts as none.
TOLERANCE_MVA = 0.01
#: Limits are drawn in by this much, so that the power flow that spreads that mismatch still keeps them.
_RATING_MARGIN_MVA = 2 * TOLERANCE_MVA
_VOLTAGE_MARGIN_PU = 2e-5
#: Money for each MWh of mismatch, where cost and mismatch are minimised together.
_MISMATCH_PRICE = 1e4

#: A bound in MW or Mvar: a constant, and terms in the schedule.
Bound = tuple[float, Terms]


class Subproblem:
    """It begins with every limit in force, every active power as scheduled, and the mismatch as its objective."""

    def __init__(self, equations: Equations, point: OperatingPoint, margins: bool = True) -> None:
        self.equations, self.point, self.case, self.base_mva = equations, point, point.case, equations.base_mva
        sizes = (equations.variables.size,) * 2 + (equations.constraints.size,) * 2
        self._limits = [np.full(size, bound) for size, bound in zip(sizes, (-inf, inf) * 2, strict=True)]
        self.low, self.high = (equations.variables.split(vector) for vector in self._limits[:2])
        self.row_low, self.row_high = (equations.constraints.split(vector) for vector in self._limits[2:])
        self._given = np.zeros(equations.parameters.size)
        self.given = equations.parameters.split(self._given)
        #: By (block, position): how a variable's lower and upper bound move with the schedule.
        self._follows: dict[tuple[str, int], tuple[Terms, Terms]] = {}
        self._margins = margins
        self._limit_network()
        self._limit_dc_side()
        for row, element in enumerate(self.case.elements):
            self._limit_reactive(row, element)
            self.hold(row)

    def bound(self, block: str, position: int, low: Bound, high: Bound) -> None:
        values = [(constant + self.point.evaluate(terms)) / self.base_mva for constant, terms in (low, high)]
        self.low[block][position], self.high[block][position] = min(values), values[1]
        self._follows[block, position] = (low[1], high[1])

    def fix(self, block: str, where: Any, values: Any) -> None:
        self.low[block][where] = self.high[block][where] = values

    def lift(self, *rows: str) -> None:
        for name in rows:
            self.row_low[name][:], self.row_high[name][:] = -inf, inf

    def rate_branches(self, rating_mva: Floats) -> None:
        limit_pu = np.tile((rating_mva - _RATING_MARGIN_MVA * self._margins)[self.equations.rated] / self.base_mva, 2)
        active = self.case.settings.flow_limit == "mw"
        self.row_low["flow"][:], self.row_high["flow"][:] = (-limit_pu, limit_pu) if active else (-inf, limit_pu**2)

    def _limit_network(self) -> None:
        case, network, given = self.case, self.case.network, self.given
        given["load_p"][:] = self.point.load_mw / self.base_mva
        given["load_q"][:] = case.load_mvar[:, self.point.period - 1] / self.base_mva
        given["on"][:] = self.point.values["on"]
        for name in ("branch_on", "dc_line_on", "ac_slack_price", "dc_slack_price"):
            given[name][:] = 1
        for name in SLACKS:
            self.low[name][:] = 0
        for name in ("p", "q", "dc"):
            self.row_low[name][:] = self.row_high[name][:] = 0
        self.fix("curve", slice(None), 0)
        self.fix("va", network.reference, 0)
        low_pu, high_pu = (np.array([getattr(bus, field) for bus in case.buses]) for field in ("v_min_pu", "v_max_pu"))
        margin_pu = np.minimum(_VOLTAGE_MARGIN_PU * self._margins, (high_pu - low_pu) / 2)
        self.low["vm"][:], self.high["vm"][:] = (
            np.maximum(low_pu + margin_pu, 0.3),
            np.maximum(high_pu - margin_pu, low_pu + margin_pu),
        )
        self.low["setting"][:] = [control.minimum for control in case.controls]
        self.high["setting"][:] = [control.maximum for control in case.controls]
        self.rate_branches(network.rating_mva)
        for rows, field in ((self.row_low, "angle_min_deg"), (self.row_high, "angle_max_deg")):
            rows["across"][:] = np.radians(network.of_branches(field))[self.equations.angled]

    def _limit_dc_side(self) -> None:
        case = self.case
        self.low["v_dc"][:] = [bus.v_min_pu for bus in case.dc_buses]
        self.high["v_dc"][:] = [bus.v_max_pu for bus in case.dc_buses]
        self.row_high["dc_flow"][:] = np.repeat([(line.rating_mw or inf) / self.base_mva for line in case.dc_lines], 2)
        self.row_high["dc_current"][:] = [line.current_max_pu or inf for line in case.dc_lines]
        self.row_low["dc_current"][:] = -self.row_high["dc_current"]
        for k, terminal in enumerate(case.terminals):
            self.row_low["inner_vm"][k], self.row_high["inner_vm"][k] = terminal.v_min_pu, terminal.v_max_pu
            self.row_high["current"][k] = (terminal.current_max_pu or inf) ** 2
            self.row_high["power"][k] = ((terminal.converter_p_max_mw or inf) / self.base_mva) ** 2
            ranges = {"outer_vm": (1, 1) if terminal.bus else (terminal.outer_v_min_pu, terminal.outer_v_max_pu)}
            if terminal.kind == "lcc":
                self.row_low["lcc"][4 * k : 4 * k + 4] = self.row_high["lcc"][4 * k : 4 * k + 4] = 0
                ranges |= {"current": (0, inf), "phi": (0, 1.4), "tap": (terminal.tap_min, terminal.tap_max)}
                ranges["angle"] = tuple(np.radians([terminal.angle_min_deg, terminal.angle_max_deg]))
            for name in ("outer_vm", "current", "phi", "tap", "angle"):
                self.low[name][k], self.high[name][k] = ranges.get(name, (0, 0))

    def _limit_reactive(self, row: int, element: Any) -> None:
        if isinstance(element, Unit):
            on = ("on", element.name)
            self.bound("q", row, (0, {on: element.q_min_mvar}), (0, {on: element.q_max_mvar}))
        elif isinstance(element, Link):
            ends = (("q", row, element.q_set_mvar), ("q_from", self.case.links.index(element), element.q_from_set_mvar))
            for block, position, own_mvar in ends:
                low, high = (
                    (element.q_min_mvar, element.q_max_mvar)
                    if element.q_min_mvar < element.q_max_mvar
                    else (own_mvar,) * 2
                )
                self.bound(block, position, (low, {}), (high, {}))
        else:
            low, high = element.q_range_mvar if isinstance(element, Terminal) else (0, 0)
            self.bound("q", row, (low, {}), (high, {}))

    def set_range(self, row: int, low: Bound, high: Bound) -> None:
        """Of an element's active power. A link's is split into its forward and reverse parts."""
        element = self.case.elements[row]
        if not isinstance(element, Link):
            self.bound("p", row, low, high)
            return
        zero: Bound = (0.0, {})
        ahead = [end if end[0] + self.point.evaluate(end[1]) >= 0 else zero for end in (low, high)]
        back = [
            (-end[0], combine((-1, end[1]))) if kept is zero else zero
            for end, kept in zip((high, low), ahead[::-1], strict=True)
        ]
        self.bound("p", row, *ahead)
        self.bound("reverse", self.case.links.index(element), *back)

    def hold(self, row: int) -> None:
        scheduled: Bound = (0.0, {("p_mw", self.case.elements[row].name): 1.0})
        self.set_range(row, scheduled, scheduled)

    def release(self, row: int, down_mw: float = inf, up_mw: float = inf) -> None:
        """Let an element move within its range, by at most so much from its schedule."""
        element, column = self.case.elements[row], self.point.period - 1
        ends: list[Bound] = []
        for limit_mw, move_mw in (
            (self.case.p_min_mw[row, column], -down_mw),
            (self.case.p_max_mw[row, column], up_mw),
        ):
            on = {("on", element.name): 1.0} if isinstance(element, Unit) else {}
            choices: list[Bound] = [(0.0 if on else limit_mw, combine((limit_mw, on)))]
            if abs(move_mw) < inf:
                choices.append((0.0 if on else move_mw, combine((1, {("p_mw", element.name): 1.0}), (move_mw, on))))
            ends.append((min if ends else max)(choices, key=lambda end: end[0] + self.point.evaluate(end[1])))
        self.set_range(row, *ends)

    def raise_limit(self, row: int, high: Terms) -> None:
        """Give a unit's output another upper bound."""
        self.high["p"][row] = max(self.point.evaluate(high) / self.base_mva, self.low["p"][row])
        self._follows["p", row] = (self._follows["p", row][0], high)

    def minimise_cost(self, elastic: bool) -> None:
        """Optimal power flow with this commitment. A store keeps its schedule, since other periods depend on it."""
        for row in range(len(self.case.elements)):
            if self.case.elements[row] not in self.case.stores:
                self.release(row)
        self.given["cost_price"][:] = 1
        self.given["ac_slack_price"][:] = self.given["dc_slack_price"][:] = _MISMATCH_PRICE
        self.low["curve"][:], self.high["curve"][:], self.row_low["curve"][:] = -inf, inf, 0
        for name in () if elastic else SLACKS:
            self.high[name][:] = 0

    def take_out(self, name: str) -> float:
        """Remove a branch, DC line, terminal, link or unit. Returns the MW of load cut off from every unit."""
        case = self.case
        for rows, block in ((case.dc_lines, "dc_line_on"), (case.branches, "branch_on")):
            self.given[block][[row.name == name for row in rows]] = 0
        if name in case.position:
            self._stop(case.position[name])
        if self.given["branch_on"].all():
            return 0.0
        network, alive = case.network, self.given["branch_on"] > 0
        across = ~alive[self.equations.angled]
        self.row_low["across"][across], self.row_high["across"][across] = -inf, inf
        island = components(len(case.buses), network.from_bus[alive], network.to_bus[alive])
        self.fix("va", np.unique(island, return_index=True)[1], 0)
        loaded = np.bincount(island, abs(self.point.load_mw)) > 0
        # An island with no unit, or with nothing to supply, goes dark, and whatever stands in it trips.
        dark = ~(np.isin(island, island[case.unit_bus]) & loaded[island]) & (
            np.bincount(island)[island] < np.bincount(network.bus_area)[network.bus_area]
        )
        for row, element in enumerate(case.elements):
            buses = (element.to_bus, element.from_bus) if isinstance(element, Link) else (case.bus_of(element),)
            if any(dark[network.position[bus]] for bus in buses if bus is not None):
                self._stop(row)
        self.fix("va", dark, 0)
        self.fix("vm", dark, 0)
        self.given["load_p"][dark] = self.given["load_q"][dark] = 0
        return float(self.point.load_mw[dark].sum())

    def _stop(self, row: int) -> None:
        element, zero = self.case.elements[row], (0.0, {})
        self.set_range(row, zero, zero)
        self.bound("q", row, zero, zero)
        self.given["on"][row] = 0
        if isinstance(element, Link):
            self.bound("q_from", self.case.links.index(element), zero, zero)
        elif isinstance(element, Terminal):
            k = self.case.terminals.index(element)
            for name, rows in (("lcc", slice(4 * k, 4 * k + 4)), ("inner_vm", k)):
                self.row_low[name][rows], self.row_high[name][rows] = -inf, inf
            for name in ("current", "phi", "tap", "angle"):
                self.high[name][k] = self.low[name][k]

    def solve(self, start: Solved | None = None) -> Solved:
        """From `start` if given, and more cautiously from a flat start if that fails."""
        flat = np.zeros(self.equations.variables.size)
        parts = self.equations.variables.split(flat)
        for name, value in (("vm", 1), ("v_dc", 1), ("outer_vm", 1), ("tap", 1), ("angle", 0.26), ("phi", 0.35)):
            parts[name][:] = value
        network = self.case.network
        if network.of_branches("shift_deg").any():
            # A flat start across a transformer's 150° ends on the low-voltage solution.
            angle_rad, held = network.dc_angle_rad(np.zeros(len(network.buses))), self.low["va"] == self.high["va"]
            origin_rad = np.zeros(len(network.areas))
            origin_rad[network.bus_area[held]] = angle_rad[held]
            parts["va"][:] = angle_rad - origin_rad[network.bus_area]
        parts["setting"][:] = [self.case.usual_setting(control) for control in self.case.controls]
        parts["p"][:] = self.point.p_mw / self.base_mva
        solved = self.equations.solve(flat if start is None else start.vector, self._given, self._limits, "adaptive")
        return solved if solved.converged else self.equations.solve(flat, self._given, self._limits, "monotone")

    def mismatch_mva(self, solved: Solved) -> float:
        return solved.mismatch_pu * self.base_mva

    def worst_bus(self, solved: Solved) -> str:
        x = solved.x
        sizes = np.concatenate([sum(x[name] for name in SLACKS[:4]), x["short_dc"] + x["spare_dc"], x["overcurrent"]])
        names = [
            f"{kind} {row.name}"
            for kind, rows in (
                ("bus", self.case.buses),
                ("DC bus", self.case.dc_buses),
                ("terminal", self.case.terminals),
            )
            for row in rows
        ]
        return names[int(sizes.argmax())]

    def cut(self, solved: Solved, limit: str, event: str) -> Cut:
        """w + Σ dual × (the change of each bound) ≤ 0: (27) and (42) in Lotfjou et al.

        After `minimise_cost`, hold the elements again first; the cut is then the network's tangent at the optimum.
        """
        price = float(self.given["ac_slack_price"][0])
        terms: dict[Term, float] = {}
        relief_mva = 0.0
        for (block, position), (low_terms, high_terms) in self._follows.items():
            worth = float(solved.worth[block][position]) / price
            if moving := high_terms if worth > 0 else low_terms:
                bound_pu = (self.high if worth > 0 else self.low)[block][position]
                relief_mva += worth * (bound_pu - solved.x[block][position]) * self.base_mva
                for term, coefficient in moving.items():
                    terms[term] = terms.get(term, 0.0) - worth * coefficient
        if not event:
            terms = self._by_bus(terms, solved.duals["p"] / price)
        scale = (
            1 / max((abs(c) for (quantity, _), c in terms.items() if quantity != "on"), default=1) if price > 1 else 1
        )
        change = scale * (relief_mva - self.mismatch_mva(solved))
        return self.point.cut_through(combine((scale, terms)), change, limit, "network", event, "ac")

    def _by_bus(self, terms: Terms, duals: Floats) -> dict[Term, float]:
        """The same cut in the buses' injections, so that the master's prices see it."""
        moved = {
            ("injection_mw", bus): dual for bus, dual in zip(self.case.network.position, duals.tolist(), strict=True)
        }
        for terminal in self.case.terminals:
            term = ("p_mw", terminal.name)
            moved[term] = terms.get(term, 0.0) - moved.get(("injection_mw", terminal.bus or ""), 0.0)
        return moved | {term: coefficient for term, coefficient in terms.items() if term[0] != "p_mw"}
