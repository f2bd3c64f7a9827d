import numpy as np
import pandas as pd
import pytest
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case

pytestmark = needs_data
RTS = DATA / "rts-gmlc"


@pytest.fixture(scope="module")
def case():
    return load_case(RTS, start="2020-07-15T22:00", periods=4)


def source(name):
    return pd.read_csv(RTS / "timeseries_data_files" / name).query("Month == 7 and Day in (15, 16)")


def test_every_generator_is_read(case):
    assert (len(case.buses), len(case.branches), len(case.links)) == (73, 120, 1)
    assert len(case.units) + len(case.plants) + len(case.stores) == 158


def test_series_cross_midnight_in_both_of_the_sources_layouts(case):
    load = source("Load/DAY_AHEAD_regional_Load.csv")[["1", "2", "3"]].sum(axis=1)
    assert case.load_mw.sum(axis=0) == pytest.approx(load.values[22:26])
    hydro = source("Hydro/DAY_AHEAD_hydro.csv")["122_HYDRO_1"]
    assert case.p_min_mw[case.position["122_HYDRO_1"]] == pytest.approx(hydro.values[22:26])
    flex = source("Reserves/DAY_AHEAD_regional_Flex_Up.csv").iloc[:, 3:].values.ravel()
    assert case.reserve_mw(next(r for r in case.reserves if r.name == "Flex_Up")) == pytest.approx(flex[22:26])


def test_cost_curves_match_the_sources_own_matpower_file(case):
    text = (RTS / "FormattedData" / "MATPOWER" / "RTS_GMLC.m").read_text()
    rows = text.split("mpc.gencost = [")[1].split("];")[0].strip().splitlines()
    names = pd.read_csv(RTS / "SourceData" / "gen.csv")["GEN UID"]
    compared = 0
    for name, row in zip(names, rows, strict=True):
        if name in case.cost_curves and "NUCLEAR" not in name:
            points = np.array(row.replace(";", "").split()[4:12], dtype=float)
            assert np.ravel([(p.p_mw, p.cost_per_h) for p in case.cost_curves[name]]) == pytest.approx(points, rel=1e-4)
            compared += 1
    assert compared == 72


def test_a_layer_adds_an_infeed_with_its_own_event(tmp_path):
    (tmp_path / "case.toml").write_text(
        f"format_version = 1\nbase = '{RTS}'\nstart = 2020-07-15T00:00:00\nperiods = 2\n"
        '[[links]]\nname = "Infeed"\nto_bus = "215"\np_max_mw = 600\n'
    )
    case = load_case(tmp_path)
    names = ["DC1 block", "Infeed block", "PV drop 1", "PV drop 2", "PV drop 3", "largest unit"]
    assert ([event.name for event in case.studied_events], case.periods) == (names, 2)
    assert str(load_case(tmp_path, start="2020-01-02", periods=30).settings.start) == "2020-01-02 00:00:00"


def test_a_date_outside_the_series_is_refused():
    with pytest.raises(InputError, match="no value for 2021-01-01"):
        load_case(RTS, start="2020-12-31", periods=25)
