"""Runs each job in a process apart, so that one that crashes or hangs can be told of, and ended, on its own.

The same processes serve a local run and a Dask worker. They stay warm between jobs, and end with their parent.
Only our own calls and answers are pickled, over pipes that nothing else can reach.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock, Thread, Timer

from ....dynamics.andes.model import ONE_THREAD
from ....scenarios.errors import InputError
from .jobs import Files, code_versions

#: How much of the end of its output is searched for a dead process's last line.
_TAIL_BYTES = 300


def _answer(call: bytes, versions: dict[str, str]) -> Files | str:
    differences = [
        f"{name} {own}, not {versions.get(name)}" for name, own in code_versions().items() if own != versions.get(name)
    ]
    if differences:
        return f"its worker has other versions: {'; '.join(differences)}"
    try:
        function, arguments = pickle.loads(call)
        return function(*arguments)
    except InputError as error:
        return f"bad input: {error}"
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return f"it crashed in {frame.name}, line {frame.lineno}: {type(error).__name__}: {error}"


def _end_group(pid: int) -> None:
    """A job may have started workers of its own."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _serve() -> None:
    # Solvers print and libraries spawn, so the pipes move out of their way.
    stdin, stdout, stderr = 0, 1, 2
    calls = os.fdopen(os.dup(stdin), "rb")
    answers = os.fdopen(os.dup(stdout), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), stdin)
    os.dup2(stderr, stdout)
    waiting: SimpleQueue[tuple[bytes, dict[str, str]]] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                waiting.put(pickle.load(calls))
        _end_group(os.getpid())

    Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(_answer(*waiting.get()), answers)
        answers.flush()


class _Process:
    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))}
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
        # In a session of its own, Ctrl-C reaches only the parent, which then ends it.
        self.child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env=environment,
            start_new_session=True,
        )
        assert self.child.stdin is not None and self.child.stdout is not None
        self.calls, self.answers = self.child.stdin, self.child.stdout
        self.hung = False

    def kill(self) -> None:
        if self.child.returncode is None:
            _end_group(self.child.pid)

    def _give_up(self) -> None:
        self.hung = True
        self.kill()

    def ask(self, call: bytes, versions: dict[str, str], timeout_s: float) -> Files | str | None:
        """None if the process ended instead."""
        timer = Timer(timeout_s, self._give_up)
        timer.start()
        try:
            pickle.dump((call, versions), self.calls)
            self.calls.flush()
            return pickle.load(self.answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        finally:
            timer.cancel()

    def _last_line(self) -> str:
        size = self.log.seek(0, os.SEEK_END)
        self.log.seek(max(size - _TAIL_BYTES, 0))
        return self.log.read().decode(errors="replace").strip().split("\n")[-1]

    def close(self) -> str:
        """End it, and say how it ended."""
        self.kill()
        code = self.child.wait()
        last_line = self._last_line()
        for file in (self.calls, self.answers, self.log):
            with suppress(OSError):
                file.close()
        how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return f"{how}, after printing: {last_line}" if last_line else how


_lock = Lock()
_idle: list[_Process] = []
#: By process: the run that it works for.
_busy: dict[_Process, str] = {}
_stopped: set[str] = set()


def run_apart(run_id: str, call: bytes, versions: dict[str, str], timeout_s: float) -> Files | str:
    """The files of a pickled call, or why there are none. A call whose process dies gets a second one."""
    ending = ""
    for attempt in range(2):
        with _lock:
            if run_id in _stopped:
                return "the campaign was stopped"
            process = _idle.pop() if _idle and attempt == 0 else _Process()
            _busy[process] = run_id
        answer = process.ask(call, versions, timeout_s)
        with _lock:
            del _busy[process]
            if isinstance(answer, dict) and not process.hung and run_id not in _stopped:
                _idle.append(process)
                return answer
        ending = process.close()
        if answer is not None:
            return answer
        if process.hung:
            return f"it was ended after {timeout_s:g} s, as hung; raise timeout_s if it only needs longer"
    return f"its process died twice, last with {ending}"


def stop(run_id: str) -> None:
    """End this run's jobs, and every idle process."""
    with _lock:
        _stopped.add(run_id)
        for process, owner in _busy.items():
            if owner == run_id:
                process.kill()
        while _idle:
            _idle.pop().close()
