"""Checks of the synchronous areas, and of the reserves that they hold."""

from typing import get_args

from ...errors import RowError
from ..equipment import Technology
from ..tables import Tables
from .names import places, require_known


def check_areas(case: Tables) -> None:
    network = case.network
    require_known(case, "areas", "name", network.areas, "area")
    upward = [row for row, reserve in enumerate(case.reserves) if reserve.direction == "up"]
    if len({case.reserves[row].within_ramps for row in upward}) > 1:
        raise RowError("reserves", upward[-1], "within_ramps", "the upward products differ", "Set it for all or none.")
    require_known(case, "reserves", "zones", places(case), "zone or area")
    require_known(case, "reserves", "technologies", {*get_args(Technology), "pv", "wind", "other"}, "technology")
    if without_units := set(range(len(network.areas))) - set(case.unit_area):
        row = int(network.reference[min(without_units)])
        problem = f"bus {case.buses[row].name!r} is in an island with no synchronous unit"
        raise RowError("buses", row, "name", problem, "Connect the island, add a unit to it, or remove it.")
