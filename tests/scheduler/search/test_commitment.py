"""The commitment against every possible one, each dispatched by a linear programme written here."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import brentq, linprog

from ridethrough.scenarios import Bus, Case, CostPoint, Profile, Reserve, Settings, Unit
from ridethrough.validation import schedule

PERIODS = 4


def random_case(seed, quadratic=False):
    rng = np.random.default_rng(seed)
    step_h = float(rng.choice([1, 0.5]))
    units, points = [], []
    for name in "ABC":
        high = float(rng.integers(60, 120))
        low, status = round(high * rng.uniform(0.1, 0.4)), int(rng.choice([-3, -1, 0, 1, 3]))
        fields = {
            "no_load_cost_per_h": rng.uniform(0, 400),
            "cost_per_mwh": rng.uniform(10, 30),
            "stop_cost": rng.uniform(0, 40),
        }
        fields |= {
            "start_cost": 30,
            "warm_start_cost": 90,
            "warm_after_h": 2 * step_h,
            "cold_start_cost": 250,
            "cold_after_h": 3.5 * step_h,
        }
        fields |= {"min_up_h": step_h * rng.choice([0, 1, 1.5, 3]), "min_down_h": step_h * rng.choice([0, 1, 2])}
        fields |= {"initial_status_h": status * step_h or None, "must_run": status > 0 and rng.random() < 0.2}
        if quadratic:
            fields["cost_per_mw2h"] = rng.uniform(0.01, 0.3)
        else:
            fields |= {
                "ramp_mw_per_h": rng.uniform(20, 90) / step_h,
                "ramp_down_mw_per_h": rng.uniform(30, 90) / step_h,
            }
            fields |= {"start_ramp_mw": rng.uniform(low, high), "stop_ramp_mw": rng.uniform(low, high)}
            fields["initial_p_mw"] = rng.uniform(low, 0.7 * high) if status > 0 else None
            knots = np.linspace(low, high, 4)
            costs = np.cumsum([50, *np.sort(rng.uniform(0, 15, 3)) * np.diff(knots)])
            points += [CostPoint(unit=name, p_mw=mw, cost_per_h=cost) for mw, cost in zip(knots, costs, strict=True)]
        units.append(Unit(name=name, bus="1", p_min_mw=low, p_max_mw=high, **fields))
    return Case(
        Settings(periods=PERIODS, period_minutes=60 * step_h),
        [Bus(name="1", load_mw=1, load_profile="load")],
        units=units,
        cost_points=points,
        reserves=[Reserve(name="spin", requirement_mw=rng.uniform(0, 25))],
        profiles=[Profile(name="load", values=rng.uniform(50, 170, PERIODS))],
    )


def fixed_cost(unit, pattern, step_h):
    """None where the pattern is not allowed."""
    state = pattern[0] if unit.initial_status_h is None else unit.initial_status_h > 0
    held_h, cost = abs(unit.initial_status_h or 1e9), 0.0
    for on in pattern:
        if unit.must_run and not on:
            return None
        if on != state:
            if held_h < (unit.min_up_h if state else unit.min_down_h):
                return None
            heat = (
                unit.cold_start_cost
                if held_h >= unit.cold_after_h
                else unit.warm_start_cost
                if held_h >= unit.warm_after_h
                else unit.start_cost
            )
            cost, state, held_h = cost + (heat if on else unit.stop_cost), on, 0
        held_h += step_h
        cost += on * unit.no_load_cost_per_h * step_h
    return cost


def linear_dispatch_cost(case, patterns):
    """Variables: output, then curve cost, by unit and period."""
    count, step_h = 3 * PERIODS, case.period_h
    bounds, rows, limits = [[0, 0] for _ in range(2 * count)], [], []

    def at_most(limit, *terms):
        rows.append(np.bincount([i for i, _ in terms], [c for _, c in terms], 2 * count))
        limits.append(limit)

    for u, (unit, pattern) in enumerate(zip(case.units, patterns, strict=True)):
        for t, on in enumerate(pattern):
            i, was_on = u * PERIODS + t, pattern[t - 1] if t else unit.initial_status_h and unit.initial_status_h > 0
            before, offset = ([(i - 1, 1)], 0) if t else ([], unit.initial_p_mw)
            if on:
                bounds[i], bounds[count + i] = [unit.p_min_mw, unit.p_max_mw], [0, None]
                for a, b in pairwise(case.cost_curves[unit.name]):
                    slope = (b.cost_per_h - a.cost_per_h) / (b.p_mw - a.p_mw)
                    at_most(slope * a.p_mw - a.cost_per_h, (i, slope), (count + i, -1))
            if on and was_on:
                at_most(unit.ramp_mw_per_h * step_h + offset, (i, 1), *((j, -1) for j, _ in before))
                at_most(unit.ramp_down_mw_per_h * step_h - offset, (i, -1), *before)
            elif on and was_on is not None:
                at_most(unit.start_ramp_mw, (i, 1))
            elif was_on:
                at_most(unit.stop_ramp_mw - offset, (i, 0), *before)
    prices = np.concatenate([np.repeat([unit.cost_per_mwh for unit in case.units], PERIODS), np.ones(count)]) * step_h
    balance = np.hstack([np.eye(PERIODS)] * 3 + [np.zeros((PERIODS, count))])
    solved = linprog(prices, rows, limits, balance, case.load_mw[0], bounds)
    return solved.fun if solved.success else np.inf


def quadratic_dispatch_cost(case, patterns):
    """Equal incremental cost in each period."""
    cost = 0.0
    for t, load_mw in enumerate(case.load_mw[0]):
        running = [unit for unit, pattern in zip(case.units, patterns, strict=True) if pattern[t]]
        b, c, low, high = np.array([(u.cost_per_mwh, u.cost_per_mw2h, u.p_min_mw, u.p_max_mw) for u in running]).T

        def output(price, b=b, c=c, low=low, high=high):
            return np.clip((price - b) / 2 / c, low, high)

        p_mw = output(brentq(lambda price, load_mw=load_mw: output(price).sum() - load_mw, 0, 1e3, xtol=1e-12))
        cost += (b * p_mw + c * p_mw**2).sum() * case.period_h
    return cost


def brute_force(case, dispatch_cost):
    choices = [
        [(p, cost) for p in product((0, 1), repeat=PERIODS) if (cost := fixed_cost(unit, p, case.period_h)) is not None]
        for unit in case.units
    ]
    best, load_mw = np.inf, case.load_mw[0]
    for choice in product(*choices):
        on = np.array([pattern for pattern, _ in choice])
        enough = (on * case.p_max_mw).sum(axis=0) >= load_mw + case.reserves[0].requirement_mw
        if enough.all() and ((on * case.p_min_mw).sum(axis=0) <= load_mw).all():
            best = min(best, sum(cost for _, cost in choice) + dispatch_cost(case, on.tolist()))
    return best


@pytest.mark.parametrize(
    ("seed", "quadratic"), [*((seed, False) for seed in range(30)), *((seed, True) for seed in range(8))]
)
def test_the_commitment_equals_brute_force(seed, quadratic):
    case = random_case(seed, quadratic)
    best = brute_force(case, quadratic_dispatch_cost if quadratic else linear_dispatch_cost)
    result = schedule(case, network="none", gap=0)
    if best == np.inf:
        assert result.status == "infeasible"
        assert result.shortfalls
    else:
        assert (result.status, result.breaches) == ("solved", ())
        assert result.cost == pytest.approx(best, rel=1e-7)
