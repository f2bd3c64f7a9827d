"""Checks that each offer has a service and a supplier that can deliver it."""

from ...errors import RowError
from ..converters import Link
from ..services import Offer
from ..tables import Tables
from .frequencies import require_beyond_start
from .names import require_known


def _check_supplier(case: Tables, row: int, offer: Offer) -> None:
    service = case.service_of(offer)
    if offer.load_bus is not None and service.direction == "down":
        problem = f"an interruptible load cannot supply the downward service {service.name!r}"
        raise RowError("offers", row, "load_bus", problem, "Name a unit, link, plant or store.")
    supplier = case.element(offer.element) if offer.element else None
    if isinstance(supplier, Link) and supplier.supported_bus is None:
        problem = f"the end that {supplier.name} supports has no bus"
        raise RowError("offers", row, "element", problem, "Set that link's `supports` to its other end.")
    if service.trigger_hz is not None:
        side, place = "below" if service.direction == "up" else "above", ("services", case.services.index(service))
        require_beyond_start(case, case.area_of(offer), service.trigger_hz, side, *place, "trigger_hz")


def check_services(case: Tables) -> None:
    suppliers = {row.name for row in (*case.units, *case.links, *case.plants, *case.stores)}
    require_known(case, "offers", "service", {row.name for row in case.services}, "service")
    require_known(case, "offers", "element", suppliers, "unit, link, plant or store")
    for row, offer in enumerate(case.offers):
        _check_supplier(case, row, offer)
