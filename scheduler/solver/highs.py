"""HiGHS on a `Program`. A linear solver stays alive with its basis, and is sent only what changed."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from threading import current_thread, main_thread
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...scenarios.arrays import Floats
from .program import Columns, Program

_LONG_SOLVE_ROWS = 80_000
_Status: Any = highspy.HighsModelStatus
_LIMITS = (_Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit, _Status.kInterrupt)


class SolverError(RuntimeError):
    """HiGHS stopped without an answer, for a reason other than a limit."""


class FixedColumns(NamedTuple):
    """Columns that one solve holds at given values."""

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


@contextmanager
def _interruptible(highs: Any) -> Iterator[None]:
    """Python sees Ctrl-C only in HiGHS's callbacks, where it must not raise."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupts = []

    def poll(event: Any) -> None:
        if interrupts:
            event.interrupt()

    # The simplex method calls back at every iteration, which is worth its time only where a solve is long.
    callbacks = [highs.cbMipInterrupt, *[highs.cbSimplexInterrupt] * (highs.getNumRow() > _LONG_SOLVE_ROWS)]
    signal.signal(signal.SIGINT, lambda *_: interrupts.append(True))
    try:
        for callback in callbacks:
            callback.subscribe(poll)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for callback in callbacks:
            callback.unsubscribe(poll)
    if interrupts:
        raise KeyboardInterrupt


class Solver:
    def __init__(self, program: Program, **options: Any) -> None:
        self.program = program
        self._highs: Any = highspy.Highs()
        self._set(output_flag=False, **options)
        #: What HiGHS has: costs, then the bounds of columns and of rows.
        self._sent: list[Floats] = [np.zeros(0)] * 5

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refuses the option {name} = {value}")

    def _send(self, held: FixedColumns, unpriced: Columns | None = None) -> None:
        program, highs = self.program, self._highs
        now = [np.array(each) for each in (program.cost, program.low, program.high, program.row_low, program.row_high)]
        cost, low, high, row_low, row_high = now
        low[held.columns] = high[held.columns] = held.values
        if unpriced is not None:
            cost[unpriced] = 0
        columns, rows = len(self._sent[0]), len(self._sent[3])
        differs = [new[: len(old)] != old for new, old in zip(now, self._sent, strict=True)]
        at = [
            np.flatnonzero(each).astype(np.int32)
            for each in (differs[0], differs[1] | differs[2], differs[3] | differs[4])
        ]
        highs.changeColsCost(len(at[0]), at[0], cost[at[0]])
        highs.changeColsBounds(len(at[1]), at[1], low[at[1]], high[at[1]])
        highs.changeRowsBounds(len(at[2]), at[2], row_low[at[2]], row_high[at[2]])
        none, first = np.zeros(0, np.int32), program.row_starts[rows]
        highs.addCols(len(cost) - columns, cost[columns:], low[columns:], high[columns:], 0, none, none, np.zeros(0))
        entries = (np.array(program.entry_columns[first:]), np.array(program.entry_values[first:]))
        starts = np.array(program.row_starts[rows:-1]) - first
        highs.addRows(len(starts), row_low[rows:], row_high[rows:], len(entries[0]), starts, *entries)
        if (highs.getNumCol(), highs.getNumRow()) != (len(cost), len(row_low)):
            raise SolverError("HiGHS refused a part of the model")
        self._sent = now

    def _run(self, time_limit_s: float, integer: bool) -> SolverResult:
        highs = self._highs
        # Its clock runs on from one linear solve to the next.
        self._set(time_limit=max(time_limit_s, 0.01) + highs.getRunTime())
        with _interruptible(highs):
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _Status.kOptimal or (integer and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            self.program.values = np.array(highs.getSolution().col_value)
            return SolverResult(
                info.objective_function_value, info.mip_dual_bound if integer else info.objective_function_value
            )
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return SolverResult(None, inf, True)
        if status in _LIMITS:
            return SolverResult(None, -inf)
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)}")

    def solve(self, held: FixedColumns, time_limit_s: float, unpriced: Columns | None = None) -> SolverResult:
        """The linear relaxation, from the last one's basis. The `unpriced` columns cost nothing in this one."""
        self._send(held, unpriced)
        try:
            return self._run(time_limit_s, False)
        except SolverError:
            # An old basis can be singular to working precision.
            self._highs.clearSolver()
            return self._run(time_limit_s, False)

    def duals(self) -> Floats:
        """By row: the objective's change for each unit of its bound."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """By column: the objective's change for each unit of its value."""
        return np.array(self._highs.getSolution().col_dual)


def branch_and_bound(
    program: Program,
    held: FixedColumns,
    start: Floats | None,
    time_limit_s: float,
    gap: float,
    nodes: int,
    **options: Any,
) -> SolverResult:
    """In a solver of its own, as a search would cost a linear one its basis. `start` may lack the newest columns."""
    solver = Solver(program, mip_rel_gap=gap, mip_max_nodes=nodes, **options)
    solver._send(held)
    binaries = np.array(program.binaries)
    solver._highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
    if start is not None:
        known = binaries[binaries < len(start)]
        solver._highs.setSolution(len(known), known, start[known].round())
    return solver._run(time_limit_s, bool(len(binaries)))
