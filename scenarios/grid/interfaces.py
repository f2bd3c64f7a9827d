"""The flows across a case's interfaces, and their limits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Floats
from ..case import Case
from ..schema.derived.once import once
from .network import Network


class Bounds(NamedTuple):
    """By interface. Infinite where there is no limit."""

    low_mw: Floats
    high_mw: Floats


class Interfaces:
    """Arrays are by interface. Each branch is metered where the interface's flow enters it."""

    def __init__(self, case: Case) -> None:
        self.names = [row.name for row in case.interfaces]
        self._base_mva = case.settings.base_mva
        position = {branch.name: k for k, branch in enumerate(case.branches)}
        signs = sparse.lil_array((len(self.names), len(position)))
        for row, interface in enumerate(case.interfaces):
            for name, sign in interface.directed(position):
                signs[row, position[name]] = sign
        #: By interface and branch: 1, or −1 for a branch that is reversed.
        self.signs = signs.tocsr()
        self.area = case.network.branch_area[self.signs.indices[self.signs.indptr[:-1]]]

        def bounds(low: str, high: str) -> Bounds:
            low_mw, high_mw = (np.array([getattr(row, f) for row in case.interfaces], dtype=float) for f in (low, high))
            return Bounds(np.where(np.isnan(low_mw), -np.inf, low_mw), np.where(np.isnan(high_mw), np.inf, high_mw))

        self.before, self.after = bounds("min_mw", "max_mw"), bounds("emergency_min_mw", "emergency_max_mw")

    def flow_mw(self, network: Network, voltage_pu: Complexes) -> Floats:
        """The voltages may have a column for each of many states."""
        at_from, at_to = network.branch_admittances
        sent = (voltage_pu[network.from_bus] * np.conj(at_from @ voltage_pu)).real
        returned = (voltage_pu[network.to_bus] * np.conj(at_to @ voltage_pu)).real
        return self._base_mva * (self.signs.maximum(0) @ sent - self.signs.minimum(0) @ returned)

    def dc_flow_mw(self, network: Network, injection_mw: Floats) -> Floats:
        return self.signs @ network.dc_flow_mw(injection_mw)

    def ptdf(self, network: Network, interface: int) -> Floats:
        """The change of its DC flow for each MW injected at each bus."""
        row = self.signs[[interface]]
        return np.sum([sign * network.ptdf(branch) for branch, sign in zip(row.indices, row.data, strict=True)], axis=0)

    def scale_mw(self, bound_mw: Floats) -> Floats:
        """What a margin is a share of: the limit itself, or `base_mva` for a limit of 0."""
        return np.where(np.isfinite(bound_mw) & (bound_mw != 0), abs(bound_mw), self._base_mva)

    def narrowed(self, bounds: Bounds, share: float | Floats) -> Bounds:
        """With this share of each limit left as a margin, but no further than to where they meet."""
        half_mw = (bounds.high_mw - bounds.low_mw) / 2
        low_mw, high_mw = (np.minimum(share * self.scale_mw(each), half_mw) for each in bounds)
        return Bounds(bounds.low_mw + low_mw, bounds.high_mw - high_mw)

    def shares(self, flow_mw: Floats, bounds: Bounds, error_mw: Floats | float = 0.0) -> Floats:
        """The use of the nearer limit, which is 1 on it. The flows may have a column for each of many states."""
        above = ((flow_mw + error_mw).T - bounds.high_mw) / self.scale_mw(bounds.high_mw)
        below = (bounds.low_mw - (flow_mw - error_mw).T) / self.scale_mw(bounds.low_mw)
        return np.maximum(1 + np.maximum(above, below), 0).T


@once
def interfaces_of(case: Case) -> Interfaces:
    return Interfaces(case)
