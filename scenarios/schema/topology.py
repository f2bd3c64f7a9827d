"""What is joined to what: the positions of buses, and the synchronous areas and zones that they lie in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Integers
from ..errors import RowError
from .equipment import Branch, Bus


def components(count: int, starts: ArrayLike, ends: ArrayLike) -> Integers:
    """By node: the number of its connected part, in order of appearance."""
    starts, ends = np.asarray(starts, dtype=int), np.asarray(ends, dtype=int)
    joined = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    return connected_components(joined, directed=False)[1].astype(np.int64)


class Topology:
    """Buses, branches and areas are known by their positions. An area's `reference` is its first bus."""

    def __init__(self, buses: Sequence[Bus], branches: Sequence[Branch]) -> None:
        self.buses, self.branches = buses, branches
        self.position = {bus.name: i for i, bus in enumerate(buses)}
        self.from_bus = np.array([self.position[branch.from_bus] for branch in branches], dtype=np.int64)
        self.to_bus = np.array([self.position[branch.to_bus] for branch in branches], dtype=np.int64)
        self.bus_area = components(len(buses), self.from_bus, self.to_bus)
        self.areas = self._name_areas(int(self.bus_area.max()) + 1)
        self.reference = np.unique(self.bus_area, return_index=True)[1]
        self.branch_area = self.bus_area[self.from_bus]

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
        spare = [f"area{i + 1}" for i in range(count + len(taken))]
        if count == 1:
            spare.insert(0, "system")
        unused = (name for name in spare if name not in taken)
        return tuple(names.get(island) or next(unused) for island in range(count))

    def area_at(self, bus: str) -> int:
        return int(self.bus_area[self.position[bus]])

    def zone_at(self, bus: str) -> str:
        return self.buses[self.position[bus]].zone or self.areas[self.area_at(bus)]

    def is_in(self, bus: str, place: str) -> bool:
        """Whether a bus lies in the zone or area of that name."""
        return place in (self.zone_at(bus), self.areas[self.area_at(bus)])

    def by_area(self, bus_values: Floats) -> Floats:
        return np.bincount(self.bus_area, bus_values, minlength=len(self.areas)).astype(float)
