"""Flows that pass their ratings only after the run's end."""

from grids import dispatch, unit
from mending import BLOCK, exceeded, local_unit, peninsula

from ridethrough.scenarios import Branch, Bus, Case, EventStep, Link, Plant, Relay, Settings, Store
from ridethrough.validation import validate


def test_a_hydro_unit_that_slowly_takes_over_is_followed_until_its_line_is_overloaded():
    hydro = unit("H", "a", technology="hydro", p_max_mw=900, rating_mva=1000)
    hydro = hydro.replace(reset_time_s=10, transient_droop_pu=0.8, water_time_s=2)
    case = Case(
        Settings(frequency_hz=50),
        [Bus(name="a"), Bus(name="b", load_mw=800)],
        [Branch(name="ab", from_bus="a", to_bus="b", x_pu=0.02, rating_mva=328)],
        units=[*(unit(f"G{i}", "b", governor="gas") for i in range(2)), hydro],
        links=[Link(name="DC", to_bus="b", p_max_mw=100)],
        events=[BLOCK],
    )
    plan = dispatch(case, DC=100, H=300)
    (verdict,) = validate(case, plan, workers=1).verdicts
    assert (verdict.verdict, verdict.tightest_limit, verdict.simulated_s) == ("insecure", "loading", 90)
    assert exceeded(case, plan, end_s=90) == {"loading"}


def test_a_relay_that_acts_after_the_end_is_waited_for():
    case = Case(
        Settings(frequency_hz=50, limits={"duration_s": 10, "settled_window_s": 2}),
        [Bus(name="c", load_mw=600), Bus(name="d", load_mw=100)],
        [Branch(name="cd", from_bus="c", to_bus="d", x_pu=0.05, rating_mva=50)],
        units=[unit(f"G{i}", "c") for i in range(4)],
        links=[Link(name="DC", from_bus="c", p_max_mw=300)],
        plants=[Plant(name="W", bus="d", technology="wind", capacity_mw=100)],
        relays=[Relay(name="over", action="trip", element="W", threshold_hz=50.2, delay_s=12)],
        events=[BLOCK],
    )
    (verdict,) = validate(case, dispatch(case, DC=150, W=100), workers=1).verdicts
    # Without its plant, the bus draws its 100 MW over a branch of 50.
    assert (verdict.verdict, round(verdict.max_loading_pct, -1)) == ("insecure", 200)


def test_a_voltage_that_only_the_tripped_unit_held_is_followed_until_the_battery_is_empty():
    battery = Store(name="B", bus="far", p_max_mw=150, energy_mwh=3, droop_pu=0.0005, response_time_s=0.5)
    case = peninsula(
        0.1,
        400,
        [local_unit("L", 200)],
        links=[],
        limits={"v_min_pu": 0.92},
        stores=[battery.replace(response_duration_h=0.005)],
        events=[EventStep(name="trip", kind="unit_trip", element="L")],
    )
    (verdict,) = validate(case, dispatch(case, L=100), workers=1).verdicts
    assert (verdict.verdict, verdict.tightest_limit, verdict.simulated_s) == ("insecure", "voltage", 90)
    assert exceeded(case, dispatch(case, L=100), end_s=90) == {"v_min"}


def test_a_relay_with_nothing_to_trip_is_not_waited_for():
    case = Case(
        Settings(frequency_hz=50),
        [Bus(name="a", load_mw=700)],
        units=[unit(f"G{i}") for i in range(5)],
        links=[Link(name="DC", from_bus="a", p_max_mw=300)],
        relays=[Relay(name="over", action="trip", element="G4", threshold_hz=50.2, delay_s=1800)],
        events=[BLOCK],
    )
    (verdict,) = validate(case, dispatch(case, ["G4"], DC=150), workers=1).verdicts
    assert (verdict.verdict, verdict.simulated_s) == ("secure", 30)
