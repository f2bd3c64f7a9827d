import numpy as np
import pytest
from grids import DATA, dispatch, needs_data, triangle, two_areas

from ridethrough.scenarios import Link, Plant, Reserve, Store, load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scheduler import check_schedule
from ridethrough.validation import schedule


@pytest.mark.parametrize("forward", [True, False])
def test_a_link_delivers_its_set_point_and_its_sender_pays_the_loss(forward):
    ends = {} if forward else {"from_bus": "r1", "to_bus": "s1"}
    result = schedule(
        two_areas(link={"p_min_mw": -400, "loss_fraction": 0.04, "cost_per_mwh": 1} | ends), network="none"
    )
    p_mw = dict(zip(result.schedule.elements, result.schedule.p_mw[:, 0], strict=True))
    assert p_mw["DC"] == (400 if forward else -400)
    assert p_mw["S0"] + p_mw["S1"] + p_mw["S2"] + p_mw["PV"] == pytest.approx(600 + 400 / 0.96)
    assert p_mw["R0"] + p_mw["R1"] + p_mw["R2"] == pytest.approx(500)


def test_a_link_cannot_burn_a_surplus_by_flowing_both_ways():
    link = Link(name="DC", from_bus="a", to_bus="c", p_min_mw=-300, p_max_mw=300, loss_fraction=0.1)
    result = schedule(triangle((270,), {"must_run": True}, links=[link]), network="none")
    assert result.status == "infeasible"
    assert result.shortfalls[0].mw == pytest.approx(270 + 300 / 0.9 - 300 - 320)
    assert "surplus of up to 16.67 MW in period 1" in result.message


def test_link_ramps_scale_with_the_period():
    link = Link(name="DC", to_bus="c", p_max_mw=300, ramp_mw_per_h=200, initial_p_mw=20)
    result = schedule(triangle((900,) * 3, settings={"period_minutes": 15}, links=[link]))
    assert result.schedule.series("DC").tolist() == [70, 120, 170]


def test_only_a_curtailable_plant_is_curtailed():
    for curtailable, status in ((True, "solved"), (False, "infeasible")):
        plant = Plant(name="PV", bus="b", capacity_mw=200, profile="sun", curtailable=curtailable)
        result = schedule(triangle((350,), {"must_run": True}, plants=[plant]))
        assert result.status == status
        assert (result.schedule or result.closest_schedule).series("PV") == pytest.approx(30 if curtailable else 100)


def test_a_store_moves_energy_at_its_efficiency():
    store = Store(name="B", bus="c", p_max_mw=50, energy_mwh=100, initial_energy_mwh=0, efficiency=0.81)
    result = schedule(triangle((500, 1700), stores=[store]), network="none")
    assert result.schedule.series("B") == pytest.approx([-50, 40.5])


def test_a_congested_line_sets_dispatch_and_prices():
    case = triangle((1000,))
    case = case.replace(branches=[b.replace(rating_mva=320) if b.name == "ac" else b for b in case.branches])
    result = schedule(case)
    # Of each MW to bus c, the direct line takes 2/3 from bus a and 1/3 from bus b.
    assert (result.schedule.series("G0"), result.schedule.series("G1")) == pytest.approx((260, 340))
    assert result.to_dataset().energy_price_per_mwh.values.ravel() == pytest.approx([20, 25, 30])


def test_reserve_within_a_time_needs_enough_ramp():
    reserve = Reserve(name="fast", requirement_mw=50, response_minutes=10)
    result = schedule(triangle((700,), {"ramp_mw_per_h": 120}, reserves=[reserve]))
    assert result.schedule.on[:4].sum() == 3
    short = schedule(triangle((800,), {"ramp_mw_per_h": 60}, reserves=[reserve]))
    assert "Reserve fast lacks up to 10 MW in period 1" in short.message


def test_an_element_that_contradicts_itself_is_named():
    broken = Store(name="X", bus="c", p_max_mw=10, energy_mwh=100, initial_energy_mwh=0, final_energy_mwh=50)
    result = schedule(triangle((900, 900), stores=[broken]))
    assert result.status == "infeasible"
    assert " X " in result.message


def test_losses_converge_to_the_ac_power_flow():
    case = load_case("ieee39-hvdc", periods=4)
    result = schedule(case)
    for period in range(1, 5):
        point = OperatingPoint.of(case, result.schedule, period)
        assert 20 < point.injection_mw.sum() < 80
        assert abs(point.flow.imbalance_mw[0]) < 0.05


@pytest.mark.parametrize(
    ("fields", "change", "rule"),
    [
        ({"min_up_h": 3, "initial_status_h": 1}, {"on": 0, "p_mw": 0}, "minimum up time"),
        ({"min_down_h": 2}, {"on": 0, "p_mw": 0}, "minimum down time"),
        ({"must_run": True}, {"on": 0, "p_mw": 0}, "must-run"),
        ({"start_ramp_mw": 100}, {"on": 0, "p_mw": 0}, "start-up ramp"),
        ({"stop_ramp_mw": 100}, {"on": 0, "p_mw": 0}, "shut-down ramp"),
        ({"ramp_mw_per_h": 50, "ramp_down_mw_per_h": 500}, {"p_mw": 300}, "ramp-up"),
        ({"ramp_down_mw_per_h": 50}, {"p_mw": 300}, "ramp-down"),
        ({}, {"p_mw": 401}, "highest output"),
        ({}, {"p_mw": 79}, "lowest output"),
        ({}, {"response_up_mw": 300}, "room for response"),
    ],
)
def test_the_checker_finds_each_broken_rule(fields, change, rule):
    case = triangle((900,) * 3, fields)
    good = dispatch(case)
    assert check_schedule(case, good, losses_mw=np.zeros((1, 3))) == []
    (breach,) = check_schedule(case, good.changed("G0", 2, **change))
    assert breach.element == "G0"
    assert rule in breach.rule


def test_the_checker_finds_imbalance_overload_and_double_counted_reserve():
    reserves = [Reserve(name=name, requirement_mw=360) for name in ("one", "two")]
    case = triangle(reserves=reserves)
    case = case.replace(branches=[branch.replace(rating_mva=449) for branch in case.branches])
    breaches = check_schedule(case, dispatch(case), losses_mw=np.ones((1, 1)), dc_limits=True)
    assert sorted(round(breach.amount, 6) for breach in breaches) == [1, 1, 1, 20]


@needs_data
def test_rts_gmlc_is_scheduled_and_the_checker_accepts_it():
    case = load_case(DATA / "rts-gmlc", start="2020-07-15 05:00", periods=4)
    result = schedule(case)
    assert (result.status, check_schedule(case, result.schedule, dc_limits=True)) == ("solved", [])
    assert result.gap < 0.02
    sources = [row for row, element in enumerate(case.elements) if element not in case.links]
    losses = result.schedule.p_mw[sources].sum(axis=0) / case.load_mw.sum(axis=0) - 1
    assert ((losses > 0.005) & (losses < 0.05)).all()
    assert 0 < result.to_dataset().energy_price_per_mwh.mean() < 100
