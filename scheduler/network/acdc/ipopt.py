"""Ipopt, through CasADi, on a problem whose vectors have named parts."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import casadi as ca
import numpy as np

from ....scenarios.arrays import Floats

#: How Ipopt lowers its barrier. The monotone way is slower and more cautious.
Strategy = Literal["adaptive", "monotone"]

_CASADI_OPTIONS = {"print_time": False, "calc_lam_p": False, "show_eval_warnings": False}
_IPOPT_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-8, "max_iter": 300, "bound_relax_factor": 1e-10}


class Blocks:
    """A vector made of named parts."""

    def __init__(self, parts: Mapping[str, ca.SX]) -> None:
        self.vector = ca.vertcat(*parts.values())
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, part in parts.items():
            self.slices[name] = slice(self.size, self.size + part.numel())
            self.size += part.numel()

    def split(self, values: Floats) -> dict[str, Floats]:
        """Views, so writing to a part writes to the vector."""
        return {name: values[span] for name, span in self.slices.items()}


class Limits(NamedTuple):
    """The bounds of the variables, and those of the rows."""

    low: Floats
    high: Floats
    row_low: Floats
    row_high: Floats


class IpoptResult(NamedTuple):
    converged: bool
    x: Floats
    rows: Floats
    duals: Floats


def as_floats(values: ca.DM) -> Floats:
    return values.full().ravel()


class Ipopt:
    """Each strategy's solver is built when it is first asked for."""

    def __init__(self, variables: Blocks, parameters: Blocks, constraints: Blocks, objective: ca.SX) -> None:
        self._problem = {"x": variables.vector, "p": parameters.vector, "g": constraints.vector, "f": objective}
        self._solvers: dict[Strategy, ca.Function] = {}

    def solve(self, start: Floats, given: Floats, limits: Limits, strategy: Strategy) -> IpoptResult:
        if strategy not in self._solvers:
            options = {**_CASADI_OPTIONS, "ipopt": {**_IPOPT_OPTIONS, "mu_strategy": strategy}}
            self._solvers[strategy] = ca.nlpsol("acdc", "ipopt", self._problem, options)
        solver = self._solvers[strategy]
        low, high, row_low, row_high = limits
        found = solver(x0=np.clip(start, low, high), p=given, lbx=low, ubx=high, lbg=row_low, ubg=row_high)
        return IpoptResult(
            converged=bool(solver.stats()["success"]),
            x=as_floats(found["x"]),
            rows=as_floats(found["g"]),
            duals=as_floats(found["lam_g"]),
        )
