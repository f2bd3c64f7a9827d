"""The DC power flow: a branch's flow as terms of a cut, and the check of its rating."""

from dataclasses import replace

import numpy as np

from ...scenarios.cut import Cut, Term
from ...scenarios.grid.interfaces import interfaces_of
from ...scenarios.grid.network import Network
from ...scenarios.grid.operating_point import OperatingPoint
from .interfaces import injection_terms, interface_cuts

_TOLERANCE_MW = 2e-4


def flow_terms(network: Network, branch: int, sign: float) -> dict[Term, float]:
    """A branch's DC flow in one direction."""
    return injection_terms(network, sign * network.ptdf(branch))


def loading_cut(point: OperatingPoint, branch: int, sign: float, change_mw: float, source: str) -> Cut:
    """Limit the change of a branch's DC flow in one direction. It replaces the last such cut from this source."""
    network = point.case.network
    terms = flow_terms(network, branch, sign)
    cut = point.cut_through(terms, change_mw, "loading", network.branches[branch].name, "", source)
    return replace(cut, variant=sign)


def dc_flow_cuts(point: OperatingPoint) -> list[Cut]:
    network = point.case.network
    flow_mw = network.dc_flow_mw(point.injection_mw)
    cuts = []
    for branch in np.flatnonzero(abs(flow_mw) > network.rating_mva + _TOLERANCE_MW).tolist():
        change_mw = network.rating_mva[branch] - abs(flow_mw[branch])
        cuts.append(loading_cut(point, branch, np.sign(flow_mw[branch]), change_mw, "dc"))
    if point.case.interfaces:
        cuts += interface_cuts(point, interfaces_of(point.case).signs @ flow_mw, "dc")
    return cuts
