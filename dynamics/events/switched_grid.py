"""The network once an event's branches have opened."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.grid.network import Network
from ...scenarios.grid.operating_point import OperatingPoint
from .actions import Action, OpenBranch, Pulse


class SwitchedGrid:
    """A part is an area, less what is cut off from it, or an island. The areas come first, in their order."""

    def __init__(self, point: OperatingPoint, actions: Sequence[Action]) -> None:
        openings = [action for action in actions if isinstance(action, OpenBranch)]
        self.point, self.openings, self._actions = point, openings, actions
        network = point.case.network
        self.islands = [opening for opening in openings if opening.is_island]
        #: By bus. A dead bus stays in the part that it last belonged to.
        self.bus_part = network.bus_area.copy()
        for part, island in enumerate(self.islands, start=len(network.areas)):
            self.bus_part[list(island.cut_off)] = part
        #: By part.
        self.part_area = np.array([*range(len(network.areas)), *(network.branch_area[i.branch] for i in self.islands)])
        #: By bus: when it goes dead. Infinite for never.
        self.dead_s = np.full(len(network.buses), np.inf)
        for opening in openings:
            if not opening.is_island:
                self.dead_s[list(opening.cut_off)] = opening.at_s
        self.is_dead = np.isfinite(self.dead_s)

    @cached_property
    def dead_load_mw(self) -> Floats:
        """By bus: the load that it has when it goes dead, after the event's earlier steps."""
        load_mw = self.point.load_mw.copy()
        for action in self._actions:
            if isinstance(action, Pulse) and not action.element and action.shape.start_s < self.dead_s[action.bus]:
                load_mw[action.bus] -= action.mw
        return np.maximum(load_mw, 0) * self.is_dead

    @property
    def cut_off_mw(self) -> Floats:
        """By area."""
        return self.point.case.network.by_area(self.dead_load_mw)

    @cached_property
    def network(self) -> Network:
        """For the flows at given voltages, of which a dead bus has none."""
        return self.point.network.without([opening.branch for opening in self.openings])

    @cached_property
    def joined_network(self) -> Network:
        """For a power flow. A branch that cuts buses off stays, and carries nothing once they are dead."""
        opened = [opening.branch for opening in self.openings if not opening.cut_off]
        network = self.point.network.without(opened, np.flatnonzero(self.is_dead).tolist())
        uncharged = np.flatnonzero(self.is_dead[network.from_bus] | self.is_dead[network.to_bus]).tolist()
        return network.adjusted({}, {branch: {"b_pu": 0.0} for branch in uncharged}) if uncharged else network
