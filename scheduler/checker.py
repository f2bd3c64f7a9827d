"""Verifies and costs a schedule by walking through it. It shares no code with the model, so they check each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..scenarios.arrays import Floats
from ..scenarios.case import Case, Element
from ..scenarios.schedule import Schedule
from ..scenarios.schema.converters import Link, Store
from ..scenarios.schema.equipment import Unit
from ..scenarios.schema.requirements import Reserve

TOLERANCE_MW = 1e-3
_TOLERANCE_H = 1e-6


@dataclass(frozen=True)
class Breach:
    """A rule of the case that a schedule breaks. `check_schedule` returns these, and each prints as a sentence.

    Args:
        period: The period, counted from 1.
        element: The name of the element, reserve product, area or branch.
        rule: The rule in words, with the unit of `amount` if it has one.
        amount: By how much the rule is missed: in MW, MWh or hours, as `rule` says.

    Example:
        >>> from ridethrough.scheduler import Breach
        >>> print(Breach(period=3, element="G1", rule="ramp-up limit (MW)", amount=12.5))
        Period 3: G1 misses its ramp-up limit (MW) by 12.5.
    """

    period: int
    element: str
    rule: str
    amount: float

    def __str__(self) -> str:
        return f"Period {self.period}: {self.element} misses its {self.rule} by {self.amount:.4g}."


def _over(element: str, rule: str, excess: Floats) -> Iterator[Breach]:
    for t in np.flatnonzero(excess > TOLERANCE_MW):
        yield Breach(int(t) + 1, element, rule, float(excess[t]))


class _Switch(NamedTuple):
    """A unit's start or stop."""

    #: The first period in the new state, from 0.
    t: int
    starts: bool
    #: How long it was in the state that it leaves.
    after_h: float


def _switches(unit: Unit, on: Floats, period_h: float) -> Iterator[_Switch]:
    if unit.initial_status_h is None:
        was_on, lasted_h = bool(on[0]), inf
    else:
        was_on, lasted_h = unit.initial_status_h > 0, abs(unit.initial_status_h)
    t = 0
    for is_on, run in groupby(on.astype(bool).tolist()):
        if is_on != was_on:
            yield _Switch(t, is_on, lasted_h)
            was_on = is_on
            lasted_h = 0.0
        length = len(list(run))
        t += length
        lasted_h += length * period_h


def _ramps_mw(case: Case, unit: Unit) -> tuple[float, float]:
    """Up and down, in one period."""
    return (unit.ramp_mw_per_h or inf) * case.period_h, (unit.ramp_down_mw_per_h or inf) * case.period_h


def _output_before_mw(unit: Unit, p_mw: Floats, unknown: float) -> Floats:
    """By period: the output in the one before."""
    return np.append(unknown if unit.initial_p_mw is None else unit.initial_p_mw, p_mw[:-1])


def _unit_breaches(case: Case, schedule: Schedule, row: int, overrides: bool) -> Iterator[Breach]:
    """With `overrides`, ramps and minimum times give way to outages and profiles, as far as they must."""
    unit, available = case.units[row], case.available[row]
    on, p_mw = schedule.on[row], schedule.p_mw[row]
    yield from _over(unit.name, "must-run rule", (available & unit.must_run) - on)
    yield from _over(unit.name, "availability", on - available)
    rise_mw, fall_mw = _ramps_mw(case, unit)
    before_mw = _output_before_mw(unit, p_mw, unknown=np.nan)
    on_before = np.append((unit.initial_status_h or 0) > 0, on[:-1])
    stays_on = on * on_before > 0
    top_mw, bottom_mw = before_mw + rise_mw, before_mw - fall_mw
    if overrides:
        top_mw = np.maximum(top_mw, case.p_min_mw[row])
        bottom_mw = np.minimum(bottom_mw, case.p_max_mw[row])
    yield from _over(unit.name, "ramp-up limit (MW)", np.where(stays_on, p_mw - top_mw, 0))
    yield from _over(unit.name, "ramp-down limit (MW)", np.where(stays_on, bottom_mw - p_mw, 0))
    for switch in _switches(unit, on, case.period_h):
        if switch.starts:
            yield from _start_breaches(case, row, switch, p_mw[switch.t], overrides)
        elif available[switch.t] or not overrides:
            yield from _stop_breaches(case, row, switch, before_mw[switch.t], overrides)


def _switch_limit_mw(stated_mw: float | None, ramp_mw: float, low_mw: float, overrides: bool) -> float:
    """The highest output just after a start or just before a stop."""
    if stated_mw is None:
        return max(ramp_mw, low_mw)
    return max(stated_mw, low_mw) if overrides else stated_mw


def _start_breaches(case: Case, row: int, start: _Switch, output_mw: float, overrides: bool) -> Iterator[Breach]:
    unit = case.units[row]
    back_from_outage = overrides and unit.must_run and not case.available[row, max(start.t - 1, 0)]
    if start.after_h < unit.min_down_h - _TOLERANCE_H and not back_from_outage:
        yield Breach(start.t + 1, unit.name, "minimum down time (h)", unit.min_down_h - start.after_h)
    rise_mw, _ = _ramps_mw(case, unit)
    excess_mw = output_mw - _switch_limit_mw(unit.start_ramp_mw, rise_mw, case.p_min_mw[row, start.t], overrides)
    if excess_mw > TOLERANCE_MW:
        yield Breach(start.t + 1, unit.name, "start-up ramp (MW)", float(excess_mw))


def _stop_breaches(case: Case, row: int, stop: _Switch, last_output_mw: float, overrides: bool) -> Iterator[Breach]:
    unit = case.units[row]
    if stop.after_h < unit.min_up_h - _TOLERANCE_H:
        yield Breach(stop.t + 1, unit.name, "minimum up time (h)", unit.min_up_h - stop.after_h)
    _, fall_mw = _ramps_mw(case, unit)
    last_low_mw = case.p_min_mw[row, max(stop.t - 1, 0)]
    excess_mw = last_output_mw - _switch_limit_mw(unit.stop_ramp_mw, fall_mw, last_low_mw, overrides)
    if excess_mw > TOLERANCE_MW:
        yield Breach(stop.t + 1, unit.name, "shut-down ramp (MW)", float(excess_mw))


def overridden_rules(case: Case, schedule: Schedule) -> list[Breach]:
    """The ramps and minimum times that a schedule misses only because an outage or a profile overrides them."""
    schedule = schedule.fitted_to(case)
    overridden = []
    for row in range(len(case.units)):
        broken = {(breach.period, breach.rule) for breach in _unit_breaches(case, schedule, row, overrides=True)}
        missed = _unit_breaches(case, schedule, row, overrides=False)
        overridden += [breach for breach in missed if (breach.period, breach.rule) not in broken]
    return sorted(overridden, key=lambda breach: breach.period)


def _link_breaches(case: Case, link: Link, p_mw: Floats) -> Iterator[Breach]:
    steps_mw = np.diff(p_mw, prepend=p_mw[0] if link.initial_p_mw is None else link.initial_p_mw)
    yield from _over(link.name, "ramp limit (MW)", abs(steps_mw) - (link.ramp_mw_per_h or inf) * case.period_h)


def _store_breaches(case: Case, store: Store, schedule: Schedule) -> Iterator[Breach]:
    one_way = store.efficiency**0.5
    levels_mwh = [store.initial_energy_mwh]
    for p_mw in schedule.series(store.name):
        drawn_mw = p_mw / one_way if p_mw > 0 else p_mw * one_way
        levels_mwh.append(levels_mwh[-1] - case.period_h * drawn_mw)
    before_mwh, after_mwh = np.array(levels_mwh[:-1]), np.array(levels_mwh[1:])
    floor_mwh = np.append(np.zeros(len(after_mwh) - 1), store.final_energy_mwh)
    yield from _over(store.name, "energy limits (MWh)", np.maximum(floor_mwh - after_mwh, after_mwh - store.energy_mwh))
    up_mwh = schedule.series(store.name, "response_up_mw") * store.response_duration_h
    down_mwh = schedule.series(store.name, "response_down_mw") * store.response_duration_h
    least_mwh, most_mwh = np.minimum(before_mwh, after_mwh), np.maximum(before_mwh, after_mwh)
    yield from _over(store.name, "energy for response (MWh)", up_mwh / one_way - least_mwh)
    yield from _over(store.name, "energy for response (MWh)", down_mwh * one_way + most_mwh - store.energy_mwh)


def _element_breaches(case: Case, schedule: Schedule, row: int, up_mw: Floats, down_mw: Floats) -> Iterator[Breach]:
    """`up_mw` and `down_mw` are its room, by period."""
    element, on = case.elements[row], schedule.on[row]
    name = element.name
    yield from _over(name, "on-or-off rule", np.minimum(abs(on), abs(1 - on)))
    yield from _over(name, "rule to regulate only while on", schedule.regulating[row] - on)
    yield from _over(name, "highest output (MW)", -up_mw)
    yield from _over(name, "room for response (MW)", schedule.response_up_mw[row] - np.maximum(up_mw, 0))
    yield from _over(name, "lowest output (MW)", -down_mw)
    yield from _over(name, "room for response (MW)", schedule.response_down_mw[row] - np.maximum(down_mw, 0))
    if isinstance(element, Unit):
        yield from _unit_breaches(case, schedule, row, overrides=True)
        reach_mw = (element.ramp_mw_per_h or inf) * (case.settings.secondary_minutes or inf) / 60
        spare_mw = np.clip(up_mw, 0, reach_mw)
        yield from _over(name, "room for secondary reserve (MW)", schedule.secondary_mw[row] - spare_mw)
    elif isinstance(element, Link):
        yield from _link_breaches(case, element, schedule.p_mw[row])
    elif isinstance(element, Store):
        yield from _store_breaches(case, element, schedule)


def _ramp_room_mw(case: Case, schedule: Schedule) -> Floats:
    """How much higher each unit could have been, given the periods before and after."""
    room_mw = np.full(schedule.p_mw.shape, inf)
    for row, unit in enumerate(case.units):
        p_mw = schedule.p_mw[row]
        rise_mw, fall_mw = _ramps_mw(case, unit)
        top_mw = _output_before_mw(unit, p_mw, unknown=inf) + rise_mw
        for t, starts, _ in _switches(unit, schedule.on[row], case.period_h):
            if starts:
                top_mw[t] = rise_mw if unit.start_ramp_mw is None else unit.start_ramp_mw
            elif t > 0 and case.available[row, t]:
                stop_mw = fall_mw if unit.stop_ramp_mw is None else unit.stop_ramp_mw
                top_mw[t - 1] = min(top_mw[t - 1], stop_mw)
        room_mw[row] = np.maximum(top_mw, case.p_min_mw[row]) - p_mw
    return room_mw


def _offers_due(offers: Sequence[tuple[Reserve, Element]], deadlines: set[float]) -> dict[tuple[str, float], list[int]]:
    """By supplier and deadline in minutes: the positions of its offers that are due by then."""
    due: dict[tuple[str, float], list[int]] = {}
    for column, (product, supplier) in enumerate(offers):
        for minutes in deadlines:
            if (product.response_minutes or inf) <= minutes:
                due.setdefault((supplier.name, minutes), []).append(column)
    return due


def _reserve_breaches(case: Case, room_mw: Floats, direction: str) -> Iterator[Breach]:
    """Whether the room in each period can be shared among the products: a transport problem."""
    products = [reserve for reserve in case.reserves if reserve.direction == direction]
    if not products:
        return
    from scipy.optimize import linprog  # Slow to import, and only cases with reserves need it.

    # Columns: each offer, then each product's shortfall. Rows: each supplier and deadline, then each product.
    offers = [(product, supplier) for product in products for supplier in case.suppliers(product)]
    due = _offers_due(offers, {product.response_minutes or inf for product in products} | {inf})
    matrix = sparse.lil_array((len(due) + len(products), len(offers) + len(products)))
    ramp_field = "ramp_mw_per_h" if direction == "up" else "ramp_down_mw_per_h"
    reach_mw = []
    for index, ((name, minutes), columns) in enumerate(due.items()):
        matrix[index, columns] = 1
        reach_mw.append((getattr(case.element(name), ramp_field, None) or inf) * minutes / 60)
    for index, product in enumerate(products):
        columns = [column for column, (offered, _) in enumerate(offers) if offered is product]
        matrix[len(due) + index, [len(offers) + index, *columns]] = -1
    costs = np.concatenate([np.zeros(len(offers)), np.ones(len(products))])
    supplier_rows = [case.position[name] for name, _ in due]
    needed_mw = np.array([case.reserve_mw(product) for product in products])
    for t in range(case.periods):
        limits_mw = np.minimum(np.maximum(room_mw[supplier_rows, t], 0), reach_mw)
        short_mw = linprog(costs, matrix, np.concatenate([limits_mw, -needed_mw[:, t]])).x[len(offers) :]
        for product, mw in zip(products, short_mw, strict=True):
            if mw > TOLERANCE_MW:
                yield Breach(t + 1, product.name, "requirement (MW)", float(mw))


def _capacity_breaches(case: Case, schedule: Schedule) -> Iterator[Breach]:
    if case.settings.capacity_sigmas is None:
        return
    committed_mw = (case.p_max_mw * schedule.on)[: len(case.units)]
    for index, area in enumerate(case.network.areas):
        lacking_mw = case.required_capacity_mw(index) - committed_mw[case.unit_area == index].sum(axis=0)
        yield from _over(area, "committed capacity (MW)", lacking_mw)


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


def _network_breaches(case: Case, schedule: Schedule, losses_mw: Floats | None, dc_limits: bool) -> Iterator[Breach]:
    network = case.network
    injection_mw = _bus_injections_mw(case, schedule)
    if losses_mw is not None:
        for index, area in enumerate(network.areas):
            surplus_mw = injection_mw[network.bus_area == index].sum(axis=0)
            yield from _over(area, "power balance (MW)", abs(surplus_mw - losses_mw[index]))
    if dc_limits and case.branches:
        flows_mw = np.array([network.dc_flow_mw(column) for column in injection_mw.T]).T
        for branch, flow_mw in zip(case.branches, flows_mw, strict=True):
            yield from _over(branch.name, "DC flow limit (MW)", abs(flow_mw) - (branch.rating_mva or inf))


def check_schedule(
    case: Case, schedule: Schedule, *, losses_mw: Floats | None = None, dc_limits: bool = False
) -> list[Breach]:
    """Check a schedule against the scheduling rules of a case: limits, ramps, minimum times, energy and reserves.

    No event is simulated; `validate` does that.

    Args:
        case: The case whose rules apply.
        schedule: A schedule of its elements, from any tool.
        losses_mw: The network's losses, by area and period. Each area's power balance is checked only if given.
        dc_limits: Whether to check the DC power flow against the branches' ratings.

    Returns:
        Every breach, in order of period. The list is empty if the schedule keeps every rule.

    Example:
        >>> from ridethrough.scenarios import Bus, Case, Schedule, Settings, Unit
        >>> from ridethrough.scheduler import check_schedule
        >>> unit = Unit(name="G", bus="a", p_max_mw=100, ramp_mw_per_h=20)
        >>> case = Case(Settings(periods=2), [Bus(name="a", load_mw=80)], units=[unit])
        >>> check_schedule(case, Schedule.of(case, on=[[1, 1]], p_mw=[[80, 80]]))
        []
        >>> for breach in check_schedule(case, Schedule.of(case, on=[[1, 1]], p_mw=[[50, 80]])):
        ...     print(breach)
        Period 2: G misses its ramp-up limit (MW) by 10.
    """
    schedule = schedule.fitted_to(case)
    up_mw = case.p_max_mw * schedule.on - schedule.p_mw
    down_mw = schedule.p_mw - case.p_min_mw * schedule.on
    breaches: list[Breach] = []
    for row in range(len(case.elements)):
        breaches += _element_breaches(case, schedule, row, up_mw[row], down_mw[row])
    breaches += _capacity_breaches(case, schedule)
    upward = [reserve for reserve in case.reserves if reserve.direction == "up"]
    if upward and all(reserve.within_ramps for reserve in upward):
        up_mw = np.minimum(up_mw, _ramp_room_mw(case, schedule))
    breaches += _reserve_breaches(case, up_mw, "up")
    breaches += _reserve_breaches(case, down_mw, "down")
    breaches += _network_breaches(case, schedule, losses_mw, dc_limits)
    return sorted(breaches, key=lambda breach: breach.period)


def _energy_cost_per_h(case: Case, element: Element, on: Floats, p_mw: Floats) -> Floats:
    if isinstance(element, Link):
        return element.cost_per_mwh * abs(p_mw)
    if isinstance(element, Store):
        return element.cost_per_mwh * np.maximum(p_mw, 0)
    if not isinstance(element, Unit):
        return element.cost_per_mwh * p_mw
    cost_per_h = element.cost_per_mwh * p_mw + element.no_load_cost_per_h * on + element.cost_per_mw2h * p_mw**2
    if points := case.cost_curves.get(element.name):
        cost_per_h += on * np.interp(p_mw, [point.p_mw for point in points], [point.cost_per_h for point in points])
    return cost_per_h


def _switch_cost(unit: Unit, switch: _Switch) -> float:
    if not switch.starts:
        return unit.stop_cost
    for from_h, cost in ((unit.cold_after_h, unit.cold_start_cost), (unit.warm_after_h, unit.warm_start_cost)):
        if from_h is not None and cost is not None and switch.after_h >= from_h - _TOLERANCE_H:
            return cost
    return unit.start_cost


def schedule_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Each kind of cost by element and period, from the exact cost curves."""
    schedule = schedule.fitted_to(case)
    costs = {kind: np.zeros(schedule.p_mw.shape) for kind in ("energy", "start_and_stop", "response")}
    for row, element in enumerate(case.elements):
        on = schedule.on[row]
        costs["energy"][row] = _energy_cost_per_h(case, element, on, schedule.p_mw[row]) * case.period_h
        if isinstance(element, Unit):
            for switch in _switches(element, on, case.period_h):
                costs["start_and_stop"][row, switch.t] = _switch_cost(element, switch)
            secondary_mw = np.nan_to_num(schedule.secondary_mw[row])
            costs["response"][row] = secondary_mw * element.secondary_cost_per_mwh * case.period_h
        up_mw, down_mw = np.nan_to_num(schedule.response_up_mw[row]), np.nan_to_num(schedule.response_down_mw[row])
        costs["response"][row] += up_mw * element.response_up_cost_per_mwh * case.period_h
        costs["response"][row] += down_mw * element.response_down_cost_per_mwh * case.period_h
    return costs


def schedule_cost(case: Case, schedule: Schedule) -> float:
    """The total cost of a schedule: energy on the exact cost curves, starts and stops, and the response held.

    Args:
        case: The case whose costs apply.
        schedule: A schedule of its elements, from any tool. It need not keep the case's rules.

    Returns:
        The cost over all periods, in the case's money.

    Example:
        >>> from ridethrough.scenarios import Bus, Case, Schedule, Settings, Unit
        >>> from ridethrough.scheduler import schedule_cost
        >>> unit = Unit(name="G", bus="a", p_max_mw=100, cost_per_mwh=20, start_cost=500)
        >>> case = Case(Settings(periods=2), [Bus(name="a", load_mw=80)], units=[unit])
        >>> schedule_cost(case, Schedule.of(case, on=[[0, 1]], p_mw=[[0, 80]]))
        2100.0
    """
    return float(sum(part.sum() for part in schedule_costs(case, schedule).values()))
