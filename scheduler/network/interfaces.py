"""Cuts for the limits of the interfaces before any event."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.cut import Cut, Term
from ...scenarios.grid.interfaces import Bounds, interfaces_of
from ...scenarios.grid.network import Network
from ...scenarios.grid.operating_point import OperatingPoint

_TOLERANCE_MW = 2e-4


def injection_terms(network: Network, factors: Floats) -> dict[Term, float]:
    return {("injection_mw", bus): factor for bus, factor in zip(network.position, factors, strict=True)}


def exceeded(flow_mw: Floats, bounds: Bounds) -> Iterator[tuple[int, int]]:
    """(Interface, 1 for its upper limit or −1 for its lower) for each that is passed."""
    for sign, bound_mw in ((-1, bounds.low_mw), (1, bounds.high_mw)):
        for interface in np.flatnonzero(sign * (flow_mw - bound_mw) > _TOLERANCE_MW).tolist():
            yield interface, sign


def interface_cuts(point: OperatingPoint, flow_mw: Floats, source: str, margin: float = 0.0) -> list[Cut]:
    """The DC flow, shifted to match `flow_mw`. A cut aims `margin` inside, and is made from a quarter of that."""
    interfaces, network, cuts = interfaces_of(point.case), point.case.network, []
    aims = interfaces.narrowed(interfaces.before, margin)
    for interface, sign in exceeded(flow_mw, interfaces.narrowed(interfaces.before, margin / 4)):
        terms = injection_terms(network, sign * interfaces.ptdf(network, interface))
        room_mw = sign * ((aims.high_mw if sign > 0 else aims.low_mw)[interface] - flow_mw[interface])
        cut = point.cut_through(terms, room_mw, "interface", interfaces.names[interface], "", source)
        cuts.append(replace(cut, variant=sign))
    return cuts
