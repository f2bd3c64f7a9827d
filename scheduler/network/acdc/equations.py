"""The AC/DC network equations of one period, per unit, in CasADi.

Optimal power flow, the mismatch subproblems and power flow all solve these; only bounds and prices differ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.schema.acdc import Terminal
from ....scenarios.schema.converters import Link
from ....scenarios.schema.derived.converter_models import current_limit_mva
from ....scenarios.schema.derived.costs import bends_down, convex_hull, curve_of, slope
from .ac_rows import ac_rows, angle_limited_branches, rated_branches
from .dc_rows import dc_rows
from .ipopt import Blocks, Ipopt, Limits, Strategy, as_floats
from .symbols import AC_SLACKS, SLACKS, Symbols, column, parameters_of, units_with_curves, variables_of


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


def _curve_rows(case: Case, x: Symbols, given: Symbols) -> ca.SX:
    """Each piecewise cost lies above all the segments of its convex hull."""
    rows = []
    for k, unit in enumerate(units_with_curves(case)):
        row = case.position[unit.name]
        points = curve_of(case, unit)
        for low, high in pairwise(convex_hull(points) if bends_down(points) else points):
            price = slope(low, high)
            intercept = given["on"][row] * (low.cost_per_h - price * low.p_mw) / case.settings.base_mva
            rows.append(x["curve"][k] - price * x["p"][row] - intercept)
    return column(rows)


def _cost(case: Case, x: Symbols, given: Symbols) -> ca.SX:
    """Money per hour over `base_mva`, so that its slopes are prices per MWh."""
    linear = given["cost_per_mwh"]
    quadratic = ca.DM([getattr(element, "cost_per_mw2h", 0.0) * case.settings.base_mva for element in case.elements])
    reverse = sum(linear[case.position[link.name]] * x["reverse"][k] for k, link in enumerate(case.links))
    return ca.dot(linear, x["p"]) + ca.dot(quadratic, x["p"] ** 2) + reverse + ca.sum1(x["curve"])


def _inverter_ends(case: Case, x: Symbols) -> Iterator[tuple[str, str, ca.SX, ca.SX]]:
    """Name, bus, P and Q at each end of a link or terminal that has an inverter's model."""
    for inverter in case.inverters:
        element, row = case.element(inverter.name), case.position[inverter.name]
        if isinstance(element, Terminal) and element.bus:
            yield element.name, element.bus, x["p"][row], x["q"][row]
        elif isinstance(element, Link):
            k = case.links.index(element)
            for (bus, forward), (_, reverse) in zip(element.ends(1), element.ends(-1), strict=True):
                q = x["q"][row] if bus == element.to_bus else x["q_from"][k]
                yield element.name, bus, forward * x["p"][row] - reverse * x["reverse"][k], q


def _excess_current(case: Case, x: Symbols) -> ca.SX:
    """Grows from just inside each inverter's current limit, and ever more slowly, so that it buys no mismatch."""
    excess = ca.SX(0)
    for name, bus, p, q in _inverter_ends(case, x):
        limit = current_limit_mva(case, name) / case.settings.base_mva
        used = (p**2 + q**2) / (limit**2 * (x["vm"][case.network.position[bus]] ** 2 + 1e-9))
        excess += ca.log1p(ca.fmax(used - 0.98, 0) ** 2)
    return excess


def _objective(case: Case, x: Symbols, given: Symbols) -> ca.SX:
    """Cost, mismatch and anchors, each at its given price."""
    ac_mismatch = sum(ca.sum1(x[name]) for name in AC_SLACKS)
    dc_mismatch = ca.sum1(x["short_dc"] + x["spare_dc"]) + 2 * ca.sum1(x["overcurrent"])
    mismatch = given["ac_slack_price"] * ac_mismatch + given["dc_slack_price"] * dc_mismatch
    anchors = sum(ca.dot(given[f"anchor_{name}_price"], (x[name] - given[f"anchor_{name}"]) ** 2) for name in "pq")
    cost = given["cost_price"] * _cost(case, x, given)
    return cost + mismatch + anchors + given["current_price"] * _excess_current(case, x)


class Equations:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.base_mva = case.settings.base_mva
        #: The branches that have rows in `flow`, and those that have one in `across`.
        self.rated = rated_branches(case.network)
        self.angle_limited = angle_limited_branches(case.network)
        x, given = variables_of(case), parameters_of(case)
        rows = ac_rows(case, x, given) | dc_rows(case, x, given) | {"curve": _curve_rows(case, x, given)}
        self.variables, self.parameters, self.constraints = Blocks(x), Blocks(given), Blocks(rows)
        self._ipopt = Ipopt(self.variables, self.parameters, self.constraints, _objective(case, x, given))
        self._worth = self._worth_function()

    def _worth_function(self) -> ca.Function:
        """Of variables, parameters and duals. The rows of cost curves, which come last, are no part of the network."""
        x, given = self.variables.vector, self.parameters.vector
        duals = ca.SX.sym("duals", self.constraints.size)
        network = slice(self.constraints.slices["curve"].start)
        priced_rows = ca.dot(duals[network], self.constraints.vector[network])
        return ca.Function("worth", [x, given, duals], [-ca.gradient(priced_rows, x)])

    def solve(self, start: Floats, given: Floats, limits: Limits, strategy: Strategy) -> Solved:
        found = self._ipopt.solve(start, given, limits, strategy)
        worth = as_floats(self._worth(found.x, given, found.duals))
        return Solved(
            converged=found.converged,
            x=self.variables.split(found.x),
            rows=self.constraints.split(found.rows),
            duals=self.constraints.split(found.duals),
            worth=self.variables.split(worth),
            vector=found.x,
        )
