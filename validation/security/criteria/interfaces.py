"""The limits of the interfaces."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Complexes
from ....scenarios.case import Case
from ....scenarios.grid.interfaces import Bounds, interfaces_of
from ....scenarios.grid.network import Network
from ..cuts.interfaces import InterfaceCuts
from ..use import Use
from .base import SETTLED_SHARE, AreaRun, Criterion


def tightest_interface(case: Case, network: Network, voltage_pu: Complexes, bounds: Bounds, area: int) -> Use | None:
    """The use of the area's interface that is nearest to a limit, if it has any."""
    interfaces = interfaces_of(case)
    rows = np.flatnonzero((interfaces.area == area) & np.isfinite(bounds).any(axis=0))
    if not len(rows):
        return None
    flows_mw = interfaces.flow_mw(network, voltage_pu)
    shares = interfaces.shares(flows_mw, bounds)
    worst = rows[shares[rows].argmax()]
    flow_mw = float(flows_mw[worst])
    bound_mw = min((float(each[worst]) for each in bounds), key=lambda mw: abs(mw - flow_mw))
    text = f"interface {interfaces.names[worst]} carries {flow_mw:.1f} MW, beyond its limit of {bound_mw:g}"
    return Use(InterfaceFlow.limit, float(shares[worst]), flow_mw, bound_mw, text)


class InterfaceFlow(Criterion):
    limit = "interface"
    rule = "At the end of the run, each interface is between its `emergency_min_mw` and `emergency_max_mw`."
    quantity = "interface flow {:.1f} MW"
    columns = {"interface_pct": "The highest flow across an interface at the end of the run, against its limit."}
    cuts = InterfaceCuts
    step_error = 0.002

    def _uses(self, run: AreaRun, voltages_pu: Iterable[Complexes]) -> list[Use]:
        network, bounds = run.contingency.grid.network, interfaces_of(run.case).after
        uses = (tightest_interface(run.case, network, voltage_pu, bounds, run.area) for voltage_pu in voltages_pu)
        return [use for use in uses if use is not None]

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        uses = self.judge(run)
        return {"interface_pct": 100 * uses[0].share} if uses else {}

    def judge(self, run: AreaRun) -> list[Use]:
        return [] if run.end_voltage_pu is None or not run.case.interfaces else self._uses(run, [run.end_voltage_pu])

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        uses = self._uses(run, run.later_voltages_pu) if run.case.interfaces else []
        if any(use.share > run.usable + SETTLED_SHARE for use in uses):
            yield "an interface's flow is still moving towards its limit"
