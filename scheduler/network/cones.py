"""The branch-flow model of AC and DC grids as second-order cones (Zhou et al., 2017), by outer approximation.

Each cone is split into terms x²/w, and tangents of those are added where a solution lies below them. Without the loop
constraint the model is a relaxation, so its cost is a true lower bound; with it, it is a closer approximation.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import hypot, inf, radians
from typing import Any

import numpy as np

from ...scenarios.cut import Cut
from ...scenarios.schema.acdc import Terminal
from ...scenarios.schema.equipment import Branch
from ..model.variables import Model

#: A term is refined until what it understates of its branch's loss is below this, in MVA.
TOLERANCE_MVA = 1e-4


@dataclass(frozen=True)
class _Square:
    """`square` ≥ flow²/w, where each per unit of `square` costs `loss_mva`."""

    name: str
    period: int
    square: Any
    flow: Any
    w: Any
    loss_mva: float


class Cones:
    """Flows are per unit. `w` is a voltage squared."""

    def __init__(self, model: Model, loops: bool) -> None:
        self.model, self.case, self.program, self.loops = model, model.case, model.program, loops
        self.base_mva = self.case.settings.base_mva
        self.tolerance_mva = TOLERANCE_MVA
        self._squares: list[_Square] = []
        #: (x, y, radius): √(x² + y²) ≤ radius.
        self._circles: list[tuple[Any, Any, Any]] = []
        self._controls = {(control.kind, control.element): control for control in self.case.controls}
        self.cuts = [cut for t in model.periods for cut in self._add_period(t)]
        model.refiners.append(self.refine)

    def _voltage(self, low_pu: float, high_pu: float) -> Any:
        return self.program.variable(low_pu**2, high_pu**2)

    def _square(self, name: str, t: int, flow: Any, w: Any, loss_pu: float, usual_pu: float) -> Any:
        square = _Square(name, t + 1, self.program.variable(), flow, w, loss_pu * self.base_mva)
        self._squares.append(square)
        for ratio in (-usual_pu, usual_pu):
            self._add_tangent(square, ratio)
        return square.square

    def _add_tangent(self, term: _Square, ratio: float) -> None:
        self.program.require("cone", term.square >= 2 * ratio * term.flow - ratio**2 * term.w)

    def _series(
        self, name: str, t: int, r: float, x: float, sending_w: Any, receiving_w: Any, usual_pu: float
    ) -> tuple[Any, ...]:
        """(P, Q received, P, Q sent): (4)–(8), (20) and (21)."""
        p, q = self.program.variable(-inf), self.program.variable(-inf)
        current = sum(
            self._square(name, t, flow, receiving_w, hypot(r, x), size)
            for flow, size in ((p, usual_pu), (q, usual_pu / 4))
        )
        self.program.require("voltage_drop", sending_w - receiving_w == 2 * (r * p + x * q) + (r**2 + x**2) * current)
        return p, q, p + r * current, q + x * current

    def _ranged(self, low: float, high: float, scale: Any) -> Any:
        """Between `low` and `high` times `scale`."""
        if low == high:
            return low * scale
        variable = self.program.variable(-inf)
        self.program.require("range", variable >= low * scale)
        self.program.require("range", variable <= high * scale)
        return variable

    def _setting(self, kind: str, element: str, usual: float) -> tuple[float, float]:
        control = self._controls.get((kind, element))  # pyright: ignore[reportArgumentType]
        return (usual, usual) if control is None else (control.minimum, control.maximum)

    def _add_branch(self, branch: Branch, t: int, w: dict[str, Any], angle: dict[str, Any], out: Any) -> None:
        low, high = self._setting("tap", branch.name, branch.tap)
        inner_w, far_w = self._ranged(high**-2, low**-2, w[branch.from_bus]), w[branch.to_bus]
        rating_pu = (branch.rating_mva or inf) / self.base_mva
        p, q, sent_p, sent_q = self._series(
            branch.name, t, branch.r_pu, branch.x_pu, inner_w, far_w, min(rating_pu / 2, 1)
        )
        ends = {
            branch.from_bus: (sent_p, sent_q - branch.b_pu / 2 * inner_w),
            branch.to_bus: (-p, -q - branch.b_pu / 2 * far_w),
        }
        for bus, (end_p, end_q) in ends.items():
            out["p", bus].append(end_p)
            out["q", bus].append(end_q)
            if rating_pu < inf:
                self._circles.append((end_p, end_q if self.case.settings.flow_limit == "mva" else 0, rating_pu))
        if self.loops:
            # An angle for each bus makes the differences add up to zero around every loop: (10) and (11).
            least, most = (radians(degrees) for degrees in self._setting("shift", branch.name, branch.shift_deg))
            shift = angle[branch.from_bus] - angle[branch.to_bus] - branch.x_pu * p + branch.r_pu * q
            self.program.require("loop", (least, shift, most))

    def _add_terminal(self, terminal: Terminal, t: int, w: dict[str, Any], out: Any) -> None:
        """The station's impedances as branches, and its loss as at least what its current must cause: (17) and (23)."""
        program, name = self.program, terminal.name
        p = self.model["p_mw", name][t] / self.base_mva
        q = program.variable(*(mvar / self.base_mva for mvar in terminal.q_range_mvar))
        side_w = w[terminal.bus] if terminal.bus else self._voltage(terminal.outer_v_min_pu, terminal.outer_v_max_pu)
        out["q", terminal.bus].append(-q)
        side_w, usual_pu = (
            side_w / terminal.transformer_ratio**2,
            max(terminal.p_max_mw, -terminal.p_min_mw) / self.base_mva / 2,
        )
        for r, x, b in (
            (terminal.transformer_r_pu, terminal.transformer_x_pu, terminal.filter_b_pu),
            (terminal.reactor_r_pu, terminal.reactor_x_pu, 0),
        ):
            if r or x:
                inner_w = self._voltage(0.1, 3)
                received_p, received_q, sent_p, sent_q = self._series(name, t, r, x, inner_w, side_w, usual_pu)
                program.require("station", received_p == p)
                program.require("station", received_q == q)
                p, q, side_w = sent_p, sent_q, inner_w
            q = q - b * side_w
        program.require("station", (terminal.v_min_pu**2, side_w, terminal.v_max_pu**2))
        apparent, active = program.variable(), program.variable()
        program.set_bounds(active, 0, (terminal.converter_p_max_mw or inf) / self.base_mva)
        self._circles += [(p, q, apparent), (p, 0, active)]
        loss = terminal.loss_a_pu + terminal.loss_b_pu * apparent / terminal.v_max_pu + terminal.loss_fraction * active
        if terminal.kind == "lcc":
            program.require("station", q <= 0)
        limited = terminal.kind == "vsc" and terminal.current_max_pu is not None
        if terminal.loss_c_pu or limited:
            current = sum(
                self._square(name, t, flow, side_w, max(terminal.loss_c_pu, 1e-2 * limited), usual_pu)
                for flow in (p, q)
            )
            loss += terminal.loss_c_pu * current
            if limited:
                program.require("station", current <= (terminal.current_max_pu or 0) ** 2)
        out["dc", terminal.dc_bus].append(p + loss)

    def _add_dc_lines(self, t: int, out: Any) -> None:
        """(13), (16) and (22), for each pole."""
        w = {bus.name: self._voltage(bus.v_min_pu, bus.v_max_pu) for bus in self.case.dc_buses}
        for line in self.case.dc_lines:
            p, rating_pu = self.program.variable(-inf), (line.rating_mw or inf) / self.base_mva
            current = self._square(line.name, t, p, w[line.to_bus], line.r_pu, min(rating_pu / 2, 1))
            self.program.require(
                "voltage_drop", w[line.from_bus] - w[line.to_bus] == 2 * line.r_pu * p + line.r_pu**2 * current
            )
            self.program.set_bounds(current, 0, (line.current_max_pu or inf) ** 2)
            for bus, end_p in ((line.from_bus, line.poles * (p + line.r_pu * current)), (line.to_bus, -line.poles * p)):
                out["dc", bus].append(end_p)
                if rating_pu < inf:
                    self.program.require("dc_rating", (-rating_pu, end_p, rating_pu))

    def _add_period(self, t: int) -> list[Cut]:
        """Each bus balances as in (1), but for a mismatch that the returned cut holds at zero."""
        case, model, program, base_mva = self.case, self.model, self.program, self.base_mva
        w = {bus.name: self._voltage(bus.v_min_pu, bus.v_max_pu) for bus in case.buses}
        free = [0.0 if i in case.network.reference else inf for i in range(len(case.buses))]
        angle = {
            bus.name: program.variable(-limit, limit) for bus, limit in zip(case.buses, free, strict=True) if self.loops
        }
        out: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
        for branch in case.branches:
            self._add_branch(branch, t, w, angle, out)
        for terminal in case.terminals:
            self._add_terminal(terminal, t, w, out)
        self._add_dc_lines(t, out)
        for unit in case.units:
            out["q", unit.bus].append(
                -self._ranged(unit.q_min_mvar / base_mva, unit.q_max_mvar / base_mva, model["on", unit.name][t])
            )
        for link in case.links:
            for (bus, ahead), (_, back), own_mvar in zip(
                link.ends(1),
                link.ends(-1),
                (link.q_set_mvar, link.q_from_set_mvar)[link.to_bus is None :],
                strict=False,
            ):
                sent_mw = abs(ahead) * model["forward_mw", link.name][t] + abs(back) * model["reverse_mw", link.name][t]
                low, high = (link.q_min_mvar, link.q_max_mvar) if link.q_min_mvar < link.q_max_mvar else (own_mvar,) * 2
                out["q", bus].append(
                    (link.mvar_per_mw * (1 - link.compensation) * sent_mw - self._ranged(low, high, 1)) / base_mva
                )
        for i, bus in enumerate(case.buses):
            low, high = self._setting("shunt", bus.name, bus.shunt_mvar)
            out["p", bus.name].append((bus.shunt_mw * w[bus.name] - model["injection_mw", bus.name][t]) / base_mva)
            out["q", bus.name].append((float(case.load_mvar[i, t]) - self._ranged(low, high, w[bus.name])) / base_mva)
        for dc_bus in case.dc_buses:
            out["dc", dc_bus.name].append(dc_bus.load_mw / base_mva)
        slacks = []
        for (_, bus), flows in out.items():
            if bus is not None:
                slacks += (short_and_spare := [program.variable(), program.variable()])
                program.require("bus_balance", base_mva * sum(flows) == short_and_spare[0] - short_and_spare[1])
        mismatch = program.variable()
        program.require("mismatch", mismatch == sum(slacks))
        model.quantities.setdefault(("mismatch_mva", "network"), []).append(mismatch)
        return [Cut(t + 1, "feasibility", "network", "", "soc", {("mismatch_mva", "network"): 1.0}, 0.0)]

    def refine(self) -> bool:
        rows, value = self.program.rows, self.program.value
        for term in self._squares:
            flow, w = value(term.flow), value(term.w)
            if (flow**2 / w - value(term.square)) * term.loss_mva > self.tolerance_mva:
                self._add_tangent(term, flow / w)
        for x, y, radius in self._circles:
            at = np.array([value(x), value(y)], dtype=float)
            if (hypot(*at) - value(radius)) * self.base_mva > 10 * self.tolerance_mva:
                along_x, along_y = (at / hypot(*at)).tolist()
                self.program.require("circle", along_x * x + along_y * y <= radius)
        return self.program.rows > rows

    def slack_mva(self) -> dict[tuple[str, int], float]:
        """By branch and period, at the last solution: the loss beyond what its flow causes; 0 in a tight cone."""
        slack_mva: dict[tuple[str, int], float] = defaultdict(float)
        value = self.program.value
        for term in self._squares:
            slack_mva[term.name, term.period] += (
                value(term.square) - value(term.flow) ** 2 / value(term.w)
            ) * term.loss_mva
        return slack_mva
