"""How a relay disconnects each kind of element."""

from ....scenarios.schema.converters import Link, Plant, Store
from ....scenarios.schema.equipment import Unit
from .base import Run, Stack
from .converters import Converters
from .injections import Injections
from .lcc.device import LccLinks
from .machines.device import Machines
from .orders import Orders
from .services import Services


def trip(stack: Stack, run: Run, name: str, fraction: float, now_s: float) -> float | None:
    """Returns the MW that the element gave, or None if nothing of it was left to disconnect."""
    element, orders = run.case.element(name), stack.device(Orders)
    stack.device(Services).trip(run, name, fraction)
    if isinstance(element, Unit):
        unit = run.case.position[name]
        return float(run.point.unit_p_mw[unit]) if stack.device(Machines).trip(run, unit) else None
    assert isinstance(element, Link | Plant | Store)
    stack.device(Converters).trip(run, element, fraction)
    if (row := orders.row.get((run.number, name))) is None:
        assert not isinstance(element, Link)
        return stack.device(Injections).trip_plant(run, element, fraction) or None
    if not orders.shares[row]:
        return None
    if isinstance(element, Link):
        stack.device(LccLinks).block(run, element, now_s)
    return orders.trip(row, fraction)


def is_connected(stack: Stack, run: Run, name: str) -> bool:
    element, orders = run.case.element(name), stack.device(Orders)
    if isinstance(element, Unit):
        return stack.device(Machines).is_online(run, run.case.position[name])
    if (row := orders.row.get((run.number, name))) is None:
        return stack.device(Injections).output_mw(run, name) != 0
    return bool(orders.shares[row])
