"""A run that ends early with its voltage gone."""

from collections.abc import Iterable

from ....dynamics.response import KNEE_PU
from ..cuts.collapse import CollapseCuts
from .base import AreaRun, Criterion


class Collapse(Criterion):
    limit = "collapse"
    rule = f"The run does not break down with a bus below {KNEE_PU:g} pu."
    cuts = CollapseCuts

    def breakdowns(self, run: AreaRun) -> Iterable[str]:
        if run.response.voltage_pu is None or run.is_whole:
            return
        end_s = run.response.time_s[-1]
        # A run that stops while a fault holds the voltage down has shown no collapse.
        if not any(fault.at_s - 1e-6 < end_s < fault.cleared_s + 1e-6 for fault in run.contingency.faults):
            lowest_pu = abs(run.response.voltage_pu[run.buses]).min()
            if lowest_pu < KNEE_PU:
                yield f"the voltage collapsed to {lowest_pu:.2f} pu"
