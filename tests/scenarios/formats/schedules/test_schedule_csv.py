import numpy as np
import pytest
from case_files import edit
from grids import dispatch, triangle

from ridethrough.scenarios import InputError, read_schedule
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,G1,", "1,G11,", "line 3.*Did you mean 'G1'"),
        ("2,PV,1,0\n", "", "missing for PV"),
        ("1,G1,", "1,G0,", "line 3.*second row"),
        ("2,PV,", "3,PV,", "no period 3"),
        ("1,G1,1", "1,G1,0", "line 3.*while it is off"),
        ("1,G1,1", "1,G1,0.5", "not 0 or 1"),
        ("1,DC,1,100", "1,DC,1,301", "outside 0 to 300"),
    ],
)
def test_a_bad_schedule_names_its_place(tmp_path, old, new, words):
    case = triangle((900, 800))
    schedule = dispatch(case, DC=100)
    (path := tmp_path / "schedule.csv").write_text(schedule_csv(schedule))
    assert read_schedule(path, case) == schedule
    assert np.array_equal(read_schedule(tmp_path, case).p_mw, schedule.p_mw)
    edit(path, old, new)
    with pytest.raises(InputError, match=words):
        read_schedule(path, case)
