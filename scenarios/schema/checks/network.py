"""Checks of what the steady-state studies use: DC grids, controls, outages and the load centre."""

from collections import Counter

from ...errors import InputError, RowError, suggest
from ..derived.outages import losable_names, studied_outages
from ..tables import Tables
from .names import places, require_known, unknown_name


def check_dc_grids(case: Tables) -> None:
    dc_buses = {bus.name for bus in case.dc_buses}
    for table, field in (("dc_lines", "from_bus"), ("dc_lines", "to_bus"), ("terminals", "dc_bus")):
        require_known(case, table, field, dc_buses, "DC bus")


def check_controls(case: Tables) -> None:
    for row, control in enumerate(case.controls):
        if control.kind == "shunt":
            what, names = "bus", case.network.position
        else:
            what, names = "branch", [branch.name for branch in case.branches]
        if control.element not in names:
            raise unknown_name("controls", row, "element", control.element, names, what)
        if any((other.kind, other.element) == (control.kind, control.element) for other in case.controls[:row]):
            raise RowError("controls", row, "element", "an earlier row already sets it", "Remove one.")


def check_outages(case: Tables) -> None:
    losable = Counter(losable_names(case))
    require_known(case, "outages", "element", losable, "branch, DC line, terminal, link or unit")
    for name in studied_outages(case):
        if losable[name] > 1:
            raise InputError(f"the outage {name!r} names two elements", "Rename one of them.", field="outages")


def check_load_centre(case: Tables) -> None:
    centre = case.settings.load_centre
    if centre is not None and not any(bus.load_mw > 0 and case.network.is_in(bus.name, centre) for bus in case.buses):
        raise InputError(f"there is no zone {centre!r} with load", suggest(centre, places(case)), field="load_centre")
