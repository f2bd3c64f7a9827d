import json
import os
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from ac_events import EqualAreas, classical, fault, opening
from grids import dispatch, triangle

from ridethrough.scenarios import files, write_case
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv

FILES = ["report.html", "result.nc", "schedule.csv", "summary.json", "verdicts.csv"]


def summary(path):
    return json.loads((path / "summary.json").read_text(encoding="utf-8"))


def test_secure_writes_the_five_files_and_validate_agrees(cli, tmp_path):
    code, text = cli("secure grid -o a --workers 1 --set limits.nadir_hz=49.4 --set max_rounds=9 --no-cache")
    assert code == 0
    assert "round 1" in text
    assert "SECURE" in text
    assert sorted(path.name for path in (tmp_path / "a").iterdir()) == FILES
    found = summary(tmp_path / "a")
    assert (found["format_version"], found["status"], found["insecure_periods"]) == (1, "secure", [])
    assert {"cost", "gap", "rounds", "assumptions", "versions", "input_hash", "timings_s"} <= found.keys()
    verdicts = pd.read_csv(tmp_path / "a" / "verdicts.csv")
    assert verdicts.nadir_hz.between(49.4, 49.42).all()
    dataset = xr.load_dataset(tmp_path / "a" / "result.nc")
    assert dataset.frequency_hz.sel(model="andes").min("time_s").values.ravel() == pytest.approx(
        verdicts.nadir_hz, abs=1e-3
    )
    assert (dataset.p_mw.units, dataset.rocof_hz_per_s.units) == ("MW", "Hz/s")
    assert "nadir" in dataset.cut_limit

    assert cli("validate grid a/schedule.csv -o b --workers 1 --set limits.nadir_hz=49.4")[0] == 0
    assert pd.read_csv(tmp_path / "b" / "verdicts.csv").nadir_hz.values == pytest.approx(verdicts.nadir_hz, abs=2e-4)
    assert summary(tmp_path / "b")["cost"] == found["cost"]
    assert cli("validate grid a -o b --model sfr --set limits.nadir_hz=49.7")[0] == 1

    page = (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    (tmp_path / "a" / "report.html").unlink()
    assert cli("report a")[0] == 0
    assert (tmp_path / "a" / "report.html").read_text(encoding="utf-8") == page


def test_an_infeasible_run_leaves_no_earlier_schedule_behind(cli, tmp_path):
    assert cli("schedule grid -o a")[0] == 0
    assert summary(tmp_path / "a")["status"] == "solved"
    write_case(triangle((800, 2500)), "short")
    code, text = cli("schedule short -o a")
    assert code == 3
    assert "500 MW in period 2" in text
    assert summary(tmp_path / "a")["infeasible_periods"] == [2]
    assert pd.read_csv(tmp_path / "a" / "schedule.csv").empty
    assert not pd.read_csv(tmp_path / "a" / "closest_schedule.csv").empty


def test_running_out_of_time_exits_4(cli, tmp_path):
    assert cli("secure grid -o a --time-limit 0.000001 --workers 1")[0] == 4
    assert sorted(path.name for path in (tmp_path / "a").iterdir()) == FILES


def test_validating_into_the_schedules_own_folder_spares_it(cli, tmp_path):
    text = schedule_csv(dispatch(triangle((800, 1000)), DC=50)).replace("\n", ",note\n")
    (tmp_path / "schedule.csv").write_text(text)
    assert cli("validate grid schedule.csv -o . --model sfr")[0] == 0
    assert (tmp_path / "schedule.csv").read_text() == text


def test_a_failed_write_keeps_the_earlier_result_whole(cli, tmp_path, monkeypatch):
    cli("schedule grid -o a")
    before = {path.name: path.read_bytes() for path in (tmp_path / "a").iterdir()}

    def full_disk(path, content):
        path.write_bytes(content[:100])
        if "result.nc" in path.name:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "write_synced", full_disk)
    assert cli("schedule grid -o a --frequency settled")[0] == 2
    assert {path.name: path.read_bytes() for path in (tmp_path / "a").iterdir()} == before


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def hold_open(monkeypatch, held):
    """As on Windows: the file can be read, but neither replaced, moved nor removed."""
    for name in ("replace", "rename", "unlink"):

        def guarded(*paths, real=getattr(os, name), **options):  # noqa: B008
            if any(Path(path).absolute() == held for path in paths):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        monkeypatch.setattr(os, name, guarded)


@pytest.mark.parametrize("held", ["summary.json", "verdicts.csv", "closest_schedule.csv", "result.nc"])
def test_a_file_that_is_held_open_loses_neither_result(cli, tmp_path, monkeypatch, held):
    write_case(triangle((800, 2500)), "short")
    cli("schedule short -o a")
    before = contents(tmp_path / "a")
    hold_open(monkeypatch, tmp_path / "a" / held)
    code, text = cli("schedule grid -o a")
    assert (code, contents(tmp_path / "a")) == (2, before)
    assert f"{held} cannot be replaced" in text
    assert str(Path("a", "unsaved-1")) in text
    assert [path.name for path in (tmp_path / "a").iterdir() if path.is_dir()] == ["unsaved-1"]
    assert sorted(contents(tmp_path / "a" / "unsaved-1")) == FILES
    assert summary(tmp_path / "a" / "unsaved-1")["status"] == "solved"


def test_an_interrupt_puts_the_earlier_files_back_and_a_folder_in_the_way_stays(tmp_path, monkeypatch):
    files.replace_together(tmp_path, {"summary": "old", "table": "old"})
    real, calls = os.replace, []

    def interrupted(*paths):
        real(*paths)
        calls.append(paths)
        if len(calls) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", interrupted)
        files.replace_together(tmp_path, {"summary": "new", "extra": "new", "table": "new"})
    assert contents(tmp_path) == {"summary": b"old", "table": b"old"}
    (tmp_path / "page" / "mine").mkdir(parents=True)
    with pytest.raises(OSError, match="unsaved-1"):
        files.write_text(tmp_path / "page", "new")
    assert ((tmp_path / "page" / "mine").is_dir(), contents(tmp_path / "unsaved-1")) == (True, {"page": b"new"})


def test_the_critical_clearing_time_is_printed_and_reported(cli, tmp_path):
    case = classical(storm=[fault("plant", hold_s=0.3), opening("L1", 0.3)])
    write_case(case, "plant")
    Path("given.csv").write_text(schedule_csv(dispatch(case, G=400)), encoding="utf-8")
    _, text = cli("validate plant given.csv -o a --workers 1 --clearing-time")
    (time_s,) = pd.read_csv(tmp_path / "a" / "verdicts.csv").critical_clearing_s
    assert time_s == pytest.approx(EqualAreas(lines=1).critical_s, abs=0.0015)
    assert f"storm: {time_s:.3f} s, in period 1" in text
    assert f"critical clearing time {time_s:.3f} s" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
