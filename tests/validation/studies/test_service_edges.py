"""Services where they meet a split, a relay, a status, a repair or a forecast error."""

from io import BytesIO

import numpy as np
import pytest
from grids import contingency, dispatch, two_areas, unit
from one_mass import holding, one_bus

from ridethrough.scenarios import (
    Branch,
    Bus,
    Case,
    EventStep,
    Link,
    Offer,
    Plant,
    Profile,
    Relay,
    Service,
    Settings,
    Store,
)
from ridethrough.validation import secure, validate
from ridethrough.validation.campaign.monte_carlo import samples
from ridethrough.validation.campaign.schema import RandomErrors

TIE = [Branch(name="ab", from_bus="a", to_bus="b", x_pu=0.01)]
QUICK = Service(name="s", curve="0.015=0|0.3=1", lag_s=0.2, cost_per_mwh=10)


def offered(element, mw, **more):
    return [Offer(name="o", service="s", element=element, min_mw=mw, max_mw=mw, **more)]


@pytest.mark.parametrize(
    ("store", "tables"),
    [
        ({"energy_mwh": 400}, {"services": [QUICK.replace(duration_s=40)], "offers": offered("battery", 120)}),
        ({"energy_mwh": 3, "droop_pu": 0.01, "response_duration_h": 0.005}, {}),
    ],
    ids=["service", "droop"],
)
def test_an_island_is_watched_until_its_battery_has_run_out(store, tables):
    case = Case(
        Settings(frequency_hz=50),
        buses=[Bus(name="a", load_mw=2000), Bus(name="b", load_mw=1000)],
        branches=TIE,
        units=[
            unit("A", "a", p_max_mw=3000, rating_mva=3500),
            unit("B", "b", p_max_mw=900, rating_mva=2000, governor="none"),
        ],
        stores=[Store(name="battery", bus="b", p_max_mw=200, **store)],
        **tables,
        events=[EventStep(name="split", kind="branch_trip", element="ab")],
    )
    (verdict,) = validate(case, dispatch(case, B=900), workers=1).verdicts
    assert (verdict.verdict, verdict.simulated_s > 30) == ("insecure", True)


def test_the_end_of_a_service_is_a_loss_with_a_slope_of_its_own():
    """400 MW at once on 60,000 MW s make 0.167 Hz/s."""
    case = one_bus(
        100,
        limits={"rocof_hz_per_s": 0.125, "nadir_hz": 48.8, "settled_band_hz": 1.2},
        events=[EventStep(name="ramp", kind="load_step", element="a", mw=400, ramp_s=8)],
        services=[Service(name="s", trigger_hz=49.8, full_s=4, duration_s=40)],
        offers=offered("battery", 400),
    )
    verdict = validate(case, holding(case), model="single-bus").tightest
    assert (verdict.verdict, verdict.rocof_hz_per_s) == ("insecure", pytest.approx(0.167, abs=0.01))


@pytest.mark.parametrize("model", ["single-bus", "andes"])
def test_an_interrupted_load_is_not_shed_as_well(model):
    case = Case(
        Settings(frequency_hz=50, limits={"max_shed_mw": 300, "nadir_hz": 48.5, "settled_band_hz": 0.9}),
        buses=[Bus(name="a", load_mw=700), Bus(name="b", load_mw=300)],
        branches=TIE,
        units=[unit("A", "a", p_max_mw=1000, rating_mva=4000, governor="none")],
        links=[Link(name="DC", to_bus="a", p_max_mw=500)],
        services=[Service(name="s", trigger_hz=49.7)],
        offers=offered(None, 300, load_bus="b"),
        relays=[Relay(name="stage", action="shed_load", element="system", threshold_hz=49.3, fraction=0.2)],
    ).replace(events=[EventStep(name="block", kind="hvdc_block", element="DC")])
    (verdict,) = validate(case, dispatch(case, DC=500), model=model, workers=1).verdicts
    assert (verdict.verdict, verdict.shed_mw) == ("insecure", pytest.approx(140))


@pytest.mark.parametrize("off", ["battery", "o"])
def test_what_a_table_marks_as_off_delivers_nothing(off, tmp_path):
    case = one_bus(600, services=[QUICK], offers=offered("battery", 400))
    statuses = []
    for on in (1, 0):
        (tmp_path / "plan.csv").write_text(f"period,fleet,DC,PV,battery,{off} on\n1,9200,600,200,0,{on}")
        result = validate(case, tmp_path / "plan.csv", model="single-bus")
        statuses.append(result.status)
    assert statuses == ["secure", "insecure"]
    assert any(f"marks them as off: {off}" in note for note in result.notes)


def test_a_links_service_carries_an_event_into_the_far_area():
    events = [EventStep(name="step", kind="load_step", element="r1", mw=100)]
    cases = [two_areas(events=events, services=[QUICK], offers=offered("DC", mw)) for mw in (0, 150)]
    assert [len(contingency(case, dispatch(case, DC=50, PV=200)).reached_areas) for case in cases] == [1, 2]


def test_a_repair_keeps_the_holdings_that_it_can_and_lists_the_others():
    dear = Offer(name="dear", service="s", load_bus="a", max_mw=500, premium_per_mwh=20)
    case = one_bus(600, services=[QUICK], offers=[Offer(name="o", service="s", element="battery", max_mw=500), dear])
    assert secure(case, repair=holding(case, o=0, dear=400), workers=1).changes == ()
    (change,) = secure(case, repair=holding(case, o=0, dear=100), workers=1).changes
    assert (change.element, change.p_before_mw, change.cost) == ("o", 0, pytest.approx(10 * change.p_after_mw, abs=0.1))


@pytest.mark.parametrize(
    ("response", "tables"),
    [
        ({}, {"services": [QUICK], "offers": offered("PV", 500)}),
        ({"droop_pu": 0.05}, {}),
        ({}, {"relays": [Relay(name="mains", action="trip", element="PV", rocof_hz_per_s=0.08, fraction=0.1)]}),
    ],
    ids=["service", "droop", "relay"],
)
def test_the_monte_carlo_screen_follows_what_the_sun_leaves_a_plant(response, tables):
    plant = Plant(name="PV", bus="a", capacity_mw=5000, profile="sun", **response)
    wide = {"settled_band_hz": 1.5, "nadir_hz": 48}
    case = one_bus(600, limits=wide, plants=[plant], profiles=[Profile(name="sun", values=[3000])], **tables)
    plan = dispatch(case, DC=600, PV=2500)
    others = {name: 0 for name in RandomErrors.model_fields if name.endswith("error") or name == "governor_failure"}
    errors = RandomErrors(**others | {"pv_error": 0.15})
    listed = np.load(BytesIO(samples.list_samples(case, plan, errors, 40, True)[samples.FILE]))
    darkest = int(listed["plant_factor"].argmin())
    confirmed = np.load(BytesIO(samples.confirm_samples(case, plan, errors, [(darkest, 1, "block")])[samples.FILE]))
    assert listed["nadir_hz"][darkest] == pytest.approx(confirmed["nadir_hz"][0], abs=0.01)
