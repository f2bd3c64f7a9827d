"""The arrays that every folder passes around."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def read_only_rows(rows: Sequence[Floats], length: int) -> Floats:
    """The rows as a matrix that cannot be changed, and that keeps its width when there are none."""
    matrix = np.array(rows, dtype=float).reshape(len(rows), length)
    matrix.setflags(write=False)
    return matrix
