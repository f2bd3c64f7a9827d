"""The outer approximation: each cone is split into terms x²/w, with tangents where a solution lies below them."""

from collections import defaultdict
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

from ...solver.expressions import Expression, Linear, Variable
from ...solver.program import Program

#: A term is refined until what it understates of its branch's loss is below this.
_TOLERANCE_MVA = 1e-4


@dataclass(frozen=True)
class _Square:
    """`square` ≥ flow²/w, where each per unit of `square` costs `loss_mva`."""

    name: str
    period: int
    square: Variable
    flow: Expression
    w: Linear
    loss_mva: float


class _Circle(NamedTuple):
    """√(x² + y²) ≤ radius."""

    x: Expression
    y: Linear
    radius: Linear


class Tangents:
    """Flows are per unit. `w` is a voltage squared."""

    def __init__(self, program: Program, base_mva: float) -> None:
        self._program = program
        self._base_mva = base_mva
        self._squares: list[_Square] = []
        self._circles: list[_Circle] = []

    def square(self, name: str, t: int, flow: Expression, w: Linear, loss_pu: float, usual_pu: float) -> Variable:
        """A variable that is at least flow²/w. Its first tangents are at the usual flow, each way."""
        term = _Square(name, t + 1, self._program.variable(), flow, w, loss_pu * self._base_mva)
        self._squares.append(term)
        for ratio in (-usual_pu, usual_pu):
            self._add_tangent(term, ratio)
        return term.square

    def circle(self, x: Expression, y: Linear, radius: Linear) -> None:
        """Keep √(x² + y²) ≤ radius. It has no tangent until a solution leaves it."""
        self._circles.append(_Circle(x, y, radius))

    def _add_tangent(self, term: _Square, ratio: float) -> None:
        self._program.require("cone", term.square >= 2 * ratio * term.flow - ratio**2 * term.w)

    def refine(self) -> bool:
        """Add a tangent wherever the last solution lies outside. Returns whether any was."""
        rows_before = self._program.rows
        value = self._program.value
        for term in self._squares:
            flow, w = value(term.flow), value(term.w)
            if (flow**2 / w - value(term.square)) * term.loss_mva > _TOLERANCE_MVA:
                self._add_tangent(term, flow / w)
        for x, y, radius in self._circles:
            at_x, at_y = value(x), value(y)
            distance = hypot(at_x, at_y)
            if (distance - value(radius)) * self._base_mva > 10 * _TOLERANCE_MVA:
                self._program.require("circle", at_x / distance * x + at_y / distance * y <= radius)
        return self._program.rows > rows_before

    def slack_mva(self) -> dict[tuple[str, int], float]:
        """By branch and period, at the last solution: the loss beyond what its flow causes; 0 in a tight cone."""
        slack_mva: dict[tuple[str, int], float] = defaultdict(float)
        value = self._program.value
        for term in self._squares:
            excess_pu = value(term.square) - value(term.flow) ** 2 / value(term.w)
            slack_mva[term.name, term.period] += excess_pu * term.loss_mva
        return slack_mva
