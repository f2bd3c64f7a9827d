"""Hourly prices and capacities, run-ups, energy limits and costs that are not convex, against every schedule.

Each case has one or two elements whose outputs go in steps of 10 MW, and a backup at an hourly price for the rest.
"""

from itertools import groupby, product

import numpy as np
import pytest

from ridethrough.scenarios import (
    Bus,
    Case,
    CostPoint,
    EnergyLimit,
    InputError,
    Link,
    Plant,
    Profile,
    Reserve,
    Schedule,
    Settings,
    Store,
    Unit,
)
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import opf, schedule
from ridethrough.validation.campaign.rolling import extended, next_part

LOAD_MW = 200


def case_of(periods, profiles, units=(), period_minutes=60, **tables):
    backup = Unit(name="backup", bus="a", p_max_mw=500, cost_profile="market", must_run=True)
    return Case(
        Settings(periods=periods, period_minutes=period_minutes),
        [Bus(name="a", load_mw=LOAD_MW)],
        units=[*units, backup],
        profiles=[Profile(name=name, values=values) for name, values in profiles.items()],
        **tables,
    )


def with_backup(case, **outputs_mw):
    outputs_mw["backup"] = LOAD_MW - np.sum(list(outputs_mw.values()), axis=0)
    p_mw = np.array([outputs_mw[each.name] for each in case.elements], dtype=float)
    on = [row > 0 if isinstance(each, Unit) else row * 0 + 1 for each, row in zip(case.elements, p_mw, strict=True)]
    return Schedule.of(case, on, p_mw)


def backup_cost(case, given_mw):
    return case.series("market", 0) @ (LOAD_MW - np.array(given_mw)) * case.period_h


def assert_cheapest(case, costs, rng, schedule_of):
    """`costs` has every choice, with None for those that break a rule."""
    allowed = {choice: cost for choice, cost in costs.items() if cost is not None}
    result = schedule(case, network="none", gap=1e-9)
    if not allowed:
        assert result.status == "infeasible"
        return
    assert (result.status, result.breaches) == ("solved", ()), result.message
    assert result.cost == pytest.approx(min(allowed.values()), abs=1e-3)
    near = [
        tuple(rng.choice([a, b], p=[0.8, 0.2]) for a, b in zip(*pair, strict=True)) for pair in _pairs(rng, allowed)
    ]
    for choice in [*_some(rng, allowed), *_some(rng, costs), *near]:
        plan = schedule_of(choice)
        assert (check_schedule(case, plan) == []) == (choice in allowed), choice
        if choice in allowed:
            assert schedule_cost(case, plan) == pytest.approx(allowed[choice])


def _some(rng, choices, count=15):
    choices = list(choices)
    return [choices[k] for k in rng.integers(len(choices), size=count)]


def _pairs(rng, choices):
    return zip(_some(rng, choices), _some(rng, choices), strict=True)


def running_unit(rng, periods=5):
    """Between 30 and 50 MW, with none, one or two steps below that each way."""
    status_h = rng.choice([None, -3, -1, 1, 2, 6, 6])
    rates = {name: rng.choice([None, 10, 20]) for name in ("run_up_mw_per_h", "run_down_mw_per_h")}
    fields = {"min_up_h": rng.integers(0, 5), "min_down_h": rng.integers(0, 3), "initial_status_h": status_h}
    fields |= {"ramp_mw_per_h": rng.choice([None, 10]), "start_ramp_mw": rng.choice([None, 40])}
    fields |= {"start_cost": 50, "stop_cost": 20, "no_load_cost_per_h": 40, "cost_per_mwh": 20, "p_max_profile": "cap"}
    rising, falling = (list(range(rate, 30, rate)) if rate else [] for rate in rates.values())
    if (status_h or 0) > 0:
        choices = [rising[status_h - 1]] if status_h <= len(rising) else [None, 30, 50, *falling * (status_h == 6)]
        fields["initial_p_mw"] = rng.choice(choices)
    profiles = {"market": rng.choice([-20, 5, 30, 80], periods), "cap": rng.choice([50] * 8 + [40, 0], periods)}
    unit = Unit(name="G", bus="a", p_min_mw=30, p_max_mw=50, **fields, **rates)
    points = [CostPoint(unit="G", p_mw=mw, cost_per_h=cost) for mw, cost in ((30, 10), (40, 160), (50, 170))]
    return case_of(periods, profiles, [unit], cost_points=points * int(rng.integers(2))), rising, falling[::-1]


def is_one_run(unit, run_mw, rising, falling, begins, ends):
    """Whether a stretch of outputs is a run-up, some time at the minimum or more, and a run-down.

    `begins` if it starts the unit, and `ends` if it is followed by a stop that no outage forces.
    """
    head, rest = (run_mw[: len(rising)], run_mw[len(rising) :]) if begins else ([], run_mw)
    if begins and head != rising[: len(head)]:
        return False
    body = [mw for mw in rest if mw >= 30]
    tail = rest[len(body) :]
    if not body:
        return not ends and not rest and begins
    if rest[: len(body)] != body or tail != (falling if ends else falling[: len(tail)]):
        return False
    ramp_mw = unit.ramp_mw_per_h or 99
    if begins and body[0] > max(unit.start_ramp_mw or ramp_mw, 30):
        return False
    return (body[-1] <= max(ramp_mw, 30) or not (tail or ends)) and (abs(np.diff(body)) <= ramp_mw).all()


def cost_with_runs(case, outputs_mw, rising, falling):
    unit, cap_mw = case.units[0], case.series("cap", 0)
    if (np.array(outputs_mw) > cap_mw).any():
        return None
    status_h, past_mw = unit.initial_status_h, unit.initial_p_mw
    # What came before period 1 is written out, so that every stretch can be judged alike.
    past = [] if status_h is None else [0] * int(-status_h)
    if status_h and status_h > 0:
        past = rising[: int(status_h)] if status_h <= len(rising) else [past_mw] * (past_mw is not None)
        if status_h > len(rising) and past_mw in falling:
            past = [30, *falling[: falling.index(past_mw) + 1]]
        past = past or [outputs_mw[0] if outputs_mw[0] >= 30 else 30]
    whole, cost, at = [*past, *outputs_mw], 0.0, -len(past)
    for number, (is_on, group) in enumerate(groupby(whole, key=bool)):
        run_mw = list(group)
        at += len(run_mw)
        ends = at < case.periods
        hours = len(run_mw) if number else abs(status_h or 99) + at
        if is_on:
            is_forced = ends and cap_mw[at] == 0
            begins = number > 0 or 0 < (status_h or 0) <= len(rising)
            if not is_one_run(unit, run_mw, rising, falling, begins, ends and not is_forced):
                return None
            if ends and not is_forced and hours < unit.min_up_h:
                return None
        elif ends and hours < unit.min_down_h:
            return None
        cost += ends * (unit.stop_cost if is_on else unit.start_cost)
    curve = {10: 10, 20: 10, 30: 10, 40: 160, 50: 170} if case.cost_points else {}
    return cost + sum(40 + 20 * mw + curve.get(mw, 0) for mw in outputs_mw if mw) + backup_cost(case, outputs_mw)


@pytest.mark.parametrize("seed", range(40))
def test_a_unit_that_runs_up_and_down(seed):
    rng = np.random.default_rng(seed)
    case, rising, falling = running_unit(rng)
    levels_mw = sorted({0, *rising, *falling, 30, 40, 50})
    costs = {mw: cost_with_runs(case, mw, rising, falling) for mw in product(levels_mw, repeat=case.periods)}
    assert_cheapest(case, costs, rng, lambda mw: with_backup(case, G=mw))


@pytest.mark.parametrize("seed", range(8))
def test_a_rolling_horizon_carries_a_run_up_or_down_across_its_parts(seed):
    rng = np.random.default_rng(seed)
    unit = Unit(name="G", bus="a", p_min_mw=30, p_max_mw=50, cost_per_mwh=20, run_up_mw_per_h=10, run_down_mw_per_h=10)
    case, done = case_of(14, {"market": np.repeat(rng.permutation([-99, -99, 99, 99]), 4)[:14]}, [unit]), None
    for _ in range(case.periods):
        done = extended(case, done, schedule(next_part(case, done, 4), network="none").schedule, 1)
    assert check_schedule(case, done) == []
    assert {10, 20} <= set(done.series("G").round())


def test_a_unit_holds_no_reserve_or_response_on_its_way_up():
    unit = Unit(
        name="G", bus="a", technology="hydro", p_min_mw=30, p_max_mw=50, run_up_mw_per_h=10, initial_status_h=-1
    )
    needed = Reserve(name="spinning", profile="needed", technologies="hydro")
    case = case_of(3, {"market": [30] * 3, "needed": [0, 5, 0]}, [unit], reserves=[needed])
    assert schedule(case, network="none").status == "infeasible"
    assert [each.element for each in check_schedule(case, with_backup(case, G=[10, 20, 30]))] == ["spinning"]


@pytest.mark.parametrize("seed", range(20))
def test_a_link_with_hourly_limits_and_prices(seed):
    rng = np.random.default_rng(seed)
    fields = {"ramp_mw_per_h": rng.choice([None, 10, 20]), "initial_p_mw": rng.choice([None, -20, 0, 30])}
    names = {"p_max_profile": "cap", "p_min_profile": "floor", "cost_profile": "price"}
    link = Link(name="DC", to_bus="a", p_min_mw=-20, p_max_mw=30, **fields, **names)
    cap_mw, floor_mw = rng.choice([40, 30, 10, 0, -10], 4), rng.choice([-20, -20, 0, 20], 4)
    prices = {"market": rng.choice([-30, 10, 60], 4), "price": rng.choice([-5, 5, 20], 4)}
    case = case_of(4, prices | {"cap": cap_mw, "floor": floor_mw}, links=[link])
    ranges_mw = [(low, min(high, 30)) if low <= high else (0, 0) for low, high in zip(floor_mw, cap_mw, strict=True)]

    def cost(outputs_mw):
        ramp_mw, before_mw = link.ramp_mw_per_h or 99, link.initial_p_mw
        for mw, (low, high) in zip(outputs_mw, ranges_mw, strict=True):
            step_mw = 0 if before_mw is None else mw - before_mw
            if not low <= mw <= high or (step_mw > ramp_mw and mw > low) or (step_mw < -ramp_mw and mw < high):
                return None
            before_mw = mw
        return prices["price"] @ np.abs(outputs_mw) + backup_cost(case, outputs_mw)

    costs = {mw: cost(mw) for mw in product(range(-20, 40, 10), repeat=4)}
    assert_cheapest(case, costs, rng, lambda mw: with_backup(case, DC=mw))


@pytest.mark.parametrize("seed", range(20))
def test_energy_limits_on_a_unit_with_any_cost_curve_and_a_plant(seed):
    rng = np.random.default_rng(seed)
    curve = dict(zip((10, 20, 30, 40, 50), np.cumsum(rng.choice([50, 200, 450], 5)).tolist(), strict=True))
    low_mwh, high_mwh = sorted(5 * rng.integers(0, 22, 2))
    prices = {name: rng.choice([-10, 0, 15, 40], 3) for name in ("market", "fuel", "bid")}
    case = case_of(
        3,
        prices,
        [Unit(name="G", bus="a", p_min_mw=10, p_max_mw=50, cost_per_mwh=99, cost_profile="fuel")],
        period_minutes=30,
        cost_points=[CostPoint(unit="G", p_mw=mw, cost_per_h=cost) for mw, cost in curve.items()],
        plants=[Plant(name="PV", bus="a", capacity_mw=10, cost_profile="bid")],
        energy_limits=[EnergyLimit(name="both", elements="G|PV", min_mwh=low_mwh, max_mwh=high_mwh)],
    )

    def cost(choice):
        unit_mw, plant_mw = np.reshape(choice, (2, 3))
        own = prices["fuel"] @ unit_mw + prices["bid"] @ plant_mw + sum(curve.get(mw, 0) for mw in unit_mw)
        return own / 2 + backup_cost(case, unit_mw + plant_mw) if low_mwh <= sum(choice) / 2 <= high_mwh else None

    costs = {choice: cost(choice) for choice in product(*[[0, *curve]] * 3, *[[0, 10]] * 3)}
    assert_cheapest(case, costs, rng, lambda mw: with_backup(case, G=mw[:3], PV=mw[3:]))


def test_an_energy_limit_that_cannot_be_met_is_named_with_its_shortfall():
    limit = EnergyLimit(name="contract", elements="PV", min_mwh=50)
    case = case_of(2, {"market": [1, 1]}, plants=[Plant(name="PV", bus="a", capacity_mw=10)], energy_limits=[limit])
    assert "least energy limit of contract is missed by up to 30 MWh" in schedule(case).message


def test_a_rolling_horizon_keeps_an_energy_limit_as_a_whole():
    limits = [EnergyLimit(name="water", elements="G", max_mwh=90), EnergyLimit(name="take", elements="DC", min_mwh=60)]
    tables = {"links": [Link(name="DC", to_bus="a", p_max_mw=20, cost_per_mwh=99)], "energy_limits": limits}
    case, done = case_of(6, {"market": [30] * 6}, [Unit(name="G", bus="a", p_max_mw=50)], **tables), None
    for _ in range(3):
        done = extended(case, done, schedule(next_part(case, done, 2), network="none").schedule, 2)
    assert done.series("G").reshape(3, 2).sum(axis=1) == pytest.approx([30, 30, 30])
    assert (done.series("DC").sum(), check_schedule(case, done)) == (pytest.approx(60), [])


def test_a_concave_quadratic_cost_goes_to_an_end_of_its_range():
    """The unit costs 40·p − 0.2·p². At 100 MW that is 20 a MWh, which beats 25 but not 15."""
    unit = Unit(name="G", bus="a", p_max_mw=100, cost_per_mwh=40, cost_per_mw2h=-0.2)
    result = schedule(case_of(2, {"market": [25, 15]}, [unit]), network="none", gap=1e-9)
    assert (result.schedule.series("G").tolist(), result.cost) == ([100, 0], pytest.approx(2000 + 2500 + 3000))


def test_a_store_that_is_paid_to_discharge_does_not_burn_power():
    store = Store(name="B", bus="a", p_max_mw=10, energy_mwh=20, efficiency=1, cost_profile="bid")
    result = schedule(case_of(2, {"market": [10, 10], "bid": [-5, 0]}, stores=[store]), network="none", gap=1e-9)
    assert (result.schedule.series("B").tolist(), result.cost) == ([10, -10], pytest.approx(4000 - 50))


def test_optimal_power_flow_takes_the_hourly_price_and_tells_of_a_bent_curve():
    unit = Unit(name="G", bus="a", p_max_mw=100, cost_per_mwh=99, cost_profile="fuel")
    points = [CostPoint(unit="G", p_mw=mw, cost_per_h=cost) for mw, cost in ((0, 0), (50, 900), (100, 1000))]
    result = opf(case_of(1, {"market": [20], "fuel": [5]}, [unit], cost_points=points), lower_bound=False)
    assert result.cost == pytest.approx(500 + 1000 + 2000, abs=0.1)
    assert any("G are not convex" in note for note in result.assumptions)


def test_a_minimum_beyond_a_link_s_rating_is_refused():
    with pytest.raises(InputError, match="250 MW in period 2 are beyond"):
        link = Link(name="DC", to_bus="a", p_max_mw=200, p_min_profile="floor")
        case_of(2, {"market": [1, 1], "floor": [0, 250]}, links=[link])
