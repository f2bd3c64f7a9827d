import pytest
from grids import triangle

from ridethrough.scenarios import (
    InputError,
    Store,
    load_case,
    write_case,
)


def test_a_later_start_takes_later_values_and_frees_the_initial_state(tmp_path):
    case = triangle((900, 800, 700), {"initial_status_h": 2}, {"start": "2021-01-01", "period_minutes": 30})
    write_case(case, tmp_path / "case")
    later = load_case(tmp_path / "case", start="2021-01-01T00:30")
    assert later.load_mw.sum(axis=0).tolist() == [800, 700]
    assert later.units[0].initial_status_h is None
    for options in ({"start": "2021-01-01T00:10"}, {"start": "2021-01-02"}, {"periods": 4}, {"periods": 0}):
        with pytest.raises(InputError):
            load_case(tmp_path / "case", **options)


def test_a_later_start_says_that_stores_keep_their_first_energy(tmp_path):
    store = Store(name="B", bus="c", p_max_mw=200, energy_mwh=200)
    write_case(triangle((800, 900), settings={"start": "2020-01-01"}, stores=[store]), tmp_path)
    for start, listed in (("2020-01-01 00:00", False), ("2020-01-01 01:00", True)):
        assert ("stores B still begin at" in " ".join(load_case(tmp_path, start=start).assumptions)) == listed
