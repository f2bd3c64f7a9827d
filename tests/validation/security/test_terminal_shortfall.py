import pytest
from converter_runs import event, fault, two_grids

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import DcBus, DcLine, Inverter, Terminal
from ridethrough.validation.security.doubts import why_it_proves_nothing


def faulted(hold_s):
    case = two_grids(
        duration_s=hold_s + 1,
        x_pu=0.1,
        dc_buses=[DcBus(name="s"), DcBus(name="r")],
        dc_lines=[DcLine(name="cable", from_bus="s", to_bus="r", r_pu=1e-4)],
        terminals=[
            Terminal(name="TS", dc_bus="s", bus="s0", p_min_mw=-200, p_max_mw=0, control="voltage"),
            Terminal(name="TR", dc_bus="r", bus="r1", p_min_mw=0, p_max_mw=200),
        ],
        inverters=[Inverter(name="TR", rating_mva=250, ride_through="always", recovery_pu_per_s=100)],
    )
    contingency = event(case, {"TS": -200, "TR": 200}, fault("r1", hold_s))
    (response,) = AndesModel().simulate([contingency])
    return contingency, response


@pytest.mark.parametrize("hold_s", [0.15, 2.0])
def test_a_terminal_that_stays_short_of_its_order_proves_nothing(hold_s):
    contingency, response = faulted(hold_s)
    assert response._network.traces["terminal_shortfall_s"] == pytest.approx([0, hold_s * 200 / 250], abs=0.06)
    assert ("terminal TR fell short" in why_it_proves_nothing(contingency, response)) == (hold_s > 1)
