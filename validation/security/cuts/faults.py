"""Cuts for what a fault or a branch's trip does beyond a loss of power."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import TIMED_OUT, Response
from ....scenarios.arrays import Flags, Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ..use import Use
from .base import CutMaker
from .planes import LIMITS, CheapModel

#: A lost synchronism says nothing of how far away safety is. So each takes a share off, which grows if it repeats.
_FIRST_STEP, _GROWTH, _LONGEST_STEP = 0.05, 1.4, 0.3
#: The cuts aim this share of the allowance inside a limit.
_MARGIN = 0.03


def _critical_group(turned_rad: Floats, inertia_mws: Floats) -> tuple[Flags, int]:
    """By unit: the lighter side of the widest gap between the rotors. With it 1 if they ran ahead, and else −1."""
    ordered = np.sort(turned_rad[np.isfinite(turned_rad)])
    edge_rad = ordered[np.diff(ordered).argmax()]
    ahead, behind = turned_rad > edge_rad, turned_rad <= edge_rad
    return (ahead, 1) if inertia_mws[ahead].sum() <= inertia_mws[behind].sum() else (behind, -1)


class FaultCuts(CutMaker):
    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By period and event.
        self._failures: Counter[tuple[int, str]] = Counter()

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not contingency.strikes_network or response._network is None or response.failure.startswith(TIMED_OUT):
            return []
        violations, cuts = [use for use in uses if use.is_violation], []
        if response.out_of_step is not None:
            cuts.append(self._in_step(contingency, response, response.out_of_step))
        elif contingency.grid.islands and (violations or response.failure):
            use = max((each.share / each.usable for each in violations), default=2.0)
            cuts += self._self_sufficient(contingency, min(use, 3.0))
        elif contingency.faults and not contingency.size.mw and not response._network.operations:
            cuts += [self._heavier(contingency, use) for use in violations if use.limit in (*LIMITS[:3], "bus nadir")]
        return [replace(cut, variant=next(self._numbers)) for cut in cuts]

    def _in_step(self, contingency: Contingency, response: Response, area: int) -> Cut:
        """The machines that ran ahead give less, or share their output with more units at their buses."""
        assert response._network is not None
        point, case, key = contingency.point, self.case, (contingency.point.period, contingency.event.name)
        step = min(_FIRST_STEP * _GROWTH ** self._failures[key], _LONGEST_STEP)
        self._failures[key] += 1
        turned_rad = np.where(case.unit_area == area, response._network.traces["rotor_turn_rad"], np.nan)
        critical, sign = _critical_group(turned_rad, case.unit_inertia_mws)
        units = [case.units[row] for row in np.flatnonzero(np.isin(case.unit_bus, case.unit_bus[critical]))]
        output_mw, rating_mva = (
            point.p_mw[: len(critical)][critical].sum(),
            point.of_units_on("rating_mva")[critical].sum(),
        )
        loading = max(output_mw / rating_mva, 0.2)
        terms = combine(
            (sign, {("p_mw", unit.name): 1.0 for unit in units}),
            (-loading / 2 * (sign > 0), {("on", unit.name): unit.rating_mva for unit in units}),
        )
        name = case.units[int(np.where(critical, case.unit_inertia_mws, 0).argmax())].name
        return point.cut_through(terms, -step * loading * rating_mva, "synchronism", name, key[1], "andes")

    def _self_sufficient(self, contingency: Contingency, use: float) -> list[Cut]:
        """Each island exchanges that much less with the rest."""
        point, cuts = contingency.point, []
        for island in contingency.grid.islands:
            export_mw = float(point.injection_mw[list(island.cut_off)].sum())
            terms = {("injection_mw", self.case.buses[bus].name): np.sign(export_mw) for bus in island.cut_off}
            change_mw = abs(export_mw) * ((1 - _MARGIN) / use - 1)
            name = self.case.branches[island.branch].name
            cuts.append(point.cut_through(terms, change_mw, "islanding", name, contingency.event.name, "andes"))
        return cuts

    def _heavier(self, contingency: Contingency, use: Use) -> Cut:
        """A fault speeds an area up by what its machines cannot deliver, over their inertia."""
        point, name = contingency.point, self.case.network.areas[use.area]
        more = use.share / use.usable / (1 - _MARGIN) - 1
        # Cuts are in MW, and a MW comes with about five MW s.
        terms, change = {("inertia_mws", name): -0.2}, -0.2 * more * float(point.inertia_mws[use.area])
        return point.cut_through(terms, change, use.limit, name, contingency.event.name, "andes")
