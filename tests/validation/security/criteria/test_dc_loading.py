import numpy as np
import pytest
from grids import dispatch, triangle
from mending import violated
from scipy.optimize import fsolve

from ridethrough.scenarios import DcBus, DcLine, EventStep, Terminal
from ridethrough.validation import secure, validate

R_PU = 0.002


def star(rating_mw=150, **master):
    """Wind comes in at the hub. When the terminal at b blocks, all of it goes down the line to the one at c."""
    terminals = [
        Terminal(name="wind", dc_bus="hub", p_min_mw=-250, p_max_mw=0),
        Terminal(name="B", dc_bus="b", bus="b", p_min_mw=0, p_max_mw=300),
        Terminal(name="C", dc_bus="c", bus="c", p_min_mw=0, p_max_mw=300, control="voltage", **master),
    ]
    lines = [
        DcLine(name=f"to {end}", from_bus="hub", to_bus=end, r_pu=R_PU, rating_mw=mw)
        for end, mw in (("b", 300), ("c", rating_mw))
    ]
    return triangle(
        links=[],
        dc_buses=[DcBus(name=name) for name in ("hub", "b", "c")],
        dc_lines=lines,
        terminals=terminals,
        events=[EventStep(name="block", kind="hvdc_block", element="B")],
        settings={"default_events": False},
    )


def test_a_line_that_a_block_overloads_is_mended():
    case = star()
    judged = validate(case, dispatch(case, wind=-240, B=120, C=119.4), workers=1)
    assert (judged.status, violated(judged)) == ("insecure", {"DC loading"})
    assert "DC line to c carries 160.0% of 150 MW" in judged.message

    secured = secure(case, workers=1)
    wind_mw, verdict = -secured.schedule.series("wind")[0], secured.verdicts[0]
    assert secured.status == "secure"
    # All that the hub takes in has one way left.
    assert 148 < wind_mw <= 150
    assert verdict.dc_loading_pct == pytest.approx(100 * wind_mw / 150, abs=0.01)


def test_a_converter_s_current_counts_with_its_reactive_power():
    case = star(rating_mw=300, current_max_pu=2.2, q_set_mvar=50)
    result = validate(case, dispatch(case, wind=-240, B=120, C=119.4), model="single-bus")
    voltage_pu = abs(result._points[0].flow.voltage_pu[2])
    assert result.verdicts[0].dc_loading_pct == pytest.approx(np.hypot(239.4, 50) / voltage_pu / 2.2, rel=2e-3)
    assert "terminal C carries" in result.message


def test_a_meshed_grid_shares_the_flow_as_its_equations_say():
    case = star()
    case = case.replace(dc_lines=[*case.dc_lines, DcLine(name="tie", from_bus="b", to_bus="c", r_pu=3 * R_PU)])
    result = validate(case, dispatch(case, wind=-180, B=120, C=59.7), model="single-bus")
    end_pu = result._points[0].value("v_dc_pu", case.terminals[2], 1.0)

    def mismatch(voltages):
        hub, b = voltages
        return [hub * (2 * hub - b - end_pu) / R_PU - 1.8, (b - hub) / R_PU + (b - end_pu) / (3 * R_PU)]

    hub_pu = fsolve(mismatch, [1, 1], xtol=1e-12)[0]
    assert result.verdicts[0].dc_loading_pct == pytest.approx(1e4 * hub_pu * (hub_pu - end_pu) / R_PU / 150, rel=1e-4)
