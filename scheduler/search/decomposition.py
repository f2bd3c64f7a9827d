"""A bound and a nearly whole commitment for a fleet whose linear relaxation would take minutes.

Balance and upward reserve are priced, and each unit then plans alone (Lagrangian relaxation). Every other cut is
dropped, so the bound stays true. The prices come from cutting planes within a moving box (Marsten's boxstep).
"""

from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ..master import Master
from ..solution import Solution
from ..solver.highs import FixedColumns, Solver
from ..solver.program import Program, columns_of
from .effort import Effort
from .fleet import Fleet, fleet_of
from .near_relaxation import Guide, near_the_relaxation
from .unit_plans import ENERGY, RESERVE, Plans, best_plans

_MOST_PASSES = 80
#: The box's half-width, as a share of the first prices' mean.
_BOX = 0.05
#: Of energy and of reserve.
_LOWEST_PRICES = np.array([[-inf], [0]])


def _with_plants(case: Case, plans: Plans, reserving: set[str], prices: Floats) -> Plans:
    """All plants together are one more unit."""
    rows = [case.position[plant.name] for plant in case.plants]
    low_mw, high_mw = case.p_min_mw[rows], case.p_max_mw[rows]
    cost = np.array([plant.cost_per_mwh * case.period_h for plant in case.plants])[:, None]
    reserves = np.array([plant.name in reserving for plant in case.plants])[:, None]
    p_mw = np.where(cost < prices[ENERGY] - reserves * prices[RESERVE], high_mw, low_mw)
    return Plans(
        cost=np.append(plans.cost, (cost * p_mw).sum()),
        on=np.vstack([plans.on, np.zeros(case.periods)]),
        p_mw=np.vstack([plans.p_mw, p_mw.sum(axis=0)]),
        reserve_mw=np.vstack([plans.reserve_mw, (reserves * (high_mw - p_mw)).sum(axis=0)]),
    )


def _merit_prices(case: Case, fleet: Fleet, load_mw: Floats) -> Floats:
    """For energy, the full-load cost of the last unit that each period needs. Reserve is free."""
    units = len(case.units)
    full_mw, full_cost = fleet.curves[np.arange(units), :, fleet.units["points"] - 1].T
    cost_per_mw = full_cost / np.maximum(full_mw, 1e-6)
    merit_order = np.argsort(cost_per_mw)
    supply_mw = case.p_max_mw[merit_order].cumsum(axis=0) + case.p_max_mw[units:].sum(axis=0)
    marginal = merit_order[np.minimum((supply_mw < load_mw).sum(axis=0), units - 1)]
    return np.array([cost_per_mw[marginal], np.zeros(case.periods)])


class _PriceModel:
    """The linear programme that chooses prices: a unit's net cost is at most that of each plan seen so far."""

    def __init__(self, needed_mw: Floats, units: int) -> None:
        self._program = Program()
        self._prices = [self._program.variable(cost=-mw) for mw in needed_mw.flat]
        self._net_costs = [self._program.variable(-inf, cost=-1) for _ in range(units)]
        self._solver = Solver(self._program)
        self._periods = needed_mw.shape[1]
        #: By row: the unit whose plan it is, and that plan's statuses.
        self._owners: list[int] = []
        self._statuses: list[Floats] = []

    def add_plan(self, unit: int, cost: float, supplied_mw: Floats, on: Floats) -> None:
        earnings = [mw * price for mw, price in zip(supplied_mw.tolist(), self._prices, strict=True) if mw]
        self._program.require("plan", sum([self._net_costs[unit], *earnings]) <= cost)
        self._owners.append(unit)
        self._statuses.append(on)

    def solve(self, lowest: Floats, highest: Floats, time_limit_s: float) -> float | None:
        """The highest bound that prices within the box could still give."""
        for price, low, high in zip(self._prices, lowest.flat, highest.flat, strict=True):
            self._program.set_bounds(price, low, high)
        objective = self._solver.solve(FixedColumns(), time_limit_s).objective
        return None if objective is None else -objective

    def prices(self) -> Floats:
        return self._program.values[columns_of(self._prices)].reshape(-1, self._periods)

    def net_costs(self) -> Floats:
        return self._program.values[columns_of(self._net_costs)]

    def statuses(self) -> Floats:
        """By unit and period: its plans, weighted by their duals."""
        on = np.zeros((len(self._net_costs), self._periods))
        np.add.at(on, self._owners, -self._solver.duals()[:, None] * self._statuses)
        return on


def decompose(master: Master, tolerance: float) -> tuple[float, Floats] | None:
    """(Bound, fractional status by unit and period), or None where some unit has no plan."""
    case = master.case
    upward = [reserve for reserve in case.reserves if reserve.direction == "up"]
    reserving = {element.name for reserve in upward for element in case.suppliers(reserve)}
    losses_mw = [cut.bound for cut in master.cuts if cut.limit == "balance"]
    reserve_mw = sum(map(case.reserve_mw, upward), np.zeros(case.periods))
    needed_mw = np.array([case.load_mw.sum(axis=0) + losses_mw, reserve_mw])
    fleet = fleet_of(case, reserving, master.model.reserve_within_ramps)

    centre = prices = _merit_prices(case, fleet, needed_mw[ENERGY])
    width = np.full(prices.shape, _BOX * max(abs(prices[ENERGY]).mean(), 1e-6))
    units_and_plants = len(case.units) + 1
    model = _PriceModel(needed_mw, units_and_plants)
    modelled_costs = np.full(units_and_plants, inf)
    bound = -inf
    for _ in range(_MOST_PASSES):
        plans = _with_plants(case, best_plans(fleet, prices), reserving, prices)
        if not np.isfinite(plans.cost).all():
            return None
        supplied_mw = np.concatenate([plans.p_mw, plans.reserve_mw], axis=1)
        net_costs = plans.cost - supplied_mw @ prices.ravel()
        value = net_costs.sum() + (needed_mw * prices).sum()
        if value > bound:
            # A price that gained at the box's edge has further to go.
            width *= np.where(abs(prices - centre) > 0.99 * width, 1.5, 1)
            bound = value
            centre = prices
        for unit in np.flatnonzero(net_costs < modelled_costs - 1e-7 * (1 + abs(net_costs))).tolist():
            model.add_plan(unit, float(plans.cost[unit]), supplied_mw[unit], plans.on[unit])
        promised = model.solve(np.maximum(centre - width, _LOWEST_PRICES), centre + width, master.time_left_s())
        if promised is None:
            return None
        prices, modelled_costs = model.prices(), model.net_costs()
        if promised - bound < tolerance * abs(bound):
            break
    return float(bound), model.statuses()[: len(case.units)]


def by_decomposition(master: Master, effort: Effort, start: Solution | None) -> Solution | None:
    """Search near the decomposition's commitment."""
    found = decompose(master, tolerance=max(effort.gap / 20, 1e-5))
    if found is None:
        return None
    bound, on = found
    return near_the_relaxation(master, Guide(bound, on, short_periods=set()), effort, start, None)
