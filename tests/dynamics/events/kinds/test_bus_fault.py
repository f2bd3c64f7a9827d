import numpy as np
import pytest
from ac_events import EqualAreas, classical, events, fault, opening
from grids import dispatch, triangle

from ridethrough.dynamics import simulate
from ridethrough.validation import validate

SHORT = {"duration_s": 3, "settled_window_s": 1}


def verdicts(case, model="andes", **set_points_mw):
    result = validate(case, dispatch(case, **set_points_mw), workers=1, model=model)
    return {verdict.event: verdict for verdict in result.verdicts}


@pytest.mark.parametrize(
    ("steps", "x_pu", "lines"),
    [
        ([fault("plant")], 0, 2),
        ([fault("plant", at_s=0.37)], 0, 2),
        ([fault("plant"), opening("L1", 0.1)], 0, 1),
        ([fault("plant", x_pu=0.02)], 0.02, 2),
        ([fault("plant", x_pu=0.03), fault("plant", x_pu=0.06)], 0.02, 2),
        ([fault("plant", hold_s=0.04), fault("plant", 0.04, 0.06)], 0, 2),
        ([fault("plant"), fault("grid")], 0, 2),
    ],
    ids=["bolted", "later", "cleared by a line", "impedance", "two in parallel", "back to back", "at two buses"],
)
def test_the_swing_is_that_of_equal_areas(steps, x_pu, lines):
    case = classical(fault=steps)
    response = simulate(case, dispatch(case, G=400), 1, "fault")
    assert not response.failure
    expected_rad = EqualAreas(x_pu, lines).swing_rad(0.1)
    assert response._network.traces["widest_swing_rad"] == pytest.approx([expected_rad], rel=0.005)


def test_a_fault_that_outlasts_the_critical_time_is_insecure():
    case = classical(late=[fault("plant", hold_s=EqualAreas().critical_s + 0.003)])
    verdict = verdicts(case, G=400)["late"]
    assert verdict.verdict == "insecure"
    assert "lost synchronism" in verdict.cause


def test_a_dip_counts_from_the_clearing():
    limits = SHORT | {"dip_s": 0.05, "dip_pu": 0.7}
    case = triangle(links=[], events=events(fault=[fault("c")]), settings={"limits": limits})
    verdict = verdicts(case)["fault"]
    assert (verdict.verdict, verdict.lowest_v_pu) == ("secure", pytest.approx(0, abs=0.005))
    # The machines' flux has decayed, so the voltage does not come back at once.
    strict = case.replace(settings=case.settings.replace(limits=limits | {"dip_pu": 0.95}))
    assert "stays below" in verdicts(strict)["fault"].cause


def test_a_block_in_a_fault_settles_where_the_block_alone_does():
    block = {"kind": "hvdc_block", "element": "DC", "at_s": 0.05}
    case = triangle(units={"governor": "gas", "dead_band_hz": 0}, events=events(both=[fault("c"), block]))
    response = simulate(case, dispatch(case, DC=150), 1, "both")
    gain_mw_per_hz = 4 * 500 / 0.05 / 50 + case.load_damping[0] * 900 / 50
    assert response.lost_mw == pytest.approx([150])
    assert response.deviation_hz[0, -1] == pytest.approx(-150 / gain_mw_per_hz, rel=0.005)


def test_a_fault_is_not_doubted_because_another_step_hides_its_start():
    steps = [fault("c", x_pu=20), {"kind": "load_step", "element": "c", "mw": -100}]
    case = triangle(links=[], events=events(remote=steps), settings={"limits": SHORT})
    assert verdicts(case)["remote"].verdict == "secure"


@pytest.mark.parametrize("model", ["sfr", "single-bus"])
def test_a_model_with_no_network_passes_neither_a_fault_nor_a_trip(model):
    case = triangle(links=[], events=events(fault=[fault("c")], trip=[opening("ab")]))
    for verdict in verdicts(case, model).values():
        assert verdict.verdict == "unverified"
        assert verdict.cause.endswith(
            ("a short circuit; only the model andes can", "a branch; only the model andes can")
        )
        assert np.isnan(verdict.margin_pct)
