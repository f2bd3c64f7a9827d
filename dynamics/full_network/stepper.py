"""ANDES's trapezoidal rule on ANDES's own equations, with a Newton iteration that suits a stack of many islands.

The stock iteration factorises at every pass, and cycles when a valve meets its limit. In a stack, one always does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from andes.routines.daeint import Trapezoid
from kvxopt import klu, matrix  # pyright: ignore[reportAttributeAccessIssue]

from ...scenarios.case import Floats

#: The swings just after a change decide RoCoF and early peaks, so they get shorter steps.
_EARLY_S = 2.0
_EARLY_STEP_S = 0.05
_MOST_ITERATIONS = 20
#: Old derivatives serve as long as each correction is below this share of the one before.
_CONTRACTION = 0.3
_LEAST_RATE = 0.03
_REFRESH_STEPS = (0, 12, 40)


class Stepper(Trapezoid):
    """Takes the place of `TDS.method` after `TDS.init()`. `corners_s` are the event's, on ANDES's clock."""

    def __init__(self, corners_s: Sequence[float]) -> None:
        self._corners_s = corners_s
        #: The factorised matrix, and the step that it was made for.
        self._factors: tuple[Any, ...] = ()
        self._step_s = 0.0
        #: Since something last switched.
        self._steps = 0
        #: The variables' slopes over the last step, unless something switched in it.
        self._slope: Floats | None = None

    def calc_h(self, tds: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        now_s, longest_s = float(tds.system.dae.t), tds.config.tstep
        if any(-1e-3 < now_s - corner_s < _EARLY_S - 1e-3 for corner_s in self._corners_s):
            longest_s = min(longest_s, _EARLY_STEP_S)
        tds.deltat = min(2 * tds.deltat, longest_s) if tds.converged else tds.h / 2
        if tds.deltat < tds.deltatmin:
            tds.deltat, tds.busted = 0, True

    def _factorise(self, tds: Any, derivatives: bool) -> None:
        system, self._factors = tds.system, ()
        if derivatives:
            system.j_update(system.exist.pflow_tds)
        jacobian = Trapezoid.calc_jac(tds, system.dae.gx, system.dae.gy)
        symbolic = klu.symbolic(jacobian)
        self._factors, self._step_s = (jacobian, symbolic, klu.numeric(jacobian, symbolic)), tds.h

    def _correction(self, tds: Any, derivatives: bool) -> Floats:
        system, dae = tds.system, tds.system.dae
        system.vars_to_models()
        tds.fg_update(system.exist.pflow_tds)
        if derivatives or not self._factors or abs(tds.h - self._step_s) > 0.01 * tds.h:
            self._factorise(tds, derivatives or not self._factors)
        residual = np.concatenate([dae.Tf * (dae.x - tds.x0) - tds.h / 2 * (dae.f + tds.f0), dae.g])
        pegged = self._pegged(system)
        residual[pegged] = 0
        jacobian, symbolic, numeric = self._factors
        klu.solve(jacobian, symbolic, numeric, solved := matrix(residual))
        correction = np.array(solved).ravel()
        # Moving a state off its limit would release it, and the next pass would peg it again.
        correction[pegged] = 0
        return correction

    @staticmethod
    def _pegged(system: Any) -> Any:
        addresses = [addresses for limiter in system.antiwindups for addresses, _, _ in limiter.x_set]
        return np.concatenate([np.zeros(0, dtype=int), *addresses])

    def _iterate(self, tds: Any, derivatives: bool) -> bool:
        dae, before = tds.system.dae, np.inf
        for tds.niter in range(_MOST_ITERATIONS):
            try:
                tds.inc = self._correction(tds, derivatives)
            except ArithmeticError:
                return False
            size = abs(tds.inc).max()
            if not size < 1e6:
                return False
            dae.x -= tds.inc[: dae.n]
            dae.y -= tds.inc[dae.n :]
            # What is left after this correction is about its size times the rate at which they shrink.
            if size <= tds.config.tol or (tds.niter and size * max(size / before, _LEAST_RATE) <= tds.config.tol / 2):
                return True
            derivatives, before = tds.niter > 1 and size > _CONTRACTION * before, size
        return False

    def step(self, tds: Any) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        dae = tds.system.dae
        tds.x0[:], tds.y0[:], tds.f0[:] = dae.x, dae.y, dae.f
        switched = tds.custom_event or dae.t - tds.h <= tds._last_switch_t + 1e-9
        if self._slope is not None and not switched:
            dae.x += tds.h * self._slope[: dae.n]
            dae.y += tds.h * self._slope[dae.n :]
        self._steps = 0 if switched else self._steps + 1
        # Dead bands and limits change the derivatives most in the first seconds.
        due = self._steps in _REFRESH_STEPS or (tds.niter > 2 and self._steps % _REFRESH_STEPS[-1] == 0)
        tds.converged = tds.h > 0 and self._iterate(tds, due or not tds.last_converged)
        tds.last_converged, self._slope = tds.converged, None
        if tds.converged:
            # The rule itself gives the rates at the solution, which spares one more evaluation.
            dae.f[:] = 2 * dae.Tf * (dae.x - tds.x0) / tds.h - tds.f0
            dae.f[self._pegged(tds.system)] = 0
            if tds.h > 1e-3 and not tds.custom_event:
                self._slope = np.concatenate([dae.x - tds.x0, dae.y - tds.y0]) / tds.h
        else:
            dae.x[:], dae.y[:], dae.f[:] = tds.x0, tds.y0, tds.f0
        tds.system.vars_to_models()
        return tds.converged
