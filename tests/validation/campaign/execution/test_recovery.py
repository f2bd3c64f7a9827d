"""Campaigns as real processes, which are killed, interrupted and run side by side."""

import json
import os
import signal
import subprocess
import sys

import faulty
import psutil
import pytest
from campaigns import VALIDATE, all_ended, start, stored, table, tables, wait_for, write_campaign

from ridethrough.scenarios import InputError, files
from ridethrough.validation import read_result, run_campaign
from ridethrough.validation.campaign.execution import executors
from ridethrough.validation.campaign.steps import whole as steps

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="they send POSIX signals")
COUNT = 8


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    sweep = '[sweep]\n"limits.nadir_hz" = [49.0, 49.7]\nload_damping = [0.5, 1, 1.5, 2]\n'
    return write_campaign(tmp_path_factory.mktemp("inputs"), VALIDATE + sweep)


@pytest.fixture(scope="module")
def unbroken(file, tmp_path_factory):
    result = run_campaign(file, output := tmp_path_factory.mktemp("unbroken"), workers=1)
    assert [row["status"] for row in result.rows] == ["secure"] * 4 + ["insecure"] * 4
    return output


def assert_same(output, unbroken):
    assert tables(output) == tables(unbroken)
    assert read_result(output).equals(read_result(unbroken))
    assert not list(output.rglob("*.tmp"))


def test_after_sigkill_it_resumes_and_repeats_nothing(file, unbroken, tmp_path):
    run = start(file, tmp_path, "--workers", "1")
    wait_for(lambda: len(stored(tmp_path)) >= 2)
    workers = run.children(recursive=True)
    run.kill()
    run.communicate()
    assert workers
    assert all_ended(workers)
    kept = stored(tmp_path)
    assert len(kept) < COUNT
    (tmp_path / "studies" / ".half-written.tmp").mkdir()

    result = run_campaign(file, tmp_path, workers=1)
    assert (result.reused, result.computed) == (len(kept), COUNT - len(kept))
    assert kept.items() <= stored(tmp_path).items()
    assert_same(tmp_path, unbroken)


def test_a_killed_worker_and_a_second_run_on_the_folder_lose_nothing(file, unbroken, tmp_path):
    first, second = (start(file, tmp_path, "--workers", "1") for _ in range(2))
    wait_for(lambda: stored(tmp_path))
    (worker,) = first.children() + second.children()
    worker.kill()
    texts = sorted(run.communicate()[0].rpartition("Jobs: ")[2].partition(".")[0] for run in (first, second))
    assert texts == [f"0 run, {COUNT} reused", f"{COUNT} run, 0 reused"]
    assert (first.returncode, second.returncode) == (1, 1)
    assert_same(tmp_path, unbroken)


def test_ctrl_c_stops_it_and_leaves_no_workers(file, tmp_path):
    run = start(file, tmp_path, "--workers", "2")
    workers = wait_for(lambda: len(run.children()) == 2 and run.children())
    for worker in workers:
        # They cannot finish, so the command can only end by ending them.
        worker.suspend()
    run.send_signal(signal.SIGINT)
    text = run.communicate(timeout=60)[0]
    assert run.returncode == 130
    assert "Traceback" not in text
    assert all_ended(workers)
    assert not (tmp_path / "summary.json").exists()


@pytest.mark.parametrize("full_from", ["studies", "campaign.csv"])
def test_a_full_disk_stops_it_and_spoils_nothing(file, unbroken, tmp_path, monkeypatch, full_from):
    subprocess.run(["cp", "-a", f"{unbroken}/.", tmp_path], check=True)
    damaged = tmp_path / table(tmp_path).folder[0] / "verdicts.csv"
    if full_from == "studies":
        damaged.write_text("period\n")
    before, real = stored(tmp_path), os.fsync

    def sync(descriptor):
        if any(full_from in each.path for each in psutil.Process().open_files() if each.fd == descriptor):
            raise OSError(28, "No space left on device")
        real(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", sync)
        with pytest.raises(OSError, match="No space"):
            run_campaign(file, tmp_path, workers=1)
    assert stored(tmp_path) == before
    assert (tmp_path / "summary.json").read_bytes() == (unbroken / "summary.json").read_bytes()
    assert_same(tmp_path, unbroken)
    assert run_campaign(file, tmp_path, workers=1).computed == (full_from == "studies")
    assert damaged.read_bytes() == (unbroken / damaged.relative_to(tmp_path)).read_bytes()


def test_a_crashed_or_hung_study_is_recorded_and_the_others_go_on(tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "run_study", faulty.run_study)
    text = VALIDATE + 'model = "sfr"\n[sweep]\ndescription = ["abort", "raise", "fine"]\n'
    result = run_campaign(file := write_campaign(tmp_path, text), tmp_path / "out", workers=2)
    assert [row["status"] for row in result.rows] == ["unverified", "unverified", "secure"]
    assert (result.status, result.computed) == ("unverified", 1)
    assert "exit code 7, after printing: the solver fell over" in table(tmp_path / "out").message[0]
    assert "ZeroDivisionError: no luck" in table(tmp_path / "out").message[1]

    write_campaign(tmp_path, "timeout_s = 1\n" + text.replace('"abort", "raise"', '"hang"'))
    result = run_campaign(file, tmp_path / "out", workers=1)
    assert [row["status"] for row in result.rows] == ["unverified", "secure"]
    assert "ended after 1 s, as hung" in result.rows[0]["message"]
    assert not [child for child in psutil.Process().children() if "_serve" in " ".join(child.cmdline())]


def test_a_worker_with_other_code_computes_nothing(tmp_path, monkeypatch):
    versions = executors.code_versions() | {"andes": "0.1"}
    monkeypatch.setattr(executors, "code_versions", lambda: versions)
    result = run_campaign(write_campaign(tmp_path, VALIDATE), tmp_path / "out")
    assert (result.status, result.computed) == ("unverified", 0)
    assert "other versions: andes" in result.message


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback. Their folder holds none of the campaign's files."""
    home, local = (
        tmp_path / "elsewhere",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    home.mkdir()

    def launch(role, *flags):
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", "scheduler.json", *local, *flags]
        return psutil.Popen(command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [
        launch("scheduler", "--port", "0"),
        *(launch("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        wait_for(lambda: (home / "scheduler.json").exists() and (home / "scheduler.json").read_text().endswith("}"))
        yield json.loads((home / "scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_local_results_even_if_a_worker_dies(file, unbroken, cluster, tmp_path):
    address, workers = cluster
    whole = start(file, tmp_path / "whole", "--cluster", address)
    assert f"{COUNT} run" in whole.communicate(timeout=240)[0]
    assert_same(tmp_path / "whole", unbroken)
    assert not workers[0].children() + workers[1].children()

    run = start(file, tmp_path / "hit", "--cluster", address)
    busy = wait_for(workers[0].children)
    workers[0].kill()
    assert f"{COUNT} run" in run.communicate(timeout=240)[0]
    assert all_ended(busy)
    assert_same(tmp_path / "hit", unbroken)


def test_a_cluster_that_is_not_there_is_bad_input(file, tmp_path):
    with pytest.raises(InputError, match="no scheduler answers"):
        run_campaign(file, tmp_path, cluster="nonsense://127.0.0.1")
