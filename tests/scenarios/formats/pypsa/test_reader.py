"""Networks that PyPSA wrote, against what PyPSA found for them."""

import numpy as np
import pytest
from case_files import edit
from pypsa_folders import table, written_by_pypsa

from ridethrough.scenarios import InputError, load_case, read_schedule, write_case
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import schedule


@pytest.mark.parametrize("name", ["ring", *(f"random-{seed}" for seed in range(12))])
def test_a_network_costs_what_it_does_in_pypsa(tmp_path, name):
    folder = written_by_pypsa(tmp_path, name)
    case, objective = load_case(folder), table(folder, "network")["_objective"].item()
    assert schedule(case, gap=1e-6, workers=1).cost == pytest.approx(objective, rel=1e-6)
    theirs = read_schedule(folder, case)
    assert schedule_cost(case, theirs) == pytest.approx(objective, rel=1e-6)
    assert check_schedule(case, theirs) == []


def test_netcdf_and_a_folder_are_the_same_case_and_schedule(tmp_path):
    path = written_by_pypsa(tmp_path, "ring.nc", "ring", "curve.nc", "curve")
    case = load_case(path)
    assert case.digest == load_case(tmp_path / "ring").digest
    assert read_schedule(path, case) == read_schedule(tmp_path / "ring", case)
    write_case(case, tmp_path / "converted")
    assert load_case(tmp_path / "converted").digest == case.digest
    for name in ("curve.nc", "curve"):
        points = load_case(tmp_path / name).cost_points
        assert [(point.p_mw, point.cost_per_h) for point in points] == [(0, 0), (20, 300), (50, 2400)]


def test_lines_and_transformers_carry_the_currents_of_pypsas_power_flow(tmp_path):
    case = load_case(written_by_pypsa(tmp_path, "equipment", "equipment-flow"))
    flow, names = tmp_path / "equipment-flow", [bus.name for bus in case.buses]
    theirs = {
        key: table(flow, f"buses-{key}").reindex(columns=names, fill_value=0).iloc[0].to_numpy()
        for key in ("v_mag_pu", "v_ang", "p", "q")
    }
    voltage_pu = theirs["v_mag_pu"] * np.exp(1j * theirs["v_ang"])
    injected_mva = 100 * voltage_pu * np.conj(case.network.admittance @ voltage_pu)
    assert injected_mva == pytest.approx(theirs["p"] + 1j * theirs["q"], abs=1e-6)
    assert [branch.rating_mva for branch in case.branches] == pytest.approx([900, 630, 200, 160, 250, 250, 63])
    assert [branch.name for branch in case.branches][3] == "typed (transformer)"
    assert (case.settings.frequency_hz, case.units[0].v_set_pu) == (50, 1.02)


@pytest.mark.parametrize(("name", "message"), [("scenarios.nc", "has scenarios"), ("periods", "investment periods")])
def test_several_futures_are_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_case(written_by_pypsa(tmp_path, name))


def test_a_later_start_takes_each_stores_energy_from_the_results(tmp_path):
    folder = written_by_pypsa(tmp_path, "ring")
    battery = load_case(folder, start="2026-07-15T03:00", periods=2).element("Battery")
    held_mwh = table(folder, "stores-e")["Battery"][2]
    assert held_mwh > 20
    assert battery.initial_energy_mwh / battery.energy_mwh == pytest.approx(held_mwh / 100)


def test_a_folder_may_be_saved_by_a_spreadsheet(tmp_path):
    folder = written_by_pypsa(tmp_path, "ring")
    case = load_case(folder)
    plan = read_schedule(folder, case)
    for path in folder.glob("*.csv"):
        text = path.read_text().replace(",", ";").replace(".", ",").replace("True", "TRUE")
        path.write_text(text.replace("2026-07-15", "15.07.2026"), encoding="utf-8-sig", newline="\r\n")
    assert load_case(folder).digest == case.digest
    assert read_schedule(folder, case) == plan


def test_serial_dates_and_headings_in_capitals_change_nothing(tmp_path):
    folder = written_by_pypsa(tmp_path, "ring")
    digest = load_case(folder).digest
    table(folder, "snapshots").assign(snapshot=(46218 + np.arange(6) / 24).round(6)).to_csv(folder / "snapshots.csv")
    edit(folder / "loads-p_set.csv", "City", "CITY")
    assert load_case(folder).digest == digest


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("generators", "coal 1,North", "coal 1,Nort", r"generators.csv, line 2, field bus: .* Did you mean 'North'"),
        ("generators", "400.0", "4OO", "generators.csv, line 2, field p_nom: '4OO' is not a finite number"),
        ("generators", "coal 2", "coal 1", "line 3, field name: 'coal 1' is there twice"),
        ("loads-p_set", "City", "Town", "loads-p_set.csv, field Town: there is no 'Town' among the loads"),
        ("loads-p_set", "1,850.0\n", "", "5 rows for 6 snapshots"),
        ("loads-p_set", "1,850.0", "1,", "field p_set: it has no finite value in snapshot number 2"),
        ("loads-p_set", "0,900.0\n1,850.0", "1,850.0\n0,900.0", "not in the order of snapshots.csv"),
    ],
)
def test_a_damaged_folder_is_refused_with_its_place(tmp_path, file, old, new, message):
    folder = written_by_pypsa(tmp_path, "ring")
    edit(folder / f"{file}.csv", old, new)
    with pytest.raises(InputError, match=message):
        load_case(folder)


def test_a_file_that_is_no_network_or_has_no_results_is_refused(tmp_path):
    folder = written_by_pypsa(tmp_path, "lossy-ring", "ring", "ring.nc")
    with pytest.raises(InputError, match="not a solved PyPSA network"):
        read_schedule(folder, load_case(folder))
    edit(tmp_path / "ring" / "generators-p.csv", "400.0", "inf")
    with pytest.raises(InputError, match="field p: it is infinite in snapshot number 1"):
        read_schedule(tmp_path / "ring", load_case(tmp_path / "ring"))
    (tmp_path / "ring.nc").write_bytes((tmp_path / "ring.nc").read_bytes()[:5000])
    with pytest.raises(InputError, match="not a PyPSA network"):
        load_case(tmp_path / "ring.nc")
