"""The strength of the grid at each line-commutated converter, before the event."""

from collections.abc import Mapping

import numpy as np

from ....scenarios.grid.lcc_strength import lcc_converters, short_circuit_ratios
from ....scenarios.grid.operating_point import OperatingPoint
from ..cuts.strength import ScrCuts
from ..use import Use
from .base import AreaRun, Criterion


def weakest_lcc(point: OperatingPoint, area: int) -> Use | None:
    case, lccs = point.case, lcc_converters(point)
    ratios = np.where(case.network.bus_area[lccs.bus] == area, short_circuit_ratios(point, lccs), np.inf)
    if not np.isfinite(ratios).any():
        return None
    row, limits = int(ratios.argmin()), case.settings.limits
    ratio, where = float(ratios[row]), f"{lccs.names[row]} at bus {case.buses[lccs.bus[row]].name}"
    text = f"the short-circuit ratio of {where} is {ratio:.2f}, below {limits.min_scr:g}"
    return Use(ShortCircuitRatio.limit, limits.min_scr / ratio, ratio, limits.min_scr, text, usable=limits.usable_share)


class ShortCircuitRatio(Criterion):
    limit = "scr"
    rule = "Before the event, each LCC converter's short-circuit ratio is at least `min_scr`."
    quantity = "short-circuit ratio {:.2f}"
    columns = {"scr": "The least short-circuit ratio of the area's LCC converters, with each other's interaction."}
    cuts = ScrCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        uses = self.judge(run)
        return {"scr": uses[0].value} if uses else {}

    def judge(self, run: AreaRun) -> list[Use]:
        use = weakest_lcc(run.contingency.point, run.area)
        return [] if use is None else [use]
