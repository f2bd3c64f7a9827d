import json
import sys

import pandas as pd
import pytest
import xarray as xr
from grids import dispatch, triangle

from ridethrough.cli.main import run
from ridethrough.scenarios import write_case
from ridethrough.scenarios.formats.schedule_csv import schedule_csv
from ridethrough.validation.output import folder

FILES = ["report.html", "result.nc", "schedule.csv", "summary.json", "verdicts.csv"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_case(triangle((800, 1000)), "grid")

    def call(line):
        monkeypatch.setattr(sys, "argv", ["ridethrough", *line.split()])
        with pytest.raises(SystemExit) as ended:
            run()
        return ended.value.code, "".join(capsys.readouterr())

    return call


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


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("secure ieee39", "ieee39-hvdc"),
        ("schedule grid --network fast", "network"),
        ("schedule grid --set load_dampng=1", "load_damping"),
        ("schedule grid --set limits.nadir_hz=0.8", "absolute"),
        ("schedule grid --set limits", "KEY=VALUE"),
        ("schedule grid --set limits=3", "limits"),
        ("schedule grid --start tomorrow", "start"),
        ("schedule grid -o grid/case.toml", "cannot be written"),
        ("validate grid missing.csv", "no such file"),
        ("report grid", "no such file"),
    ],
)
def test_bad_input_exits_2_without_a_traceback_or_output(cli, tmp_path, line, words):
    code, text = cli(line)
    assert code == 2
    assert words in text
    assert "Traceback" not in text
    assert not (tmp_path / "out").exists()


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

    monkeypatch.setattr(folder, "write_synced", full_disk)
    assert cli("schedule grid -o a --frequency settled")[0] == 2
    assert {path.name: path.read_bytes() for path in (tmp_path / "a").iterdir()} == before


def test_cases_check_and_convert(cli):
    assert "ieee39-hvdc" in cli("cases")[1]
    assert cli("convert ieee39-hvdc -o mine --periods 3")[0] == 0
    code, text = cli("check mine")
    assert code == 0
    assert "3 × 60 min" in text
    assert "stand-ins" in text


def test_compare_exits_1_only_if_security_got_worse(cli, tmp_path):
    (tmp_path / "plan.csv").write_text(schedule_csv(dispatch(triangle((800, 1000)), DC=150)))
    assert cli("validate grid plan.csv -o a --model sfr --junit tests/a.xml")[0] == 0
    assert cli("validate grid plan.csv -o b --model sfr --set load_damping=0")[0] == 0
    assert cli("validate grid plan.csv -o c --model sfr --set limits.nadir_hz=49.9")[0] == 1
    codes = [cli(f"compare {line}")[0] for line in ("a a", "a b", "a b --tolerance margin_pct=0.1", "c a", "a grid")]
    assert codes == [0, 0, 1, 0, 2]
    code, text = cli("compare a c --junit c.xml")
    assert code == 1
    assert "Period 2, event block: new violation: nadir" in text
    assert "<failure" not in (tmp_path / "tests" / "a.xml").read_text()
    assert "<failure" in (tmp_path / "c.xml").read_text()
