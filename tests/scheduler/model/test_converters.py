import pytest
from grids import triangle, two_areas

from ridethrough.scenarios import Link, Plant, Store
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
