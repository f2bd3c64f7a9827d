"""Interfaces, in every form of the network and after an event."""

from itertools import product

import numpy as np
import pytest
import reference
from grids import dispatch, triangle, unit
from mending import violated

from ridethrough.scenarios import Branch, Bus, Case, InputError, Interface, Outage, Settings
from ridethrough.scheduler import check_schedule
from ridethrough.validation import schedule, secure, validate


def ring(interface, x_pu=(0.02, 0.02, 0.02), costs=(10, 30, 50), **tables):
    """A unit at each of three buses, and 300 MW of load at c."""
    return Case(
        Settings(frequency_hz=50),
        [Bus(name="a"), Bus(name="b"), Bus(name="c", load_mw=300)],
        [
            Branch(name=x + y, from_bus=x, to_bus=y, x_pu=pu)
            for (x, y), pu in zip(("ab", "cb", "ac"), x_pu, strict=True)
        ],
        units=[
            unit(bus.upper(), bus, cost_per_mwh=cost, must_run=True) for bus, cost in zip("abc", costs, strict=True)
        ],
        interfaces=[interface],
        **tables,
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_dc_schedule_is_the_cheapest_of_all_that_keep_the_limits(seed):
    rng = np.random.default_rng(seed)
    x_pu, costs, signs = rng.uniform(0.01, 0.05, 3), rng.permutation([10, 30, 50]), rng.choice([-1, 0, 1], 3)
    signs[seed % 3] = signs[seed % 3] or 1
    names = [("-" if sign < 0 else "") + name for name, sign in zip(("ab", "cb", "ac"), signs, strict=True) if sign]
    case = ring(Interface(name="cut", branches=names, min_mw=-40, max_mw=60), x_pu, costs)
    a_mw, b_mw = np.array([each for each in product(range(301), repeat=2) if sum(each) <= 300]).T
    # Around the loop the angles add up to nothing.
    ab_mw = (a_mw * x_pu[2] - b_mw * x_pu[1]) / x_pu.sum()
    flow_mw = signs @ np.array([ab_mw, -(ab_mw + b_mw), a_mw - ab_mw])
    least = (costs @ np.array([a_mw, b_mw, 300 - a_mw - b_mw]))[(flow_mw >= -40) & (flow_mw <= 60)].min()
    result = schedule(case, gap=1e-9)
    assert (result.status, least - 80 <= result.cost <= least + 1e-3) == ("solved", True)
    free = schedule(case, network="none")
    breaches = check_schedule(case, free.schedule, dc_limits=True)
    assert [each.element for each in breaches] == ["cut"] * (free.cost < result.cost - 1e-3)
    assert any("interfaces' limits were not checked" in note for note in free.assumptions)


@pytest.mark.parametrize("network", ["dc", "soc", "ac"])
def test_every_form_of_the_network_keeps_it(network):
    result = schedule(ring(Interface(name="into c", branches="ac|-cb", max_mw=200)), network=network)
    assert result.status == "solved"
    assert result.schedule.p_mw[:, 0] == pytest.approx([200, 0, 100], abs=0.2)


def test_an_outage_is_held_to_the_emergency_limit():
    """With ac out, all that A gives crosses ab, and no unit may be re-dispatched."""
    case = ring(Interface(name="ab", branches="ab", emergency_max_mw=120), outages=[Outage(element="ac")])
    case = case.replace(units=[each.replace(corrective_mw=0) for each in case.units])
    assert schedule(case, network="ac").schedule.series("A") == pytest.approx([120], abs=0.2)


def into_c(**limits):
    return triangle(interfaces=[Interface(name="into c", branches="ac|bc", **limits)])


def test_a_schedule_beyond_it_is_insecure_before_any_event():
    case = into_c(max_mw=700, emergency_max_mw=2000)
    result = validate(case, dispatch(case, DC=150, PV=100), model="single-bus")
    assert result.status == "insecure"
    assert "before the event, interface into c carries 750.0 MW, beyond its limit of 700" in result.message


@pytest.mark.parametrize("limits", [{"emergency_max_mw": 850}, {"emergency_min_mw": -850, "branches": "-ac|-bc"}])
def test_a_block_that_overloads_it_is_found_and_mended(limits):
    """All that the load at c then needs crosses the interface, unless the dear unit there gives some."""
    case = triangle(interfaces=[Interface(**{"name": "into c", "branches": "ac|bc"} | limits)])
    case = case.replace(units=[*case.units, unit("local", "c", p_max_mw=100, rating_mva=120, cost_per_mwh=90)])

    def crossing_mw(plan):
        start = reference.start_of(case, plan)
        a, b, c = reference.simulate(start, case.studied_events[0].steps).voltage
        return 100 * ((a + b) * np.conj(c)).imag / 0.02

    plan = dispatch(case, off=["local"], DC=150, PV=100)
    judged = validate(case, plan, workers=1)
    assert (judged.status, violated(judged)) == ("insecure", {"interface"})
    assert abs(judged.verdicts[0].tightest_value) == pytest.approx(crossing_mw(plan), abs=0.1)
    assert judged.verdicts[0].interface_pct == pytest.approx(crossing_mw(plan) / 8.5, abs=0.02)
    secured = secure(case, workers=1)
    assert (secured.status, 835 < crossing_mw(secured.schedule) <= 850) == ("secure", True)


def test_the_screen_simulates_a_lesser_loss_that_overloads_it():
    case = triangle(events=[], interfaces=[Interface(name="into c", branches="ac|bc", emergency_max_mw=880)])
    small = [unit(f"L{i}", "c", p_max_mw=10 * i, rating_mva=50) for i in (1, 3)]
    case = case.replace(units=[*case.units, *small], links=[])
    result = validate(case, dispatch(case, L1=10, L3=30, PV=100), workers=1)
    assert {each.event for each in result.verdicts if "interface" in each.cause} == {"L3 trip"}


@pytest.mark.parametrize(
    ("branches", "message"), [("ac|cb", "there is no branch 'cb'"), ("ac|-ac", "it names 'ac' twice")]
)
def test_bad_branches_are_refused(branches, message):
    with pytest.raises(InputError, match=message):
        triangle(interfaces=[Interface(name="cut", branches=branches, max_mw=1)])
