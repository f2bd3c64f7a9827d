"""Response products are bought at the least cost, priced, checked and stored."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from one_mass import holding, one_bus, swing

from ridethrough.scenarios import (
    BusRelay,
    InputError,
    Limits,
    Offer,
    Profile,
    Relay,
    Service,
    Store,
    load_case,
    read_schedule,
    write_case,
)
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import schedule, secure, validate

FAST = Service(name="fast", preset="gb_containment", cost_per_mwh=10)
SLOW = Service(name="slow", curve="0.015=0|0.5=1", lag_s=8, cost_per_mwh=4)
OFFERS = [
    Offer(name="F", service="fast", element="battery", max_mw=500),
    Offer(name="S", service="slow", element="fleet", max_mw=1000),
]
WIDE = {"settled_band_hz": 0.8}


def market(loss_mw=900, **changes):
    return one_bus(loss_mw, **{"services": [FAST, SLOW], "offers": OFFERS, "limits": WIDE} | changes)


def held_mw(result):
    return [float(result.schedule.series(name, "response_up_mw")[0]) for name in "FS"]


def test_secure_buys_the_cheapest_mix_that_holds_the_nadir(tmp_path):
    case = market()
    result = secure(case, workers=1, gap=1e-6)
    assert result.status == "secure"
    _, frequency_hz = swing(case, 900, zip((FAST, SLOW), held_mw(result), strict=True))
    assert 49.195 < frequency_hz.min() < 49.21

    def holds(fast_mw, slow_mw):
        return validate(case, holding(case, F=fast_mw, S=slow_mw), model="single-bus").status == "secure"

    cheapest = 0.97 * result.security_cost
    assert not any(holds(share * cheapest / 10, (1 - share) * cheapest / 4) for share in np.linspace(0, 1, 9))

    result.write(tmp_path)
    bought = pd.read_csv(tmp_path / "bought.csv")
    assert bought.cost.sum() == pytest.approx(result.security_cost, abs=0.1)
    # A product that is bought, but not up to its limit, is worth what it costs.
    assert (bought.price_per_mwh <= [10.001, 4.001]).all()
    assert bought.price_per_mwh[bought.held_mw > 0].tolist() == pytest.approx(
        np.array([10, 4])[bought.held_mw > 0], abs=0.01
    )
    assert "Response that is bought" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read_schedule(tmp_path, case) == result.schedule


@pytest.mark.parametrize("frequency", ["sfr", "single-bus"])
def test_a_scarce_product_is_worth_what_replacing_it_costs(frequency):
    def found(most_mw):
        offers = [OFFERS[0], OFFERS[1].replace(max_mw=most_mw)]
        return schedule(market(offers=offers, services=[FAST, SLOW.replace(cost_per_mwh=1)]), frequency=frequency)

    tight, looser = found(50), found(60)
    price = float(tight.to_dataset().service_price_per_mwh.sel(service="slow")[0])
    assert price == pytest.approx(1 + (tight.cost - looser.cost) / 10, rel=0.1)


def test_the_settled_constraint_counts_what_a_curve_gives_at_the_band():
    """800 MW/Hz cover 400 of the 900 MW at 0.5 Hz, where both curves are full."""
    result = schedule(market(limits={}), frequency="settled", network="none")
    assert held_mw(result) == pytest.approx([0, 500], abs=0.01)


def test_a_product_that_ends_early_does_not_pass_for_a_lasting_one():
    brief = Service(name="fast", preset="nordic_ffr_a", cost_per_mwh=0.1)
    case = market(600, services=[brief, SLOW], limits={})
    (verdict,) = validate(case, holding(case, F=300), workers=1).verdicts
    assert (verdict.verdict, verdict.simulated_s > 30) == ("insecure", True)
    result = secure(case, workers=1)
    assert (result.status, held_mw(result)[1]) == ("secure", pytest.approx(210, abs=15))


def test_secure_keeps_embedded_generation_from_tripping_where_that_would_be_fatal():
    """At 0.125 Hz/s the infeed carries about 310 MW. Losing the PV as well would settle beyond 0.5 Hz."""
    relay = Relay(name="mains", action="trip", element="PV", rocof_hz_per_s=0.125)
    case = one_bus(relays=[relay])
    result = secure(case.replace(links=[case.links[0].replace(p_min_mw=0)]), workers=1)
    loss_mw = float(result.schedule.series("DC")[0])
    assert (result.status, result.verdicts[0].tripped_mw) == ("secure", 0)
    assert swing(case, loss_mw)[1][-1] > 49.5 > swing(case, 1.02 * loss_mw)[1][-1]


def test_secure_buys_for_the_embedded_generation_where_the_trip_cannot_be_avoided():
    relay = Relay(name="mains", action="trip", element="PV", rocof_hz_per_s=0.125)
    case = market(700, relays=[relay])
    result = secure(case, workers=1)
    assert (result.status, result.verdicts[0].tripped_mw) == ("secure", 200)
    assert 49.195 < swing(case, 700, zip((FAST, SLOW), held_mw(result), strict=True))[1].min() < 49.21


@pytest.mark.parametrize("start_hz", [49.9, 50.1])
def test_a_start_away_from_nominal_moves_every_frequency_and_what_is_bought(start_hz):
    plain, moved = (one_bus(300, settings={"initial_frequency_hz": hz}) for hz in (None, start_hz))
    before, after = (validate(case, holding(case), workers=1).verdicts[0] for case in (plain, moved))
    for name in ("nadir_hz", "zenith_hz", "settled_hz", "bus_nadir_hz"):
        assert getattr(after, name) == pytest.approx(getattr(before, name) + start_hz - 50, abs=1e-6)
    case = market(settings={"initial_frequency_hz": start_hz})
    result = secure(case, workers=1)
    assert 49.195 < swing(case, 900, zip((FAST, SLOW), held_mw(result), strict=True))[1].min() < 49.21


def test_a_relay_at_a_bus_sees_the_absolute_frequency():
    relay = BusRelay(model="UF", bus="a", quantity="frequency_hz", low=49.45, trips="PV")
    cases = [one_bus(300, {"initial_frequency_hz": hz}, bus_relays=[relay]) for hz in (50, 49.9)]
    assert [validate(case, holding(case), workers=1).verdicts[0].tripped_mw for case in cases] == [0, 200]


@pytest.mark.parametrize("seed", range(12))
def test_the_rules_for_holdings_against_every_choice(seed):
    """In steps of 10 MW: two products from one small store, a load and the fleet."""
    rng = np.random.default_rng(seed)
    needs_mw, prices, premiums = 10 * rng.integers(0, 5, 2), rng.integers(1, 9, 2), rng.integers(0, 6, 4)
    least_mw, most_mw = 10 * rng.choice([0, 0, 1], 4), 10 * rng.integers(1, 4, 4)
    energy_mwh = 10 * rng.integers(2, 6)
    services = [
        Service(name=name, trigger_hz=49.5, duration_s=3600, requirement_mw=mw, cost_per_mwh=price)
        for name, mw, price in zip("AB", needs_mw, prices, strict=True)
    ]
    suppliers = [{"element": "battery"}, {"element": "battery"}, {"load_bus": "a"}, {"element": "fleet"}]
    offers = [
        Offer(
            name=f"o{k}", service="AB"[k % 2], min_mw=least_mw[k], max_mw=most_mw[k], premium_per_mwh=premiums[k], **own
        )
        for k, own in enumerate(suppliers)
    ]
    store = Store(name="battery", bus="a", p_max_mw=30, energy_mwh=energy_mwh, initial_energy_mwh=energy_mwh)
    case = one_bus(services=services, offers=offers, stores=[store.replace(efficiency=1)])
    case = case.replace(units=[case.units[0].replace(p_max_mw=9220)])
    costs = []
    for choice in product(range(0, 40, 10), repeat=4):
        mw = np.array(choice)
        fits = mw[0] + mw[1] <= min(30, energy_mwh) and mw[3] <= 20 and (mw[:2] + mw[2:] >= needs_mw).all()
        is_allowed = fits and (least_mw <= mw).all() and (mw <= most_mw).all()
        plan = holding(case, **{f"o{k}": each for k, each in enumerate(choice)})
        assert (check_schedule(case, plan) == []) == is_allowed, choice
        if is_allowed:
            costs.append(9200 * 30 + mw @ (np.tile(prices, 2) + premiums))
            assert schedule_cost(case, plan) == pytest.approx(costs[-1])
    result = schedule(case, network="none", gap=1e-9)
    assert (result.status, result.cost) == (("solved", pytest.approx(min(costs))) if costs else ("infeasible", None))


def test_what_is_contracted_stands_for_an_empty_cell_and_what_does_not_fit_is_cut():
    offers = [OFFERS[0].replace(min_mw=100, max_profile="offered"), OFFERS[1]]
    case = market(offers=offers, profiles=[Profile(name="offered", values=[150])])

    def judged(**mw):
        return validate(case, holding(case, **mw), model="single-bus")

    silent, beyond = judged(), judged(F=400, S=0)
    assert silent.verdicts[0].nadir_hz == judged(F=100).verdicts[0].nadir_hz
    assert beyond.verdicts[0].nadir_hz == judged(F=150).verdicts[0].nadir_hz
    assert any("hold their min_mw: F" in note for note in silent.notes)
    assert any("F by 250.0 MW in period 1" in note for note in beyond.notes)


def test_presets_fill_only_what_is_not_given_and_name_their_source(tmp_path):
    case = market(limits={"preset": "nordic", "zenith_hz": 50.6}, services=[FAST.replace(full_s=2), SLOW])
    assert (case.limits(0).nadir_hz, case.limits(0).zenith_hz, case.services[0].ramp_s) == (49.0, 50.6, 1.5)
    assert Limits(preset="nordic").replace(preset="gb").nadir_hz == 49.2
    assert sum("Source:" in note for note in case.assumptions) == 2
    write_case(case, tmp_path / "case")
    assert load_case(tmp_path / "case").digest == case.digest


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"services": [Service(name="fast", preset="ercot_ffr"), SLOW]}, "not below and near 50 Hz"),
        ({"settings": {"initial_frequency_hz": 0.1}}, "not within the 49.2 to 50.8 Hz"),
        (
            {"settings": {"initial_frequency_hz": 49.6}, "services": [FAST.replace(preset="gb_static"), SLOW]},
            "already passed",
        ),
        ({"offers": [Offer(name="F", service="fats", element="battery", max_mw=1)]}, "no service 'fats'"),
        ({"offers": [Offer(name="F", service="fast", element="a", max_mw=1)]}, "no unit, link, plant or store 'a'"),
    ],
)
def test_contradictions_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        market(**changes)


@pytest.mark.parametrize(
    ("text", "held"),
    [
        ("period,fleet,DC,PV,F\n1,8900,900,200,120", [120, None]),
        ("period,element,on,p_mw\n1,fleet,1,8900\n1,DC,1,900\n1,PV,1,200\n1,battery,1,0", [None, None]),
        ("period,element,p_mw,response_up_mw\n1,fleet,8900,\n1,DC,900,\n1,PV,200,\n1,S,,70", [None, 70]),
    ],
)
def test_a_given_schedule_need_not_name_an_offer_and_may_give_its_holding_alone(text, held, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    plan = read_schedule(tmp_path / "plan.csv", market())
    assert [None if np.isnan(mw) else mw for mw in plan.response_up_mw[-2:, 0]] == held
    assert not plan.p_mw[-2:].any()
