"""Each kind of network cut removes a violation that is there without it."""

import numpy as np
import pandas as pd
import pytest
from grids import dispatch, triangle, unit
from peer import confirm

from ridethrough.scenarios import Branch, Bus, DcBus, DcLine, EventStep, Outage, Terminal, load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scheduler.network.voltage_margin import VoltageMarginCheck, trace_curve
from ridethrough.validation import opf, schedule, secure, validate
from ridethrough.validation.papers import jiang

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = {"network": "ac", "lower_bound": False}


def causes(case, result):
    """What `validate` finds wrong with a schedule, with the cheapest model of the frequency."""
    return " ".join(v.cause for v in validate(case, result.schedule, model="sfr").verdicts if v.verdict != "secure")


def limits_cut(result):
    return {cut.limit for cut in result._cuts}


def lenient(**settings):
    return {"limits": {"nadir_hz": 45, "zenith_hz": 55, "rocof_hz_per_s": 9, "settled_band_hz": 5}} | settings


def test_ieee14_without_a_network_costs_what_the_paper_prints():
    assert schedule(load_case("ieee14"), network="none").cost == pytest.approx(45_666.28, abs=0.005)


@pytest.mark.parametrize("name", ["ieee14", "ieee14-lcc", "ieee14-mtdc", "ieee30-hybrid", "ieee39-hvdc"])
def test_pandapower_confirms_an_ac_schedule(name):
    result = schedule(load_case(name, periods=2), network="ac")
    assert result.status == "solved"
    assert result.lower_bound < result.cost
    assert result.gap == pytest.approx(1 - result.lower_bound / result.cost)
    confirm(result)


def test_ac_cuts_remove_an_overload_and_reach_the_best_of_all_commitments():
    case = load_case("ieee14", periods=1)
    assert "1-2" in causes(case, schedule(case, network="none"))
    result = schedule(case, **QUICK)
    assert "1-2" not in causes(case, result)
    costs = []
    for pattern in range(1, 32):
        units = [each.replace(initial_status_h=1 if pattern >> i & 1 else -1) for i, each in enumerate(case.units)]
        costs.append(opf(case.replace(units=units), lower_bound=False).cost or np.inf)
    assert result.cost == pytest.approx(min(costs), rel=1e-3)


def test_an_lcc_obeys_its_laws_and_the_control_rules(tmp_path):
    case = load_case("ieee14-lcc", periods=2)
    (result := schedule(case, **QUICK)).write(tmp_path)
    voltage_pu = result.to_dataset().base_voltage_pu
    for each in case.terminals:
        p_mw, q_mvar, v_dc, angle_deg, tap = (
            result.schedule.series(each.name, name) for name in ("p_mw", "q_mvar", "v_dc_pu", "angle_deg", "setting")
        )
        source, current = tap * voltage_pu.sel(bus=each.bus).values, abs(p_mw) / 100 / v_dc
        assert v_dc == pytest.approx(source * np.cos(np.radians(angle_deg)) - each.commutation_x_pu * current, abs=2e-4)
        assert -q_mvar == pytest.approx(abs(p_mw) * np.tan(np.arccos(v_dc / 0.995 / source)), abs=0.05)
        assert all((angle_deg >= 5 - 1e-6) & (angle_deg <= 30 + 1e-6))
    sent_mw, received_mw = -result.schedule.series("rectifier"), result.schedule.series("inverter")
    assert sent_mw - received_mw == pytest.approx(100 * 0.0342 * current**2, abs=0.02)
    for _, rows in pd.read_csv(tmp_path / "converters.csv").groupby("period"):
        modes = [*rows.first_mode, *rows.second_mode]
        assert (modes.count("CV"), modes.count("CC") + modes.count("CP") >= 1) == (1, True)


def test_the_grid_code_curtails_wind_and_without_curtailment_there_is_no_schedule():
    case = load_case("ieee14-mtdc", periods=1)
    coded = schedule(jiang._terminals(case, "WF", reactive_capability=3), **QUICK)
    assert -coded.schedule.series("WF1")[0] == pytest.approx(105.26 / np.hypot(1, 3))
    assert schedule(jiang._terminals(case, "WF", curtailable=False), **QUICK).status == "infeasible"


def radial(**tables):
    """Cheap units at a and dear ones at c, where the load is, joined by two circuits."""
    lines = [
        Branch(name=n, from_bus="a", to_bus="c", x_pu=0.02, rating_mva=400, emergency_rating_mva=450) for n in "12"
    ]
    units = [
        unit(f"{bus}{i}", bus, p_min_mw=40, cost_per_mwh=cost + i, no_load_cost_per_h=500, ramp_mw_per_h=600)
        for bus, cost in (("a", 10), ("c", 50))
        for i in range(3)
    ]
    case = triangle((700,), settings=lenient())
    return case.replace(**{"buses": case.buses[::2], "branches": lines, "units": units, "plants": ()} | tables)


def test_an_outage_is_ridden_out_by_ramps_or_else_prevented():
    plain = radial(links=(), events=[EventStep(name="step", kind="load_step", element="c", mw=5)])
    case = plain.replace(outages=[Outage(element="1")])
    assert "the loss of 1 leaves a mismatch" in causes(case, schedule(plain, **QUICK))
    result = schedule(case, **QUICK)
    assert (causes(case, result), "outages" in limits_cut(result)) == ("", True)
    # The other circuit carries 450 of the 700 MW. Each unit ramps 100 MW in time, so two at their minimum suffice.
    assert [result.schedule.series(f"c{i}")[0] for i in range(3)] == pytest.approx([40, 40, 0])


def test_an_outage_that_cuts_load_off_is_reported():
    case = radial()
    spur = Branch(name="spur", from_bus="c", to_bus="d", x_pu=0.02)
    case = case.replace(buses=[*case.buses, Bus(name="d", load_mw=30)], branches=[*case.branches, spur])
    result = schedule(case.replace(outages=[Outage(element="spur")]), **QUICK)
    assert result.status == "solved"
    assert "spur (30.0 MW)" in " ".join(result.notes)


def test_secondary_reserve_is_placed_where_it_overloads_nothing():
    plain = radial(profiles=triangle((1000,)).profiles)
    case = plain.replace(settings=plain.settings.replace(secondary_minutes=30))
    assert "the loss of DC leaves a mismatch" in causes(case, schedule(plain, **QUICK))
    result = schedule(case, **QUICK)
    assert (causes(case, result), "secondary regulation" in limits_cut(result)) == ("", True)
    local_mw = sum(result.schedule.series(f"c{i}", q)[0] for i in range(3) for q in ("p_mw", "secondary_mw"))
    assert local_mw >= 1000 - 2 * 400


def weak_centre(x_pu, load_mw, shunt_mvar=0, **settings):
    case = radial(profiles=triangle((load_mw,)).profiles)
    centre = case.buses[1].replace(zone="centre", load_mvar=0, shunt_mvar=shunt_mvar, v_min_pu=0.8)
    return case.replace(
        settings=case.settings.replace(load_centre="centre", **settings),
        buses=[case.buses[0], centre],
        branches=[Branch(name="1", from_bus="a", to_bus="c", x_pu=x_pu)],
        units=[each.replace(q_min_mvar=-2000, q_max_mvar=2000) if each.bus == "a" else each for each in case.units],
    )


@pytest.mark.parametrize("shunt_mvar", [0, 300])
def test_the_margin_equals_that_of_a_line_in_closed_form(shunt_mvar):
    case = weak_centre(0.1, 400, shunt_mvar)
    curve = trace_curve(OperatingPoint.of(case, dispatch(case, off=("c0", "c1", "c2")), 1))
    assert 400 * (1 + curve.margin) == pytest.approx(100 / (2 * 0.1 * (1 - 0.1 * shunt_mvar / 100)), rel=1e-3)


def test_a_point_beyond_the_nose_gets_a_cut_that_a_unit_in_the_centre_helps_to_meet():
    case = weak_centre(0.1, 600)
    point = OperatingPoint.of(case, dispatch(case, off=("c0", "c1", "c2")), 1)
    (cut,) = VoltageMarginCheck(case)(point)
    assert (point.flow, cut.limit) == (None, "voltage margin")
    assert point.evaluate(cut.terms) > cut.bound
    assert cut.terms["on", "c0"] < 0


def test_margin_cuts_lift_the_margin():
    case = weak_centre(0.1, 800, min_voltage_margin=0.2)
    plain = case.replace(settings=case.settings.replace(load_centre=None))
    assert "can grow by" in causes(case, schedule(plain, **QUICK))
    result = schedule(case, **QUICK)
    assert ("can grow by" in causes(case, result), "voltage margin" in limits_cut(result)) == (False, True)
    assert result.to_dataset().voltage_margin_pct.min() >= 20


@pytest.mark.parametrize(("controls", "lost_mw"), [(("voltage", "power"), 0), (("power", "voltage"), 100)])
def test_a_blocked_terminals_power_goes_to_the_one_that_holds_the_voltage(controls, lost_mw):
    ranges = {"p_min_mw": -400, "p_max_mw": 400}
    terminals = [
        Terminal(name="blocked", dc_bus="1", bus="c", **ranges),
        Terminal(name="near", dc_bus="2", bus="b", control=controls[0], **ranges),
        Terminal(name="far", dc_bus="3", control=controls[1], **ranges),
    ]
    case = triangle(
        links=(),
        terminals=terminals,
        dc_buses=[DcBus(name=name) for name in "123"],
        dc_lines=[DcLine(name=f"to {name}", from_bus="3", to_bus=name, r_pu=1e-5) for name in "12"],
        events=[EventStep(name="block", kind="hvdc_block", element="blocked")],
        settings={"default_events": False},
    )
    verdict, dc_side = validate(case, dispatch(case, blocked=100, near=50, far=-150), workers=1).verdicts
    assert (verdict.verdict, dc_side.verdict, verdict.lost_mw) == ("secure", "secure", 100)
    assert (verdict.nadir_hz < 49.9) == (lost_mw > 0)


@pytest.mark.parametrize("name", ["ieee14-mtdc", "ieee39-hvdc"])
def test_the_loop_closes_on_the_ac_network(name):
    result = secure(load_case(name, periods=2), **QUICK, workers=1)
    assert result.status == "secure"
    confirm(result)
