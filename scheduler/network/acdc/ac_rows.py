"""The equations of the AC network."""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from ....scenarios.arrays import Floats, Integers
from ....scenarios.case import Case, Element
from ....scenarios.grid.network import Network
from ....scenarios.schema.converters import Link
from .symbols import Symbols, column

_NO_BUS = -1


class _BranchFlows(NamedTuple):
    """By branch: the power into it at each end, and the angle across it."""

    p_from: ca.SX
    q_from: ca.SX
    p_to: ca.SX
    q_to: ca.SX
    across: ca.SX


def rated_branches(network: Network) -> Integers:
    return np.flatnonzero(np.isfinite(np.minimum(network.rating_mva, network.emergency_rating_mva)))


def angle_limited_branches(network: Network) -> Integers:
    widest_deg = np.maximum(-network.of_branches("angle_min_deg"), network.of_branches("angle_max_deg"))
    return np.flatnonzero(widest_deg < 360)


def _incidence(network: Network, buses: Sequence[int] | Integers) -> ca.DM:
    """The matrix that adds each entry of a vector to its bus, if it has one."""
    rows = np.asarray(buses, dtype=int)
    columns = np.flatnonzero(rows != _NO_BUS)
    shape = (len(network.buses), len(rows))
    return ca.DM(sparse.csc_matrix((np.ones(len(columns)), (rows[columns], columns)), shape=shape))


def _settings(case: Case, x: Symbols, kind: str, usual: Floats) -> ca.SX:
    """By branch or bus: its control's variable, or else its usual value."""
    values = ca.SX(ca.DM(usual))
    for k, control in enumerate(case.controls):
        if control.kind == kind:
            values[case.controlled(control)] = x["setting"][k]
    return values


def _branch_flows(case: Case, x: Symbols, given: Symbols) -> _BranchFlows:
    network = case.network
    at_from, at_to = _incidence(network, network.from_bus).T, _incidence(network, network.to_bus).T
    series = 1 / (network.of_branches("r_pu") + 1j * network.of_branches("x_pu"))
    g = given["branch_on"] * ca.DM(series.real)
    b = given["branch_on"] * ca.DM(series.imag)
    charging = given["branch_on"] * ca.DM(network.of_branches("b_pu") / 2)
    across = (at_from - at_to) @ x["va"]
    delta = across - _settings(case, x, "shift", network.of_branches("shift_deg")) * np.pi / 180
    near = at_from @ x["vm"] / _settings(case, x, "tap", network.of_branches("tap"))
    far = at_to @ x["vm"]
    cos = near * far * ca.cos(delta)
    sin = near * far * ca.sin(delta)
    return _BranchFlows(
        p_from=g * near**2 - g * cos - b * sin,
        q_from=-(b + charging) * near**2 - g * sin + b * cos,
        p_to=g * far**2 - g * cos + b * sin,
        q_to=-(b + charging) * far**2 + g * sin + b * cos,
        across=across,
    )


def _only_bus(case: Case, element: Element) -> int:
    bus = None if isinstance(element, Link) else case.bus_of(element)
    return case.network.position.get(bus or "", _NO_BUS)


def _injections(case: Case, x: Symbols, given: Symbols) -> tuple[ca.SX, ca.SX]:
    """The elements' active and reactive power, by bus."""
    position = case.network.position
    placed = _incidence(case.network, [_only_bus(case, element) for element in case.elements])
    p, q = ca.densify(placed @ x["p"]), ca.densify(placed @ x["q"])
    for k, link in enumerate(case.links):
        row = case.position[link.name]
        forward, reverse = x["p"][row], x["reverse"][k]
        idle_loss = given["on"][row] * link.no_load_loss_mw / case.settings.base_mva
        for (bus, per_forward), (_, per_reverse) in zip(link.ends(1), link.ends(-1), strict=True):
            delivered = per_forward * forward - per_reverse * reverse
            p[position[bus]] += delivered - idle_loss if bus == link.from_bus else delivered
            sent = abs(per_forward) * forward + abs(per_reverse) * reverse
            own_q = x["q"][row] if bus == link.to_bus else x["q_from"][k]
            q[position[bus]] += own_q - link.mvar_per_mw * (1 - link.compensation) * sent
    return p, q


def ac_rows(case: Case, x: Symbols, given: Symbols) -> Symbols:
    """Balances are supply less demand. The flow rows are each end's P, or its S squared."""
    network, base_mva = case.network, case.settings.base_mva
    p_from, q_from, p_to, q_to, across = _branch_flows(case, x, given)
    from_buses, to_buses = _incidence(network, network.from_bus), _incidence(network, network.to_bus)
    shunt_g = ca.DM([bus.shunt_mw / base_mva for bus in network.buses])
    shunt_b = _settings(case, x, "shunt", np.array([bus.shunt_mvar for bus in network.buses])) / base_mva
    p, q = _injections(case, x, given)
    p -= given["load_p"] + shunt_g * x["vm"] ** 2
    q -= given["load_q"] - shunt_b * x["vm"] ** 2
    positions = {branch.name: k for k, branch in enumerate(case.branches)}
    ends = (p_from, p_to) if case.settings.flow_limit == "mw" else (p_from**2 + q_from**2, p_to**2 + q_to**2)
    return {
        "p": p - from_buses @ p_from - to_buses @ p_to + x["short_p"] - x["spare_p"],
        "q": q - from_buses @ q_from - to_buses @ q_to + x["short_q"] - x["spare_q"],
        "flow": column(end[branch] for end in ends for branch in rated_branches(network).tolist()),
        "interface": column(
            sum((p_from if sign > 0 else p_to)[positions[name]] for name, sign in interface.directed(positions))
            for interface in case.interfaces
        ),
        "across": column(across[branch] for branch in angle_limited_branches(network).tolist()),
    }
