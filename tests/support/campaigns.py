"""Small campaigns, and ways to watch one run."""

import subprocess
import sys
import time

import pandas as pd
import psutil
from grids import dispatch, triangle

from ridethrough.scenarios import write_case
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv

SHORT = {"limits": {"duration_s": 12, "settled_window_s": 2}}
VALIDATE = 'case = "grid"\ncommand = "validate"\nschedule = "plan.csv"\nreports = false\n'


def write_campaign(folder, text, case=None, **set_points_mw):
    case = case or triangle((800, 1000), settings=SHORT)
    if not (folder / "grid").exists():
        write_case(case, folder / "grid")
        plan = dispatch(case, **set_points_mw or {"DC": 150, "PV": 100})
        (folder / "plan.csv").write_text(schedule_csv(plan), encoding="utf-8")
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    return folder / "campaign.toml"


def start(file, output, *flags):
    """The command, from the campaign's folder and with relative paths."""
    command = [sys.executable, "-m", "ridethrough.cli", "campaign", file.name, "-o", str(output), *flags]
    return psutil.Popen(command, cwd=file.parent, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def stored(output):
    """By key: what tells a study that was kept from one that was written again."""
    return {path.parent.name: path.stat().st_mtime_ns for path in output.glob("studies/[!.]*/checksums.json")}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def all_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_for(lambda: all(map(ended, processes)), 20)


def tables(output):
    return {name: (output / name).read_bytes() for name in ("campaign.csv", "verdicts.csv", "schedule.csv")}


def table(output, name="campaign.csv"):
    return pd.read_csv(output / name)
