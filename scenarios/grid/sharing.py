"""How the units of each area share its imbalance: in proportion to their room in the direction that it needs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Sharing:
    """The last axis of each array is by area or by unit. An axis before it, if any, is by sample."""

    #: By area: the power that its units must add. A surplus is negative.
    lacking_mw: Floats
    #: By unit: its room in the direction that its area needs.
    room_mw: Floats
    #: By area: the sum of that room.
    area_room_mw: Floats
    unit_area: Integers

    @property
    def shares(self) -> Floats:
        """By unit: its share of its area's imbalance, however large. They add up to 1 in an area that has room."""
        return self.room_mw / np.maximum(self.area_room_mw, 1e-300)[..., self.unit_area]

    @property
    def taken_mw(self) -> Floats:
        """By unit: the change of its output, as far as its room goes."""
        used = np.clip(self.lacking_mw / np.maximum(self.area_room_mw, 1e-9), -1, 1)
        return self.room_mw * used[..., self.unit_area]


def share_imbalance(lacking_mw: Floats, up_mw: Floats, down_mw: Floats, unit_area: Integers) -> Sharing:
    """Share what each area lacks, by area or by sample and area, among units with this room up and down."""
    areas = lacking_mw.shape[-1]
    room_mw = np.where(lacking_mw[..., unit_area] >= 0, up_mw, down_mw)
    if room_mw.ndim == 1:
        # This adds in the order of the units on every machine, which a product of matrices does not.
        area_room_mw = np.bincount(unit_area, room_mw, minlength=areas).astype(float)
    else:
        area_room_mw = room_mw @ np.eye(areas)[unit_area]
    return Sharing(lacking_mw, room_mw, area_room_mw, unit_area)


def share_by_room(lacking_mw: float, room_mw: Floats) -> Floats:
    """`Sharing.taken_mw` for one group of units, given their room in the direction that is needed."""
    return share_imbalance(np.array([lacking_mw]), room_mw, room_mw, np.zeros(len(room_mw), dtype=np.int64)).taken_mw
