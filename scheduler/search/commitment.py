"""The search for a commitment. HiGHS is slow to find a good first schedule, so a relaxation leads it to one."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from time import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ..master import ContradictionError, Master, OutOfTimeError, Solution
from ..solver.highs import FixedColumns
from ..solver.program import Columns

#: The nodes spent on a search of part of the commitment.
_LOCAL_NODES = 50
_ALL_NODES = 2**31 - 1
#: In so small a search, these parts of HiGHS cost more than they save.
_LOCAL_OPTIONS: dict[str, Any] = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 50,
    "mip_lp_age_limit": 2,
}
#: In a large case the first node's own local search finds nearly all that there is, in a third of the time.
_FIRST_NODE_OPTIONS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
#: A schedule further than this from the relaxation was looked for in the wrong place.
_POOR_GAP = 0.03
_MOST_ROUNDED_UNITS = 60
#: A unit is quick if its shortest run is no longer. A wider search may start this many in each period.
_QUICK_H = 3
_QUICK_UNITS = 3
_WHOLE = 1e-6


@dataclass(frozen=True)
class Effort:
    """When a search stops: at this relative gap, or after this many nodes. With none, only parts are searched."""

    gap: float
    nodes: int
    #: A larger model is only searched in parts, since its first node alone takes minutes.
    rows: int = _ALL_NODES


class _Guide(NamedTuple):
    """A relaxation's bound, its status by unit and period, and the periods in which even it falls short."""

    bound: float
    on: Floats
    troubled: set[int]


def _status_columns(master: Master) -> Columns:
    """By unit and period."""
    return np.array([master.columns(("on", unit.name)) for unit in master.case.units])


def _widened(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """By one period each way."""
    wider = flags.copy()
    wider[..., 1:] |= flags[..., :-1]
    wider[..., :-1] |= flags[..., 1:]
    return wider


def _full_load_costs(case: Case) -> Floats:
    """By unit, for each MWh."""
    curves, costs = case.cost_curves, []
    for unit in case.units:
        per_h = unit.no_load_cost_per_h + (curves[unit.name][-1].cost_per_h if unit.name in curves else 0)
        costs.append(per_h / max(unit.p_max_mw, 1e-6) + unit.cost_per_mwh + unit.cost_per_mw2h * unit.p_max_mw)
    return np.array(costs)


def _neighbourhoods(case: Case, on: Floats, agreed: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The statuses to leave free: first those in doubt, then also each start and stop and a few quick units."""
    doubt = _widened(abs(on - agreed) > _WHOLE)
    edges = _widened(on > _WHOLE) & _widened(on < 1 - _WHOLE)
    order = np.argsort(_full_load_costs(case), kind="stable")
    idle = (on < _WHOLE) & case.available & np.array([unit.min_up_h <= _QUICK_H for unit in case.units])[:, None]
    rank = np.zeros(on.shape)
    rank[order] = idle[order].cumsum(axis=0)
    return doubt, _widened(doubt) | edges | (idle & (rank <= _QUICK_UNITS) & doubt.any(axis=0))


def _dive(master: Master) -> Solution:
    """Round the largest undecided unit the cheaper way, solve again, and repeat.

    Half a large unit is half as large a loss, so the relaxation can miss the units that its rounding calls for.
    """
    relaxed, held, columns = master.relax(), FixedColumns(), _status_columns(master)
    waiting = np.argsort([-unit.p_max_mw for unit in master.case.units], kind="stable").tolist()
    for _ in range(_MOST_ROUNDED_UNITS):
        on = relaxed.values[columns]
        if (unit := next((i for i in waiting if abs(on[i] - on[i].round()).max() > _WHOLE), None)) is None:
            break
        waiting.remove(unit)
        trials = []
        for pattern in dict.fromkeys(tuple(on[unit] > least) for least in (_WHOLE, 0.5, 1 - _WHOLE)):
            more = held.plus(FixedColumns(columns[unit], np.array(pattern, dtype=float)))
            with suppress(ContradictionError):
                trials.append((master.relax(more), more))
        if trials:
            relaxed, held = min(trials, key=lambda trial: trial[0].penalised)
    return relaxed


def _better(found: Solution | None, best: Solution | None, bound: float) -> Solution | None:
    best = min((each for each in (best, found) if each), key=lambda each: each.penalised, default=None)
    return best and replace(best, bound=bound)


def _is_within(solution: Solution | None, guide: _Guide, gap: float) -> bool:
    return solution is not None and solution.gap <= gap and not solution.troubled - guide.troubled


def _search_near(
    master: Master, guide: _Guide, effort: Effort, start: Solution | None, best: Solution | None
) -> Solution | None:
    """Ever dearer searches around the guide, until one ends within the gap. A small case needs only the first."""
    columns = _status_columns(master)
    agreed = (guide.on if start is None else start.values[columns]).round()
    narrow, wide = _neighbourhoods(master.case, guide.on, agreed)
    target = {"objective_target": guide.bound + effort.gap * abs(guide.bound)}
    searches = [(narrow, _LOCAL_NODES, {})]
    if master.is_large:
        searches = [(narrow, 1, _FIRST_NODE_OPTIONS), (wide, 1, _FIRST_NODE_OPTIONS | target)]
        searches += [(wide, _LOCAL_NODES, target)] * bool(effort.nodes)
    for free, nodes, options in searches:
        held, first = FixedColumns(columns[~free], agreed[~free]), best if nodes > 1 and master.is_large else start
        try:
            found = master.branch(held, first, effort.gap / 4, nodes, False, **_LOCAL_OPTIONS | options)
        except OutOfTimeError:
            if best is None:
                raise
            break
        best = _better(found, best, guide.bound)
        if _is_within(best, guide, effort.gap if effort.nodes else max(effort.gap, _POOR_GAP)):
            break
    return best


def _decomposed(master: Master, effort: Effort, start: Solution | None) -> Solution | None:
    from .decomposition import decompose  # Imports numba, which smaller cases do without.

    found = decompose(master, max(effort.gap / 20, 1e-5))
    return found and _search_near(master, _Guide(*found, set()), effort, start, None)


def commit(master: Master, effort: Effort, start: Solution | None = None) -> Solution:
    """Choose the commitment; where none is found that meets every cut, the one with the least shortfall."""
    best = _decomposed(master, effort, start) if master.is_decomposed else None
    if best is not None and not best.shortfalls and (best.gap <= effort.gap or master.program.rows > effort.rows):
        return best
    try:
        relaxed = master.relax()
    except OutOfTimeError:
        if best is None:
            raise
        return best
    bound = max(relaxed.objective, best.bound) if best else relaxed.objective
    guide = _Guide(bound, relaxed.values[_status_columns(master)], relaxed.troubled)
    best = _search_near(master, guide, effort, start, best)
    if not _is_within(best, guide, max(_POOR_GAP, effort.gap)):
        with suppress(OutOfTimeError):
            dived = _dive(master).values[_status_columns(master)]
            best = _search_near(master, guide._replace(on=dived), replace(effort, nodes=0), None, best)
    if best is not None and (relaxed.shortfalls or not effort.nodes):
        return best
    if best is not None and not best.shortfalls and (best.gap <= effort.gap or master.program.rows > effort.rows):
        return best
    with suppress(OutOfTimeError):
        found = master.branch(FixedColumns(), best, effort.gap, effort.nodes or _LOCAL_NODES, strict=True)
        if found is not None:
            keeps = best is not None and not best.shortfalls and best.objective < found.objective
            best = replace(best if keeps and best else found, bound=found.bound)
    best = best or master.branch(FixedColumns(), None, 1.0, _ALL_NODES, strict=False)
    if best is None:
        raise OutOfTimeError if time() >= master.deadline else ContradictionError
    return replace(best, bound=max(best.bound, bound))


def recommit(master: Master, gap: float, start: Solution, free: Collection[int]) -> Solution | None:
    """Change only the free periods so that every cut is met, or return None."""
    held = master.kept(start, True, free).plus(master.kept(start, False, free))
    return master.branch(held, None, gap / 4, _LOCAL_NODES, strict=True, **_LOCAL_OPTIONS)
