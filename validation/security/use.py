"""How much of one limit a run uses. The criteria make these, and the judge and the cuts read them."""

from typing import NamedTuple

from ...dynamics.modes import Mode

#: Rounding in the solver must not turn a schedule that sits on a limit into a violation.
ROUNDING = 1e-6


class Use(NamedTuple):
    """`share` is of the limit's allowance. Above 1 the limit is exceeded, as `text` describes."""

    limit: str
    share: float
    value: float
    bound: float
    text: str
    #: Where it is used most, for the limits whose cuts need to know.
    bus: int | None = None
    mode: Mode | None = None
    #: The area whose run it is.
    area: int = 0
    #: The share that the case's margin leaves.
    usable: float = 1.0

    @property
    def is_violation(self) -> bool:
        return self.share > self.usable + ROUNDING
