"""The branch-flow equations of each period. Numbers in brackets are those of Zhou et al."""

from collections import defaultdict
from math import hypot, inf, radians
from typing import NamedTuple

from ....scenarios.cut import Cut
from ....scenarios.grid.interfaces import interfaces_of
from ....scenarios.grid.station import station_stages
from ....scenarios.schema.acdc import Terminal
from ....scenarios.schema.converters import Link
from ....scenarios.schema.derived.loads import net_load_mvar
from ....scenarios.schema.equipment import Branch
from ...model.variables import Model
from ...solver.expressions import Expression, Linear, Variable
from ..equipment import reactive_range_mvar
from .tangents import Tangents

_MISMATCH = ("mismatch_mva", "network")


class Cones:
    """Adds the network to a model. Its `cuts` ask that every bus balances; with `loops`, angles must add up too."""

    def __init__(self, model: Model, loops: bool) -> None:
        self._tangents = Tangents(model.program, model.case.settings.base_mva)
        self.cuts = [_Period(model, self._tangents, t, loops).add_network() for t in model.periods]
        model.refiners.append(self._tangents.refine)

    def slack_mva(self) -> dict[tuple[str, int], float]:
        """By branch and period: how far the last solution overstates its loss."""
        return self._tangents.slack_mva()


class _SeriesFlow(NamedTuple):
    received_p: Expression
    received_q: Expression
    sent_p: Expression
    sent_q: Expression


class _Period:
    """Flows are per unit. `w` is a voltage squared."""

    def __init__(self, model: Model, tangents: Tangents, t: int, loops: bool) -> None:
        self.model, self.case, self.program = model, model.case, model.program
        self.tangents = tangents
        self.t = t
        self.loops = loops
        self.base_mva = self.case.settings.base_mva
        self._setting_ranges: dict[tuple[str, str], tuple[float, float]] = {
            (control.kind, control.element): (control.minimum, control.maximum) for control in self.case.controls
        }
        #: By AC bus.
        self.w = {bus.name: self._voltage(bus.v_min_pu, bus.v_max_pu) for bus in self.case.buses}
        self.angle = self._angles() if loops else {}
        #: By "p", "q" or "dc", and bus: all that leaves it.
        self.outflows: dict[tuple[str, str], list[Linear]] = defaultdict(list)
        #: By branch: the active power that enters it at its `from_bus` and at its `to_bus`.
        self.entering: dict[str, tuple[Expression, Expression]] = {}

    def add_network(self) -> Cut:
        """Each bus balances as in (1), but for a mismatch that the returned cut holds at zero."""
        for branch in self.case.branches:
            self._add_branch(branch)
        self._add_interfaces()
        for terminal in self.case.terminals:
            self._add_terminal(terminal)
        self._add_dc_lines()
        self._add_units()
        for link in self.case.links:
            self._add_link(link)
        self._add_buses()
        self.model.append(_MISMATCH, self._add_balances())
        return Cut(self.t + 1, "feasibility", "network", "", "soc", {_MISMATCH: 1.0}, 0.0)

    def _voltage(self, low_pu: float, high_pu: float) -> Variable:
        return self.program.variable(low_pu**2, high_pu**2)

    def _angles(self) -> dict[str, Variable]:
        angles = {}
        for index, bus in enumerate(self.case.buses):
            limit_rad = 0.0 if index in self.case.network.reference else inf
            angles[bus.name] = self.program.variable(-limit_rad, limit_rad)
        return angles

    def _ranged(self, low: float, high: float, scale: Linear) -> Linear:
        """Between `low` and `high` times `scale`."""
        if low == high:
            return low * scale
        variable = self.program.variable(-inf)
        self.program.require("range", variable >= low * scale)
        self.program.require("range", variable <= high * scale)
        return variable

    def _setting_range(self, kind: str, element: str, usual: float) -> tuple[float, float]:
        return self._setting_ranges.get((kind, element), (usual, usual))

    def _series(
        self, name: str, r: float, x: float, sending_w: Linear, receiving_w: Linear, usual_pu: float
    ) -> _SeriesFlow:
        """The flow through an impedance: (4)–(8), (20) and (21)."""
        p = self.program.variable(-inf)
        q = self.program.variable(-inf)
        from_p = self.tangents.square(name, self.t, p, receiving_w, hypot(r, x), usual_pu)
        from_q = self.tangents.square(name, self.t, q, receiving_w, hypot(r, x), usual_pu / 4)
        current = from_p + from_q
        self.program.require("voltage_drop", sending_w - receiving_w == 2 * (r * p + x * q) + (r**2 + x**2) * current)
        return _SeriesFlow(p, q, p + r * current, q + x * current)

    def _add_branch(self, branch: Branch) -> None:
        low_tap, high_tap = self._setting_range("tap", branch.name, branch.tap)
        inner_w = self._ranged(high_tap**-2, low_tap**-2, self.w[branch.from_bus])
        far_w = self.w[branch.to_bus]
        rating_pu = (branch.rating_mva or inf) / self.base_mva
        usual_pu = min(rating_pu / 2, 1)
        p, q, sent_p, sent_q = self._series(branch.name, branch.r_pu, branch.x_pu, inner_w, far_w, usual_pu)
        self.entering[branch.name] = (sent_p, -p)
        ends = {
            branch.from_bus: (sent_p, sent_q - branch.b_pu / 2 * inner_w),
            branch.to_bus: (-p, -q - branch.b_pu / 2 * far_w),
        }
        for bus, (end_p, end_q) in ends.items():
            self.outflows["p", bus].append(end_p)
            self.outflows["q", bus].append(end_q)
            if rating_pu < inf:
                self.tangents.circle(end_p, end_q if self.case.settings.flow_limit == "mva" else 0, rating_pu)
        if self.loops:
            # An angle for each bus makes the differences add up to zero around every loop: (10) and (11).
            low_deg, high_deg = self._setting_range("shift", branch.name, branch.shift_deg)
            shift = self.angle[branch.from_bus] - self.angle[branch.to_bus] - branch.x_pu * p + branch.r_pu * q
            self.program.require("loop", (radians(low_deg), shift, radians(high_deg)))

    def _add_interfaces(self) -> None:
        for interface, low_mw, high_mw in zip(self.case.interfaces, *interfaces_of(self.case).before, strict=True):
            flow = sum(self.entering[name][sign < 0] for name, sign in interface.directed(self.entering))
            self.program.require("interface", self.base_mva * flow == self.program.variable(low_mw, high_mw))

    def _add_terminal(self, terminal: Terminal) -> None:
        """The station's impedances as branches, from its AC side inward to the converter."""
        program = self.program
        p = self.model["p_mw", terminal.name][self.t] / self.base_mva
        low_mvar, high_mvar = terminal.q_range_mvar
        q = program.variable(low_mvar / self.base_mva, high_mvar / self.base_mva)
        if terminal.bus is None:
            outer_w = self._voltage(terminal.outer_v_min_pu, terminal.outer_v_max_pu)
        else:
            outer_w = self.w[terminal.bus]
            self.outflows["q", terminal.bus].append(-q)
        w = outer_w / terminal.transformer_ratio**2
        usual_pu = max(terminal.p_max_mw, -terminal.p_min_mw) / self.base_mva / 2
        for r, x, b in station_stages(terminal):
            if r or x:
                inner_w = self._voltage(0.1, 3)
                flow = self._series(terminal.name, r, x, inner_w, w, usual_pu)
                program.require("station", flow.received_p == p)
                program.require("station", flow.received_q == q)
                p, q = flow.sent_p, flow.sent_q
                w = inner_w
            q = q - b * w
        self._add_converter(terminal, p, q, w, usual_pu)

    def _add_converter(self, terminal: Terminal, p: Expression, q: Expression, w: Expression, usual_pu: float) -> None:
        """Its limits, and its loss as at least what its current must cause: (17) and (23)."""
        program = self.program
        program.require("station", (terminal.v_min_pu**2, w, terminal.v_max_pu**2))
        apparent = program.variable()
        active = program.variable(0, (terminal.converter_p_max_mw or inf) / self.base_mva)
        self.tangents.circle(p, q, apparent)
        self.tangents.circle(p, 0, active)
        loss = terminal.loss_a_pu + terminal.loss_b_pu * apparent / terminal.v_max_pu + terminal.loss_fraction * active
        if terminal.kind == "lcc":
            program.require("station", q <= 0)
        limit_pu = terminal.current_max_pu if terminal.kind == "vsc" else None
        if terminal.loss_c_pu or limit_pu is not None:
            # A limited current is refined even where it causes no loss.
            weight_pu = terminal.loss_c_pu if limit_pu is None else max(terminal.loss_c_pu, 1e-2)
            current = sum(self.tangents.square(terminal.name, self.t, flow, w, weight_pu, usual_pu) for flow in (p, q))
            loss += terminal.loss_c_pu * current
            if limit_pu is not None:
                program.require("station", current <= limit_pu**2)
        self.outflows["dc", terminal.dc_bus].append(p + loss)

    def _add_dc_lines(self) -> None:
        """(13), (16) and (22), for each pole."""
        w = {bus.name: self._voltage(bus.v_min_pu, bus.v_max_pu) for bus in self.case.dc_buses}
        for line in self.case.dc_lines:
            p = self.program.variable(-inf)
            rating_pu = (line.rating_mw or inf) / self.base_mva
            current = self.tangents.square(line.name, self.t, p, w[line.to_bus], line.r_pu, min(rating_pu / 2, 1))
            drop = 2 * line.r_pu * p + line.r_pu**2 * current
            self.program.require("voltage_drop", w[line.from_bus] - w[line.to_bus] == drop)
            self.program.set_bounds(current, 0, (line.current_max_pu or inf) ** 2)
            ends = {line.from_bus: line.poles * (p + line.r_pu * current), line.to_bus: -line.poles * p}
            for bus, end_p in ends.items():
                self.outflows["dc", bus].append(end_p)
                if rating_pu < inf:
                    self.program.require("dc_rating", (-rating_pu, end_p, rating_pu))

    def _add_units(self) -> None:
        for unit in self.case.units:
            on = self.model["on", unit.name][self.t]
            q = self._ranged(unit.q_min_mvar / self.base_mva, unit.q_max_mvar / self.base_mva, on)
            self.outflows["q", unit.bus].append(-q)

    def _add_link(self, link: Link) -> None:
        """The reactive power at each end."""
        forward = self.model["forward_mw", link.name][self.t]
        reverse = self.model["reverse_mw", link.name][self.t]
        for (bus, per_forward), (_, per_reverse) in zip(link.ends(1), link.ends(-1), strict=True):
            sent = abs(per_forward) * forward + abs(per_reverse) * reverse
            drawn = link.mvar_per_mw * (1 - link.compensation) * sent
            low_mvar, high_mvar = reactive_range_mvar(link, "to" if bus == link.to_bus else "from")
            self.outflows["q", bus].append((drawn - self._ranged(low_mvar, high_mvar, 1)) / self.base_mva)

    def _add_buses(self) -> None:
        """Injections, loads and shunts."""
        for index, bus in enumerate(self.case.buses):
            w = self.w[bus.name]
            injection = self.model["injection_mw", bus.name][self.t]
            self.outflows["p", bus.name].append((bus.shunt_mw * w - injection) / self.base_mva)
            low_mvar, high_mvar = self._setting_range("shunt", bus.name, bus.shunt_mvar)
            load_mvar = float(net_load_mvar(self.case)[index, self.t])
            self.outflows["q", bus.name].append((load_mvar - self._ranged(low_mvar, high_mvar, w)) / self.base_mva)
        for dc_bus in self.case.dc_buses:
            self.outflows["dc", dc_bus.name].append(dc_bus.load_mw / self.base_mva)

    def _add_balances(self) -> Variable:
        """Returns the sum of their mismatches."""
        slacks = []
        for flows in self.outflows.values():
            short = self.program.variable()
            spare = self.program.variable()
            self.program.require("bus_balance", self.base_mva * sum(flows) == short - spare)
            slacks += [short, spare]
        mismatch = self.program.variable()
        self.program.require("mismatch", mismatch == sum(slacks))
        return mismatch
