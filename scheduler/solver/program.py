"""A mixed-integer linear programme, written in Pyomo's algebra and kept as arrays for HiGHS."""

from array import array
from collections import Counter
from collections.abc import Iterable
from math import inf

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Floats
from .expressions import Condition, Linear, Variable

Columns = NDArray[np.int32]


def columns_of(variables: Iterable[Variable]) -> Columns:
    return np.array([variable.index() for variable in variables], dtype=np.int32)


class Program:
    """It only ever grows, so that a solver can keep its basis. A row is retired by widening its bounds."""

    def __init__(self) -> None:
        from . import algebra  # Pyomo takes a second to import, which `validate` need not pay.

        self._algebra = algebra
        self._new_variable = algebra.variable_maker()
        #: By column.
        self.low, self.high, self.cost = array("d"), array("d"), array("d")
        self.binaries = array("i")
        #: By row, and the rows' entries one after the other.
        self.row_low, self.row_high = array("d"), array("d")
        self.row_starts = array("i", [0])
        self.entry_columns, self.entry_values = array("i"), array("d")
        #: By family of constraints: its rows.
        self.families: Counter[str] = Counter()
        #: By column: the last solution.
        self.values: Floats = np.zeros(0)

    @property
    def rows(self) -> int:
        return len(self.row_low)

    def variable(self, low: float = 0.0, high: float = inf, cost: float = 0.0) -> Variable:
        self.low.append(low)
        self.high.append(high)
        self.cost.append(cost)
        return self._new_variable()

    def binary(self, low: float = 0.0, high: float = 1.0, cost: float = 0.0) -> Variable:
        self.binaries.append(len(self.low))
        return self.variable(low, high, cost)

    def bounds(self, variable: Variable) -> tuple[float, float]:
        return self.low[variable.index()], self.high[variable.index()]

    def set_bounds(self, variable: Variable, low: float, high: float) -> None:
        self.low[variable.index()], self.high[variable.index()] = low, high

    def set_row_bounds(self, row: int, low: float, high: float) -> None:
        self.row_low[row], self.row_high[row] = low, high

    def charge(self, price: float, variable: Variable) -> None:
        self.cost[variable.index()] += price

    def require(self, family: str, condition: Condition) -> int:
        """Add a row to the named family of constraints, and return its number."""
        low, coefficients, high = self._algebra.as_row(condition)
        self.row_low.append(low)
        self.row_high.append(high)
        self.entry_columns.extend(coefficients)
        self.entry_values.extend(coefficients.values())
        self.row_starts.append(len(self.entry_values))
        self.families[family] += 1
        return len(self.row_low) - 1

    def value(self, expression: Linear) -> float:
        """At the last solution."""
        found: dict[int, float] = {}
        constant = self._algebra.collect(expression, 1.0, found)
        return constant + sum(coefficient * float(self.values[column]) for column, coefficient in found.items())
