import io
import os
import subprocess
import sys

import pytest
from grids import dispatch, triangle

from ridethrough.scenarios import write_case
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv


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
