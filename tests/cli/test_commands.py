import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from grids import dispatch, triangle

from ridethrough.cli.main import run
from ridethrough.scenarios import files, write_case
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv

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


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_message_survives_a_narrow_code_page(cli, tmp_path, monkeypatch, encoding):
    case = triangle((800, 1000), settings={"name": "华东"})
    write_case(case, "east")
    (tmp_path / "plan.csv").write_text(schedule_csv(dispatch(case, DC=150)))
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    validate = "validate east plan.csv --model sfr -o"
    lines = [f"{validate} a", f"{validate} b --set limits.nadir_hz=49.9", "compare b a", "check east", "check 西", "-h"]
    assert [cli(line)[0] for line in lines] == [0, 1, 0, 0, 2, 0]
    assert b" -> " in streams["stdout"].buffer.getvalue()
    assert rb"\u534e\u4e1c" in streams["stdout"].buffer.getvalue()


def test_a_closed_pipe_does_not_change_the_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([sys.executable, "-m", "ridethrough.cli", "check", "ieee14"], stdout=writer)
    os.close(writer)
    assert ended.returncode == 0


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
