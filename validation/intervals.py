"""Confidence intervals of a probability that was estimated by counting."""

import numpy as np
from scipy.special import betaincinv

from ..scenarios.arrays import Floats, Integers

_CONFIDENCE = 0.95


def interval(hits: float | Floats | Integers, count: int) -> tuple[Floats, Floats]:
    """Clopper and Pearson's two-sided interval, which is never too narrow."""
    tail = (1 - _CONFIDENCE) / 2
    low = betaincinv(np.maximum(hits, 1e-9), count - hits + 1, tail)
    high = betaincinv(hits + 1, np.maximum(count - hits, 1e-9), 1 - tail)
    return np.where(hits > 0, low, 0.0), np.where(hits < count, high, 1.0)
