"""Pyomo's linear expressions and relations as plain numbers, several times faster than its general visitors."""

from collections.abc import Callable
from math import inf
from typing import Any

from pyomo.core.base.var import VarData, VarList
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from .expressions import Condition, Variable

#: By column.
Coefficients = dict[int, float]


def variable_maker() -> Callable[[], Variable]:
    """Each call of the result makes a variable whose index is the next column."""
    variables: Any = VarList(starting_index=0)
    variables.construct()
    return variables.add


def collect(expression: Any, factor: float, found: Coefficients) -> float:
    """Add `factor` times the expression's coefficients to `found`, and return as many times its constant."""
    kind = type(expression)
    if kind is VarData:
        column = expression.index()
        found[column] = found.get(column, 0.0) + factor
        return 0.0
    if kind is nodes.MonomialTermExpression:
        number, variable = expression.args
        return collect(variable, factor * number, found)
    if kind is nodes.LinearExpression or kind is nodes.SumExpression:
        constant = 0.0
        for part in expression.args:
            constant += collect(part, factor, found)
        return constant
    if kind is nodes.NegationExpression:
        return collect(expression.arg(0), -factor, found)
    if kind is nodes.DivisionExpression:
        return collect(expression.arg(0), factor / float(expression.arg(1)), found)
    if kind is nodes.ProductExpression:
        number, other = sorted(expression.args, key=lambda part: hasattr(part, "is_expression_type"))
        return collect(other, factor * float(number), found)
    return factor * float(expression)


def as_row(condition: Condition) -> tuple[float, Coefficients, float]:
    """(Low, coefficients, high) of a relation, or of a triple (low, expression, high)."""
    found: Coefficients = {}
    if isinstance(condition, tuple):
        low, expression, high = condition
        constant = collect(expression, 1.0, found)
        return low - constant, found, high - constant
    if not isinstance(condition, (EqualityExpression, InequalityExpression)):
        raise TypeError(f"{condition!r} is no linear relation")
    left, right = condition.args
    high = -collect(left, 1.0, found) - collect(right, -1.0, found)
    low = high if isinstance(condition, EqualityExpression) else -inf
    return low, found, high
