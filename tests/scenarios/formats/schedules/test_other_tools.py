from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from grids import DATA, dispatch, needs_data, triangle

from ridethrough.scenarios import InputError, load_case, read_schedule

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def given():
    case = triangle((700, 800, 900, 850), settings={"start": "2020-11-01 00:00"})
    plan = dispatch(case, off=("G3",), DC=200, PV=50)
    return case, plan, pd.DataFrame(plan.p_mw.T, columns=plan.elements)


@pytest.mark.parametrize(
    "stamps",
    [
        [1, 2, 3, 4],
        [0, 1, 2, 3],
        [f"2020-11-01T0{hour}:00:00" for hour in range(4)],
        [f"01.11.2020 {hour}:00" for hour in range(4)],
        [f"11/1/2020 {hour or 12}:00 AM" for hour in range(4)],
        [f"2020年11月1日 {hour}:00" for hour in range(4)],
        [f"2020-11-01 0{hour}:00" for hour in (0, 1, 1, 2)],
        [f"2020-11-01 0{hour}:00-0{offset}:00" for hour, offset in ((0, 4), (1, 4), (1, 5), (2, 5))],
    ],
    ids=lambda stamps: str(stamps[2]),
)
def test_wide_and_long_schedules_are_read_however_time_is_written(given, stamps, tmp_path):
    case, plan, table = given
    table.insert(0, "Time", stamps)
    table.to_csv(tmp_path / "wide.csv", index=False, sep=";", decimal=",")
    table.melt("Time", var_name="Generator", value_name="MW").to_csv(tmp_path / "long.csv", index=False)
    table.to_excel(tmp_path / "wide.xlsx", index=False)
    for name in ("wide.csv", "long.csv", "wide.xlsx"):
        found = read_schedule(tmp_path / name, case)
        assert (found.p_mw, found.on.tolist()) == (pytest.approx(plan.p_mw), plan.on.tolist())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.rename(columns={"G1": "G_1"}), "no element 'G_1'.*Did you mean 'G1'"),
        (lambda table: table.drop(columns="G1"), "missing for G1"),
        (lambda table: table.drop(columns="PV"), "does not name PV, and period 1 lacks 50.0 MW"),
        (lambda table: table.assign(hour=[0, 2, 3, 9]), "could each be the time"),
        (lambda table: table.melt("time", var_name="unit")[1:], "only some elements"),
        (lambda table: table[:3], "missing for G0.*period 4"),
        (lambda table: table.assign(time=table.time + timedelta(days=9)), "none of its rows"),
        (lambda table: table.assign(time=table.time + timedelta(minutes=30)), "no period of 60 minutes begins"),
        (lambda table: table.assign(G0=np.nan), "line 2, field G0"),
    ],
)
def test_a_schedule_that_does_not_fit_is_refused(given, change, message, tmp_path):
    case, _, table = given
    change(table.assign(time=pd.date_range(datetime(2020, 11, 1), periods=4, freq="h"))).to_csv(
        tmp_path / "s.csv", index=False
    )
    with pytest.raises(InputError, match=message):
        read_schedule(tmp_path / "s.csv", case)


def test_a_pypsa_network_gives_its_dispatch(given, tmp_path):
    case, plan, table = given
    sources, link = table[["G0", "G1", "G2", "PV"]], table[["DC"]]
    series = {"generators_t_p": sources, "links_t_p0": link * 1.03, "links_t_p1": -link}
    data = xr.Dataset(
        {key: (("snapshots", f"{key}_i"), frame.values) for key, frame in series.items()},
        {f"{key}_i": list(frame) for key, frame in series.items()} | {"generators_i": [*sources, "G3"]},
    )
    data["snapshots_snapshot"] = ("snapshots", pd.date_range("2020-11-01", periods=4, freq="h"))
    data.to_netcdf(tmp_path / "network.nc", engine="h5netcdf")
    assert read_schedule(tmp_path / "network.nc", case) == plan


@needs_data
def test_the_plexos_schedule_is_read_as_published():
    case, notes = load_case(DATA / "rts-gmlc", start="2020-07-06", periods=24), []
    plan = read_schedule(DATA / "rts-gmlc/FormattedData/PLEXOS/DA_solution_allTX", case, notes)
    assert plan.p_mw.sum(axis=0) == pytest.approx(case.load_mw.sum(axis=0), abs=0.1)
    assert "does not name DC1, 212_CSP_1, 313_STORAGE_1" in " ".join(notes)
