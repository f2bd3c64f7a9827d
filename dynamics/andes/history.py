"""The named traces of a stack's runs, each of which has its own clock."""

from collections.abc import Mapping

import numpy as np

from ...scenarios.arrays import Flags, Floats, Integers


class History:
    """A sample gives each trace's values for every run in turn. Each run starts with one at time zero."""

    def __init__(self, runs: int, first: Mapping[str, Floats]) -> None:
        self.count = np.zeros(runs, dtype=np.int64)
        self._time_s = np.full((runs, 64), np.inf)
        self._traces = {name: np.zeros((runs, 64, values.size // runs)) for name, values in first.items()}
        self.add(np.ones(runs, dtype=bool), np.zeros(runs), first)

    def add(self, runs: Flags, time_s: Floats, sample: Mapping[str, Floats]) -> None:
        if self.count.max() == self._time_s.shape[1]:
            self._time_s = np.concatenate([self._time_s, np.full_like(self._time_s, np.inf)], axis=1)
            for name, trace in self._traces.items():
                self._traces[name] = np.concatenate([trace, np.zeros_like(trace)], axis=1)
        at = (np.flatnonzero(runs), self.count[runs])
        self._time_s[at] = time_s[runs]
        for name, trace in self._traces.items():
            trace[at] = sample[name].reshape(len(runs), trace.shape[2])[runs]
        self.count += runs

    def time_s(self, run: int) -> Floats:
        return self._time_s[run, : self.count[run]].copy()

    def traces(self, run: int) -> dict[str, Floats]:
        """Each by its element and time."""
        return {name: trace[run, : self.count[run]].T.copy() for name, trace in self._traces.items()}

    def earlier(self, name: str, run: Integers, row: Integers, time_s: Floats, end_s: Floats) -> tuple[Floats, Floats]:
        """A trace's values at these times, as a known part plus a weight on its value at `end_s`, still to come."""
        trace, time_s = self._traces[name], np.maximum(time_s, 0)
        before = (self._time_s[run] <= time_s[:, None]).sum(axis=1) - 1
        is_last = before == self.count[run] - 1
        after = np.where(is_last, before, before + 1)
        start_s = self._time_s[run, before]
        length_s = np.where(is_last, end_s, self._time_s[run, after]) - start_s
        weight = (time_s - start_s) / np.maximum(length_s, 1e-12)
        known = (1 - weight) * trace[run, before, row] + np.where(is_last, 0, weight) * trace[run, after, row]
        return known, np.where(is_last, weight, 0)
