import pytest
from case_files import edit

from ridethrough.scenarios import InputError, load_case


def test_an_island_without_a_source_is_refused(folder):
    edit(folder / "branches.csv", "12-11,12,11", "12-11,13,11")
    edit(folder / "branches.csv", "12-13,12,13", "12-13,11,13")
    with pytest.raises(InputError, match=r"buses.csv, line 13.*island"):
        load_case(folder)
