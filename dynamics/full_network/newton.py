"""Spares ANDES from assembling and factorising a Jacobian that has not changed. Its iterates stay the same."""

from typing import Any

import numpy as np
from andes.routines.daeint import Trapezoid
from kvxopt import klu  # pyright: ignore[reportAttributeAccessIssue]


class _KeptJacobian(Trapezoid):
    def __init__(self) -> None:
        self._source: Any = None
        self._step_s = 0.0
        self._matrix: Any = None

    def calc_jac(self, tds: Any, gxs: Any, gys: Any) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        # ANDES makes a new `gy` whenever it re-evaluates the derivatives.
        if tds.system.dae.gy is not self._source or tds.h != self._step_s:
            self._source, self._step_s, self._matrix = tds.system.dae.gy, tds.h, Trapezoid.calc_jac(tds, gxs, gys)
        return self._matrix


class _KeptFactors:
    sparselib = "klu"

    def __init__(self) -> None:
        self.worker = self
        self._matrix: Any = None
        self._symbolic: Any = None
        self._numeric: Any = None

    def solve(self, matrix: Any, right_side: Any) -> Any:
        try:
            if matrix is not self._matrix:
                self._matrix = None
                self._symbolic = klu.symbolic(matrix)
                self._numeric, self._matrix = klu.numeric(matrix, self._symbolic), matrix
            klu.solve(matrix, self._symbolic, self._numeric, right_side)
        except ArithmeticError:
            return np.full(len(right_side), np.nan)
        return np.ravel(right_side)


def reuse_factors(tds: Any) -> None:
    """Call after `TDS.init()`."""
    tds.method, tds.solver = _KeptJacobian(), _KeptFactors()
