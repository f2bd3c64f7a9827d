import pytest
from grids import triangle

from ridethrough.validation import schedule


def test_a_congested_line_sets_dispatch_and_prices():
    case = triangle((1000,))
    case = case.replace(branches=[b.replace(rating_mva=320) if b.name == "ac" else b for b in case.branches])
    result = schedule(case)
    # Of each MW to bus c, the direct line takes 2/3 from bus a and 1/3 from bus b.
    assert (result.schedule.series("G0"), result.schedule.series("G1")) == pytest.approx((260, 340))
    assert result.to_dataset().energy_price_per_mwh.values.ravel() == pytest.approx([20, 25, 30])
