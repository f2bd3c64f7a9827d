"""Checks of the units against their machines, own models, profiles and cost curves."""

from itertools import pairwise

from ...errors import RowError
from ..derived.ranges import available, power_range
from ..equipment import CostPoint
from ..tables import Tables
from .names import require_known


def check_units(case: Tables) -> None:
    units = {unit.name for unit in case.units}
    require_known(case, "machines", "name", units, "unit")
    require_known(case, "cost_points", "unit", units, "unit")
    for row, unit in enumerate(case.units):
        status_h = unit.initial_status_h or 0
        if unit.must_run and status_h < 0 and -status_h < unit.min_down_h and available(case)[row, 0]:
            problem = "the unit must run, but its minimum down time keeps it off"
            raise RowError("units", row, "initial_status_h", problem, "Correct it, or clear must_run.")
        if points := case.cost_curves.get(unit.name):
            _check_cost_curve(case, points, power_range(case).low_mw[row].min(), unit.p_max_mw)


def _check_cost_curve(case: Tables, points: list[CostPoint], lowest_mw: float, highest_mw: float) -> None:
    unit = points[0].unit

    def refusal(field: str, problem: str, remedy: str) -> RowError:
        return RowError("cost_points", case.cost_points.index(points[0]), field, problem, remedy)

    if any(right.p_mw <= left.p_mw for left, right in pairwise(points)):
        raise refusal("p_mw", f"the points of {unit!r} do not rise", "Sort them.")
    if points[0].p_mw > lowest_mw + 1e-9 or points[-1].p_mw < highest_mw - 1e-9:
        problem = f"the points of {unit!r} do not span its output range"
        raise refusal("p_mw", problem, "Add points at p_min_mw and p_max_mw.")
