from ridethrough.scenarios import load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation import schedule


def test_losses_converge_to_the_ac_power_flow():
    case = load_case("ieee39-hvdc", periods=4)
    result = schedule(case)
    for period in range(1, 5):
        point = OperatingPoint.of(case, result.schedule, period)
        assert 20 < point.injection_mw.sum() < 80
        assert abs(point.flow.imbalance_mw[0]) < 0.05
