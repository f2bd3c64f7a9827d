import numpy as np
import pytest
import reference
from grids import dispatch, triangle, two_areas, unit
from mending import BLOCK, mended
from stock_andes import load_stock

from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios import Branch, Bus, Case, EventStep, Link, Machine, Settings, Store
from ridethrough.validation import export, schedule, validate
from ridethrough.validation.security.cuts.damping import DampingCuts


def long_tie(block_mw=80, limits=None, governor="steam"):
    """A cheap unit sends its power over one tie. Both machines have fast exciters."""
    units = [
        unit("West", "west", p_max_mw=1000, rating_mva=1150, cost_per_mwh=10, governor="none", v_set_pu=1.02),
        unit("East", "east", p_max_mw=4000, rating_mva=4500, cost_per_mwh=40, governor=governor, v_set_pu=1.02),
    ]
    fast = {"exciter_gain": 250, "exciter_lead_ratio": 1, "exciter_time_s": 0.05}
    return Case(
        Settings(frequency_hz=50, limits=limits or {}),
        [Bus(name="west"), Bus(name="east", load_mw=3000)],
        [Branch(name="tie", from_bus="west", to_bus="east", x_pu=0.095)],
        units=units,
        machines=[Machine(name=each.name, **fast) for each in units],
        links=[Link(name="DC", to_bus="east", p_min_mw=block_mw, p_max_mw=block_mw)],
        events=[BLOCK],
    )


def eigenvalue(case, plan, folder):
    """(Hz, damping in %) of the least damped swing, by stock ANDES's own routine."""
    export(case, plan, folder, period=1, event="block")
    system = load_stock(folder / "case.json")
    assert system.PFlow.run()
    system.TDS.init()
    values = system.EIG.calc_eig(system.EIG.calc_As())[0]
    swings = values[(values.imag > 2) & (values.imag < 15)]
    least = swings[(swings.real / abs(swings)).argmax()]
    return least.imag / (2 * np.pi), -100 * least.real / abs(least)


@pytest.mark.parametrize("sent_mw", [500, 900])
def test_the_estimate_is_the_eigenvalue_of_stock_andes(sent_mw, tmp_path):
    # A governor with a dead band is no part of the linearised system, so there is none.
    case = long_tie(block_mw=3, governor="none")
    plan = dispatch(case, DC=3, West=sent_mw)
    mode_hz, damping_pct = eigenvalue(case, plan, tmp_path)
    # The estimate matters where it decides, so the limit is put there.
    case = long_tie(block_mw=3, governor="none", limits={"damping_pct": damping_pct, "oscillation_hz": 0.0005})
    (verdict,) = validate(case, plan, workers=1).verdicts
    assert verdict.mode_hz == pytest.approx(mode_hz, rel=0.04)
    assert verdict.damping_pct == pytest.approx(damping_pct, abs=0.3, rel=0.1)


def test_a_swing_that_grows_is_mended():
    case = long_tie()
    case = case.replace(units=[case.units[0].replace(p_max_mw=900), case.units[1]])
    judged, secured = mended(case, dispatch(case, DC=80, West=900), "damping")
    assert "West swings against East" in judged.message
    assert "so it grows" in judged.message
    assert 0.3 <= secured.verdicts[0].damping_pct < 3


def test_a_transfer_with_no_power_flow_is_cut_back_to_one_that_has():
    case = long_tie()
    result = schedule(case, ac_limits=True)
    assert result.status == "solved"
    assert 850 < result.schedule.series("West")[0] < 1000
    assert reference.start_of(case, result.schedule).imbalance_mw == pytest.approx(0, abs=0.1)


def test_a_swing_that_grows_from_next_to_nothing_is_followed_until_it_counts():
    case = long_tie(block_mw=2, limits={"duration_s": 12})
    (verdict,) = validate(case, dispatch(case, DC=2, West=900), workers=1).verdicts
    assert (verdict.verdict, verdict.tightest_limit) == ("insecure", "damping")
    assert verdict.simulated_s > 12


def test_a_limit_asks_for_more_than_decay():
    plan = dispatch(long_tie(), DC=80, West=700)
    (plain,) = validate(long_tie(), plan, workers=1).verdicts
    (asked,) = validate(long_tie(limits={"damping_pct": plain.damping_pct + 1}), plan, workers=1).verdicts
    assert (plain.verdict, asked.verdict, asked.tightest_limit) == ("secure", "insecure", "damping")


@pytest.mark.parametrize(("delay_s", "verdict"), [(0.0, "secure"), (0.6, "insecure")])
def test_a_whole_area_that_hunts_is_insecure(delay_s, verdict):
    store = Store(name="B", bus="c", p_max_mw=300, energy_mwh=600, droop_pu=0.003, response_delay_s=delay_s)
    small = Store(name="S", bus="c", p_max_mw=0.1, energy_mwh=1, droop_pu=0.05, dead_band_hz=0.5)
    case = triangle(stores=[store, small], settings={"limits": {"duration_s": 12, "settled_window_s": 2}})
    (found,) = validate(case, dispatch(case, DC=50), workers=1).verdicts
    assert found.verdict == verdict
    assert ("the whole area swings" in found.cause) == (verdict == "insecure")


def test_more_inertia_is_asked_of_the_area_that_hunts():
    store = Store(name="B", bus="s1", p_max_mw=300, energy_mwh=600, droop_pu=0.003, response_delay_s=0.6)
    steps = [EventStep(name="x", kind="load_step", element=bus, mw=mw) for bus, mw in (("s1", 20), ("r1", 40))]
    case = two_areas(stores=[store], events=steps, settings={"default_events": False, "limits": {"duration_s": 12}})
    (trial,) = validate(case, dispatch(case), workers=1)._trials
    (cut,) = DampingCuts(case, SingleBusModel()).learn(trial.contingency, trial.response, trial.uses, False)
    assert list(cut.terms) == [("inertia_mws", "sending")]
