"""Checks of the limits on several elements together: on their energy, and on the flow across an interface."""

from ...errors import RowError
from ..tables import Tables
from .names import require_known


def _refuse_repeats(table: str, row: int, field: str, names: list[str]) -> None:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise RowError(table, row, field, f"it names {repeated[0]!r} twice", "Name each once.")


def check_energy_limits(case: Tables) -> None:
    names = case.position.keys() - {row.name for row in (*case.controls, *case.offers)}
    require_known(case, "energy_limits", "elements", names, "unit, link, plant, store or terminal")
    for row, limit in enumerate(case.energy_limits):
        _refuse_repeats("energy_limits", row, "elements", list(limit.elements))


def check_interfaces(case: Tables) -> None:
    if not case.interfaces:
        return
    areas = {branch.name: case.network.area_at(branch.from_bus) for branch in case.branches}
    require_known(case, "interfaces", "branches", [sign + name for sign in ("", "-") for name in areas], "branch")
    for row, interface in enumerate(case.interfaces):
        names = [name for name, _ in interface.directed(areas)]
        _refuse_repeats("interfaces", row, "branches", names)
        if len({areas[name] for name in names}) > 1:
            problem = "its branches lie in several synchronous areas"
            raise RowError("interfaces", row, "branches", problem, "Give each area an interface of its own.")
