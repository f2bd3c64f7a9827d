import pytest
from case_files import edit

from ridethrough.scenarios import InputError, load_case


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("units.csv", "880,264", "200,264", ["units.csv, line 2", "p_min_mw", "above p_max_mw"]),
        ("units.csv", "G31,31", "G31,99", ["units.csv, line 3", "field bus", "no bus '99'"]),
        ("units.csv", "G31,31", "G30,31", ["line 3", "already used"]),
        ("units.csv", ",0.04,", ",4,", ["line 2", "droop_pu", "0.05 for 5%"]),
        ("units.csv", "1040", "NaN", ["line 2", "rating_mva", "not a finite number"]),
        ("units.csv", "inertia_s", "inertia", ["field inertia", "Did you mean 'inertia_s'"]),
        ("units.csv", "G32,32,", "G32,", ["line 4", "cells"]),
        ("branches.csv", "0.0411", "0", ["branches.csv, line 2", "x_pu"]),
        ("events.csv", "0.7", "70", ["events.csv, line 4", "0.7 for 70%"]),
        ("events.csv", "block,HVDC2", "block,HVDC3", ["line 3", "Did you mean"]),
        ("profiles.csv", "\n3,", "\n4,", ["profiles.csv, line 4", "period"]),
        ("profiles.csv", "842", "942", ["plants.csv", "above capacity_mw in period 12"]),
        ("case.toml", "format_version = 1", "format_version = 2", ["format_version", "upgrade"]),
        ("case.toml", "load_damping", "load_dampin", ["Did you mean 'load_damping'"]),
        ("case.toml", "nadir_hz = 49.2", "nadir_hz = 59.3", ["limits.nadir_hz", "50 Hz"]),
        ("case.toml", "nadir_hz", "nadir", ["limits.nadir", "Did you mean 'nadir_hz'"]),
        ("case.toml", "[limits]", "[limits", ["not valid TOML", "line"]),
    ],
)
def test_bad_input_names_its_place(folder, file, old, new, words):
    edit(folder / file, old, new)
    with pytest.raises(InputError) as caught:
        load_case(folder)
    assert [word for word in words if word not in str(caught.value)] == []
