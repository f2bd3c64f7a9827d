"""Search near a relaxation: fix the statuses that it is sure of, and branch on the rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...scenarios.arrays import Flags, Floats
from ...scenarios.case import Case
from ...scenarios.schema.derived.costs import cost_per_mwh
from ..master import Master, OutOfTimeError
from ..solution import Solution
from ..solver.highs import FixedColumns, HighsOptions
from .effort import LOCAL_NODES, LOCAL_OPTIONS, Effort

#: A schedule further than this from the relaxation was looked for in the wrong place.
POOR_GAP = 0.03
#: A status this near to 0 or 1 is whole.
WHOLE = 1e-6
#: In a large case the first node's own local search finds nearly all that there is, in a third of the time.
_FIRST_NODE_OPTIONS: HighsOptions = {
    **LOCAL_OPTIONS,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
#: A unit is quick if its shortest run is no longer. A wider search may start this many in each period.
_QUICK_H = 3
_QUICK_UNITS = 3


@dataclass(frozen=True)
class Guide:
    """A relaxation's bound, its status by unit and period, and the periods in which even it falls short."""

    bound: float
    on: Floats
    short_periods: set[int]

    def accepts(self, solution: Solution | None, gap: float) -> bool:
        """Whether a solution is within the gap, and falls short only where the relaxation does."""
        return solution is not None and solution.gap <= gap and solution.short_periods <= self.short_periods


class _Stage(NamedTuple):
    """One run of branch and bound."""

    #: By unit and period.
    free: Flags
    nodes: int
    options: HighsOptions
    starts_from_best: bool = False


def _widened(flags: Flags) -> Flags:
    """By one period each way."""
    wider = flags.copy()
    wider[..., 1:] |= flags[..., :-1]
    wider[..., :-1] |= flags[..., 1:]
    return wider


def _full_load_costs_per_mwh(case: Case) -> Floats:
    """By unit."""
    costs = []
    for unit, linear in zip(case.units, cost_per_mwh(case).mean(axis=1), strict=False):
        points = case.cost_curves.get(unit.name)
        cost_per_h = unit.no_load_cost_per_h + (points[-1].cost_per_h if points else 0)
        costs.append(cost_per_h / max(unit.p_max_mw, 1e-6) + linear + unit.cost_per_mw2h * unit.p_max_mw)
    return np.array(costs)


def _cheapest_quick_units(case: Case, on: Floats) -> Flags:
    """By unit and period: the few cheapest of the quick units that are idle."""
    quick = np.array([unit.min_up_h <= _QUICK_H for unit in case.units])
    idle = (on < WHOLE) & case.available & quick[:, None]
    merit_order = np.argsort(_full_load_costs_per_mwh(case), kind="stable")
    rank = np.zeros(on.shape)
    rank[merit_order] = idle[merit_order].cumsum(axis=0)
    return idle & (rank <= _QUICK_UNITS)


def _stages(master: Master, guide: Guide, effort: Effort, rounded: Floats) -> list[_Stage]:
    """First the statuses in doubt are free. In a large case, then also each start and stop and a few quick units."""
    in_doubt = _widened(abs(guide.on - rounded) > WHOLE)
    if not master.is_large:
        return [_Stage(in_doubt, LOCAL_NODES, LOCAL_OPTIONS)]
    starts_and_stops = _widened(guide.on > WHOLE) & _widened(guide.on < 1 - WHOLE)
    quick_units = _cheapest_quick_units(master.case, guide.on) & in_doubt.any(axis=0)
    wide = _widened(in_doubt) | starts_and_stops | quick_units
    target = {"objective_target": guide.bound + effort.gap * abs(guide.bound)}
    stages = [_Stage(in_doubt, 1, _FIRST_NODE_OPTIONS), _Stage(wide, 1, {**_FIRST_NODE_OPTIONS, **target})]
    if effort.nodes:
        stages.append(_Stage(wide, LOCAL_NODES, {**LOCAL_OPTIONS, **target}, starts_from_best=True))
    return stages


def near_the_relaxation(
    master: Master, guide: Guide, effort: Effort, start: Solution | None, best: Solution | None
) -> Solution | None:
    """Ever slower searches around the guide, until one ends within the gap. Returns `best` if none is better."""
    columns = master.status_columns()
    rounded = (guide.on if start is None else start.values[columns]).round()
    accepted_gap = effort.gap if effort.nodes else max(effort.gap, POOR_GAP)
    for stage in _stages(master, guide, effort, rounded):
        fixed = FixedColumns(columns[~stage.free], rounded[~stage.free])
        first = best if stage.starts_from_best else start
        try:
            found = master.branch(fixed, first, effort.gap / 4, stage.nodes, strict=False, options=stage.options)
        except OutOfTimeError:
            if best is None:
                raise
            break
        if best is None or (found is not None and found.penalised < best.penalised):
            best = found
        if best is not None:
            best = replace(best, bound=guide.bound)
        if guide.accepts(best, accepted_gap):
            break
    return best
