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
        if run.response.voltage_pu is not None and not run.is_whole:
            lowest_pu = abs(run.response.voltage_pu[run.buses]).min()
            if lowest_pu < KNEE_PU:
                yield f"the voltage collapsed to {lowest_pu:.2f} pu"
