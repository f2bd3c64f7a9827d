import sys

import pytest
from grids import triangle

from ridethrough.cli.main import run
from ridethrough.scenarios import write_case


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
