"""Prices where a limit is met exactly, against the cost of a little less load."""

import numpy as np
import pytest

from ridethrough.scenarios import Branch, Bus, Case, Profile, Reserve, Settings, Unit
from ridethrough.validation import opf, schedule


def two_buses(load_mw, units, rating_mva=None, **tables):
    return Case(
        Settings(periods=len(load_mw)),
        [Bus(name="a"), Bus(name="b", load_mw=1, load_profile="load")],
        [Branch(name="ab", from_bus="a", to_bus="b", x_pu=0.02, rating_mva=rating_mva)],
        units=units,
        profiles=[Profile(name="load", values=load_mw)],
        **tables,
    )


CHEAP = Unit(name="cheap", bus="a", p_min_mw=40, p_max_mw=100, cost_per_mwh=10)
COSTLY = Unit(name="costly", bus="b", p_min_mw=20, p_max_mw=100, cost_per_mwh=50, no_load_cost_per_h=100)


def prices(result, name="energy_price_per_mwh"):
    assert result.status == "solved"
    return result.to_dataset()[name].values


@pytest.mark.parametrize("network", ["none", "dc"])
def test_the_price_at_a_units_limit_is_that_of_the_last_mwh_or_else_of_the_next(network):
    result = schedule(two_buses([80, 100, 150, 200, 40], [CHEAP, COSTLY]), network=network)
    assert prices(result) == pytest.approx(np.array([[10, 10, 50, 50, 10]] * 2))


def test_a_reserve_or_a_branch_that_is_just_enough_sets_no_penalty():
    result = schedule(two_buses([70], [CHEAP, COSTLY], reserves=[Reserve(name="spin", requirement_mw=30)]))
    assert (prices(result).ravel().tolist(), prices(result, "reserve_price_per_mwh").item()) == ([10, 10], 0)
    units = [CHEAP, COSTLY.replace(must_run=True)]
    assert prices(schedule(two_buses([160], units, rating_mva=60))).ravel() == pytest.approx([10, 50])


def test_a_ramp_that_is_just_enough_and_a_fixed_output_set_no_penalty():
    slow = CHEAP.replace(ramp_mw_per_h=20, must_run=True)
    assert abs(prices(schedule(two_buses([50, 70, 90, 70], [slow]), network="none"))).max() <= 40
    assert abs(prices(schedule(two_buses([100], [CHEAP.replace(p_min_mw=100)]), network="none"))).max() <= 10


@pytest.mark.parametrize("seed", range(10))
def test_the_prices_of_round_numbers_are_the_saving_from_less_load(seed):
    rng = np.random.default_rng(seed)
    units = [
        Unit(name=f"G{i}", bus="ab"[i % 2], p_max_mw=50, cost_per_mwh=10 * i + 10, must_run=True) for i in range(4)
    ]
    load_mw, reserves = rng.choice([50, 100, 150], 3), [Reserve(name="spin", requirement_mw=50)]
    result, less = (schedule(two_buses(load_mw - mw, units, reserves=reserves), network="none") for mw in (0, 1))
    assert prices(result)[1].sum() == pytest.approx(result.cost - less.cost)


@pytest.mark.parametrize("network", ["soc", "ac"])
@pytest.mark.parametrize("study", [schedule, opf])
def test_no_network_model_gives_a_penalty_for_a_price(network, study):
    assert prices(study(two_buses([100], [CHEAP]), network=network)).ravel() == pytest.approx([10, 10], abs=0.5)
