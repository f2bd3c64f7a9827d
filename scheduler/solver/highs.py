"""HiGHS on a `Program`. A linear solver stays alive with its basis, and is sent only what changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Self

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray

from ...scenarios.arrays import Floats
from .interrupts import interruptible
from .program import Columns, Program

#: By HiGHS's own names.
HighsOptions = Mapping[str, bool | int | float]

_STOPPED_AT_A_LIMIT = (Status.kTimeLimit, Status.kIterationLimit, Status.kSolutionLimit, Status.kInterrupt)


class SolverError(RuntimeError):
    """HiGHS stopped without an answer, for a reason other than a limit."""


class FixedColumns(NamedTuple):
    """Columns that one solve fixes at given values."""

    columns: Columns = np.zeros(0, np.int32)
    values: Floats = np.zeros(0)

    def plus(self, other: "FixedColumns") -> "FixedColumns":
        return FixedColumns(np.concatenate([self.columns, other.columns]), np.concatenate([self.values, other.values]))


@dataclass(frozen=True)
class SolverResult:
    """`objective` is None where no solution was found; `infeasible` then tells a proof from a limit."""

    objective: float | None
    bound: float
    infeasible: bool = False


class _Vectors(NamedTuple):
    """The parts of a programme that may change between solves."""

    cost: Floats = np.zeros(0)
    low: Floats = np.zeros(0)
    high: Floats = np.zeros(0)
    row_low: Floats = np.zeros(0)
    row_high: Floats = np.zeros(0)

    @classmethod
    def of(cls, program: Program) -> Self:
        """Copies, which one solve may change."""
        return cls(
            cost=np.array(program.cost),
            low=np.array(program.low),
            high=np.array(program.high),
            row_low=np.array(program.row_low),
            row_high=np.array(program.row_high),
        )


def _changed(*old_and_new: tuple[Floats, Floats]) -> NDArray[np.int32]:
    """The positions at which any of the old vectors differs from its new one, which may be longer."""
    differences = [old != new[: len(old)] for old, new in old_and_new]
    return np.flatnonzero(np.any(differences, axis=0)).astype(np.int32)


class Solver:
    """One instance of HiGHS. Each solution that it finds goes to `program.values`."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._highs = highspy.Highs()
        self.set_options({"output_flag": False})
        self._sent = _Vectors()

    def set_options(self, options: HighsOptions) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refuses the option {name} = {value}")

    def _send(self, fixed: FixedColumns, unpriced: Columns | None = None) -> None:
        now = _Vectors.of(self.program)
        now.low[fixed.columns] = now.high[fixed.columns] = fixed.values
        if unpriced is not None:
            now.cost[unpriced] = 0
        self._send_changes(now)
        self._send_new_columns(now)
        self._send_new_rows(now)
        if (self._highs.getNumCol(), self._highs.getNumRow()) != (len(now.cost), len(now.row_low)):
            raise SolverError("HiGHS refused a part of the model")
        self._sent = now

    def _send_changes(self, now: _Vectors) -> None:
        sent = self._sent
        columns = _changed((sent.cost, now.cost))
        self._highs.changeColsCost(len(columns), columns, now.cost[columns])
        columns = _changed((sent.low, now.low), (sent.high, now.high))
        self._highs.changeColsBounds(len(columns), columns, now.low[columns], now.high[columns])
        rows = _changed((sent.row_low, now.row_low), (sent.row_high, now.row_high))
        highs: Any = self._highs  # Its type stubs lack this method.
        highs.changeRowsBounds(len(rows), rows, now.row_low[rows], now.row_high[rows])

    def _send_new_columns(self, now: _Vectors) -> None:
        """Their entries come with the new rows."""
        new = slice(len(self._sent.cost), None)
        cost = now.cost[new]
        no_entries = np.zeros(0, np.int32)
        self._highs.addCols(len(cost), cost, now.low[new], now.high[new], 0, no_entries, no_entries, np.zeros(0))

    def _send_new_rows(self, now: _Vectors) -> None:
        program = self.program
        first_row = len(self._sent.row_low)
        first_entry = program.row_starts[first_row]
        starts = np.array(program.row_starts[first_row:-1]) - first_entry
        columns = np.array(program.entry_columns[first_entry:])
        values = np.array(program.entry_values[first_entry:])
        low, high = now.row_low[first_row:], now.row_high[first_row:]
        self._highs.addRows(len(starts), low, high, len(columns), starts, columns, values)

    def _run(self, time_limit_s: float, integer: bool) -> SolverResult:
        highs = self._highs
        # Its clock runs on from one linear solve to the next.
        self.set_options({"time_limit": max(time_limit_s, 0.01) + highs.getRunTime()})
        with interruptible(highs):
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == Status.kOptimal or (integer and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            self.program.values = np.array(highs.getSolution().col_value)
            objective = info.objective_function_value
            return SolverResult(objective, bound=info.mip_dual_bound if integer else objective)
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return SolverResult(None, bound=inf, infeasible=True)
        if status in _STOPPED_AT_A_LIMIT:
            return SolverResult(None, bound=-inf)
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)}")

    def solve(self, fixed: FixedColumns, time_limit_s: float, unpriced: Columns | None = None) -> SolverResult:
        """The linear relaxation, from the last one's basis. The `unpriced` columns cost nothing in this one."""
        self._send(fixed, unpriced)
        try:
            return self._run(time_limit_s, integer=False)
        except SolverError:
            # An old basis can be singular to working precision.
            self._highs.clearSolver()
            return self._run(time_limit_s, integer=False)

    def solve_integer(self, fixed: FixedColumns, start: Floats | None, time_limit_s: float) -> SolverResult:
        """The binaries stay integer from then on. `start` may lack the newest columns."""
        self._send(fixed)
        binaries = np.array(self.program.binaries)
        self._highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        if start is not None:
            known = binaries[binaries < len(start)]
            self._highs.setSolution(len(known), known, start[known].round())
        return self._run(time_limit_s, integer=len(binaries) > 0)

    def duals(self) -> Floats:
        """By row: the objective's change for each unit of its bound."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """By column: the objective's change for each unit of its value."""
        return np.array(self._highs.getSolution().col_dual)


def branch_and_bound(
    program: Program,
    fixed: FixedColumns,
    start: Floats | None,
    time_limit_s: float,
    gap: float,
    nodes: int,
    options: HighsOptions | None = None,
) -> SolverResult:
    """In a solver of its own, as a search would cost a linear one its basis."""
    solver = Solver(program)
    solver.set_options({"mip_rel_gap": gap, "mip_max_nodes": nodes, **(options or {})})
    return solver.solve_integer(fixed, start, time_limit_s)
