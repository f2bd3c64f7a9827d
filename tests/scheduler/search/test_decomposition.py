"""The dynamic programme and its bound, against the mixed-integer model, with which they share no constraints."""

import numpy as np
import pytest

from ridethrough.scenarios import Bus, Case, CostPoint, Plant, Profile, Reserve, Settings, Unit
from ridethrough.scheduler import master
from ridethrough.scheduler.model import output_limits
from ridethrough.scheduler.model.costs import add_costs
from ridethrough.scheduler.model.units import add_unit
from ridethrough.scheduler.model.variables import Model
from ridethrough.scheduler.search.decomposition import decompose
from ridethrough.scheduler.search.fleet import fleet_of
from ridethrough.scheduler.search.unit_plans import best_plans
from ridethrough.scheduler.solver.highs import FixedColumns, branch_and_bound
from ridethrough.validation import schedule

PERIODS = 10


def random_unit(rng, name, ramps):
    status_h = rng.choice([None, -5, -1, 1, 6])
    fields = {"min_up_h": rng.integers(1, 6), "min_down_h": rng.integers(1, 4), "initial_status_h": status_h}
    fields |= {
        "start_cost": rng.uniform(0, 400),
        "cold_start_cost": 900,
        "cold_after_h": 4,
        "stop_cost": rng.uniform(0, 99),
    }
    fields |= {"start_ramp_mw": rng.uniform(40, 110), "stop_ramp_mw": rng.uniform(40, 110)}
    fields |= {"ramp_mw_per_h": rng.uniform(10, 50) if ramps else None, "cost_per_mwh": rng.uniform(10, 25)}
    fields |= {"initial_p_mw": rng.uniform(40, 100) if (status_h or 0) > 0 else None}
    fields |= {"must_run": bool(rng.random() < 0.15 and status_h != -1), "p_max_profile": rng.choice([None, "cap"])}
    return Unit(name=name, bus="a", p_min_mw=40, p_max_mw=100, no_load_cost_per_h=rng.uniform(0, 500), **fields)


def random_case(rng, count, ramps):
    fleet = [random_unit(rng, f"G{i}", ramps) for i in range(count)]
    points = [CostPoint(unit=u.name, p_mw=p, cost_per_h=c) for u in fleet for p, c in ((40, 0), (70, 60), (100, 400))]
    shape = 0.5 + 0.15 * np.sin(np.arange(PERIODS) + rng.uniform(0, 6))
    return Case(
        Settings(periods=PERIODS),
        [Bus(name="a", load_mw=100 * count, load_profile="load")],
        units=fleet,
        cost_points=points,
        plants=[Plant(name="wind", bus="a", capacity_mw=10 * count)],
        reserves=[Reserve(name="spin", load_fraction=0.08, within_ramps=bool(rng.integers(2)))],
        profiles=[Profile(name="load", values=shape), Profile(name="cap", values=[100] * 7 + [90, 100, 100])],
    )


@pytest.mark.parametrize("ramps", [False, True])
def test_a_units_plan_is_the_models_best_without_ramps_and_a_bound_with_them(ramps):
    rng = np.random.default_rng(ramps)
    for _ in range(60):
        case, price = random_case(rng, 1, ramps), rng.uniform(0, 55, PERIODS)
        add_unit(model := Model(case), case.units[0])
        add_costs(model, case.units[0])
        for each, p in zip(price, model["p_mw", "G0"], strict=True):
            model.program.charge(-each, p)
        best = branch_and_bound(model.program, FixedColumns(), None, 60, 0, 10_000).objective
        plans = best_plans(fleet_of(case, set(), set()), np.array([price, np.zeros(PERIODS)]))
        net = plans.cost[0] - price @ plans.p_mw[0]
        assert net <= best + 1e-4 if ramps else net == pytest.approx(best, abs=1e-4)
        assert ((plans.p_mw[0] >= 40) == plans.on[0]).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_true_and_near_and_leads_to_a_schedule(seed, monkeypatch):
    case = random_case(np.random.default_rng(seed), 14, ramps=seed % 2)
    best = schedule(case, network="none", gap=1e-6)
    bound, on = decompose(master.Master(case, with_response=False), 1e-6)
    assert 0.95 * best.cost < bound <= best.cost + 1e-3
    assert ((on > -1e-6) & (on < 1 + 1e-6)).all()
    monkeypatch.setattr(master, "_LEAST_DECOMPOSED_DECISIONS", 0)
    monkeypatch.setattr(master, "_LARGE_DECISIONS", 0)
    found = schedule(case, network="none", gap=0.02)
    assert found.status == "solved"
    assert found.cost * (1 - found.gap) <= best.cost + 1e-3 <= found.cost + 0.1
    assert found.gap <= 0.02


def test_the_trajectories_after_starts_and_before_stops_exclude_no_schedule(monkeypatch):
    cases = [random_case(np.random.default_rng(seed), 5, ramps=True) for seed in range(8)]
    tight = [schedule(case, network="none", gap=0).cost for case in cases]
    trajectories = output_limits._trajectories_mw
    monkeypatch.setattr(output_limits, "_trajectories_mw", lambda *given: [path[:1] for path in trajectories(*given)])
    assert [schedule(case, network="none", gap=0).cost for case in cases] == pytest.approx(tight)
    assert sum(cost is not None for cost in tight) > 2
