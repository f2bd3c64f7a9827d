from pathlib import Path

from grids import dispatch, triangle

from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv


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


def test_a_measured_trace_is_laid_over_a_result(cli):
    cli("validate gb-2019 --model sfr -o replay")
    Path("overlay.csv").write_text("t,f\n0,50\n75,48.7\n")
    code, text = cli("overlay replay overlay.csv -o replay")
    assert (code, "+0.108" in text) == (0, True)
    assert Path("replay/overlay.csv").read_text().startswith("time_s,measured_hz,simulated_hz,error_hz\n0,50,49.99")
    assert Path("replay/overlay.png").read_bytes().startswith(b"\x89PNG")
    assert cli("overlay replay overlay.csv -o .")[0] == 2
