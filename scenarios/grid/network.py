"""The AC network as matrices: its synchronous areas, admittances and DC sensitivities."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Complexes, Floats
from ..errors import InputError, RowError
from ..schema.equipment import Branch, Bus


def components(count: int, starts: ArrayLike, ends: ArrayLike) -> NDArray[np.int64]:
    """By node: the number of its connected part, in order of appearance."""
    starts, ends = np.asarray(starts, dtype=int), np.asarray(ends, dtype=int)
    joined = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    return connected_components(joined, directed=False)[1].astype(np.int64)


class _DcModel(NamedTuple):
    flow_per_rad: Any
    factors: Any
    #: What phase shifters add.
    forced_flow_pu: Floats
    forced_injection_pu: Floats
    loss_share: Floats


class Network:
    def __init__(self, buses: Sequence[Bus], branches: Sequence[Branch], base_mva: float) -> None:
        self.buses, self.branches, self.base_mva = buses, branches, base_mva
        self.position = {bus.name: i for i, bus in enumerate(buses)}
        self.from_bus = np.array([self.position[branch.from_bus] for branch in branches], dtype=np.int64)
        self.to_bus = np.array([self.position[branch.to_bus] for branch in branches], dtype=np.int64)
        self.bus_area = components(len(buses), self.from_bus, self.to_bus)
        self.areas = self._name_areas(int(self.bus_area.max()) + 1)
        self.reference = np.unique(self.bus_area, return_index=True)[1]
        self.branch_area = self.bus_area[self.from_bus]
        self.rating_mva = np.array([branch.rating_mva or np.inf for branch in branches])
        self.emergency_rating_mva = np.array([branch.emergency_rating_mva or np.inf for branch in branches])

    def _name_areas(self, count: int) -> tuple[str, ...]:
        names: dict[int, str] = {}
        for row, (bus, island) in enumerate(zip(self.buses, self.bus_area, strict=True)):
            if bus.area is None or names.get(island) == bus.area:
                continue
            if island in names:
                problem = f"AC branches join this bus of area {bus.area!r} to area {names[island]!r}"
                raise RowError("buses", row, "area", problem, "Areas are asynchronous; use `zone` for regions.")
            if bus.area in names.values():
                problem = f"no AC path joins bus {bus.name!r} to the rest of area {bus.area!r}"
                raise RowError("buses", row, "area", problem, "Add the missing branch, or name a new area.")
            names[island] = bus.area
        taken = {*names.values(), *(bus.zone for bus in self.buses)}
        spare = ["system"] * (count == 1) + [f"area{i + 1}" for i in range(count + len(taken))]
        unused = (name for name in spare if name not in taken)
        return tuple(names.get(island) or next(unused) for island in range(count))

    def adjusted(self, buses: Mapping[int, dict[str, float]], branches: Mapping[int, dict[str, float]]) -> "Network":
        """The same network with some fields of some buses and branches changed, by position."""
        return Network(
            [bus.model_copy(update=buses[i]) if i in buses else bus for i, bus in enumerate(self.buses)],
            [row.model_copy(update=branches[i]) if i in branches else row for i, row in enumerate(self.branches)],
            self.base_mva,
        )

    def area_at(self, bus: str) -> int:
        return int(self.bus_area[self.position[bus]])

    def zone_at(self, bus: str) -> str:
        return self.buses[self.position[bus]].zone or self.areas[self.area_at(bus)]

    def is_in(self, bus: str, place: str) -> bool:
        """Whether a bus lies in the zone or area of that name."""
        return place in (self.zone_at(bus), self.areas[self.area_at(bus)])

    def by_area(self, bus_values: Floats) -> Floats:
        return np.bincount(self.bus_area, bus_values, minlength=len(self.areas)).astype(float)

    def of_branches(self, field: str) -> Floats:
        return np.array([getattr(branch, field) for branch in self.branches], dtype=float)

    def _branch_matrix(self, at_from: NDArray[Any], at_to: NDArray[Any]) -> Any:
        rows = np.tile(np.arange(len(self.branches)), 2)
        entries = (np.concatenate([at_from, at_to]), (rows, np.concatenate([self.from_bus, self.to_bus])))
        return sparse.csr_array(entries, shape=(len(self.branches), len(self.buses)))

    @cached_property
    def _branch_admittances(self) -> tuple[Any, Any]:
        series = 1 / (self.of_branches("r_pu") + 1j * self.of_branches("x_pu"))
        own = series + 0.5j * self.of_branches("b_pu")
        ratio = self.of_branches("tap") * np.exp(1j * np.radians(self.of_branches("shift_deg")))
        return (
            self._branch_matrix(own / abs(ratio) ** 2, -series / ratio.conj()),
            self._branch_matrix(-series / ratio, own),
        )

    @cached_property
    def admittance(self) -> Any:
        """The bus admittance matrix, per unit."""
        at_from, at_to = self._branch_admittances
        one, zero = np.ones(len(self.branches)), np.zeros(len(self.branches))
        shunts = sparse.diags_array([complex(bus.shunt_mw, bus.shunt_mvar) / self.base_mva for bus in self.buses])
        return (self._branch_matrix(one, zero).T @ at_from + self._branch_matrix(zero, one).T @ at_to + shunts).tocsr()

    def flow_mva(self, voltage_pu: Complexes, active_only: bool) -> Complexes:
        """Each branch's flow towards its `to_bus`, at the more loaded end."""
        at_from, at_to = self._branch_admittances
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

    def ptdf(self, branch: int) -> Floats:
        """The change of a branch's DC flow for each MW injected at each bus."""
        row = self._dc.factors.solve(self._dc.flow_per_rad[[branch]].toarray()[0])
        return row - self.by_area(row * self._dc.loss_share)[self.bus_area]
