"""What a criterion is: one limit, which measures, judges, explains and cuts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Metrics, Response, measure
from ....scenarios.arrays import Complexes, Floats, Integers
from ....scenarios.case import Case
from ....scenarios.schema.limits import AreaLimits
from ..cuts.base import CutMaker

#: Rounding in the solver must not turn a schedule that sits on a limit into a violation.
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class AreaRun:
    """One area's part in one simulated event."""

    contingency: Contingency
    response: Response
    area: int
    #: Whether the run reached its end, and nothing casts doubt on it.
    is_whole: bool

    @property
    def case(self) -> Case:
        return self.contingency.point.case

    @cached_property
    def limits(self) -> AreaLimits:
        return self.case.limits(self.area, self.contingency.event.name)

    @cached_property
    def frequency(self) -> Metrics:
        return measure(self.response.time_s, self.response.deviation_hz[self.area], self.case.settings.limits)

    @cached_property
    def buses(self) -> Integers:
        return np.flatnonzero(self.case.network.bus_area == self.area)

    @property
    def end_voltage_pu(self) -> Complexes | None:
        """By bus of the case. None unless a run on the network reached its end."""
        return self.response.voltage_pu if self.is_whole else None

    def trace(self, name: str) -> Floats | None:
        """What a device gave under this name. None for a model with no network, or a run whose voltages are unsound."""
        if self.response._network is None or self.response.voltage_pu is None:
            return None
        return self.response._network.traces[name]


class Use(NamedTuple):
    """How much of a limit's allowance a run uses. Above 1 is a violation, which `text` describes."""

    limit: str
    share: float
    value: float
    bound: float
    text: str

    @property
    def is_violation(self) -> bool:
        return self.share > 1 + ROUNDING


class Criterion:
    """A subclass sets what concerns it. One that only measures has `columns` and `measure`."""

    #: Its name in `tightest_limit` and in cuts.
    limit: ClassVar[str] = ""
    #: What must hold, for the reference page.
    rule: ClassVar[str] = ""
    #: How a message states the value that it bounds.
    quantity: ClassVar[str] = ""
    #: The numbers that it adds to a verdict, with their meanings. Each name ends in its unit.
    columns: ClassVar[Mapping[str, str]] = {}
    #: The fields of `AreaLimits` that results store, by event and area, and that `compare` looks at.
    stored_limits: ClassVar[tuple[str, ...]] = ()
    #: What tells the scheduler how to keep it.
    cuts: ClassVar[type[CutMaker] | None] = None

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        """Those of its `columns` that this run has a value for."""
        return {}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        return ()

    def breakdowns(self, run: AreaRun) -> Iterable[str]:
        """Violations that have no margin."""
        return ()
