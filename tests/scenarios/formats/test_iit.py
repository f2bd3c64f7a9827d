import shutil

import pytest
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case


@needs_data
def test_iits_tables_give_the_published_totals_and_no_load_is_lost(tmp_path):
    case = load_case(DATA / "ieee118-uc")
    assert (len(case.units), len(case.branches), sum(branch.tap != 1 for branch in case.branches)) == (54, 186, 9)
    assert case.load_mw.sum(axis=0)[[0, 20]] == pytest.approx([4200, 6000])
    for path in (DATA / "ieee118-uc").glob("*.csv"):
        shutil.copyfile(path, tmp_path / path.name)
    with (tmp_path / "bus_load.csv").open("a") as file:
        file.write("119,5,1\n")
    with pytest.raises(InputError, match=r"bus_load\.csv, line 93.*no bus 119"):
        load_case(tmp_path)
