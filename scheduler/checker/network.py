"""The balance of power, and the limits of the DC power flow."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link
from .breach import Breach, over


def _bus_injections_mw(case: Case, schedule: Schedule) -> Floats:
    position = {bus.name: index for index, bus in enumerate(case.buses)}
    injection_mw = -case.load_mw.copy()
    for element, p_mw in zip(case.elements, schedule.p_mw, strict=True):
        if not isinstance(element, Link):
            if (bus := case.bus_of(element)) is not None:
                injection_mw[position[bus]] += p_mw
            continue
        if element.from_bus is not None:
            injection_mw[position[element.from_bus]] -= element.no_load_loss_mw
        for bus, arriving_mw in ((element.to_bus, p_mw), (element.from_bus, -p_mw)):
            if bus is not None:
                with_loss_mw = arriving_mw / (1 - element.loss_fraction)
                injection_mw[position[bus]] += np.where(arriving_mw > 0, arriving_mw, with_loss_mw)
    return injection_mw


def network_breaches(case: Case, schedule: Schedule, losses_mw: Floats | None, dc_limits: bool) -> Iterator[Breach]:
    network = case.network
    injection_mw = _bus_injections_mw(case, schedule)
    if losses_mw is not None:
        for index, area in enumerate(network.areas):
            surplus_mw = injection_mw[network.bus_area == index].sum(axis=0)
            yield from over(area, "power balance (MW)", abs(surplus_mw - losses_mw[index]))
    if dc_limits and case.branches:
        flows_mw = np.array([network.dc_flow_mw(column) for column in injection_mw.T]).T
        for branch, flow_mw in zip(case.branches, flows_mw, strict=True):
            yield from over(branch.name, "DC flow limit (MW)", abs(flow_mw) - (branch.rating_mva or inf))
        by_name = {branch.name: flow_mw for branch, flow_mw in zip(case.branches, flows_mw, strict=True)}
        for interface in case.interfaces:
            flow_mw = np.sum([sign * by_name[name] for name, sign in interface.directed(by_name)], axis=0)
            for sign, bound_mw in ((-1, interface.min_mw), (1, interface.max_mw)):
                if bound_mw is not None:
                    yield from over(interface.name, "interface limit (MW)", sign * (flow_mw - bound_mw))
