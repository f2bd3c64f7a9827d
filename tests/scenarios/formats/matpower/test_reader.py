import numpy as np
import pytest
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case, write_case
from ridethrough.validation import opf

TEXT = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;  % the source
    2 1 90 30 0 0 1 1 0 230 1 1.1 0.9;
    3 4 0 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 300 -300 1 100 1 250 10;
    2 0 0 300 -300 1 100 0 250 10;
];
mpc.branch = [1, 2, 0, 0.1, 0, 250, 0, 0, ...
    0, 0, 1, -360, 360];
mpc.gencost = [
    2 0 0 3 0.1 5 150 0;
    1 0 0 2 0 0 250 250;
];
"""


def read(tmp_path, text):
    (tmp_path / "two.m").write_text(text, encoding="utf-8")
    return load_case(tmp_path / "two.m")


def test_a_unit_out_of_service_stays_off_and_what_is_left_out_is_listed(tmp_path):
    case = read(tmp_path, TEXT)
    assert opf(case).cost == pytest.approx(0.1 * 90**2 + 5 * 90 + 150)
    assert "Left out, as isolated buses: 3." in case.assumptions


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.gencost", "mpc.bus(:, 3) = 2 * mpc.bus(:, 3);\nmpc.gencost", "line 15.*never run"),
        ("= 100;", "= 100 * 2;", "line 3.*never run"),
        ("90 30", "90 - 30", "line 6.*never run"),
        ("mpc.version", "system('touch ran');\nmpc.version", "line 2.*never run"),
        ("90 30", "NaN 30", "line 6.*not a number"),
        ("90 30", "90", "line 6.*12 values"),
        ("250 250;\n];", "250 250;", "line 15.*cut off"),
        ("[1, 2,", "[1, 7,", "line 13.*to_bus"),
    ],
)
def test_code_and_broken_data_are_refused_with_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new))


def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(300):
        at = rng.integers(len(TEXT))
        try:
            read(tmp_path, TEXT[:at] + rng.choice([*"[];'%-.e0 \n", "Inf", "1e999"]) + TEXT[at + rng.integers(4) :])
        except InputError:
            refused += 1
    assert 0 < refused < 300


@needs_data
@pytest.mark.parametrize("source", ["acdc/case5_acdc_droop.m", "acdc/case24_3zones_acdc.m", "ieee118-uc"])
def test_an_imported_case_survives_conversion(tmp_path, source):
    write_case(case := load_case(DATA / source), tmp_path)
    assert load_case(tmp_path) == case
