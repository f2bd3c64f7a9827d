"""Where jobs run: on this machine, or on a Dask cluster. Inputs and files travel with the calls."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from loky import cpu_count

from ....scenarios.errors import InputError
from .isolation import run_apart, stop
from .jobs import Files, Job, code_versions

_CONNECT_S = 15


@dataclass
class Workers:
    executor: Executor
    #: How many jobs can run at once. A cluster can grow and shrink.
    count: Callable[[], int]
    #: Tells this run's jobs from those of others on the same workers.
    run_id: str = field(default_factory=lambda: uuid4().hex)

    def submit(self, job: Job) -> "Future[Files | str]":
        call = pickle.dumps((job.function, job.arguments))
        return self.executor.submit(run_apart, self.run_id, call, code_versions(), job.timeout_s)


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    size = count or cpu_count()
    with ThreadPoolExecutor(size) as threads:
        workers = Workers(threads, lambda: size)
        try:
            yield workers
        finally:
            stop(workers.run_id)


@contextmanager
def cluster_workers(address: str, most: int | None) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed", 'Run pip install ".[cluster]".', where="--cluster") from None
    try:
        # Dask's methods are typed as coroutines, which they are only for an asynchronous client.
        client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` printed."
        raise InputError(f"no scheduler answers: {error}", remedy, where=f"--cluster {address}") from None

    def count() -> int:
        try:
            threads = sum(client.nthreads().values())
        except Exception as error:
            raise ConnectionError(f"the scheduler at {address} was lost. Run the campaign again to resume.") from error
        return min(threads, most) if most else threads

    with client:
        workers = Workers(client.get_executor(pure=False), count)
        try:
            yield workers
        finally:
            # A worker that cannot be reached has died, and its processes with it.
            with suppress(Exception):
                client.run(stop, workers.run_id, on_error="ignore", callback_timeout=_CONNECT_S)
