"""The energy by which a DC grid's terminals fall short of their orders. The other terminals do not follow that."""

from collections.abc import Sequence

import numpy as np

from .....scenarios.arrays import Floats, Integers
from .....scenarios.schema.acdc import Terminal
from .....scenarios.schema.derived.converter_models import inverter_mva
from ..base import Run, Stack, Step
from ..orders import Orders


class Shortfalls:
    """`outputs` has the address of each terminal's power, in the order of the runs and their `inverters`."""

    def __init__(self, stack: Stack, outputs: Sequence[int]) -> None:
        self._orders, self._outputs, self._base_mva = stack.device(Orders), np.array(outputs), stack.base_mva
        owned = [(run, row) for run in stack.runs for row in run.case.inverters]
        owned = [(run, row) for run, row in owned if isinstance(run.case.element(row.name), Terminal)]
        self._names = [row.name for _, row in owned]
        self._run: Integers = np.array([run.number for run, _ in owned])
        self._rating_mva = np.array([inverter_mva(run.case, row) for run, row in owned])
        self._rows = [self._orders.row[run.number, row.name] for run, row in owned]
        self._asked = stack.system.addresses("Order", "asked")[self._rows]
        self._missed_s = np.zeros(len(owned))

    def accept(self, step: Step) -> None:
        asked_pu = step.values[self._asked] * self._orders.shares[self._rows]
        given_pu = step.values[self._outputs] * self._base_mva / self._rating_mva
        self._missed_s += (asked_pu - given_pu) * (step.length_s * step.runs)[self._run]

    def of(self, run: Run) -> Floats:
        """By terminal of the case, in seconds of its rating."""
        own = {
            name: s
            for name, number, s in zip(self._names, self._run, self._missed_s, strict=True)
            if number == run.number
        }
        return np.array([abs(own.get(terminal.name, 0.0)) for terminal in run.case.terminals])
