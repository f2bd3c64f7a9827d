"""The AC network as matrices: its admittances and DC sensitivities."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import Complexes, Floats
from ..errors import InputError
from ..schema.equipment import Branch, Bus
from ..schema.topology import Topology, components

__all__ = ["Network", "components"]

_OPEN_PU = 1e12


class _DcModel(NamedTuple):
    flow_per_rad: sparse.csr_array
    factors: SuperLU
    #: What phase shifters add.
    forced_flow_pu: Floats
    forced_injection_pu: Floats
    loss_share: Floats


class Network(Topology):
    """The topology with its electrical values. Matrices are made when they are first needed."""

    def __init__(self, buses: Sequence[Bus], branches: Sequence[Branch], base_mva: float) -> None:
        super().__init__(buses, branches)
        self.base_mva = base_mva
        self.rating_mva = np.array([branch.rating_mva or np.inf for branch in branches])
        self.emergency_rating_mva = np.array([branch.emergency_rating_mva or np.inf for branch in branches])

    def adjusted(self, buses: Mapping[int, dict[str, float]], branches: Mapping[int, dict[str, float]]) -> "Network":
        """The same network with some fields of some buses and branches changed, by position."""
        return Network(
            [bus.model_copy(update=buses[i]) if i in buses else bus for i, bus in enumerate(self.buses)],
            [row.model_copy(update=branches[i]) if i in branches else row for i, row in enumerate(self.branches)],
            self.base_mva,
        )

    def without(self, branches: Collection[int], shunts_at: Collection[int] = ()) -> "Network":
        """The same network in which these branches carry nothing. They keep their places, and the areas stay."""
        if not branches and not shunts_at:
            return self
        no_shunt, opened = {"shunt_mw": 0.0, "shunt_mvar": 0.0}, {"r_pu": 0.0, "x_pu": _OPEN_PU, "b_pu": 0.0}
        return self.adjusted(dict.fromkeys(shunts_at, no_shunt), dict.fromkeys(branches, opened))

    def of_branches(self, field: str) -> Floats:
        return np.array([getattr(branch, field) for branch in self.branches], dtype=float)

    def _branch_matrix(self, at_from: Floats | Complexes, at_to: Floats | Complexes) -> sparse.csr_array:
        rows = np.tile(np.arange(len(self.branches)), 2)
        entries = (np.concatenate([at_from, at_to]), (rows, np.concatenate([self.from_bus, self.to_bus])))
        return sparse.csr_array(entries, shape=(len(self.branches), len(self.buses)))

    @cached_property
    def branch_admittances(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the buses' voltages to the currents that enter the branches, at `from_bus` and at `to_bus`."""
        series = 1 / (self.of_branches("r_pu") + 1j * self.of_branches("x_pu"))
        own = series + 0.5j * self.of_branches("b_pu")
        ratio = self.of_branches("tap") * np.exp(1j * np.radians(self.of_branches("shift_deg")))
        return (
            self._branch_matrix(own / abs(ratio) ** 2, -series / ratio.conj()),
            self._branch_matrix(-series / ratio, own),
        )

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """The bus admittance matrix, per unit."""
        at_from, at_to = self.branch_admittances
        one, zero = np.ones(len(self.branches)), np.zeros(len(self.branches))
        shunts = sparse.diags_array([complex(bus.shunt_mw, bus.shunt_mvar) / self.base_mva for bus in self.buses])
        return (self._branch_matrix(one, zero).T @ at_from + self._branch_matrix(zero, one).T @ at_to + shunts).tocsr()

    @cached_property
    def series_admittance(self) -> sparse.csr_array:
        """The same of the branches' series impedances alone."""
        series = 1 / (self.of_branches("r_pu") + 1j * self.of_branches("x_pu"))
        one = np.ones(len(self.branches))
        return (self._branch_matrix(one, -one).T @ self._branch_matrix(series, -series)).tocsr()

    def flow_mva(self, voltage_pu: Complexes, active_only: bool) -> Complexes:
        """Each branch's flow towards its `to_bus`, at the more loaded end."""
        at_from, at_to = self.branch_admittances
        sent = voltage_pu[self.from_bus] * np.conj(at_from @ voltage_pu)
        received = -voltage_pu[self.to_bus] * np.conj(at_to @ voltage_pu)
        if active_only:
            sent, received = sent.real + 0j, received.real + 0j
        return self.base_mva * np.where(abs(sent) >= abs(received), sent, received)

    @cached_property
    def _dc(self) -> _DcModel:
        susceptance = 1 / (self.of_branches("x_pu") * self.of_branches("tap"))
        incidence = self._branch_matrix(np.ones(len(self.branches)), -np.ones(len(self.branches)))
        per_radian = self._branch_matrix(susceptance, -susceptance)
        grounded = np.zeros(len(self.buses))
        grounded[self.reference] = 1
        try:
            factors = splu((incidence.T @ per_radian + sparse.diags_array(grounded)).tocsc())
        except RuntimeError:
            raise InputError("the branch reactances cancel each other", "Check the negative x_pu values.") from None
        forced_pu = -susceptance * np.radians(self.of_branches("shift_deg"))
        weight = np.array([max(bus.load_mw, 1e-9) for bus in self.buses])
        share = weight / self.by_area(weight)[self.bus_area]
        return _DcModel(per_radian, factors, forced_pu, incidence.T @ forced_pu, share)

    def dc_angle_rad(self, injection_mw: Floats) -> Floats:
        """An area's surplus, which stands for its losses, is drawn in proportion to load."""
        balanced_mw = injection_mw - self._dc.loss_share * self.by_area(injection_mw)[self.bus_area]
        return self._dc.factors.solve(balanced_mw / self.base_mva - self._dc.forced_injection_pu)

    def dc_flow_mw(self, injection_mw: Floats) -> Floats:
        return self.base_mva * (self._dc.flow_per_rad @ self.dc_angle_rad(injection_mw) + self._dc.forced_flow_pu)

    def _per_injection(self, per_rad: Floats) -> Floats:
        row = self._dc.factors.solve(per_rad)
        return row - self.by_area(row * self._dc.loss_share)[self.bus_area]

    def ptdf(self, branch: int) -> Floats:
        """The change of a branch's DC flow for each MW injected at each bus."""
        return self._per_injection(self._dc.flow_per_rad[[branch]].toarray()[0])

    def angle_per_mw(self, weights: Floats) -> Floats:
        """The same, in radians, of a weighted sum of the buses' angles."""
        return self._per_injection(weights) / self.base_mva
