"""A mixed-integer linear programme in Pyomo that stays alive in HiGHS, and sends it only what changed."""

import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from threading import current_thread, main_thread
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import ConcreteModel, ConstraintList, Objective, Param, VarList, quicksum
from pyomo.core.base import set as sets

_NO_LIMIT = 2**31 - 1
_ANY, _INTEGERS, _REALS = (getattr(sets, name) for name in ("Any", "Integers", "Reals"))


class SolverError(RuntimeError):
    """HiGHS stopped without an answer, for a reason other than a limit."""


@dataclass(frozen=True)
class Outcome:
    """`objective` is None where no solution was found; `infeasible` then tells a proof from a limit."""

    objective: float | None
    bound: float
    infeasible: bool


@contextmanager
def _interruptible() -> Iterator[None]:
    """HiGHS swallows Ctrl-C and reports an error of its own, so the interrupt is raised again after it."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupts = []

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt


class Program:
    def __init__(self) -> None:
        self._model: Any = ConcreteModel()
        self._model.x = VarList()
        self._model.constants = Param(_ANY, mutable=True, within=_REALS)
        self._model.cost = Objective(expr=0)
        self._solver: Any = Highs(treat_fixed_vars_as_params=False)
        updates = self._solver.config.auto_updates
        for check in updates:
            updates[check] = False
        self._sent = False
        self._costs: list[Any] = []
        self._costs_sent = 0
        self._new_rows: list[Any] = []
        self._changed: dict[int, Any] = {}
        self._constants_changed = False
        self._integer = True
        self._results: Any = None
        self.binaries: list[Any] = []
        self.rows = 0

    def variable(self, low: float = 0.0, high: float = inf, cost: float = 0.0) -> Any:
        variable = self._model.x.add()
        variable.bounds = (float(low), float(high))
        variable.set_value(min(max(0.0, low), high), skip_validation=True)
        self.charge(cost, variable)
        return variable

    def binary(self, low: float = 0.0, high: float = 1.0, cost: float = 0.0) -> Any:
        variable = self.variable(low, high, cost)
        variable.domain = _INTEGERS if self._integer else _REALS
        self.binaries.append(variable)
        return variable

    def constant(self, value: float) -> Any:
        """A number that `set_constant` can change later without disturbing the solver's basis."""
        index = len(self._model.constants)
        self._model.constants[index] = value
        return self._model.constants[index]

    def set_constant(self, constant: Any, value: float) -> None:
        constant.set_value(value)
        self._constants_changed = True

    def charge(self, price: float, variable: Any) -> None:
        """A new charge costs the next solve its starting basis."""
        if price:
            self._costs.append((float(price), variable))

    def require(self, family: str, condition: Any) -> Any:
        """Add a row to the named family of constraints."""
        if self._model.component(family) is None:
            self._model.add_component(family, ConstraintList())
        row = self._model.component(family).add(condition)
        self._new_rows.append(row)
        self.rows += 1
        return row

    def set_bounds(self, variable: Any, low: float, high: float) -> None:
        if variable.bounds != (None if low == -inf else low, None if high == inf else high):
            variable.bounds = (low, high)
            self._changed[id(variable)] = variable

    def _send(self, integer: bool) -> None:
        if integer != self._integer:
            self._integer = integer
            for variable in self.binaries:
                variable.domain = _INTEGERS if integer else _REALS
                self._changed[id(variable)] = variable
        if not self._sent or len(self._costs) > self._costs_sent:
            self._model.cost.set_value(quicksum(cost * variable for cost, variable in self._costs))
            if self._sent:
                self._solver.set_objective(self._model.cost)
        if self._sent:
            for send, items in (
                (self._solver.add_constraints, self._new_rows),
                (self._solver.update_variables, list(self._changed.values())),
            ):
                if items:
                    send(items)
            if self._constants_changed:
                self._solver.update_parameters()
        self._sent, self._costs_sent, self._constants_changed = True, len(self._costs), False
        self._new_rows, self._changed = [], {}

    def solve(
        self, *, integer: bool, time_limit_s: float, gap: float = 0.0, nodes: int | None = None, warm: bool = False
    ) -> Outcome:
        """Without `integer`, the linear relaxation. With `warm`, the binaries' present values are tried first."""
        self._send(integer)
        # HiGHS keeps old options, so every solve sets them all. Its clock runs on across linear solves.
        spent_s = 0.0 if integer or self._results is None else self._results.timing_info.highs_time
        with _interruptible():
            self._results = results = self._solver.solve(
                self._model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                warmstart_discrete_vars=warm,
                rel_gap=gap,
                time_limit=min(max(time_limit_s, 0.01) + spent_s, 1e9),
                solver_options={"mip_max_nodes": nodes or _NO_LIMIT, "log_to_console": False},
            )
        ended = results.termination_condition
        solved = ended == TerminationCondition.convergenceCriteriaSatisfied
        if solved or (integer and results.solution_status == SolutionStatus.feasible):
            results.solution_loader.load_vars()
            bound = results.objective_bound if integer and self.binaries else results.incumbent_objective
            return Outcome(results.incumbent_objective, -inf if bound is None else bound, False)
        if ended in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return Outcome(None, inf, True)
        if ended in (TerminationCondition.maxTimeLimit, TerminationCondition.iterationLimit):
            return Outcome(None, -inf, False)
        raise SolverError(f"HiGHS ended with {ended.name}")

    def duals(self, rows: Sequence[Any]) -> list[float]:
        """After a linear solve: the objective's change for each unit of each row's right side."""
        found = self._results.solution_loader.get_duals(list(rows))
        return [found[row] for row in rows]


def total(terms: Iterable[Any]) -> Any:
    return quicksum(terms)
