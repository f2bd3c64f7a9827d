"""Copies of a network with a schedule as their results. `benchmarks/pypsa_round_trip.py` has PyPSA itself load them."""

import h5py
import numpy as np
import pandas as pd
import pytest
from pypsa_folders import table, typed, written_by_pypsa
from typer.testing import CliRunner

from ridethrough.cli.main import app
from ridethrough.scenarios import InputError, Schedule, load_case, read_schedule
from ridethrough.validation import export, schedule


def unspilt_mwh(folder):
    """Each storage unit's level had it spilt nothing. PyPSA may spill at will, and a copy only when it is full."""
    level_mwh = table(folder, "storage_units-state_of_charge")
    if not (folder / "storage_units-spill.csv").exists():
        return level_mwh
    spilt_mwh = table(folder, "storage_units-spill").mul(table(folder, "snapshots")["stores"], axis=0)
    return level_mwh.add(spilt_mwh.cumsum(), fill_value=0)


@pytest.mark.parametrize("name", ["ring", "random-1", "random-2"])
def test_pypsas_own_dispatch_is_written_back_as_pypsa_wrote_it(tmp_path, name):
    folder, copy = written_by_pypsa(tmp_path, name), tmp_path / "copy"
    export(load_case(folder), folder, copy, pypsa=folder)
    results = ["generators-p", "links-p0", "links-p1", "stores-p", "stores-e", "loads-p", "buses-p"]
    results += ["storage_units-p"]
    for result in (each for each in results if (folder / f"{each}.csv").exists()):
        theirs = table(folder, result)
        assert table(copy, result)[theirs.columns].to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-3), result
    theirs = unspilt_mwh(folder)
    assert unspilt_mwh(copy)[theirs.columns].to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-3)
    assert table(copy, "network")["_objective"].item() == pytest.approx(table(folder, "network")["_objective"].item())
    assert not (copy / "buses-marginal_price.csv").exists()


def test_the_copy_balances_at_every_bus_with_its_losses(tmp_path):
    folder, copy = written_by_pypsa(tmp_path, "lossy-ring"), tmp_path / "copy"
    case = load_case(folder)
    notes = export(case, schedule(case, workers=1).schedule, copy, pypsa=folder)
    lines = table(copy, "lines")
    entering_mw = [table(copy, f"lines-p{end}").rename(columns=lines[f"bus{end}"]) for end in (0, 1)]
    by_bus_mw = pd.concat(entering_mw, axis=1).T.groupby(level=0).sum().T
    assert table(copy, "buses-p")[by_bus_mw.columns].to_numpy() == pytest.approx(by_bus_mw.to_numpy(), abs=1e-4)
    assert f"losses, of up to {by_bus_mw.sum(axis=1).max():.1f} MW" in " ".join(notes)
    assert by_bus_mw.sum(axis=1).min() > 1
    assert table(copy, "generators")["p_nom_opt"].tolist() == table(folder, "generators")["p_nom"].tolist()
    assert load_case(copy).digest == case.digest


def test_the_command_writes_part_of_a_horizon_into_netcdf(tmp_path):
    folder, path, copy = written_by_pypsa(tmp_path, "ring", "ring.nc"), tmp_path / "ring.nc", tmp_path / "copy.nc"
    horizon = ["--start", "2026-07-15T02:00", "--periods", "3"]
    run = CliRunner().invoke(app, ["export", str(folder), str(folder), "--pypsa", str(path), "-o", str(copy), *horizon])
    assert run.exit_code == 0, run.output
    case = load_case(folder, start="2026-07-15T02:00", periods=3)
    ours, theirs = read_schedule(copy, case), read_schedule(folder, case)
    assert ours.p_mw == pytest.approx(theirs.p_mw, abs=1e-5)
    assert (ours.on == theirs.on).all()
    with h5py.File(copy) as data:
        assert np.isnan(data["generators_t_p"]).all(axis=1).tolist() == [True, True, False, False, False, True]
        assert "buses_t_marginal_price" not in data


def test_a_link_that_the_case_draws_the_other_way_keeps_pypsas_direction(tmp_path):
    folder = written_by_pypsa(tmp_path, "ring")
    case = load_case(folder)
    turned = case.links[0].replace(from_bus="East", to_bus="Fjord", p_min_mw=-485, p_max_mw=0)
    export(case.replace(links=[turned]), folder, tmp_path / "copy", pypsa=folder)
    for end in ("links-p0", "links-p1"):
        assert table(tmp_path / "copy", end)["Cable"].tolist() == pytest.approx(table(folder, end)["Cable"].tolist())


def test_what_pypsa_would_see_differently_is_said(tmp_path):
    store = {"bus": "a", "p_nom": 20, "state_of_charge_initial": 20, "standing_loss": 0.5}
    spare = {"bus": "a", "p_nom": 50, "carrier": "gas"}
    folder = typed(tmp_path, generators={"Spare": spare}, storage_units={"S": store})
    case = load_case(folder)
    plan = Schedule.of(case, on=np.ones((3, 3)), p_mw=[[100, 100, 80], [0, 0, 0], [0, 0, 20]])
    notes = " ".join(export(case, plan, tmp_path / "copy", pypsa=folder))
    assert table(tmp_path / "copy", "storage_units-state_of_charge")["S"].tolist() == [20, 10, -15]
    assert "the energy of S passes its limits by 15.00 MWh in period 3" in notes
    assert "keeps Spare on at 0 MW" in notes


def test_nothing_is_written_for_another_network_or_over_a_file(tmp_path):
    path = written_by_pypsa(tmp_path, "ring.nc", "ring", "random-0")
    folder = tmp_path / "ring"
    case, before = load_case(folder), path.read_bytes()
    renamed = case.replace(links=[case.links[0].replace(name="Other")])
    plan = read_schedule(folder, case)
    for arguments, keywords, message in (
        ((case, plan, path), {"pypsa": path}, "it exists"),
        ((case, plan, folder), {"pypsa": folder}, "it exists"),
        ((case, plan, tmp_path / "out.nc"), {"pypsa": folder}, "the copy is a CSV folder"),
        ((case, plan, tmp_path / "out"), {"pypsa": tmp_path / "random-0"}, "its load in|its snapshots do not"),
        ((renamed, Schedule.of(renamed, plan.on, plan.p_mw), tmp_path / "out"), {"pypsa": folder}, "has no 'Other'"),
        ((case, plan, tmp_path / "out.nc"), {"pypsa": path, "period": 1}, "takes the whole schedule"),
        ((case, plan, tmp_path / "out"), {}, "nothing says what to export"),
    ):
        with pytest.raises(InputError, match=message):
            export(*arguments, **keywords)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["random-0", "ring", "ring.nc"]
    assert path.read_bytes() == before
