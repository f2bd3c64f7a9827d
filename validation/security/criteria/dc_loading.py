"""The ratings of a DC grid's lines and converters, once one of its terminals has blocked."""

from collections.abc import Mapping

from ..cuts.dc_grid import LIMIT, DcGridCuts, raised_loadings
from ..use import Use
from .base import AreaRun, Criterion


class DcGridLoading(Criterion):
    """It counts in the area of each terminal that blocks."""

    limit = LIMIT
    rule = "After a terminal's block, each DC line and converter is within its ratings of power and current."
    quantity = "DC loading {:.1f}%"
    columns = {"dc_loading_pct": "The highest loading that a terminal's block raises in its DC grid."}
    cuts = DcGridCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        uses = self.judge(run)
        return {"dc_loading_pct": uses[0].value} if uses else {}

    def judge(self, run: AreaRun) -> list[Use]:
        blocked = [terminal for terminal in run.case.terminals if terminal.name in run.contingency.silenced_s]
        if all(run.case.area_of(terminal) != run.area for terminal in blocked):
            return []
        worst = max(raised_loadings(run.contingency), key=lambda loading: loading.share, default=None)
        if worst is None:
            return []
        text = f"{worst.element} carries {worst.share:.1%} of {worst.rating}"
        return [Use(self.limit, worst.share, 100 * worst.share, 100.0, text)]
