"""One solve of the AC/DC equations: its bounds, and how they follow the schedule."""

from math import inf
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....scenarios.arrays import Flags, Floats, Integers
from ....scenarios.case import Element
from ....scenarios.cut import Terms, combine
from ....scenarios.grid.interfaces import interfaces_of
from ....scenarios.grid.network import components
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.acdc import Terminal
from ....scenarios.schema.converters import Link
from ....scenarios.schema.derived.costs import cost_per_mwh
from ....scenarios.schema.derived.loads import net_load_mvar
from ....scenarios.schema.equipment import Unit
from ..equipment import reactive_range_mvar
from .dc_rows import lcc_rows
from .equations import Equations, Solved
from .ipopt import Limits
from .symbols import AC_SLACKS, LCC_VARIABLES, SLACKS

#: The mismatch that counts as none.
TOLERANCE_MVA = 0.01
#: Limits are drawn in by this much, so that the power flow that spreads that mismatch still keeps them.
_RATING_MARGIN_MVA = 2 * TOLERANCE_MVA
_VOLTAGE_MARGIN_PU = 2e-5
#: Money for each MWh of mismatch, where cost and mismatch are minimised together.
_MISMATCH_PRICE = 1e4
_LOWEST_VOLTAGE_PU = 0.3
_WIDEST_PHI_RAD = 1.4
#: Every other variable starts at zero, or at its value in the schedule.
_FLAT_START = {"vm": 1, "v_dc": 1, "outer_vm": 1, "tap": 1, "angle": 0.26, "phi": 0.35}

#: Positions within a block.
Where = int | slice | Integers | Flags
ALL = slice(None)


class Bound(NamedTuple):
    """In MW or Mvar: a constant, plus terms in the schedule."""

    constant: float = 0.0
    terms: Terms = MappingProxyType({})

    def at(self, point: OperatingPoint) -> float:
        return self.constant + point.evaluate(self.terms)

    def negated(self) -> "Bound":
        return Bound(-self.constant, combine((-1, self.terms)))


_ZERO = Bound()


class Subproblem:
    """It begins with every limit in force, every active power as scheduled, and the mismatch as its objective."""

    def __init__(self, equations: Equations, point: OperatingPoint, margins: bool = True) -> None:
        self.equations = equations
        self.point = point
        self.case = point.case
        self.base_mva = equations.base_mva
        self._rating_margin_mva = _RATING_MARGIN_MVA if margins else 0.0
        self._voltage_margin_pu = _VOLTAGE_MARGIN_PU if margins else 0.0

        variables, rows = equations.variables, equations.constraints
        self._limits = Limits(
            low=np.full(variables.size, -inf),
            high=np.full(variables.size, inf),
            row_low=np.full(rows.size, -inf),
            row_high=np.full(rows.size, inf),
        )
        self._given = np.zeros(equations.parameters.size)
        #: Views of those vectors, by block.
        self.low, self.high = variables.split(self._limits.low), variables.split(self._limits.high)
        self.row_low, self.row_high = rows.split(self._limits.row_low), rows.split(self._limits.row_high)
        self.given = equations.parameters.split(self._given)
        #: By (block, position): how a variable's lower and upper bound move with the schedule.
        self.follows: dict[tuple[str, int], tuple[Terms, Terms]] = {}

        self._limit_network()
        self._limit_dc_grids()
        for k, terminal in enumerate(self.case.terminals):
            self._limit_terminal(k, terminal)
        for row, element in enumerate(self.case.elements):
            self._limit_reactive(row, element)
            self.hold(row)

    def limit(self, block: str, where: Where, low: ArrayLike, high: ArrayLike) -> None:
        self.low[block][where], self.high[block][where] = low, high

    def fix(self, block: str, where: Where, values: ArrayLike) -> None:
        self.limit(block, where, values, values)

    def free(self, block: str, where: Where) -> None:
        self.limit(block, where, -inf, inf)

    def limit_rows(self, block: str, where: Where, low: ArrayLike, high: ArrayLike) -> None:
        self.row_low[block][where], self.row_high[block][where] = low, high

    def lift(self, *blocks: str) -> None:
        """Drop the limits of whole blocks of rows."""
        for block in blocks:
            self.limit_rows(block, ALL, -inf, inf)

    def anchor(self, block: str, row: int, value_pu: float, price: float) -> None:
        """Draw an element's "p" or "q" towards a value."""
        self.given[f"anchor_{block}"][row] = value_pu
        self.given[f"anchor_{block}_price"][row] = price

    def _bound(self, block: str, position: int, low: Bound, high: Bound) -> None:
        low_pu, high_pu = low.at(self.point) / self.base_mva, high.at(self.point) / self.base_mva
        self.limit(block, position, min(low_pu, high_pu), high_pu)
        self.follows[block, position] = (low.terms, high.terms)

    def rate_branches(self, emergency: bool) -> None:
        """The ratings and the interfaces' limits, before an outage or after one."""
        network, interfaces = self.case.network, interfaces_of(self.case)
        low_mw, high_mw = interfaces.after if emergency else interfaces.before
        margin_mw = np.minimum(self._rating_margin_mva, (high_mw - low_mw) / 2)
        self.limit_rows("interface", ALL, (low_mw + margin_mw) / self.base_mva, (high_mw - margin_mw) / self.base_mva)
        rating_mva = network.emergency_rating_mva if emergency else network.rating_mva
        limit_pu = np.tile((rating_mva - self._rating_margin_mva)[self.equations.rated] / self.base_mva, 2)
        if self.case.settings.flow_limit == "mw":
            self.limit_rows("flow", ALL, -limit_pu, limit_pu)
        else:
            self.limit_rows("flow", ALL, -inf, limit_pu**2)

    def _limit_network(self) -> None:
        case, network = self.case, self.case.network
        self.given["load_p"][:] = self.point.load_mw / self.base_mva
        self.given["load_q"][:] = net_load_mvar(case)[:, self.point.period - 1] / self.base_mva
        self.given["on"][:] = self.point.values["on"]
        for name in ("branch_on", "dc_line_on", "ac_slack_price", "dc_slack_price"):
            self.given[name][:] = 1
        for name in SLACKS:
            self.limit(name, ALL, 0, inf)
        for name in ("p", "q", "dc"):
            self.limit_rows(name, ALL, 0, 0)
        self.fix("curve", ALL, 0)
        self.fix("va", network.reference, 0)

        low_pu = np.array([bus.v_min_pu for bus in case.buses])
        high_pu = np.array([bus.v_max_pu for bus in case.buses])
        margin_pu = np.minimum(self._voltage_margin_pu, (high_pu - low_pu) / 2)
        low_pu, high_pu = low_pu + margin_pu, high_pu - margin_pu
        self.limit("vm", ALL, np.maximum(low_pu, _LOWEST_VOLTAGE_PU), np.maximum(high_pu, low_pu))
        for k, control in enumerate(case.controls):
            self.limit("setting", k, control.minimum, control.maximum)
        self.rate_branches(emergency=False)
        low_rad = np.radians(network.of_branches("angle_min_deg"))
        high_rad = np.radians(network.of_branches("angle_max_deg"))
        self.limit_rows("across", ALL, low_rad[self.equations.angle_limited], high_rad[self.equations.angle_limited])

    def _limit_dc_grids(self) -> None:
        buses, lines = self.case.dc_buses, self.case.dc_lines
        self.limit("v_dc", ALL, [bus.v_min_pu for bus in buses], [bus.v_max_pu for bus in buses])
        self.row_high["dc_flow"][:] = np.repeat([(line.rating_mw or inf) / self.base_mva for line in lines], 2)
        current_pu = np.array([line.current_max_pu or inf for line in lines])
        self.limit_rows("dc_current", ALL, -current_pu, current_pu)

    def _limit_terminal(self, k: int, terminal: Terminal) -> None:
        self.limit_rows("inner_vm", k, terminal.v_min_pu, terminal.v_max_pu)
        self.row_high["current"][k] = (terminal.current_max_pu or inf) ** 2
        self.row_high["power"][k] = ((terminal.converter_p_max_mw or inf) / self.base_mva) ** 2
        if terminal.bus:
            self.fix("outer_vm", k, 1)
        else:
            self.limit("outer_vm", k, terminal.outer_v_min_pu, terminal.outer_v_max_pu)
        if terminal.kind == "lcc":
            self.limit_rows("lcc", lcc_rows(k), 0, 0)
            self.limit("current", k, 0, inf)
            self.limit("angle", k, np.radians(terminal.angle_min_deg), np.radians(terminal.angle_max_deg))
            self.limit("phi", k, 0, _WIDEST_PHI_RAD)
            self.limit("tap", k, terminal.tap_min, terminal.tap_max)
        else:
            for name in LCC_VARIABLES:
                self.fix(name, k, 0)

    def _limit_reactive(self, row: int, element: Element) -> None:
        if isinstance(element, Unit):
            on = ("on", element.name)
            self._bound("q", row, Bound(0, {on: element.q_min_mvar}), Bound(0, {on: element.q_max_mvar}))
        elif isinstance(element, Link):
            low_mvar, high_mvar = reactive_range_mvar(element, "to")
            self._bound("q", row, Bound(low_mvar), Bound(high_mvar))
            low_mvar, high_mvar = reactive_range_mvar(element, "from")
            self._bound("q_from", self.case.links.index(element), Bound(low_mvar), Bound(high_mvar))
        elif isinstance(element, Terminal):
            low_mvar, high_mvar = element.q_range_mvar
            self._bound("q", row, Bound(low_mvar), Bound(high_mvar))
        else:
            self._bound("q", row, _ZERO, _ZERO)

    def _forward_and_reverse(self, bound: Bound) -> tuple[Bound, Bound]:
        return (bound, _ZERO) if bound.at(self.point) >= 0 else (_ZERO, bound.negated())

    def _bound_active(self, row: int, low: Bound, high: Bound) -> None:
        """A link's range is split into its forward and reverse parts."""
        element = self.case.elements[row]
        if not isinstance(element, Link):
            self._bound("p", row, low, high)
            return
        least_forward, most_reverse = self._forward_and_reverse(low)
        most_forward, least_reverse = self._forward_and_reverse(high)
        self._bound("p", row, least_forward, most_forward)
        self._bound("reverse", self.case.links.index(element), least_reverse, most_reverse)

    def hold(self, row: int) -> None:
        """Keep an element at its scheduled power."""
        scheduled = Bound(0.0, {("p_mw", self.case.elements[row].name): 1.0})
        self._bound_active(row, scheduled, scheduled)

    def release(self, row: int, down_mw: float = inf, up_mw: float = inf) -> None:
        """Let an element move within its range, by at most so much from its schedule."""
        element, t = self.case.elements[row], self.point.period - 1
        if isinstance(element, Unit) and self.point.below_minimum[row]:
            self.hold(row)
            return
        lows = _ends_of_range(element, self.case.p_min_mw[row, t], -down_mw)
        highs = _ends_of_range(element, self.case.p_max_mw[row, t], up_mw)
        low = max(lows, key=lambda bound: bound.at(self.point))
        high = min(highs, key=lambda bound: bound.at(self.point))
        self._bound_active(row, low, high)

    def raise_limit(self, row: int, high: Terms) -> None:
        """Give a unit's output another upper bound."""
        self.high["p"][row] = max(self.point.evaluate(high) / self.base_mva, self.low["p"][row])
        low, _ = self.follows["p", row]
        self.follows["p", row] = (low, high)

    def minimise_cost(self, elastic: bool) -> None:
        """Optimal power flow with this commitment. A store keeps its schedule, since other periods depend on it."""
        for row, element in enumerate(self.case.elements):
            if element not in self.case.stores:
                self.release(row)
        self.given["cost_price"][:] = 1
        self.given["cost_per_mwh"][:] = cost_per_mwh(self.case)[:, self.point.period - 1]
        self.given["ac_slack_price"][:] = self.given["dc_slack_price"][:] = _MISMATCH_PRICE
        self.free("curve", ALL)
        self.row_low["curve"][:] = 0
        if not elastic:
            for name in SLACKS:
                self.high[name][:] = 0

    def take_out(self, name: str) -> float:
        """Remove a branch, DC line, terminal, link or unit. Returns the MW of load cut off from every unit."""
        case, network = self.case, self.case.network
        self.given["dc_line_on"][[line.name == name for line in case.dc_lines]] = 0
        self.given["branch_on"][[branch.name == name for branch in case.branches]] = 0
        if name in case.position:
            self._stop(case.position[name])
        in_service = self.given["branch_on"] > 0
        if in_service.all():
            return 0.0
        self.limit_rows("across", ~in_service[self.equations.angle_limited], -inf, inf)
        island = components(len(case.buses), network.from_bus[in_service], network.to_bus[in_service])
        _, first_buses = np.unique(island, return_index=True)
        self.fix("va", first_buses, 0)
        dark = self._dark_buses(island)
        self._black_out(dark)
        return float(self.point.load_mw[dark].sum())

    def _dark_buses(self, island: Integers) -> Flags:
        """A part of an area that is left with no unit, or with nothing to supply, goes dark."""
        area = self.case.network.bus_area
        has_unit = np.isin(island, island[self.case.unit_bus])
        has_load = np.bincount(island, abs(self.point.load_mw))[island] > 0
        is_split_off = np.bincount(island)[island] < np.bincount(area)[area]
        return is_split_off & ~(has_unit & has_load)

    def _black_out(self, dark: Flags) -> None:
        """Whatever stands at a dark bus trips."""
        case = self.case
        for row, element in enumerate(case.elements):
            buses = (element.to_bus, element.from_bus) if isinstance(element, Link) else (case.bus_of(element),)
            if any(dark[case.network.position[bus]] for bus in buses if bus is not None):
                self._stop(row)
        self.fix("va", dark, 0)
        self.fix("vm", dark, 0)
        self.given["load_p"][dark] = self.given["load_q"][dark] = 0

    def _stop(self, row: int) -> None:
        element = self.case.elements[row]
        self._bound_active(row, _ZERO, _ZERO)
        self._bound("q", row, _ZERO, _ZERO)
        self.given["on"][row] = 0
        if isinstance(element, Link):
            self._bound("q_from", self.case.links.index(element), _ZERO, _ZERO)
        elif isinstance(element, Terminal):
            k = self.case.terminals.index(element)
            self.limit_rows("lcc", lcc_rows(k), -inf, inf)
            self.limit_rows("inner_vm", k, -inf, inf)
            for name in LCC_VARIABLES:
                self.fix(name, k, self.low[name][k])

    def _flat_start(self) -> Floats:
        start = np.zeros(self.equations.variables.size)
        parts = self.equations.variables.split(start)
        for name, value in _FLAT_START.items():
            parts[name][:] = value
        network = self.case.network
        if network.of_branches("shift_deg").any():
            # A flat start across a transformer's 150° ends on the low-voltage solution.
            angle_rad = network.dc_angle_rad(np.zeros(len(network.buses)))
            fixed = self.low["va"] == self.high["va"]
            origin_rad = np.zeros(len(network.areas))
            origin_rad[network.bus_area[fixed]] = angle_rad[fixed]
            parts["va"][:] = angle_rad - origin_rad[network.bus_area]
        parts["setting"][:] = [self.case.usual_setting(control) for control in self.case.controls]
        parts["p"][:] = self.point.p_mw / self.base_mva
        return start

    def solve(self, start: Solved | None = None) -> Solved:
        """From `start` if given, and more cautiously from a flat start if that fails."""
        flat = self._flat_start()
        solved = self.equations.solve(flat if start is None else start.vector, self._given, self._limits, "adaptive")
        return solved if solved.converged else self.equations.solve(flat, self._given, self._limits, "monotone")

    def mismatch_mva(self, solved: Solved) -> float:
        return solved.mismatch_pu * self.base_mva

    def worst_bus(self, solved: Solved) -> str:
        x = solved.x
        sizes = np.concatenate([sum(x[name] for name in AC_SLACKS), x["short_dc"] + x["spare_dc"], x["overcurrent"]])
        names = [f"bus {bus.name}" for bus in self.case.buses]
        names += [f"DC bus {bus.name}" for bus in self.case.dc_buses]
        names += [f"terminal {terminal.name}" for terminal in self.case.terminals]
        return names[int(sizes.argmax())]


def _ends_of_range(element: Element, limit_mw: float, move_mw: float) -> list[Bound]:
    """What bounds an element on one side: its limit, and its schedule plus a move; 0 for a unit that is off."""
    p, on = ("p_mw", element.name), ("on", element.name)
    if isinstance(element, Unit):
        at_limit, after_move = Bound(0.0, {on: limit_mw}), Bound(0.0, {p: 1.0, on: move_mw})
    else:
        at_limit, after_move = Bound(limit_mw), Bound(move_mw, {p: 1.0})
    return [at_limit, after_move] if abs(move_mw) < inf else [at_limit]
