"""What each offer of a service can hold, at what price, and whose room that takes."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..converters import Link
from ..services import Offer, Service
from ..tables import Tables
from .loads import load_mw
from .once import once
from .ranges import power_range


class Supply(NamedTuple):
    """One offer. Arrays are by period."""

    offer: Offer
    service: Service
    #: Its own row in a schedule, and its supplier's; None for a load.
    row: int
    supplier: int | None
    #: The way in which delivery moves the supplier's set point.
    moves: str
    least_mw: Floats
    most_mw: Floats
    cost_per_mwh: Floats

    @property
    def term(self) -> tuple[str, str]:
        """What it holds, as a quantity of a cut."""
        return self.service.quantity, self.offer.name


def _supply(case: Tables, offer: Offer) -> Supply:
    service, supplier = case.service_of(offer), case.position.get(offer.element or "")
    most_mw, moves = np.minimum(case.series(offer.max_profile, offer.max_mw), offer.max_mw), service.direction
    if supplier is None:
        range_mw = load_mw(case)[case.network.position[offer.load_bus or ""]]
    else:
        low_mw, high_mw = power_range(case)
        range_mw = high_mw[supplier] - low_mw[supplier]
        if isinstance(element := case.elements[supplier], Link):
            moves = element.serves(moves)
    most_mw = np.clip(range_mw, 0, most_mw)
    prices = case.series(service.cost_profile, service.cost_per_mwh) + offer.premium_per_mwh
    least_mw = np.minimum(offer.min_mw, most_mw)
    return Supply(offer, service, case.position[offer.name], supplier, moves, least_mw, most_mw, prices)


@once
def supplies(case: Tables) -> tuple[Supply, ...]:
    """In the order of the offers."""
    return tuple(_supply(case, offer) for offer in case.offers)


@once
def _by_supplier(case: Tables) -> dict[tuple[str | None, str], list[Supply]]:
    found: dict[tuple[str | None, str], list[Supply]] = {}
    for supply in supplies(case):
        found.setdefault((supply.offer.element, supply.moves), []).append(supply)
    return found


def supplies_of(case: Tables, element: str, moves: str) -> list[Supply]:
    """Those that take an element's room in one direction."""
    return _by_supplier(case).get((element, moves), [])
