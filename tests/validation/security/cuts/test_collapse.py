import pytest
from grids import dispatch
from mending import local_unit, peninsula

from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.dynamics.response import Response
from ridethrough.scenarios import Branch, Bus
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation import secure
from ridethrough.validation.security.cuts.collapse import CollapseCuts


def block(case, infeed_mw):
    return apply_event(OperatingPoint.of(case, dispatch(case, DC=infeed_mw), 1), case.studied_events[0])


def allowed_mw(case, cut):
    """The infeed at which the cut is just met."""
    sides = [block(case, mw).point.evaluate(cut.terms) for mw in (200, 400)]
    return 200 + 200 * (cut.bound - sides[0]) / (sides[1] - sides[0])


def test_the_cut_keeps_the_flow_after_a_multiple_of_the_event_below_the_line_s_nose():
    # A line of 0.1 pu carries at most 1 / (2 × 0.1) pu to a load with no reactive power.
    case, nose_mw = peninsula(0.1, 450), 500
    cuts, contingency = CollapseCuts(case, SingleBusModel()), block(case, 400)
    margin = (nose_mw - 50) / 400
    for smaller in (0.15, 0.15, 0.3):
        (cut,) = cuts.learn(contingency, Response.failed(1, "it collapsed"), (), False)
        multiple = 1.05 * margin / (1 - smaller)
        assert allowed_mw(case, cut) == pytest.approx((nose_mw - 450) / (multiple - 1), rel=0.1)
    assert cuts(contingency.point)
    assert not cuts(block(case, allowed_mw(case, cut)).point)


def test_a_nose_at_which_the_voltage_is_still_held_is_cured_by_the_local_unit_and_not_blamed_on_a_spur():
    local = local_unit("L", 700, must_run=True, q_max_mvar=600, inertia_s=3)
    case = peninsula(0.2, 750, [local], link={"p_min_mw": 350, "p_max_mw": 350})
    case = case.replace(
        buses=[*case.buses, Bus(name="town", load_mw=50, load_mvar=20)],
        branches=[*case.branches, Branch(name="spur", from_bus="main", to_bus="town", x_pu=0.1)],
    )
    result = secure(case, workers=1, price_security=False)
    assert result.status == "secure", result.message
