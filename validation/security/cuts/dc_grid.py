"""The ratings of a DC grid once one of its terminals has blocked, and the cuts that keep them."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign, inf
from typing import NamedTuple

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.events.course import Power
from ....scenarios.arrays import Complexes
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Terms, combine
from ....scenarios.grid.dc_flow import DcFlow, solve_dc_flow
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.station import Station, station
from ....scheduler.network.flows import RATING_MARGIN
from .base import CutMaker

LIMIT = "DC loading"
#: A loading that has risen by less than this share of its rating is the one from before the event.
_UNMOVED = 1e-3


class DcLoading(NamedTuple):
    element: str
    rating: str
    share: float
    #: The magnitude of the power behind it, and how that moves with the schedule.
    mw: float
    terms: Terms


def _stations(point: OperatingPoint, powers: dict[str, Power], voltage_pu: Complexes | None) -> dict[str, Station]:
    case, stations = point.case, {}
    for terminal in case.terminals:
        if terminal.name in powers:
            p_mw, q_mvar, ac_pu = powers[terminal.name].mw, point.terminal_mvar(terminal), 1.0
            if terminal.kind == "lcc" and (scheduled_mw := point.value("p_mw", terminal, 0)):
                q_mvar *= p_mw / scheduled_mw
            if terminal.bus is not None and voltage_pu is not None:
                ac_pu = float(abs(voltage_pu[case.network.position[terminal.bus]]))
            stations[terminal.name] = station(terminal, complex(p_mw, q_mvar), ac_pu, case.settings.base_mva)
    return stations


def _line_loadings(case: Case, flow: DcFlow, powers: dict[str, Power]) -> Iterator[DcLoading]:
    for row, line in enumerate(case.dc_lines):
        mw, slopes = float(flow.flow_mw[row]), zip(case.terminals, flow.flow_per_mw[row], strict=True)
        terms = combine(*((copysign(1, mw) * slope, powers[t.name].terms) for t, slope in slopes if t.name in powers))
        name = f"DC line {line.name}"
        if line.rating_mw is not None:
            yield DcLoading(name, f"{line.rating_mw:g} MW", abs(mw) / line.rating_mw, abs(mw), terms)
        if line.current_max_pu is not None:
            share = float(abs(flow.current_pu[row])) / line.current_max_pu
            yield DcLoading(name, f"{line.current_max_pu:g} pu of current", share, abs(mw), terms)


def _loadings(point: OperatingPoint, powers: dict[str, Power], voltage_pu: Complexes | None) -> list[DcLoading] | None:
    """`powers` is by terminal in service. None where the DC grids cannot carry them at all."""
    case, stations = point.case, _stations(point, powers, voltage_pu)
    flow = solve_dc_flow(point, {name: each.taken_mw for name, each in stations.items()})
    if flow is None:
        return None
    loadings = list(_line_loadings(case, flow, powers))
    dc_voltage_pu = dict(zip((bus.name for bus in case.dc_buses), flow.voltage_pu.tolist(), strict=True))
    for terminal in case.terminals:
        if (own := stations.get(terminal.name)) is None:
            continue
        name, size = f"terminal {terminal.name}", powers[terminal.name].times(copysign(1, powers[terminal.name].mw))
        if (most_mw := terminal.converter_p_max_mw) is not None:
            loadings.append(DcLoading(name, f"{most_mw:g} MW", abs(own.p_mw) / most_mw, *size))
        if (most_pu := terminal.current_max_pu) is not None:
            current_pu = own.current_pu
            if terminal.kind == "lcc":
                current_pu = (
                    abs(own.taken_mw) / case.settings.base_mva / terminal.poles / dc_voltage_pu[terminal.dc_bus]
                )
            loadings.append(DcLoading(name, f"{most_pu:g} pu of current", current_pu / most_pu, *size))
    return loadings


def raised_loadings(contingency: Contingency) -> list[DcLoading]:
    """Those that a terminal's block raises, at the AC voltages from before it."""
    point = contingency.point
    if not contingency.terminal_powers:
        return []
    voltage_pu = None if point.flow is None else point.flow.voltage_pu
    before = {each.name: Power(point.value("p_mw", each, 0), {("p_mw", each.name): 1}) for each in point.case.terminals}
    after = before | dict(contingency.terminal_powers)
    after = {name: power for name, power in after.items() if name not in contingency.silenced_s}
    loadings = _loadings(point, after, voltage_pu)
    if loadings is None:
        size = combine(*((copysign(1, power.mw), power.terms) for power in after.values()))
        return [DcLoading("the DC grid", "what it can carry", 2.0, sum(abs(each.mw) for each in after.values()), size)]
    shares = {(each.element, each.rating): each.share for each in _loadings(point, before, voltage_pu) or ()}
    return [each for each in loadings if each.share > shares.get((each.element, each.rating), -inf) + _UNMOVED]


class DcGridCuts(CutMaker):
    def __call__(self, point: OperatingPoint) -> list[Cut]:
        if not self.case.terminals:
            return []
        cuts, usable = [], self.case.settings.limits.usable_share
        for event in self.case.studied_events:
            for loading in raised_loadings(apply_event(point, event, balanced=False)):
                if loading.share > usable * (1 - RATING_MARGIN / 2):
                    change_mw = loading.mw * (usable * (1 - RATING_MARGIN) / loading.share - 1)
                    cut = point.cut_through(loading.terms, change_mw, LIMIT, loading.element, event.name, "dc grid")
                    cuts.append(replace(cut, variant=next(self._numbers)))
        return cuts
