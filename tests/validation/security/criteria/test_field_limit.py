import pytest
import reference
from grids import dispatch
from mending import local_unit, mended, peninsula

from ridethrough.scenarios import Bus
from ridethrough.validation import validate


def city(**fields):
    local = [
        local_unit("L1", 150, p_min_mw=120, q_max_mvar=50, must_run=True, **fields),
        local_unit("L2", 300, no_load_cost_per_h=2000),
    ]
    return peninsula(0.1, 640, local, link={"p_max_mw": 300}, limits={"v_min_pu": 0.96})


def test_a_voltage_that_only_an_overload_holds_is_mended():
    case = city()
    plan = dispatch(case, ["L2"], DC=300, L1=120)
    judged, _ = mended(case, plan, "voltage", "v_min")
    (verdict,), run = judged.verdicts, reference.simulate(reference.start_of(case, plan), case.events)
    assert verdict.v_min_pu == pytest.approx(abs(run.voltage).min(), abs=5e-4)
    assert 10 < run.limited_s["L1"] < 12
    assert "limiter of L1 took over" in verdict.remarks
    assert any("limiter took over: at L1" in note for note in judged.notes)

    unlimited = city(field_limit_pct=1000)
    assert validate(unlimited, plan, workers=1).verdicts[0].v_min_pu > 0.98


def test_a_limiter_that_is_due_after_the_end_keeps_the_run_going():
    case = city(field_delay_s=45)
    (verdict,) = validate(case, dispatch(case, ["L2"], DC=300, L1=120), workers=1).verdicts
    assert (verdict.verdict, verdict.tightest_limit, round(verdict.simulated_s)) == ("insecure", "voltage", 90)


def test_a_machine_that_starts_beyond_its_limit_stays_where_it_is():
    case = city(field_limit_pct=50).replace(buses=[Bus(name="main", load_mw=6000), Bus(name="far", load_mw=300)])
    plan = dispatch(case, ["L2"], DC=1, L1=120)
    start_pu = abs(reference.start_of(case, plan).voltage).min()
    assert validate(case, plan, workers=1).verdicts[0].v_min_pu == pytest.approx(start_pu, abs=2e-3)
