"""Times whole commands, with all their child processes, and prints each beside its baseline."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

import psutil

RIDETHROUGH = (sys.executable, "-m", "ridethrough.cli")
# A user's programs keep their compiled modules, and every side gets one BLAS thread.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
ENVIRONMENT |= {"OPENBLAS_NUM_THREADS": "1"}


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    #: The sum over all its processes, sampled ten times a second.
    peak_gb: float
    output: str = ""

    def __str__(self) -> str:
        return f"{self.wall_s:.{1 + (self.wall_s < 2)}f} s | {self.cpu_s:.1f} s | {self.peak_gb:.2f} GB"


def timed(*command: object, codes: Sequence[int] = (0,), folder: Path | None = None) -> Run:
    peak, ended = [0], Event()
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = psutil.Popen(
            list(map(str, command)), stdout=log, stderr=subprocess.STDOUT, env=ENVIRONMENT, cwd=folder
        )

        def watch() -> None:
            while not ended.wait(0.05 if not peak[0] else 0.1):
                with suppress(psutil.Error):
                    peak[0] = max(peak[0], sum(each.memory_info().rss for each in (process, *process.children(True))))

        Thread(target=watch).start()
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, code = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        ended.set()
        log.seek(0)
        output = log.read()
    if code not in codes:
        raise RuntimeError(f"{command} ended with {code}:\n{output[-2000:]}")
    return Run(wall_s, usage.ru_utime + usage.ru_stime, peak[0] / 1e9, output)


def median(runs: Sequence[Run]) -> Run:
    return sorted(runs)[len(runs) // 2]


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
