"""The scheduler keeps a modelled converter within its current limit."""

from math import sqrt

import pytest
from grids import triangle

from ridethrough.scenarios import Branch, Inverter, LccModel, Link, Plant, Store
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.schema.dynamic_models import DynamicModel
from ridethrough.scenarios.schema.model_library import NEEDED
from ridethrough.validation import schedule, secure


def delivered_mw(result, name):
    assert result.status in ("solved", "secure"), result.message
    return float(result.schedule.series(name)[0])


def test_secure_lowers_the_flow_of_a_link_whose_inverter_is_small():
    result = secure(triangle(inverters=[Inverter(name="DC", rating_mva=150)]), workers=1)
    most_mw = 1.1 * 150 * abs(result._points[0].flow.voltage_pu[2])
    assert 0.99 * most_mw < delivered_mw(result, "DC") <= most_mw


def test_the_sending_end_carries_the_losses_and_reactive_power_takes_its_share():
    link = Link(name="DC", from_bus="a", to_bus="c", p_min_mw=200, p_max_mw=300, loss_fraction=0.1, q_from_set_mvar=60)
    case = triangle(links=[link], inverters=[Inverter(name="DC", rating_mva=200, current_max_pu=1)])
    result = schedule(case, network="none")
    assert (result.status, "current limit of DC" in result.message) == ("infeasible", True)
    assert result.shortfalls[0].mw == pytest.approx(200 - 0.9 * sqrt(200**2 - 60**2))


def test_the_ac_network_spends_no_current_on_reactive_power_that_it_does_not_need():
    """At unity power factor and 1 pu, the link could already deliver 165 MW."""
    link = Link(name="DC", to_bus="c", p_min_mw=150, p_max_mw=300, q_min_mvar=-300, q_max_mvar=300)
    branches = [Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.04, r_pu=0.004) for x, y in ("ab", "bc", "ac")]
    case = triangle(branches=branches, links=[link], inverters=[Inverter(name="DC", rating_mva=150)])
    assert 165 < delivered_mw(schedule(case, network="ac"), "DC") <= 165 * 1.1


def test_an_export_is_limited_too():
    link = Link(name="DC", to_bus="c", p_min_mw=-300, p_max_mw=0, cost_per_mwh=-100)
    case = triangle(links=[link], inverters=[Inverter(name="DC", rating_mva=100)])
    assert delivered_mw(schedule(case, network="none"), "DC") == pytest.approx(-110)


def test_a_line_commutated_link_keeps_to_its_curve():
    link = Link(name="DC", to_bus="c", p_max_mw=300, mvar_per_mw=0.5)
    case = triangle(links=[link], lcc_models=[LccModel(name="DC", limit_curve="0.4=0.2|1.2=0.6")])
    assert delivered_mw(schedule(case, network="none"), "DC") == pytest.approx(0.5 * 300)


def test_a_plant_keeps_to_its_own_record():
    values = dict.fromkeys(NEEDED["DERA1"].split(), 0) | {"Imax": 1.2}
    record = DynamicModel(unit="PV", model="DERA1", parameters=tuple(values.items()), base_mva=50)
    case = triangle(plants=[Plant(name="PV", bus="b", capacity_mw=200, q_set_mvar=36)], dynamic_models=[record])
    assert delivered_mw(schedule(case, network="none"), "PV") == pytest.approx(48)


def test_response_is_held_only_within_the_limit():
    store = Store(name="B", bus="c", p_max_mw=200, energy_mwh=800, droop_pu=0.01)
    case = triangle(stores=[store], inverters=[Inverter(name="B", rating_mva=50)])
    found = schedule(case, network="none", frequency="single-bus").schedule
    assert found.series("B") + found.series("B", "response_up_mw") == pytest.approx([55], abs=0.01)


def test_a_low_voltage_met_on_the_way_does_not_limit_the_schedule():
    """The first schedule exports 1200 MW, which takes bus c below the 0.95 pu that the plant needs."""
    case = triangle(
        load_mw=(300,),
        branches=[Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.04) for x, y in ("ab", "bc", "ac")],
        links=[Link(name="DC", to_bus="c", p_min_mw=-1200, p_max_mw=0, cost_per_mwh=-100)],
        plants=[Plant(name="PV", bus="c", capacity_mw=100, curtailable=False)],
        inverters=[Inverter(name="DC", rating_mva=100), Inverter(name="PV", current_max_pu=1)],
    )
    result = schedule(case)
    assert delivered_mw(result, "PV") == pytest.approx(100)
    most_mw = 110 * abs(OperatingPoint.of(case, result.schedule, 1).flow.voltage_pu[2])
    assert 0.99 * most_mw < -delivered_mw(result, "DC") <= most_mw
