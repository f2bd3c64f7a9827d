import pytest
from case_files import solved_voltages_pu
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("text", "message"), [("[" * 10**5, "nested"), ('{"a": 1, "a": 2}', "twice"), ("{}", "no case")]
)
def test_unusable_json_is_refused(tmp_path, text, message):
    (tmp_path / "case.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "case.json")


@needs_data
def test_rts_gmlc_is_one_network_in_its_three_forms():
    names = ("MATPOWER/RTS_GMLC.m", "pandapower/pandapower_net.json", "PSSE/RTS-GMLC_Hooman.raw")
    first, *others = (solved_voltages_pu(load_case(DATA / "rts-gmlc/FormattedData" / name)).values for name in names)
    assert others == [pytest.approx(first, abs=1e-4)] * 2
