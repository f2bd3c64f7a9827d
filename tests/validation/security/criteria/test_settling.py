import pytest
from grids import dispatch, triangle, unit
from mending import BLOCK, mended

from ridethrough.scenarios import Bus, Case, LimitOverride, Link, Relay, Settings, Store
from ridethrough.validation import validate


def heavy(load_damping=0.5, **tables):
    """Its one governor has 60 MW of room, unless the costly unit is on."""
    units = [
        unit("Base", p_max_mw=5000, p_min_mw=5000, rating_mva=7000, inertia_s=8, governor="none", must_run=True),
        unit("Flexible", p_max_mw=960, rating_mva=1200, cost_per_mwh=20),
        unit("Costly", p_max_mw=300, cost_per_mwh=90, no_load_cost_per_h=900),
    ]
    link = Link(name="DC", to_bus="a", p_min_mw=100, p_max_mw=100)
    settings = Settings(frequency_hz=50, load_damping=load_damping)
    return Case(settings, [Bus(name="a", load_mw=6000)], units=units, links=[link], events=[BLOCK], **tables)


def test_a_frequency_that_is_still_falling_is_followed_and_mended():
    case = heavy()
    judged, _ = mended(case, dispatch(case, ["Costly"], DC=100, Base=5000), "settled", end_s=90)
    (verdict,) = judged.verdicts
    assert verdict.simulated_s == pytest.approx(90)
    assert "had not settled after 30 s" in verdict.remarks
    # The load must give up 40 of its 6,000 MW, and follows the square root of the frequency.
    assert 50 * (1 - 40 / 6000) ** 2 < verdict.settled_hz < 49.5


@pytest.mark.parametrize("model", ["sfr", "single-bus"])
def test_the_cheap_models_do_not_pass_it_either(model):
    case = heavy()
    assert validate(case, dispatch(case, ["Costly"], DC=100, Base=5000), model=model).status == "insecure"


def test_a_fall_that_nothing_will_ever_stop_is_not_passed_even_after_ten_minutes():
    case = heavy(load_damping=0)
    case = case.replace(units=[case.units[0], case.units[1].replace(p_max_mw=999.8)])
    result = validate(case, dispatch(case, DC=100, Base=5000), model="single-bus")
    assert (result.status, round(result.verdicts[0].simulated_s)) == ("unverified", 600)
    assert "has not settled after 600 s" in result.message


def test_a_relay_that_it_would_reach_later_counts():
    relay = Relay(name="R", action="shed_load", element="system", threshold_hz=49.45, fraction=0.05)
    case = heavy(relays=[relay])
    case = case.replace(settings=case.settings.replace(limits={"settled_band_hz": 2, "nadir_hz": 48}))
    result = validate(case, dispatch(case, ["Costly"], DC=100, Base=5000), model="single-bus")
    assert result.verdicts[0].shed_mw == pytest.approx(300)


def test_a_store_that_runs_dry_after_the_end_counts():
    sizes = {"p_max_mw": 60, "energy_mwh": 10, "initial_energy_mwh": 0.6, "response_duration_h": 0.005}
    case = heavy(stores=[Store(name="B", bus="a", droop_pu=0.002, **sizes)])
    result = validate(case, dispatch(case, ["Costly"], DC=100, Base=5000), model="single-bus")
    assert result.status == "insecure"
    assert result.verdicts[0].simulated_s > 30


def test_a_run_that_has_settled_is_not_continued():
    case = triangle()
    (verdict,) = validate(case, dispatch(case, DC=200), workers=1).verdicts
    assert (verdict.verdict, round(verdict.simulated_s)) == ("secure", 30)


def test_going_on_for_one_area_does_not_hide_what_another_has_violated():
    case = heavy()
    case = case.replace(
        limit_overrides=[LimitOverride(area="sending", settled_band_hz=0.01)],
        buses=[Bus(name="s", area="sending", load_mw=200), case.buses[0].replace(area="receiving")],
        units=[*case.units, unit("S", "s")],
        links=[case.links[0].replace(from_bus="s")],
    )
    result = validate(case, dispatch(case, ["Costly"], DC=100, Base=5000), model="single-bus")
    assert [(each.verdict, round(each.simulated_s)) for each in result.verdicts] == [
        ("insecure", 30),
        ("unverified", 30),
    ]


def test_a_model_with_no_buses_is_not_kept_going_by_their_limit():
    case = triangle(settings={"limits": {"bus_nadir_hz": 49.8}})
    assert validate(case, dispatch(case, DC=200), model="single-bus").status == "secure"
