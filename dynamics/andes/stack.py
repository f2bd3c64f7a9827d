"""Runs contingencies together in one ANDES system. Each gives what it would give alone."""

from collections.abc import Hashable, Sequence
from time import time

import numpy as np

from ...scenarios.case import Case
from ...scenarios.memory import collector_paused
from ...scenarios.schema.derived.protection import idle_relays
from ..events.contingency import Contingency
from ..response import TIMED_OUT, Response
from .errors import SimulationError, quiet

FINE_STEP_S = 1 / 30


def layout(case: Case) -> Hashable:
    """Cases can share a stack if this is equal. Their loads, inertias and other values may differ."""
    names = [tuple(row.name for row in rows) for rows in (case.elements, case.responders, case.buses)]
    return (
        *names,
        case.network.areas,
        case.network.bus_area.tobytes(),
        case.unit_area.tobytes(),
        case.nominal_hz.tobytes(),
        idle_relays(case),
        case.settings.base_mva,
    )


@collector_paused()
def run_stack(contingencies: Sequence[Contingency], step_s: float, deadline: float = np.inf) -> list[Response]:
    """One response for each contingency, all of one `layout` and split alike. `deadline` is by `time.time`."""
    from .driver import Driver  # Imports ANDES, which only the processes that simulate should pay for.

    areas = len(contingencies[0].point.case.network.areas)
    if time() > deadline:
        return [Response.failed(areas, TIMED_OUT)] * len(contingencies)
    try:
        with quiet(), np.errstate(all="ignore"):
            return Driver(contingencies, step_s).run(deadline)
    except SimulationError as error:
        if len(contingencies) == 1:
            return [Response.failed(areas, str(error))]
    # A record that cannot be simulated spoils only the runs in which its unit is on.
    return [run_stack([contingency], step_s, deadline)[0] for contingency in contingencies]
