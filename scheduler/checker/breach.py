"""A rule that a schedule breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...scenarios.arrays import Floats

TOLERANCE_MW = 1e-3
TOLERANCE_H = 1e-6


@dataclass(frozen=True)
class Breach:
    """A rule of the case that a schedule breaks. `check_schedule` returns these, and each prints as a sentence.

    Args:
        period: The period, counted from 1.
        element: The name of the element, reserve product, area or branch.
        rule: The rule in words, with the unit of `amount` if it has one.
        amount: By how much the rule is missed: in MW, MWh or hours, as `rule` says.

    Example:
        >>> from ridethrough.scheduler import Breach
        >>> print(Breach(period=3, element="G1", rule="ramp-up limit (MW)", amount=12.5))
        Period 3: G1 misses its ramp-up limit (MW) by 12.5.
    """

    period: int
    element: str
    rule: str
    amount: float

    def __str__(self) -> str:
        return f"Period {self.period}: {self.element} misses its {self.rule} by {self.amount:.4g}."


def over(element: str, rule: str, excess: Floats) -> Iterator[Breach]:
    for t in np.flatnonzero(excess > TOLERANCE_MW):
        yield Breach(int(t) + 1, element, rule, float(excess[t]))
