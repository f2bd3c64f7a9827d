"""A link, one of its poles, or a terminal of a DC grid blocks."""

import numpy as np

from ....scenarios.cut import combine
from ....scenarios.schema.acdc import Terminal
from ....scenarios.schema.converters import Link
from ....scenarios.schema.events import EventStep
from ..actions import ChangePower, Disconnect, TripFilters
from ..course import Change, Course, Power, Shape
from ..dc_sharing import share_block
from ..timeline import Timeline


def _terminal_mvar(timeline: Timeline, terminal: Terminal, change_mw: float, blocks: bool) -> float:
    """An LCC's draw follows its power; a VSC holds its reactive power until it blocks."""
    mvar, p_mw = timeline.point.terminal_mvar(terminal), timeline.scheduled_mw(terminal.name)
    if terminal.kind == "lcc" and p_mw:
        return mvar * (change_mw / p_mw)
    return -mvar if blocks else 0.0


def _block_terminal(timeline: Timeline, blocked: Terminal, at_s: float) -> None:
    case = timeline.case
    if timeline.is_silenced(blocked.name):
        return
    timeline.end_response(blocked.name, at_s)
    timeline.tell(Disconnect(blocked.name, at_s, 1.0))
    grid = case.dc_grids[blocked.dc_bus]
    others = [t for t in case.terminals if case.dc_grids[t.dc_bus] == grid and not timeline.is_silenced(t.name)]
    before = {each.name: timeline.course(each.name).final for each in (blocked, *others)}
    changes = share_block(timeline.point, blocked, others, before)

    # What stays within one area cancels there, and the blocked terminal alone then counts as lost.
    area = case.area_of(blocked)
    kept_mw = sum(power.mw for each, power in changes.items() if each.bus and case.area_of(each) == area)
    cancels = blocked.bus is not None and abs(kept_mw) <= 0.1 * abs(changes[blocked].mw)
    for terminal, power in changes.items():
        timeline.course(terminal.name).changes.append(Change(power, Shape(at_s)))
        if terminal.bus is not None:
            mvar = _terminal_mvar(timeline, terminal, power.mw, blocks=terminal is blocked)
            counted = terminal is blocked or not cancels or case.area_of(terminal) != area
            at = timeline.network.position[terminal.bus]
            sizes = (power.mw, Shape(at_s), power.terms, mvar)
            timeline.actions.append(
                ChangePower(at, *sizes, terminal.name, counted, timeline.is_modelled(terminal.name))
            )


def _capacity_mw(timeline: Timeline, link: Link) -> float:
    """A profile derates both poles alike, in the direction of the flow."""
    case, p_mw = timeline.case, timeline.scheduled_mw(link.name)
    cell = (case.position[link.name], timeline.point.period - 1)
    if p_mw >= 0:
        return float(case.p_max_mw[cell]) if link.p_max_profile else link.rating_mw
    return -float(case.p_min_mw[cell]) if link.p_min_profile else link.rating_mw


def _lose_one_pole(link: Link, capacity_mw: float, course: Course, at_s: float) -> None:
    """The healthy pole takes over as much as its overload allows."""
    p_mw, power = course.scheduled.mw, course.final
    spare_mw = capacity_mw / 2 * link.pole_overload - abs(p_mw) / 2
    pickup = power.times(0.5)
    if spare_mw < abs(pickup.mw):
        pickup = Power(np.sign(p_mw) * spare_mw, combine((-0.5, power.terms)))
    course.changes.append(Change(power.times(-0.5), Shape(at_s)))
    course.changes.append(Change(pickup, Shape(at_s, link.pickup_time_s)))


def _lose_all_poles(timeline: Timeline, link: Link, course: Course, at_s: float) -> None:
    """Its constant loss and its reactive set points go with its power."""
    course.changes.append(Change(course.final.times(-1), Shape(at_s)))
    for bus, _ in link.ends(course.scheduled.mw):
        at, idle_mw = timeline.network.position[bus], link.no_load_loss_mw if bus == link.from_bus else 0.0
        if idle_mw:
            timeline.actions.append(ChangePower(at, idle_mw, Shape(at_s), counted=False))
        if mvar := timeline.point.link_mvar(link, bus):
            timeline.actions.append(
                ChangePower(at, 0, Shape(at_s), mvar=-mvar, is_modelled=timeline.is_modelled(link.name))
            )


def _trip_filters(timeline: Timeline, link: Link, lost_mw: float, at_s: float) -> None:
    p_mw, is_modelled = timeline.scheduled_mw(link.name), timeline.is_modelled(link.name)
    for bus, factor in link.ends(p_mw):
        at, mvar = timeline.network.position[bus], -link.compensation * link.mvar_per_mw * abs(factor) * lost_mw
        timeline.actions.append(ChangePower(at, 0, Shape(at_s), mvar=mvar, is_modelled=is_modelled))
    timeline.tell(TripFilters(link.name, at_s, lost_mw / abs(p_mw) if p_mw else 1.0))


def _block_link(timeline: Timeline, link: Link, step: EventStep) -> None:
    timeline.end_response(link.name, step.at_s)
    course = timeline.course(link.name)
    if course.poles_down >= link.poles:
        return
    poles = 1 if step.kind == "pole_block" else link.poles - course.poles_down
    course.poles_down += poles
    timeline.tell(Disconnect(link.name, step.at_s, poles / link.poles))
    before_mw = course.final.mw
    course.stop(step.at_s)
    if course.poles_down < link.poles:
        _lose_one_pole(link, _capacity_mw(timeline, link), course, step.at_s)
    else:
        _lose_all_poles(timeline, link, course, step.at_s)
    if link.mvar_per_mw:
        _trip_filters(timeline, link, abs(before_mw - course.final.mw), step.at_s + link.filter_trip_s)


def block(timeline: Timeline, step: EventStep) -> None:
    case = timeline.case
    for link in case.links:
        if step.element in (link.name, link.bipole):
            _block_link(timeline, link, step)
    for terminal in case.terminals:
        if step.element == terminal.name:
            _block_terminal(timeline, terminal, step.at_s)


STEPS = {"hvdc_block": block, "pole_block": block}
