import numpy as np
import pytest
from ac_events import events, fault, opening
from grids import dispatch
from mending import local_unit, peninsula, violated

from ridethrough.scenarios import Branch, Bus
from ridethrough.validation import schedule, secure, validate

SHORT = {"duration_s": 10, "settled_window_s": 2}
SMALL_STEP = {"kind": "load_step", "element": "main", "mw": 10}
#: These settle soon, so that no run is continued.
DEAR = [local_unit(f"U{i}", 300, governor="gas") for i in (1, 2)]


def two_lines(x_pu, load_mva, local, steps, limits=None, **line):
    buses = [Bus(name="main", load_mw=6000), Bus(name="far", load_mw=load_mva.real, load_mvar=load_mva.imag)]
    branches = [Branch(name=name, from_bus="main", to_bus="far", x_pu=x_pu, **line) for name in ("L1", "L2")]
    tables = {"buses": buses, "branches": branches, "links": [], "events": events(event=steps)}
    return peninsula(x_pu, 0, local, limits=SHORT | (limits or {}), **tables)


def one_line(load_mw, local, *later):
    return peninsula(0.02, load_mw, local, limits=SHORT, links=[], events=events(event=[opening("line"), *later]))


def cheap(**fields):
    return [local_unit(f"U{i}", 500, cost_per_mwh=10 + i, **fields) for i in (1, 2)]


def secured(case):
    result = secure(case, workers=1)
    assert result.status == "secure", result.message
    assert result.security_cost > 0
    return result


def local_mw(result):
    return sum(result.schedule.series(unit.name)[0] for unit in result.case.units if unit.bus == "far")


def test_an_export_that_loses_synchronism_is_lowered():
    """On the way, a run that swings wide violates voltage limits, which no commitment could mend."""
    case = two_lines(0.1, 0, cheap(), [fault("main", hold_s=0.15), opening("L1", 0.15)])
    assert "lost synchronism" in validate(case, dispatch(case, U1=400, U2=400), workers=1).message
    assert "swell" in violated(validate(case, dispatch(case, U1=400, U2=360), workers=1))
    assert 650 < local_mw(secured(case)) < 760


def test_a_swell_after_a_fault_that_loses_no_power_lowers_the_export():
    limits = {"swell_pu": 1.12, "v_max_pu": 1.07}
    case = two_lines(0.1, 0, cheap(must_run=True, p_max_mw=320), [fault("far"), opening("L1", 0.1)], limits)
    assert violated(validate(case, dispatch(case, U1=300, U2=300), workers=1)) == {"swell"}
    result = secured(case)
    assert local_mw(result) < 600
    assert result.verdicts[0].highest_v_pu > 1.1


def test_it_says_so_when_the_least_output_loses_synchronism():
    case = two_lines(0.1, 0, cheap(must_run=True, p_min_mw=390), [fault("far", hold_s=0.15), opening("L1", 0.15)])
    result = secure(case, workers=1)
    assert result.status == "infeasible"
    assert "synchronism limit" in result.message


@pytest.mark.parametrize(("step", "fault_s"), [(opening("L1"), None), (SMALL_STEP, 0.05)], ids=["listed", "screened"])
def test_the_line_that_is_left_carries_just_its_rating(step, fault_s):
    case = two_lines(0.02, 500, DEAR, [step], rating_mva=300)
    result = secured(case.replace(settings=case.settings.replace(branch_fault_s=fault_s)))
    assert local_mw(result) >= 500 - 300
    # The cuts aim a little inside, and the line carries some Mvar too.
    assert 97 < max(verdict.max_loading_pct for verdict in result.verdicts) <= 100


def test_a_low_voltage_after_a_trip_commits_a_unit_there():
    case = two_lines(0.08, 400 + 80j, DEAR, [opening("L1")], {"v_min_pu": 0.92})
    assert "voltage" in violated(validate(case, dispatch(case, off=("U1", "U2")), workers=1))
    assert secured(case).schedule.on[1:3].sum() == 1


def test_a_load_that_would_go_dead_is_given_the_units_to_run_on_as_an_island():
    result = secured(one_line(300, DEAR))
    (verdict,) = result.verdicts
    # Two units' droop, and the band of 0.5 Hz, allow no larger import.
    assert 300 - local_mw(result) < 0.5 * (2 * 300 / 0.05 / 50 + 300 / 50)
    assert verdict.shed_mw == 0
    # The stored trace is the island's, which is what the verdict judged.
    trace_hz = result.to_dataset().frequency_hz.sel(model="andes").values
    assert np.nanmin(trace_hz) == pytest.approx(verdict.nadir_hz, abs=0.005)


def test_an_exporting_island_that_then_loses_a_unit_is_balanced_for_both():
    local = [DEAR[0].replace(cost_per_mwh=10), *(DEAR[1].replace(name=f"U{i}") for i in (2, 3, 4))]
    result = secured(one_line(300, local, {"kind": "unit_trip", "element": "U1", "at_s": 1}))
    left_mw = local_mw(result) - result.schedule.series("U1")[0]
    assert 300 - left_mw < 0.5 * (3 * 300 / 0.05 / 50 + 300 / 50)


def test_it_says_so_when_a_load_hangs_on_a_branch_with_no_unit():
    result = secure(one_line(100, []), workers=1)
    assert result.status == "insecure"
    assert "No schedule survives event event in period 1: it cuts off load with no machine" in result.message


def test_frequency_constraints_alone_say_that_they_do_not_cover_it():
    result = schedule(one_line(300, DEAR), frequency="sfr")
    assert any(note.endswith("only `secure` covers these: event.") for note in result.notes)
