"""The samples of a stack's runs, each of which has its own clock."""

import numpy as np

from ...scenarios.arrays import Flags, Floats, Integers


class History:
    """Each run starts with one sample at time zero. `others` holds any further quantities, by run."""

    def __init__(self, runs: int, areas: int, others: Floats) -> None:
        self.areas, self.count = areas, np.ones(runs, dtype=np.int64)
        self._time_s = np.full((runs, 64), np.inf)
        self._values = np.zeros((runs, 64, areas + others.shape[1]))
        self._time_s[:, 0], self._values[:, 0, areas:] = 0, others

    def add(self, runs: Flags, time_s: Floats, deviation_hz: Floats, others: Floats) -> None:
        if self.count.max() == self._time_s.shape[1]:
            self._time_s = np.concatenate([self._time_s, np.full_like(self._time_s, np.inf)], axis=1)
            self._values = np.concatenate([self._values, np.zeros_like(self._values)], axis=1)
        at = (np.flatnonzero(runs), self.count[runs])
        self._time_s[at] = time_s[runs]
        self._values[at] = np.concatenate([deviation_hz.reshape(-1, self.areas), others], axis=1)[runs]
        self.count += runs

    def of(self, run: int) -> tuple[Floats, Floats, Floats]:
        """(Times, deviations by area and time, the other quantities by time)."""
        values = self._values[run, : self.count[run]].T.copy()
        return self._time_s[run, : self.count[run]].copy(), values[: self.areas], values[self.areas :]

    def deviation_at(self, island: Integers, time_s: Floats, end_s: Floats) -> tuple[Floats, Floats]:
        """An island's frequency at a time, as a known part plus a weight on its frequency at `end_s`, still to come."""
        run, area, time_s = island // self.areas, island % self.areas, np.maximum(time_s, 0)
        before = (self._time_s[run] <= time_s[:, None]).sum(axis=1) - 1
        is_last = before == self.count[run] - 1
        after = np.where(is_last, before, before + 1)
        start_s = self._time_s[run, before]
        length_s = np.where(is_last, end_s, self._time_s[run, after]) - start_s
        weight = (time_s - start_s) / np.maximum(length_s, 1e-12)
        known_hz = (1 - weight) * self._values[run, before, area] + ~is_last * weight * self._values[run, after, area]
        return known_hz, is_last * weight
