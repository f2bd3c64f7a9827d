"""The cuts as rows of the model. Each may be missed at a penalty, so that a shortfall can be named."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from ...scenarios.arrays import Floats
from ...scenarios.cut import Cut, Term, Terms, combine
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Expression, Linear, Variable
from ..solver.program import Columns, columns_of
from .response import add_unit_response
from .variables import Model

#: Money for each MW by which a cut is missed, when no schedule meets them all. Serving load comes first.
_PENALTY = 3e4
_BALANCE_PENALTY = 3e6
#: A cut that is missed by no more than this is met.
_TOLERANCE_MW = 1e-4
_LEAST_COEFFICIENT = 1e-7


def _penalty_per_mw(cut: Cut) -> float:
    return _BALANCE_PENALTY if cut.limit == "balance" else _PENALTY


@dataclass(frozen=True)
class Shortfall:
    """By how much the best schedule found misses a cut. Negative where an area has a surplus."""

    cut: Cut
    mw: float


def total_penalty(shortfalls: Iterable[Shortfall]) -> float:
    return sum(abs(shortfall.mw) * _penalty_per_mw(shortfall.cut) for shortfall in shortfalls)


class CutRow(NamedTuple):
    cut: Cut
    number: int


class _Slack(NamedTuple):
    """Only an equality can have a surplus."""

    short: Variable
    surplus: Variable | None


class CutPool:
    """A cut replaces the one with the same key. Cuts with the same reason share their slack."""

    def __init__(self, model: Model) -> None:
        self._model, self._program = model, model.program
        #: By key.
        self.rows: dict[Hashable, CutRow] = {}
        self._commons: dict[Hashable, Variable] = {}
        #: By reason.
        self._slacks: dict[Hashable, _Slack] = {}

    @property
    def in_force(self) -> list[Cut]:
        return [row.cut for row in self.rows.values() if row.cut.bound < inf]

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in cuts:
            old = self.rows.get(cut.key)
            if old is not None and old.cut.terms == cut.terms:
                number = old.number
            else:
                if old is not None:
                    self._program.set_row_bounds(old.number, -inf, inf)
                number = self._add_row(cut)
            self._program.set_row_bounds(number, cut.bound if cut.equality else -inf, cut.bound)
            self.rows[cut.key] = CutRow(cut, number)

    def waive(self, shortfall: Shortfall) -> None:
        """Ease the cuts of one reason just enough for the schedule that missed them."""
        cuts = [cut for cut in self.in_force if cut.reason == shortfall.cut.reason]
        self.add(replace(cut, bound=cut.bound + shortfall.mw + _TOLERANCE_MW) for cut in cuts)

    def slack_columns(self) -> dict[Hashable, Columns]:
        """By reason: the column of its shortfall, and then that of its surplus if it has one."""
        return {
            reason: columns_of(variable for variable in slack if variable is not None)
            for reason, slack in self._slacks.items()
        }

    def all_slack_columns(self) -> Columns:
        return columns_of(variable for slack in self._slacks.values() for variable in slack if variable is not None)

    def shortfalls(self, values: Floats) -> tuple[Shortfall, ...]:
        """At a solution, by column. The last cut of each reason stands for them all."""
        shortfalls = []
        for reason, cut in {cut.reason: cut for cut in self.in_force}.items():
            short, surplus = self._slacks[reason]
            mw = float(values[short.index()])
            if surplus is not None:
                mw -= float(values[surplus.index()])
            if abs(mw) > _TOLERANCE_MW:
                shortfalls.append(Shortfall(cut, mw))
        return tuple(shortfalls)

    def _add_row(self, cut: Cut) -> int:
        own_terms = combine((1, cut.terms), (-1, cut.common))
        left = self._expression(own_terms, cut.period) + self._common(cut)
        return self._program.require("cuts", left - self._slack(cut) <= 0)

    def _expression(self, terms: Terms, period: int) -> Linear:
        return sum(
            float(coefficient) * self._quantity(term, period)
            for term, coefficient in terms.items()
            if abs(coefficient) > _LEAST_COEFFICIENT
        )

    def _quantity(self, term: Term, period: int) -> Expression:
        if not self._model.has(term):
            # Response costs rows, so a unit gets it only in the directions that some cut asks for.
            quantity, name = term
            unit = self._model.case.element(name)
            assert isinstance(unit, Unit), term
            add_unit_response(self._model, unit, "down" if "down" in quantity else "up")
        return self._model.expression(term, period - 1)

    def _common(self, cut: Cut) -> Linear:
        """One variable for a long part that several cuts share, so that their own rows stay short."""
        if not cut.common:
            return 0
        key = (cut.period, tuple(cut.common.items()))
        if key not in self._commons:
            variable = self._commons[key] = self._program.variable(-inf)
            self._program.require("common", variable == self._expression(cut.common, cut.period))
        return self._commons[key]

    def _slack(self, cut: Cut) -> Expression:
        if cut.reason not in self._slacks:
            price = _penalty_per_mw(cut)
            short = self._program.variable(cost=price)
            surplus = self._program.variable(cost=price) if cut.equality else None
            self._slacks[cut.reason] = _Slack(short, surplus)
        short, surplus = self._slacks[cut.reason]
        if not cut.equality:
            return short
        assert surplus is not None, cut.reason
        return surplus - short
