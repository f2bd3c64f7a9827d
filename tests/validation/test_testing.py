import shutil
import subprocess
import sys

import pytest
from grids import ROOT
from judged import BLOCK, judged

from ridethrough.validation import schedule
from ridethrough.validation.testing import Baseline, assert_secure


def test_assert_secure_passes_only_what_was_proved():
    good = judged()
    assert assert_secure(good) is good
    assert assert_secure(good.case, good.schedule, model="single-bus").status == "secure"
    with pytest.raises(AssertionError, match=r"Period 2, event block: insecure: nadir 49\.\d+ Hz is below 49\.5"):
        assert_secure(judged(250, off=["G3"]))
    for unproved in (schedule(good.case), judged(0, events=[BLOCK])):
        with pytest.raises(AssertionError, match="not secure"):
            assert_secure(unproved)
    with pytest.raises(TypeError):
        assert_secure(good.case)


def test_a_baseline_must_be_asked_for_and_is_never_unverified(tmp_path):
    with pytest.raises(AssertionError, match="There is no baseline"):
        Baseline(tmp_path, "test", False).check(judged())
    with pytest.raises(AssertionError, match="unverified"):
        Baseline(tmp_path, "test", True).check(judged(0, events=[BLOCK]))
    assert not list(tmp_path.iterdir())
    for test in ("test[a/b]", "test[a b]", "test[../A b]"):
        (baseline := Baseline(tmp_path, test, True)).check(judged())
    assert len(list(tmp_path.iterdir())) == 3
    with pytest.raises(ValueError, match="its own `name`"):
        baseline.check(judged())


def run_pytest(folder, *flags):
    done = subprocess.run([sys.executable, "-m", "pytest", "-q", *flags], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout


def test_in_the_example_project_less_inertia_fails_with_a_clear_message(tmp_path):
    project = shutil.copytree(ROOT / "examples" / "regression", tmp_path / "project")
    units = project / "grid" / "units.csv"
    units.write_text(units.read_text().replace("G39,5.0", "G39,2.5"))
    code, text = run_pytest(project)
    assert (code, "2 failed" in text) == (1, True)
    assert "Period 1, event HVDC1: insecure: nadir 49.1" in text
    assert "Hz is below 49.2 (before: nadir 49.20" in text
    assert "1 failed, 1 passed" in run_pytest(project, "--update-security-baselines")[1]


def test_the_plugin_imports_nothing_heavy_into_other_projects(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n\n"
        "def test_it():\n"
        "    assert 'ridethrough.validation.testing' in sys.modules\n"
        "    assert not {'numpy', 'pydantic', 'ridethrough.scenarios'} & sys.modules.keys()\n"
    )
    assert run_pytest(tmp_path, "--disable-plugin-autoload", "-p", "ridethrough")[0] == 0
