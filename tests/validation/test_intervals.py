import pytest
from scipy import stats

from ridethrough.validation.intervals import interval


@pytest.mark.parametrize(("hits", "count"), [(0, 100), (3, 100), (50, 50), (420, 100_000)])
def test_intervals_equal_scipys(hits, count):
    assert interval(hits, count) == pytest.approx(tuple(stats.binomtest(hits, count).proportion_ci()))
