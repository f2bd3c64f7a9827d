import numpy as np
import pytest

from ridethrough.scenarios import InputError
from ridethrough.scenarios.versions import BASELINE, CAMPAIGN, CASE, RESULT, check_version


@pytest.mark.parametrize("expected", [CASE, CAMPAIGN, RESULT, BASELINE])
def test_only_the_current_version_is_read(expected):
    check_version(expected, expected.version, "file")
    with pytest.raises(InputError, match=r"file, field format_version: version 99 is unknown.*upgrade Ridethrough"):
        check_version(expected, np.int64(99), "file")


def test_a_version_in_quotes_is_shown_in_them():
    with pytest.raises(InputError, match=r"version '1' is unknown to this release\. Write format_version = 1,"):
        check_version(CASE, "1", "file")


def test_only_a_campaign_may_leave_its_version_out():
    check_version(CAMPAIGN, None, "file")
    for expected, problem in ((CASE, "it is missing"), (BASELINE, "it is missing"), (RESULT, "not a Ridethrough")):
        with pytest.raises(InputError, match=problem):
            check_version(expected, None, "file")
