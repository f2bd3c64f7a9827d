"""A bound and a nearly whole commitment for a fleet whose linear relaxation would take minutes.

Balance and upward reserve are priced, and each unit then plans alone (Lagrangian relaxation). Every other cut is
dropped, so the bound stays true. The prices come from cutting planes within a moving box (Marsten's boxstep).
"""

from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ..master import Master
from ..solver.highs import FixedColumns, Solver
from ..solver.program import Program, columns_of
from .unit_plans import Fleet, Plans, best_plans, fleet_of

_MOST_PASSES = 80
#: The box's half-width, as a share of the first prices' mean.
_BOX = 0.05


def _with_plants(master: Master, fleet: Fleet, reserving: set[str], prices: Floats) -> Plans:
    """All plants together are one more unit."""
    case, plans = master.case, best_plans(fleet, prices)
    rows = [case.position[plant.name] for plant in case.plants]
    cost = np.array([plant.cost_per_mwh * case.period_h for plant in case.plants])[:, None]
    reserves = np.array([plant.name in reserving for plant in case.plants])[:, None]
    p_mw = np.where(cost < prices[0] - reserves * prices[1], case.p_max_mw[rows], case.p_min_mw[rows])
    own = ((cost * p_mw).sum(), np.zeros(case.periods), p_mw.sum(0), (reserves * (case.p_max_mw[rows] - p_mw)).sum(0))
    return Plans(*(np.concatenate([units, [plants]]) for units, plants in zip(plans, own, strict=True)))


def _merit_prices(master: Master, fleet: Fleet, needed_mw: Floats) -> Floats:
    """The full-load cost of the last unit that each period needs."""
    case = master.case
    p_mw, cost = fleet.curves[np.arange(len(case.units)), :, fleet.units["points"] - 1].T
    order = np.argsort(average := cost / np.maximum(p_mw, 1e-6))
    supply_mw = case.p_max_mw[order].cumsum(axis=0) + case.p_max_mw[len(order) :].sum(axis=0)
    marginal = order[np.minimum((supply_mw < needed_mw).sum(axis=0), len(order) - 1)]
    return np.array([average[marginal], np.zeros(case.periods)])


def decompose(master: Master, tolerance: float) -> tuple[float, Floats] | None:
    """(Bound, fractional status by unit and period), or None where some unit has no plan."""
    case = master.case
    upward = [reserve for reserve in case.reserves if reserve.direction == "up"]
    reserving = {element.name for reserve in upward for element in case.suppliers(reserve)}
    needed_mw = np.array([case.load_mw.sum(axis=0), sum(map(case.reserve_mw, upward), np.zeros(case.periods))])
    needed_mw[0] += [cut.bound for cut in master.cuts if cut.limit == "balance"]
    fleet = fleet_of(case, reserving, master.model.reserve_within_ramps)
    centre = prices = _merit_prices(master, fleet, needed_mw[0])
    width = np.full(prices.shape, _BOX * max(abs(prices[0]).mean(), 1e-6))
    floor = np.array([[-inf], [0]])

    program = Program()
    priced = [program.variable(cost=-mw) for mw in needed_mw.flat]
    net_costs = [program.variable(-inf, cost=-1) for _ in range(len(case.units) + 1)]
    solver, modelled, bound = Solver(program), np.full(len(net_costs), inf), -inf
    owners, statuses = [], []
    for _ in range(_MOST_PASSES):
        plans = _with_plants(master, fleet, reserving, prices)
        if not np.isfinite(plans.cost).all():
            return None
        supplied_mw = np.concatenate([plans.p_mw, plans.reserve_mw], axis=1)
        net = plans.cost - supplied_mw @ prices.ravel()
        if (value := net.sum() + (needed_mw * prices).sum()) > bound:
            # A price that gained at the box's edge has further to go.
            width *= np.where(abs(prices - centre) > 0.99 * width, 1.5, 1)
            bound, centre = value, prices
        for unit in np.flatnonzero(net < modelled - 1e-7 * (1 + abs(net))):
            earned = (mw * price for mw, price in zip(supplied_mw[unit].tolist(), priced, strict=True) if mw)
            program.require("plan", sum([net_costs[unit], *earned]) <= float(plans.cost[unit]))
            owners.append(unit)
            statuses.append(plans.on[unit])
        for price, low, high in zip(priced, np.maximum(centre - width, floor).flat, (centre + width).flat, strict=True):
            program.set_bounds(price, low, high)
        if (objective := solver.solve(FixedColumns(), master.time_left_s()).objective) is None:
            return None
        prices, modelled = program.values[columns_of(priced)].reshape(2, -1), program.values[columns_of(net_costs)]
        if -objective - bound < tolerance * abs(bound):
            break
    on = np.zeros((len(net_costs), case.periods))
    np.add.at(on, owners, -solver.duals()[:, None] * statuses)
    return float(bound), on[:-1]
