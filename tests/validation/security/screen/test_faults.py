"""The screen of branch faults, against a simulation of every one."""

import numpy as np
import pytest
from ac_events import events
from grids import dispatch, two_areas, unit

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, Machine, Relay, Settings
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.schema.derived.events import branch_faults
from ridethrough.validation import validate
from ridethrough.validation.security.judge import judge
from ridethrough.validation.security.screen.faults import estimate_faults
from ridethrough.validation.security.screen.selection import Screen

LINES_PU = {"ab": 0.03, "bc": 0.06, "ac": 0.04, "ag": 0.05, "cd": 0.04}


def ring(hold_s=0.1, **tables):
    """With a generator behind a transformer at g, and a load on a spur at d."""
    loads_mw = {"a": 200, "b": 250, "c": 300, "d": 40, "g": 0}
    return Case(
        Settings(frequency_hz=50, branch_fault_s=hold_s, limits={"duration_s": 6, "settled_window_s": 2}),
        buses=[Bus(name=name, load_mw=mw, load_mvar=mw / 5) for name, mw in loads_mw.items()],
        branches=[Branch(name=x + y, from_bus=x, to_bus=y, x_pu=pu, r_pu=pu / 10) for (x, y), pu in LINES_PU.items()],
        units=[
            unit("A", "a"),
            unit("B", "b", inertia_s=3),
            unit("C", "c"),
            unit("G", "g", p_max_mw=90, rating_mva=100),
        ],
        events=events(step=[{"kind": "load_step", "element": "a", "mw": 10}]),
        **tables,
    )


def screen_of(case):
    point = OperatingPoint.of(case, dispatch(case), 1)
    return Screen(point, [apply_event(point, event) for event in case.studied_events], sees_network=True)


def simulated(screen):
    responses = AndesModel(1).simulate(screen.losses)
    return [judge(loss, response, "andes") for loss, response in zip(screen.losses, responses, strict=True)]


@pytest.mark.parametrize("hold_s", [0.08, 0.2])
def test_no_estimate_is_below_what_its_run_uses(hold_s):
    screen = screen_of(ring(hold_s))
    assert len(screen.losses) == 2 * len(LINES_PU)
    for row, trial in enumerate(simulated(screen)):
        name = trial.contingency.event.name
        assert screen.shares["fault"][row] >= trial.verdicts[0].swing_deg / 180, name
        for limit in ("zenith", "rocof", "swell"):
            (use,) = (use for use in trial.uses if use.limit == limit)
            # A share this small decides nothing.
            assert max(screen.shares[limit][row], 0.1) >= use.share, (name, limit)


def test_a_fault_whose_own_rise_of_frequency_trips_a_unit_is_sent():
    screen = screen_of(ring(0.2, relays=[Relay(name="high", action="trip", element="G", threshold_hz=50.2, delay_s=0)]))
    tripping = np.array([trial.verdicts[0].tripped_mw > 0 for trial in simulated(screen)])
    assert tripping.any()
    assert (screen.shares["relay"][tripping] >= 1).all()


def test_mild_faults_are_passed_and_the_load_on_a_faulted_spur_is_not_shed():
    case = ring(0.06)
    result = validate(case, dispatch(case), workers=1)
    assert result.status == "secure"
    assert "passed" in {loss.outcome for loss in result._scope.screened}
    assert any(note.endswith("does not count as shed: cd.") for note in result.notes)


@pytest.mark.parametrize(
    "own",
    [
        {"dynamic_models": [DynamicModel(unit="G", model="SEXS", parameters="TATB=1|TB=1|K=50|TE=0.3|EMIN=0|EMAX=15")]},
        {"machines": [Machine(name="G", exciter_lead_ratio=1, exciter_time_s=0.3, field_min_pu=0, field_max_pu=15)]},
    ],
    ids=["dynamic_models", "machines"],
)
def test_a_swell_from_a_remote_units_own_exciter_is_found(own):
    """Faults in the middle swing the machines more, and those on the spurs to f and h change the voltages more."""
    lines_pu = {"ab": 0.02, "bc": 0.02, "ac": 0.02, "cd": 0.5, "dc": 0.5, "de": 0.1, "ed": 0.1}
    lines_pu |= dict.fromkeys(("af", "fa", "ah", "ha"), 0.3)
    loads_mw = {"a": 200, "b": 250, "c": 300, "d": 25, "e": 15, "f": 50, "h": 50}
    remote = unit("G", "e", p_max_mw=200, rating_mva=250, inertia_s=8)
    limits = {"duration_s": 6, "settled_window_s": 2, "oscillation_hz": 0.05}
    case = Case(
        Settings(frequency_hz=50, branch_fault_s=0.1, limits=limits),
        buses=[Bus(name=name, load_mw=mw, load_mvar=mw / 5) for name, mw in loads_mw.items()],
        branches=[Branch(name=x + y, from_bus=x, to_bus=y, x_pu=pu, r_pu=pu / 10) for (x, y), pu in lines_pu.items()],
        units=[*(unit(name.upper(), name, inertia_s=8) for name in "abc"), remote],
        events=events(step=[{"kind": "load_step", "element": "a", "mw": 10}]),
        **own,
    )
    result = validate(case, dispatch(case, G=40), workers=1)
    assert result.status == "insecure"
    assert "bus e stays above" in result.message


@pytest.mark.parametrize("link", [{}, {"droop_pu": 0.02}])
def test_a_fault_that_a_link_carries_to_another_area_is_always_simulated(link):
    branches = [Branch(name=x + k, from_bus=f"{x}0", to_bus=f"{x}1", x_pu=0.02) for x in "sr" for k in "ab"]
    case = two_areas(link=link, settings={"branch_fault_s": 0.05}, branches=branches)
    point = OperatingPoint.of(case, dispatch(case, DC=200, PV=200), 1)
    losses = [apply_event(point, event) for event in branch_faults(case).values()]
    shares = estimate_faults(losses).shares
    assert (shares >= 1).tolist() == [bool(link)] * 8
