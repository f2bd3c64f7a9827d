import numpy as np
import pytest
from grids import dispatch, triangle, two_areas

from ridethrough.dynamics.reduced.sfr import Equivalent
from ridethrough.scenarios import EventStep, InputError, LimitOverride, Link, Relay, Store, load_case
from ridethrough.validation import schedule, secure, validate
from ridethrough.validation.security.cuts.piecewise import fit_pieces

ONE = {"workers": 1}
OPTIONAL = {"regulation": "optional", "response_up_cost_per_mwh": 2, "response_down_cost_per_mwh": 1}
NARROW = {"limits": {"nadir_hz": 49.5, "zenith_hz": 50.5}, "default_events": False}
DROP = [EventStep(name="drop", kind="load_step", element="sending", mw=75)]
SUPPORT = {"supports": "from", "droop_pu": 0.05, "inertia_s": 4, "keep_headroom": True}


def test_a_block_is_limited_by_whichever_end_is_tighter():
    loose = secure(two_areas(), **ONE)
    tight = secure(two_areas(limit_overrides=[LimitOverride(area="sending", event="block", zenith_hz=50.3)]), **ONE)
    assert (loose.status, tight.status) == ("secure", "secure")
    assert tight.schedule.series("DC") < 0.5 * loose.schedule.series("DC")
    assert (tight.tightest.area, tight.tightest.tightest_limit) == ("sending", "zenith")
    assert tight.tightest.zenith_hz == pytest.approx(50.3, abs=0.005)


def test_regulation_is_bought_only_where_needed_and_paid_for():
    case = two_areas(units=OPTIONAL, settings=NARROW, events=DROP)
    result = secure(case, **ONE)
    plan = result.schedule
    assert result.status == "secure"
    assert plan.regulating[:3].sum() >= 2
    assert not plan.regulating[3:6].any()
    # Each holds K·Δf = 100 MW both ways.
    assert plan.response_up_mw[:6] == pytest.approx(100 * plan.regulating[:6])
    assert float(result.to_dataset().response_cost.sum()) == pytest.approx(300 * plan.regulating[:6].sum())
    blocked = plan.changed(case.units[int(plan.regulating[:3].argmax())].name, regulating=0)
    assert validate(case, blocked, **ONE).status == "insecure"


def test_support_keeps_its_headroom_and_the_supporting_area_survives_it():
    overrides = [LimitOverride(area="receiving", nadir_hz=49.7)]
    case = two_areas(SUPPORT, NARROW, OPTIONAL, events=DROP, limit_overrides=overrides)
    result = secure(case, **ONE)
    assert result.status == "secure"
    assert 80 <= result.schedule.series("DC")[0] <= 320
    assert result.schedule.regulating[3:6].any()
    assert 49.7 <= result.verdicts[1].nadir_hz < 49.95


def test_the_permissible_disturbance_grows_with_its_utility_and_is_simulated():
    events = [EventStep(name=way, kind=f"permissible_{way}", element="PV") for way in ("drop", "rise")]
    sizes_mw = []
    for utility in (0.5, 50):
        case = two_areas(units=OPTIONAL, settings=NARROW, events=events)
        result = secure(case.replace(plants=[case.plants[0].replace(utility_per_mwh=utility)]), **ONE)
        drop_mw, rise_mw, p_mw = (
            result.schedule.series("PV", q)[0] for q in ("permissible_drop_mw", "permissible_rise_mw", "p_mw")
        )
        assert result.status == "secure"
        assert [v.lost_mw for v in result.verdicts if v.area == "sending"] == pytest.approx([drop_mw, -rise_mw])
        assert drop_mw <= p_mw
        assert rise_mw <= 280 - p_mw + 1e-6
        sizes_mw.append(drop_mw)
    assert sizes_mw[1] > sizes_mw[0] + 50


def test_a_stated_shedding_scheme_lets_the_link_carry_more():
    relays = [Relay(name="stage", action="shed_load", element="system", threshold_hz=49.6, fraction=0.1)]
    results = [secure(triangle(relays=relays, settings={"limits": {"max_shed_mw": mw}}), **ONE) for mw in (0, 100)]
    assert [(result.status, result.verdicts[0].shed_mw) for result in results] == [("secure", 0), ("secure", 90)]
    assert results[0].verdicts[0].nadir_hz > 49.6
    assert results[1].cost < results[0].cost


@pytest.mark.parametrize("method", ["tangent", "successive", "one-shot"])
def test_every_kind_of_nadir_cut_passes_the_exact_model_and_closes_the_loop(method):
    case = two_areas(SUPPORT, NARROW, OPTIONAL, events=DROP)
    options = {"frequency": "sfr", "nadir_cuts": method, "pieces": 8}
    planned = schedule(case, **options)
    assert validate(case, planned.schedule, model="sfr").status == "secure"
    assert ("piecewise" in {cut.source for cut in planned._cuts}) == (method != "tangent")
    assert secure(case, **options, **ONE).status == "secure"


def test_piecewise_cuts_need_the_sfr_model():
    with pytest.raises(InputError, match="--frequency sfr"):
        secure(two_areas(), nadir_cuts="successive")


def test_more_pieces_fit_eta_better():
    case, rng = load_case("rts79-two-area"), np.random.default_rng(5)
    errors = []
    for pieces in (1, 27, 216):
        fitted = fit_pieces(case, 1, pieces)
        gain = rng.uniform(0.3, 0.7, 500)
        x = np.stack([rng.uniform(0.3, 0.42, 500), gain, 0.31 * gain], axis=1)
        exact = 1 / Equivalent(x[:, 0], 1 / 50, x[:, 1], x[:, 2], 8).peak
        planes = [fitted.planes.get(piece) for piece in fitted.piece_of(x).tolist()]
        errors.append(
            np.mean(
                [
                    abs(p[0] + p[1:] @ at - eta) / eta
                    for p, at, eta in zip(planes, x, exact, strict=True)
                    if p is not None
                ]
            )
        )
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.003


def test_a_battery_lowers_the_secure_cost_of_the_flagship():
    case = load_case("ieee39-hvdc", periods=2)
    battery = Store(name="B", bus="16", p_max_mw=200, energy_mwh=400, droop_pu=0.01)
    plain, helped = secure(case, **ONE), secure(case.replace(stores=[battery]), **ONE)
    assert (plain.status, helped.status) == ("secure", "secure")
    assert helped.cost < 0.99 * plain.cost
    assert helped.schedule.series("B", "response_up_mw").min() > 150


def test_prices_equal_the_change_in_cost():
    def cost(load_mw=1000, inertia_s=5):
        case = triangle((load_mw,), {"must_run": True, "inertia_s": inertia_s}, {"limits": {"rocof_hz_per_s": 0.5}})
        return schedule(case, frequency="sfr")

    base = cost()
    prices = base.to_dataset()
    assert float(prices.energy_price_per_mwh.sel(bus="c")[0]) == pytest.approx((cost(1001).cost - base.cost), rel=0.01)
    saving = (base.cost - cost(inertia_s=5.2).cost) / (4 * 500 * 0.2)
    assert prices.inertia_price_per_mws_h.item() == pytest.approx(saving, rel=0.02)
    assert saving > 0.1


def test_the_largest_survivable_loss_is_where_the_verdict_turns():
    case = triangle(
        links=[Link(name="DC", to_bus="c", p_max_mw=600)],
        settings={"limits": {"nadir_hz": 49.5}},
        units={"p_max_mw": 600},
    )
    plan = dispatch(case, DC=150)
    estimate, searched = (
        validate(case, plan, search_survivable=each, **ONE).survivable_loss_mw["DC"][0] for each in (False, True)
    )
    assert estimate == pytest.approx(searched, rel=0.015)
    assert validate(case, dispatch(case, DC=searched - 0.5), **ONE).status == "secure"
    assert validate(case, dispatch(case, DC=searched * 1.015), **ONE).status == "insecure"


def test_the_bundled_two_area_case_is_secure_in_both_areas():
    result = secure(load_case("rts79-two-area", periods=2), **ONE)
    assert result.status == "secure"
    block = [v for v in result.verdicts if (v.period, v.event) == (1, "bipole block")]
    assert [(v.area, v.verdict, v.lost_mw > 0) for v in block] == [
        ("sending", "secure", False),
        ("receiving", "secure", True),
    ]


def test_an_idle_link_with_reactive_power_has_the_survivable_loss_of_one_without():
    """Its block takes no active power, so it cannot correct the estimate."""
    cases = [two_areas(link={"q_set_mvar": mvar}) for mvar in (0, 20)]
    plain, reactive = (validate(case, dispatch(case), workers=1).to_dataset().survivable_loss_mw for case in cases)
    assert reactive.values == pytest.approx(plain.values, rel=0.01)
