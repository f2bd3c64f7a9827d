"""Outages, derates and floors against a walk through every output of one unit, in steps of 10 MW."""

from functools import cache

import numpy as np
import pytest
from grids import triangle

from ridethrough.scenarios import Bus, Case, CostPoint, InputError, Profile, Reserve, Schedule, Settings, Unit
from ridethrough.scheduler import check_schedule, master
from ridethrough.scheduler.model.costs import add_costs
from ridethrough.scheduler.model.ramps import add_reserve_within_ramps
from ridethrough.scheduler.model.units import add_unit
from ridethrough.scheduler.model.variables import Model
from ridethrough.scheduler.search.decomposition import decompose
from ridethrough.scheduler.search.fleet import fleet_of
from ridethrough.scheduler.search.unit_plans import best_plans
from ridethrough.scheduler.solver.highs import FixedColumns, branch_and_bound
from ridethrough.validation import schedule, secure
from ridethrough.validation.campaign.rolling import extended, next_part

PERIODS = 8


def with_backup(unit, load_mw, **profiles):
    return Case(
        Settings(periods=len(load_mw)),
        [Bus(name="a", load_mw=1, load_profile="load")],
        units=[unit, Unit(name="backup", bus="a", technology="hydro", p_max_mw=500, cost_per_mwh=30)],
        profiles=[Profile(name=name, values=values) for name, values in (profiles | {"load": load_mw}).items()],
    )


def random_case(rng):
    status_h, must_run = rng.choice([None, -4, -1, 1, 3]), rng.random() < 0.25
    fields = {"min_up_h": rng.integers(0, 6), "min_down_h": rng.integers(0, 4), "must_run": must_run}
    fields |= {"initial_status_h": -4 if must_run and status_h == -1 else status_h}
    fields |= {"initial_p_mw": rng.choice([None, 20, 60, 100]) if (status_h or 0) > 0 else None}
    fields |= {name: rng.choice([None, 10, 10, 20, 30]) for name in ("ramp_mw_per_h", "ramp_down_mw_per_h")}
    fields |= {name: rng.choice([None, 20, 40, 70]) for name in ("start_ramp_mw", "stop_ramp_mw")}
    fields |= {"p_min_profile": "floor", "p_max_profile": "cap", "start_cost": 100, "stop_cost": 30}
    fields |= {"cold_start_cost": 300, "cold_after_h": 2, "cost_per_mwh": rng.choice([10, 50])}
    case = with_backup(
        Unit(name="G", bus="a", p_min_mw=20, p_max_mw=100, **fields),
        [200] * PERIODS,
        cap=rng.choice([100, 80, 50, 30, 0], PERIODS, p=[0.55, 0.1, 0.1, 0.1, 0.15]),
        floor=rng.choice([20, 10, 50, 80], PERIODS, p=[0.6, 0.1, 0.15, 0.15]),
    )
    points = [CostPoint(unit="G", p_mw=p_mw, cost_per_h=0) for p_mw in (10, 50, 100)]
    return case.replace(cost_points=points) if rng.random() < 0.5 else case


def may_follow(case, t, state, p_mw, reserve_mw):
    """Whether an output, 0 for off, may follow a state: (on or None for free, hours in it, output or None)."""
    unit, (was_on, hours, before_mw) = case.units[0], state
    floor, cap = case.series("floor", 0), case.series("cap", 0)
    out, up, down = cap[t] < floor[t], unit.ramp_mw_per_h or 1e3, unit.ramp_down_mw_per_h or 1e3
    if not p_mw:
        if reserve_mw[t] or (unit.must_run and not out):
            return False
        last_mw = (before_mw or 0) + (reserve_mw[t - 1] if t else 0)
        ready = hours >= unit.min_up_h and last_mw <= max(unit.stop_ramp_mw or down, floor[max(t - 1, 0)])
        return not was_on or out or ready
    top_mw = p_mw + reserve_mw[t]
    if p_mw < floor[t] or top_mw > cap[t]:
        return False
    if was_on is False:
        return (unit.must_run or hours >= unit.min_down_h) and top_mw <= max(unit.start_ramp_mw or up, floor[t])
    if before_mw is None:
        return True
    return (top_mw <= before_mw + up or top_mw == floor[t]) and (p_mw >= before_mw - down or p_mw == cap[t])


def first_state(unit):
    status_h = unit.initial_status_h
    return None if status_h is None else bool(status_h > 0), abs(status_h or 99), unit.initial_p_mw


def next_state(state, p_mw):
    return bool(p_mw), state[1] + 1 if state[0] in (None, bool(p_mw)) else 1, p_mw


def least_cost(case, prices, reserve_mw):
    """Of the unit, less what it earns."""

    @cache
    def rest(t, state):
        if t == PERIODS:
            return 0
        costs = [np.inf]
        for p_mw in (p_mw for p_mw in range(0, 101, 10) if may_follow(case, t, state, p_mw, reserve_mw)):
            switches = state[0] not in (None, bool(p_mw))
            switch = 0 if not switches else 30 if not p_mw else 300 if state[1] >= 2 else 100
            costs.append(
                switch + (case.units[0].cost_per_mwh - prices[t]) * p_mw + rest(t + 1, next_state(state, p_mw))
            )
        return min(costs)

    return rest(0, first_state(case.units[0]))


@pytest.mark.parametrize("reserves", [False, True])
def test_the_model_finds_the_walks_least_cost_and_the_units_plan_bounds_it(reserves):
    rng, solved = np.random.default_rng(reserves), 0
    for _ in range(100):
        case, prices = random_case(rng), rng.uniform(-20, 80, PERIODS)
        reserve_mw = np.where(reserves & (rng.random(PERIODS) < 0.2), 10.0, 0.0)
        model, unit = Model(case, reserve_within_ramps={"G"} if reserves else set()), case.units[0]
        add_unit(model, unit)
        add_costs(model, unit)
        for t, price in enumerate(prices):
            model.program.charge(-price, model["p_mw", "G"][t])
            if reserves:
                add_reserve_within_ramps(model, unit, t, float(reserve_mw[t]))
        found = branch_and_bound(model.program, FixedColumns(), None, 60, 0, 10_000).objective
        best = least_cost(case, prices, reserve_mw)
        assert (np.inf if found is None else found) == pytest.approx(best, abs=1e-3)
        assert reserves or found is not None
        solved += found is not None
        plans = best_plans(fleet_of(case, set(), set()), np.array([prices, np.zeros(PERIODS)]))
        net = plans.cost[0] - prices @ plans.p_mw[0]
        if not reserves and unit.ramp_mw_per_h is None and unit.ramp_down_mw_per_h is None:
            assert net == pytest.approx(best, abs=1e-3)
        assert net <= best + 1e-3
    assert solved > 40


def test_the_checker_accepts_just_what_the_walk_allows():
    rng, none, answers = np.random.default_rng(2), np.zeros(PERIODS), []
    for _ in range(300):
        case = random_case(rng)
        state, outputs_mw, allowed, stray = first_state(case.units[0]), [], True, rng.integers(2 * PERIODS)
        for t in range(PERIODS):
            choices = [p_mw for p_mw in range(0, 101, 10) if may_follow(case, t, state, p_mw, none)]
            outputs_mw.append(int(rng.choice(range(0, 101, 10) if t == stray or not choices else choices)))
            allowed &= outputs_mw[-1] in choices
            state = next_state(state, outputs_mw[-1])
        p_mw = np.array([outputs_mw, 200 - np.array(outputs_mw)])
        assert (check_schedule(case, Schedule.of(case, p_mw > 0, p_mw)) == []) == allowed
        answers.append(allowed)
    assert 50 < sum(answers) < 250


@pytest.mark.parametrize("seed", range(12))
def test_whole_and_rolled_schedules_pass_the_checker(seed):
    case = random_case(np.random.default_rng(seed))
    whole = schedule(case, network="none", gap=0)
    assert (whole.status, whole.cost) == ("solved", pytest.approx(48_000 + least_cost(case, [30] * 8, [0] * 8)))
    reserve = Reserve(name="spin", requirement_mw=20, within_ramps=True)
    assert schedule(case.replace(reserves=[reserve]), network="none", gap=0).cost == pytest.approx(whole.cost)
    done = None
    while done is None or done.periods < PERIODS:
        part = schedule(next_part(case, done, 1 + seed % 3), network="none", gap=0)
        assert part.status == "solved"
        done = extended(case, done, part.schedule, 1 + seed % 3)
    assert check_schedule(case, done) == []


def test_a_part_may_not_stop_a_unit_at_a_floor_that_had_yet_to_begin():
    fields = {"p_min_mw": 20, "p_max_mw": 100, "p_min_profile": "floor", "stop_ramp_mw": 20, "cost_per_mwh": 50}
    case = with_backup(Unit(name="G", bus="a", **fields), [200] * 3, floor=[20, 80, 20])
    done = Schedule.of(case, [[1], [1]], [[60], [140]])
    assert schedule(next_part(case, done, 2), network="none").schedule.series("G").tolist() == [80, 0]


def test_each_override_that_is_used_is_listed():
    fields = {"p_min_mw": 20, "p_max_mw": 100, "ramp_mw_per_h": 10, "start_ramp_mw": 30, "min_up_h": 9}
    fields |= {"p_min_profile": "floor", "p_max_profile": "cap", "initial_status_h": -5}
    case = with_backup(Unit(name="G", bus="a", **fields), [200] * 4, floor=[90, 20, 20, 20], cap=[100, 100, 40, 0])
    result = schedule(case, network="none")
    assert result.schedule.series("G").tolist() == [90, 100, 40, 0]
    assert result.notes == (
        "Outages and profiles override these rules: G's start-up ramp in period 1, G's ramp-down limit in period 3, "
        "G's minimum up time in period 4, G's shut-down ramp in period 4.",
    )


@pytest.mark.parametrize(("must_run", "outputs_mw"), [(True, [0, 100, 100, 100]), (False, [0, 0, 100, 100])])
def test_only_a_unit_that_must_run_is_back_before_its_minimum_down_time(must_run, outputs_mw):
    unit = Unit(name="G", bus="a", p_max_mw=100, p_max_profile="cap", min_down_h=3, initial_status_h=-1)
    case = with_backup(unit.replace(must_run=must_run), [200] * 4, cap=[0, 100, 100, 100])
    assert schedule(case, network="none").schedule.series("G").tolist() == outputs_mw
    with pytest.raises(InputError, match="minimum down time keeps it off"):
        with_backup(unit.replace(must_run=True), [200] * 4, cap=[100] * 4)


def test_the_decomposition_bounds_a_fleet_with_outages_and_leads_to_a_schedule(monkeypatch):
    parts = [random_case(np.random.default_rng(seed)) for seed in range(10)]
    units = [
        part.units[0].replace(name=f"G{i}", p_min_profile=f"floor{i}", p_max_profile=f"cap{i}")
        for i, part in enumerate(parts)
    ]
    profiles = [row.replace(name=f"{row.name}{i}") for i, part in enumerate(parts) for row in part.profiles[:2]]
    profiles.append(Profile(name="load", values=[700] * PERIODS))
    case = parts[0].replace(units=[*units, parts[0].units[1]], profiles=profiles, cost_points=())
    best = schedule(case, network="none", gap=0)
    assert 0.9 * best.cost < decompose(master.Master(case, with_response=False), 1e-6)[0] <= best.cost + 1e-3
    monkeypatch.setattr(master, "_LEAST_DECOMPOSED_DECISIONS", 0)
    found = schedule(case, network="none", gap=0.02)
    assert (found.status, found.cost) == ("solved", pytest.approx(best.cost, rel=0.02))


def test_a_schedule_that_ignores_a_ramp_is_repaired_across_a_derate_and_an_outage():
    case = triangle((900, 900, 900), {"ramp_mw_per_h": 60}, {"limits": {"duration_s": 12, "nadir_hz": 49}})
    slow = case.units[0].replace(p_max_profile="cap", min_up_h=8, initial_status_h=1, initial_p_mw=400)
    others = [unit.replace(ramp_mw_per_h=None) for unit in case.units[1:]]
    case = case.replace(units=[slow, *others], profiles=[*case.profiles, Profile(name="cap", values=[400, 200, 0])])
    p_mw = [[300, 200, 0], [200, 200, 300], [150, 200, 300], [100, 150, 150], [50] * 3, [100] * 3]
    result = secure(case, repair=Schedule.of(case, np.array(p_mw) > 0, p_mw), workers=1)
    assert (result.status, result.schedule.series("G0").tolist()) == ("secure", [340, 200, 0])
