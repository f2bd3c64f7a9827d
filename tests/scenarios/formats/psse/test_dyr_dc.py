"""Which line a CDC4T record belongs to."""

import pytest

from ridethrough.scenarios import load_case

CONVERTER = "{},2,25,5,0,12,230,0.9,1,1.3,0.7,0.01"
CDC4T = "'{}' 'CDC4T' 5 15 0.05 0.05 0.6 0.7 {} 200 0.7 0.1 150 100 5 5 40 150 160 400 400 500 480 0.1 /\n"


@pytest.mark.parametrize(
    ("lines", "records", "pauses_s"),
    [
        ("AA", "AA", {"A": 0.1, "A#2": 0.2}),
        ("AB", "BA", {"A": 0.2, "B": 0.1}),
        (["A#2", "A"], ["A", "A#2"], {"A": 0.1, "A#2": 0.2}),
        ("AB", "AA", {"A": 0.2}),
    ],
)
def test_lines_of_one_name_take_their_records_in_order(tmp_path, lines, records, pauses_s):
    sections = [
        "0,100,33,0,0,60\n\n\n1,'B1',230,3,1,1,1,1.0,0\n2,'B2',230,1,1,1,1,1.0,0",
        "2,'1',1,1,1,500,0",
        "",
        "1,'1',500,0,900,-900,1.0,0,1000,0,0.25,0,0,1,1,100,900,0",
        "1,2,'1',0,0.01,0",
        *[""] * 2,
        "\n".join(f"'{name}',1,10,100,500\n{CONVERTER.format(1)}\n{CONVERTER.format(2)}" for name in lines),
    ]
    (tmp_path / "grid.raw").write_text("".join(f"{each}\n0\n" if each else "0\n" for each in sections) + "Q\n")
    (tmp_path / "grid.dyr").write_text("1 'GENCLS' 1 5 0 /\n" + "".join(map(CDC4T.format, records, (0.1, 0.2))))
    case = load_case(tmp_path / "grid.raw", dyr=tmp_path / "grid.dyr")
    assert {model.name: model.pause_s for model in case.lcc_models} == pauses_s
