import pytest

from ridethrough.scenarios import load_case


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: ("Units of the grid\n\n" + text.replace("\n", "\n,,,\n")).encode(),
        lambda text: text.replace("p_max_mw", "P Max MW").replace("steam", "Steam").encode(),
    ],
)
def test_tables_read_alike_however_they_were_saved(folder, save):
    before = load_case(folder).digest
    (folder / "units.csv").write_bytes(save((folder / "units.csv").read_text()))
    assert load_case(folder).digest == before
