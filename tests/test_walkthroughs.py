"""The commands of docs/walkthroughs.md, as they are written there."""

import re
import shutil
import subprocess
import sys

import pytest
from grids import ROOT

SECTIONS = (ROOT / "docs" / "walkthroughs.md").read_text(encoding="utf-8").split("\n## ")[1:]
LAST_WORDS = ["NOT WORSE", "Jobs: 0 run", "2 passed"]


@pytest.mark.parametrize(("section", "words"), list(zip(SECTIONS, LAST_WORDS, strict=True)), ids=LAST_WORDS)
def test_a_walkthrough_runs(section, words, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for line in "".join(re.findall(r"```sh\n(.*?)```", section, re.S)).splitlines():
        command, _, code = line.partition("# exits")
        program, *arguments = command.split()
        module = {"ridethrough": "ridethrough.cli"}.get(program, program)
        done = subprocess.run([sys.executable, "-m", module, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == int(code or 0), done.stdout + done.stderr
    assert words in done.stdout
