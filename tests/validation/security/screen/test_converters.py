"""The screen of losses that could make a converter stop, against their simulation."""

import numpy as np
import pytest
from converter_runs import event, fault, traces, two_grids
from grids import dispatch, unit

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import Branch, Bus, Case, LccModel, Link, Settings
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation.security.screen.converters import undisturbed_range_pu
from ridethrough.validation.security.screen.selection import Screen


@pytest.mark.parametrize(("failure_deg", "fails"), [(14, True), (5, False)])
def test_a_small_trip_that_makes_a_link_fail_to_commutate_is_not_passed(failure_deg, fails):
    units = [unit(f"A{k}", v_set_pu=1.03) for k in range(16)]
    case = Case(
        Settings(frequency_hz=50, limits={"duration_s": 2, "settled_window_s": 1}),
        buses=[Bus(name="a", load_mw=4000, load_mvar=100), Bus(name="i", load_mw=900, load_mvar=60)],
        branches=[Branch(name="ai", from_bus="a", to_bus="i", x_pu=0.02)],
        units=[*units, unit("C", "i", p_max_mw=20, rating_mva=200, v_set_pu=1.03)],
        links=[Link(name="DC", to_bus="i", p_max_mw=900, mvar_per_mw=0.5)],
        lcc_models=[LccModel(name="DC", extinction_deg=15, failure_deg=failure_deg)],
    )
    screen = Screen(OperatingPoint.of(case, dispatch(case, DC=800), 1), [], sees_network=True)
    (row,) = [row for row, loss in enumerate(screen.losses) if loss.event.name == "C trip"]
    (response,) = AndesModel(1).simulate([screen.losses[row]])
    assert bool(response._network.operations) == fails
    assert (screen.shares["dip"][row] >= 1) == fails


def test_the_least_voltage_parts_the_dips_that_fail_from_those_that_do_not():
    link = Link(name="DC", to_bus="r1", p_max_mw=500, mvar_per_mw=0.5)
    case = two_grids(1, links=[link], lcc_models=[LccModel(name="DC")])
    runs = traces({x_pu: event(case, {"DC": 500}, fault("r1", x_pu=x_pu)) for x_pu in np.linspace(0.15, 0.4, 11)})
    least_pu = undisturbed_range_pu(runs[0.15].point)[0][3]
    fails = [bool(run.operations) for run in runs.values()]
    assert 0 < sum(fails) < len(fails)
    assert fails == [run.voltage_pu("r1")[run.time_s > 0.1 - 1e-9][1] < least_pu for run in runs.values()]
    assert least_pu / runs[0.15].voltage_pu("r1")[0] == pytest.approx(0.90, abs=0.005)
