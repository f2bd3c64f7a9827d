"""The cheapest schedule that ignores the events, which the cost of security is measured from."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from math import isfinite
from time import time

from loky import cpu_count

from ...dynamics.andes.model import worker_pool
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ..options import Options, options_for
from .schedule import find_schedule


def unsecured_options(options: Options) -> Options:
    """Those of the schedule that `secure` is measured against."""
    return Options(network=options.network, gap=options.gap, node_limit=options.node_limit, lower_bound=False)


def _unsecured(case: Case, options: Options, deadline: float) -> Schedule | None:
    if (left_s := deadline - time()) <= 0:
        return None
    given = unsecured_options(options).given() | {"time_limit_s": left_s if isfinite(left_s) else None}
    result = find_schedule(case, options_for("schedule", given))
    return result.schedule if result.status == "solved" else None


def start_unsecured(case: Case, options: Options, deadline: float) -> Callable[[], Schedule | None]:
    """A worker, if there is one, looks for it while the caller searches its own commitment."""
    if (workers := options.workers or cpu_count()) == 1:
        return lambda: _unsecured(case, options, deadline)
    future = worker_pool(workers).submit(_unsecured, case, options, deadline)
    return lambda: None if isinstance(future.exception(), BrokenExecutor) else future.result()
