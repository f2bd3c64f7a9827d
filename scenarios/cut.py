"""What a check tells the scheduler: a linear condition on one period of the schedule."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

#: (Quantity, name). Beyond a schedule's own columns, the quantities are:
#: `injection_mw` of a bus; `inertia_mws` and `losses_mw` of an area; and `up_mw_0`, `down_mw_0` and so on,
#: the equal slices of a unit's response.
Term = tuple[str, str]
Terms = Mapping[Term, float]

#: A governor's first MW of headroom is worth more than its last, so cuts price headroom in this many slices.
RESPONSE_SLICES = 3


def slice_quantity(direction: str, index: int) -> str:
    return f"{direction}_mw_{index}"


@dataclass(frozen=True)
class Cut:
    """Σ coefficient × quantity ≤ bound, in MW, with the reason for it."""

    period: int
    limit: str
    element: str
    event: str
    source: str
    terms: Terms
    bound: float
    equality: bool = False
    #: Tells apart cuts with the same reason. A cut replaces the one with the same `key`.
    variant: Hashable = 0
    #: A part of `terms` that other cuts have too. Naming it only saves the solver work.
    common: Terms = field(default_factory=dict, repr=False)

    @property
    def reason(self) -> tuple[int, str, str, str, str]:
        return (self.period, self.limit, self.element, self.event, self.source)

    @property
    def key(self) -> Hashable:
        return (*self.reason, self.variant)

    def retired(self) -> "Cut":
        """A cut that takes this one's place and asks nothing."""
        return replace(self, bound=inf)


@dataclass(frozen=True)
class Violation:
    """What a steady-state check finds wrong with a schedule. `proved` is False where its solver only failed."""

    text: str
    proved: bool = True


def combine(*weighted: tuple[float, Terms]) -> dict[Term, float]:
    """The weighted sum of linear expressions."""
    total: dict[Term, float] = {}
    for weight, terms in weighted:
        for term, coefficient in terms.items():
            total[term] = total.get(term, 0.0) + weight * coefficient
    return total
