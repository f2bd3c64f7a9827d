import pytest
from fuzzing import FORMATS, is_read

SLOW = ("pandapower", "xlsx")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_is_read_or_clearly_refused(kind, tmp_path):
    assert is_read(kind, None, tmp_path / "whole")
    outcomes = [is_read(kind, seed, tmp_path / "damaged") for seed in range(6 if kind in SLOW else 40)]
    assert False in outcomes
