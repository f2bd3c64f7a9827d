"""The shipped integrator and models against other simulators' traces. `benchmarks/trajectories.py` has them all."""

import pytest
from grids import DATA, needs_data
from outside_runs import GROUPS

RUNS = {
    "psse": [
        *("GENROE, saturated", "GENSAL", "GENSAE", "ESAC1A, saturated", "TGOV1", "HYGOV", "IEEEST, filtered"),
        *("STAB1", "PSS2B", "CSVGN1", "Constant-power load", "MultiGen"),
    ],
    "openipsl": ["GENSAL", "ESST4B", "SCRX", "IEEEG1", "GGOV1"],
}


@needs_data
@pytest.mark.parametrize(("group", "name"), [(group, name) for group, names in RUNS.items() for name in names])
def test_every_trace_is_within_two_percent_of_its_largest_excursion(group, name):
    assert max(trace.error_pct for trace in GROUPS[group][1][name](DATA)) < 2
