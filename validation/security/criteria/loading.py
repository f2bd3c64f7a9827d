"""The branches' ratings."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Complexes, Floats
from ....scenarios.case import Case
from ....scenarios.grid.network import Network
from ..cuts.loading import LoadingCuts
from ..use import Use
from .base import SETTLED_SHARE, AreaRun, Criterion


def most_loaded(case: Case, network: Network, voltage_pu: Complexes, rating_mva: Floats, area: int) -> Use | None:
    """The use of an area's most loaded branch, if any has a rating."""
    rated = np.flatnonzero((network.branch_area == area) & np.isfinite(rating_mva))
    if not len(rated):
        return None
    loading = abs(network.flow_mva(voltage_pu, case.settings.flow_limit == "mw")) / rating_mva
    worst = rated[loading[rated].argmax()]
    share, rating = float(loading[worst]), f"{rating_mva[worst]:g} {case.settings.flow_limit.upper()}"
    return Use(
        Loading.limit, share, 100 * share, 100.0, f"branch {case.branches[worst].name} carries {share:.1%} of {rating}"
    )


class Loading(Criterion):
    limit = "loading"
    rule = "At the end of the run, each branch is within its `emergency_rating_mva`."
    quantity = "loading {:.1f}%"
    columns = {"max_loading_pct": "The highest flow at the end of the run, against its branch's emergency rating."}
    cuts = LoadingCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        uses = self.judge(run)
        return {"max_loading_pct": uses[0].value} if uses else {}

    def judge(self, run: AreaRun) -> list[Use]:
        if run.end_voltage_pu is None:
            return []
        network = run.contingency.grid.network
        use = most_loaded(run.case, network, run.end_voltage_pu, network.emergency_rating_mva, run.area)
        return [] if use is None else [use]

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        network, rating_mva = run.contingency.grid.network, run.case.network.emergency_rating_mva
        uses = (
            most_loaded(run.case, network, voltage_pu, rating_mva, run.area) for voltage_pu in run.later_voltages_pu
        )
        if any(use is not None and use.share > run.usable + SETTLED_SHARE for use in uses):
            yield "a branch's flow is still rising towards its rating"
