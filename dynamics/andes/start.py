"""Starts a stack from its operating points. ANDES reports success after most failed starts, so each is checked here."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from andes.core.discrete import AntiWindup

from .devices.islands import Copy
from .devices.records import LIMIT_TOLERANCE_PU
from .equations import Equations
from .system import SimulationError, configure

#: On every equation, per unit, and as a share of the largest machine's output where that is above 1.
_MISMATCH = 1e-6
_STOCK_LIMITS = {"SEXS": (("EMIN", "EMAX", "vf0"),)}


def _move_limits(system: Any, copy: Copy) -> None:
    """An exciter cannot hold a starting point beyond its limit, so the limit is moved there and the run says so."""
    for unit, devices in copy.devices.items():
        for name, position, standard_name in devices:
            model = system.models[name]
            for low, high, signal in getattr(model, "limited", _STOCK_LIMITS.get(name, ())):
                start = getattr(model, signal).v[position]
                for limit, sign in ((low, -1), (high, 1)):
                    if limit is not None and (excess := sign * (start - getattr(model, limit).v[position])) > 0:
                        getattr(model, limit).v[position] = start
                        if excess > LIMIT_TOLERANCE_PU:
                            copy.move_limit(unit, standard_name, limit)


def initialise(system: Any, copies: Sequence[Copy]) -> Equations:
    # Every device is in service, and passing that on takes a tenth of a run.
    system.propagate_init_status = lambda: None
    if not system.setup():
        raise SimulationError("ANDES could not link the models")
    for model in system.exist.pflow_tds.values():
        configure(model, allow_adjust=0)
        # The stepper holds states at their limits, and a start beyond one must show.
        for discrete in model.discrete.values():
            discrete.has_check_eq = False
        for state in model.states.values():
            if isinstance(state.discrete, AntiWindup):
                state.discrete = None
    # Our own power flow is the starting point. `start_faults` shows that it solves ANDES's equations too.
    system.PFlow.init()
    system.PFlow.x_sol, system.PFlow.y_sol = system.dae.x.copy(), system.dae.y.copy()
    configure(system.TDS, test_init=0, criteria=0)
    system.TDS.init()
    for copy in copies:
        _move_limits(system, copy)
    return Equations(system, copies)


def start_faults(equations: Equations) -> dict[int, str]:
    """By run that is not at rest at its operating point: why."""
    values = equations.values()
    residuals = np.where(np.isfinite(values), equations.residuals(values), np.nan)
    limited = values[equations.limited]
    residuals[equations.limited] += limited - np.clip(limited, *equations.limits())
    outputs = np.zeros(equations.size)
    at = equations.addresses(equations.system.GENROU.Pe)
    outputs[at] = np.nan_to_num(values[at])
    faults = {}
    for run in np.flatnonzero(
        equations.largest(residuals) > _MISMATCH * np.maximum(equations.largest(outputs), 1)
    ).tolist():
        # A variable that is not a number spoils the equations around it, and is itself the cause.
        unknown = ~np.isfinite(values) & (equations.run == run)
        place, remedy = equations.place_of(run, unknown.astype(float) if unknown.any() else residuals)
        faults[int(run)] = f"ANDES is not at rest at the schedule's operating point, least of all {place}; {remedy}"
    return faults
