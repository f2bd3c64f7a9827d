"""The AC/DC network equations of one period, per unit, in CasADi.

Optimal power flow, the mismatch subproblems and power flow all solve these; only bounds and prices differ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.schema.acdc import Terminal

ca: Any = casadi

#: Rounds the kink of |I| in a converter's loss, where Ipopt would stall. An idle one counts as carrying 0.01 pu.
_SMOOTH = 1e-4
#: The overlap factor in an LCC's power factor.
_OVERLAP = 0.995
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "max_iter": 300,
    "bound_relax_factor": 1e-10,
}
SLACKS = ("short_p", "spare_p", "short_q", "spare_q", "short_dc", "spare_dc", "overcurrent")


class Blocks:
    """A vector made of named parts."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        ends = np.cumsum([0, *(part.numel() for part in parts.values())]).tolist()
        self.slices = {name: slice(*span) for name, span in zip(parts, pairwise(ends), strict=True)}
        self.vector, self.size = ca.vertcat(*parts.values()), ends[-1]

    def split(self, values: Floats) -> dict[str, Floats]:
        """Views, so writing to a part writes to the vector."""
        return {name: values[span] for name, span in self.slices.items()}


def _scatter(rows: Sequence[int] | Any, count: int) -> Any:
    """The matrix that adds each entry of a vector to one of `count` rows; a row of −1 drops it."""
    rows = np.asarray(rows, dtype=int)
    columns = np.flatnonzero(rows >= 0)
    return ca.DM(sparse.csc_matrix((np.ones(len(columns)), (rows[columns], columns)), shape=(count, len(rows))))


def _column(values: Sequence[Any] | Any) -> Any:
    return ca.vertcat(ca.SX(0, 1), *values)


@dataclass(frozen=True)
class Solved:
    """Where Ipopt ended. `worth` is the objective's fall for each unit more of a variable, through the network."""

    converged: bool
    x: dict[str, Floats]
    rows: dict[str, Floats]
    duals: dict[str, Floats]
    worth: dict[str, Floats]
    vector: Floats

    @property
    def mismatch_pu(self) -> float:
        return float(sum(self.x[name].clip(0).sum() for name in SLACKS))


class Equations:
    def __init__(self, case: Case) -> None:
        self.case, self.base_mva = case, case.settings.base_mva
        buses, dc_buses, terminals = len(case.buses), len(case.dc_buses), len(case.terminals)
        self.curved = [unit for unit in case.units if unit.name in case.cost_curves]
        sizes = {"va": buses, "vm": buses, "p": len(case.elements), "q": len(case.elements)}
        sizes |= {
            "reverse": len(case.links),
            "q_from": len(case.links),
            "setting": len(case.controls),
            "v_dc": dc_buses,
        }
        sizes |= dict.fromkeys(("outer_vm", "current", "angle", "phi", "tap", "overcurrent"), terminals)
        sizes |= dict.fromkeys(SLACKS[:4], buses) | dict.fromkeys(SLACKS[4:6], dc_buses) | {"curve": len(self.curved)}
        self.x = x = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        sizes = {"load_p": buses, "load_q": buses, "branch_on": len(case.branches), "dc_line_on": len(case.dc_lines)}
        sizes |= dict.fromkeys(("on", "anchor_p", "anchor_p_price", "anchor_q", "anchor_q_price"), len(case.elements))
        sizes |= dict.fromkeys(("cost_price", "ac_slack_price", "dc_slack_price"), 1)
        self.given = given = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        rows = self._ac_rows() | self._dc_rows() | {"curve": self._curve_rows()}
        slack = given["ac_slack_price"] * sum(ca.sum1(x[name]) for name in SLACKS[:4])
        slack += given["dc_slack_price"] * (ca.sum1(x["short_dc"] + x["spare_dc"]) + 2 * ca.sum1(x["overcurrent"]))
        anchors = sum(ca.dot(given[f"anchor_{name}_price"], (x[name] - given[f"anchor_{name}"]) ** 2) for name in "pq")
        self.variables, self.parameters, self.constraints = Blocks(x), Blocks(given), Blocks(rows)
        problem = {"x": self.variables.vector, "p": self.parameters.vector, "g": self.constraints.vector}
        objective = given["cost_price"] * self._cost() + slack + anchors
        self._problem, self._solvers = problem | {"f": objective}, {}
        duals = ca.SX.sym("duals", self.constraints.size)
        network = ca.dot(
            duals[: -rows["curve"].numel() or None], self.constraints.vector[: -rows["curve"].numel() or None]
        )
        self._worth = ca.Function("worth", [problem["x"], problem["p"], duals], [-ca.gradient(network, problem["x"])])

    def _settings(self, kind: str, usual: Floats) -> Any:
        values = ca.SX(ca.DM(usual))
        for k, control in enumerate(self.case.controls):
            if control.kind == kind:
                values[self.case.controlled(control)] = self.x["setting"][k]
        return values

    def _branch_flows(self) -> tuple[Any, ...]:
        """(P, Q into the branch at its from end, the same at its to end, the angle across it)."""
        network, on = self.case.network, self.given["branch_on"]
        starts, ends = (_scatter(buses, len(network.buses)).T for buses in (network.from_bus, network.to_bus))
        series = 1 / (network.of_branches("r_pu") + 1j * network.of_branches("x_pu"))
        g, b, charging = (on * ca.DM(values) for values in (series.real, series.imag, network.of_branches("b_pu") / 2))
        across = (starts - ends) @ self.x["va"]
        delta = across - self._settings("shift", network.of_branches("shift_deg")) * np.pi / 180
        near, far = starts @ self.x["vm"] / self._settings("tap", network.of_branches("tap")), ends @ self.x["vm"]
        cos, sin = near * far * ca.cos(delta), near * far * ca.sin(delta)
        at_start = (g * near**2 - g * cos - b * sin, -(b + charging) * near**2 - g * sin + b * cos)
        return *at_start, g * far**2 - g * cos + b * sin, -(b + charging) * far**2 + g * sin + b * cos, across

    def _injections(self) -> tuple[Any, Any]:
        """By bus. For a link, `p` is its forward part."""
        case, x, at = self.case, self.x, self.case.network.position
        links = {link.name for link in case.links}
        placed = _scatter([-1 if e.name in links else at.get(case.bus_of(e) or "", -1) for e in case.elements], len(at))
        p, q = ca.densify(placed @ x["p"]), ca.densify(placed @ x["q"])
        for k, link in enumerate(case.links):
            row = case.position[link.name]
            for (bus, ahead), (_, back) in zip(link.ends(1), link.ends(-1), strict=True):
                sent = abs(ahead) * x["p"][row] + abs(back) * x["reverse"][k]
                idle = self.given["on"][row] * link.no_load_loss_mw / self.base_mva * (bus == link.from_bus)
                p[at[bus]] += ahead * x["p"][row] - back * x["reverse"][k] - idle
                q[at[bus]] += (x["q"][row] if bus == link.to_bus else x["q_from"][k]) - link.mvar_per_mw * (
                    1 - link.compensation
                ) * sent
        return p, q

    def _ac_rows(self) -> dict[str, Any]:
        """Balances are supply less demand. The flow rows are each end's P, or its S squared."""
        network, x = self.case.network, self.x
        p_from, q_from, p_to, q_to, across = self._branch_flows()
        starts, ends = (_scatter(buses, len(network.buses)) for buses in (network.from_bus, network.to_bus))
        p, q = self._injections()
        p -= self.given["load_p"] + ca.DM([bus.shunt_mw / self.base_mva for bus in network.buses]) * x["vm"] ** 2
        q -= (
            self.given["load_q"]
            - self._settings("shunt", np.array([bus.shunt_mvar for bus in network.buses]))
            / self.base_mva
            * x["vm"] ** 2
        )
        self.rated = np.flatnonzero(np.isfinite(np.minimum(network.rating_mva, network.emergency_rating_mva)))
        self.angled = np.flatnonzero(
            np.maximum(-network.of_branches("angle_min_deg"), network.of_branches("angle_max_deg")) < 360
        )
        flows = (p_from, p_to) if self.case.settings.flow_limit == "mw" else (p_from**2 + q_from**2, p_to**2 + q_to**2)
        return {
            "p": p - starts @ p_from - ends @ p_to + x["short_p"] - x["spare_p"],
            "q": q - starts @ q_from - ends @ q_to + x["short_q"] - x["spare_q"],
            "flow": _column([flow[i] for flow in flows for i in self.rated.tolist()]),
            "across": _column([across[i] for i in self.angled.tolist()]),
        }

    def _station(self, k: int, terminal: Terminal) -> dict[str, Any]:
        """Walks from the AC bus through transformer, filter and reactor to the converter; then an LCC's three laws."""
        x, row = self.x, self.case.position[terminal.name]
        on = self.given["on"][row]
        vm = x["vm"][self.case.network.position[terminal.bus]] if terminal.bus else x["outer_vm"][k]
        # Phasors as (real, imaginary), with the AC side as the reference and current flowing towards it.
        v, i = [vm / terminal.transformer_ratio, 0], [x["p"][row], -x["q"][row]]
        i = [part / v[0] for part in i]
        for r, reactance, b in (
            (terminal.transformer_r_pu, terminal.transformer_x_pu, terminal.filter_b_pu),
            (terminal.reactor_r_pu, terminal.reactor_x_pu, 0),
        ):
            v = [v[0] + r * i[0] - reactance * i[1], v[1] + r * i[1] + reactance * i[0]]
            i = [i[0] - on * b * v[1], i[1] + on * b * v[0]]
        p, q = v[0] * i[0] + v[1] * i[1], v[1] * i[0] - v[0] * i[1]
        squared, inner_vm = i[0] ** 2 + i[1] ** 2, ca.sqrt(v[0] ** 2 + v[1] ** 2)
        loss = terminal.loss_a_pu + terminal.loss_b_pu * ca.sqrt(squared + _SMOOTH) + terminal.loss_c_pu * squared
        taken = p + on * (loss + terminal.loss_fraction * ca.sqrt(p**2 + _SMOOTH))
        v_dc = x["v_dc"][[bus.name for bus in self.case.dc_buses].index(terminal.dc_bus)]
        rows = {"taken": taken, "inner_vm": inner_vm, "current": squared - x["overcurrent"][k]}
        rows["power"] = p**2 - x["overcurrent"][k]
        rows["droop"] = taken - (v_dc - terminal.v_dc_set_pu) / (terminal.dc_droop_pu or np.inf)
        if terminal.kind == "vsc":
            return rows | {"lcc": ca.SX(4, 1)}
        dc_power, source = terminal.poles * v_dc * x["current"][k], x["tap"][k] * inner_vm
        laws = (
            v_dc - source * ca.cos(x["angle"][k]) + terminal.commutation_x_pu * x["current"][k],
            v_dc - _OVERLAP * source * ca.cos(x["phi"][k]),
            taken - (dc_power if terminal.inverts else -dc_power),
            q + dc_power * ca.tan(x["phi"][k]),
        )
        return rows | {"lcc": _column(laws), "current": x["current"][k] ** 2 - x["overcurrent"][k]}

    def _dc_rows(self) -> dict[str, Any]:
        case, x = self.case, self.x
        at = {bus.name: i for i, bus in enumerate(case.dc_buses)}
        stations = [self._station(k, terminal) for k, terminal in enumerate(case.terminals)]
        rows = {
            name: _column([station[name] for station in stations])
            for name in ("taken", "inner_vm", "current", "power", "droop", "lcc")
        }
        balance = x["short_dc"] - x["spare_dc"] - _column([bus.load_mw / self.base_mva for bus in case.dc_buses])
        for terminal, station in zip(case.terminals, stations, strict=True):
            balance[at[terminal.dc_bus]] -= station["taken"]
        flows, currents = [], []
        for k, line in enumerate(case.dc_lines):
            near, far = x["v_dc"][at[line.from_bus]], x["v_dc"][at[line.to_bus]]
            currents.append(self.given["dc_line_on"][k] * (near - far) / line.r_pu)
            flows += [line.poles * near * currents[-1], -line.poles * far * currents[-1]]
            balance[at[line.from_bus]] -= flows[-2]
            balance[at[line.to_bus]] -= flows[-1]
        return {name: ca.densify(part) for name, part in rows.items()} | {
            "dc": balance,
            "dc_flow": _column(flows),
            "dc_current": _column(currents),
        }

    def _curve_rows(self) -> Any:
        """Each piecewise cost lies above all of its segments."""
        rows = []
        for k, unit in enumerate(self.curved):
            row = self.case.position[unit.name]
            for low, high in pairwise(self.case.cost_curves[unit.name]):
                slope = (high.cost_per_h - low.cost_per_h) / (high.p_mw - low.p_mw)
                rows.append(
                    self.x["curve"][k]
                    - slope * self.x["p"][row]
                    - self.given["on"][row] * (low.cost_per_h - slope * low.p_mw) / self.base_mva
                )
        return _column(rows)

    def _cost(self) -> Any:
        """Money per hour over `base_mva`, so that its slopes are prices per MWh."""
        case, p = self.case, self.x["p"]
        quadratic = ca.DM([getattr(element, "cost_per_mw2h", 0.0) * self.base_mva for element in case.elements])
        reverse = sum(link.cost_per_mwh * self.x["reverse"][k] for k, link in enumerate(case.links))
        return (
            ca.dot(ca.DM([e.cost_per_mwh for e in case.elements]), p)
            + ca.dot(quadratic, p**2)
            + reverse
            + ca.sum1(self.x["curve"])
        )

    def solve(self, start: Floats, given: Floats, limits: Sequence[Floats], strategy: str) -> Solved:
        """`limits` are the variables' lower and upper bounds, then the rows'. `strategy` is Ipopt's for its barrier."""
        if strategy not in self._solvers:
            options = {"print_time": False, "calc_lam_p": False, "show_eval_warnings": False}
            options["ipopt"] = _IPOPT | {"mu_strategy": strategy}  # pyright: ignore[reportArgumentType]
            self._solvers[strategy] = ca.nlpsol("acdc", "ipopt", self._problem, options)
        solver = self._solvers[strategy]
        low, high, row_low, row_high = limits
        found = solver(x0=np.clip(start, low, high), p=given, lbx=low, ubx=high, lbg=row_low, ubg=row_high)
        x, rows, duals = (found[name].full().ravel() for name in ("x", "g", "lam_g"))
        worth = self._worth(x, given, duals).full().ravel()
        parts = (
            self.variables.split(x),
            self.constraints.split(rows),
            self.constraints.split(duals),
            self.variables.split(worth),
        )
        return Solved(bool(solver.stats()["success"]), *parts, x)
