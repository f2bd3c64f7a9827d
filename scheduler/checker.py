"""Verifies and costs a schedule by walking through it. It shares no code with the model, so they check each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from math import inf

import numpy as np
from scipy import sparse

from ..scenarios.arrays import Floats
from ..scenarios.case import Case
from ..scenarios.schedule import Schedule
from ..scenarios.schema.equipment import Link, Store, Unit

TOLERANCE_MW = 1e-3
_TOLERANCE_H = 1e-6


@dataclass(frozen=True)
class Breach:
    """A rule of the case that a schedule breaks. `amount` is in MW, MWh or hours, as `rule` says."""

    period: int
    element: str
    rule: str
    amount: float

    def __str__(self) -> str:
        return f"Period {self.period}: {self.element} misses its {self.rule} by {self.amount:.4g}."


def _over(element: str, rule: str, excess: Floats) -> Iterator[Breach]:
    for t in np.flatnonzero(excess > TOLERANCE_MW):
        yield Breach(int(t) + 1, element, rule, float(excess[t]))


def _switches(unit: Unit, on: Floats, period_h: float) -> Iterator[tuple[int, bool, float]]:
    """(Period, whether the unit starts in it, hours in the state that it leaves) for each change of state."""
    status_h = unit.initial_status_h
    state, held_h = (bool(on[0]), inf) if status_h is None else (status_h > 0, abs(status_h))
    period = 1
    for now, run in groupby(on.astype(bool).tolist()):
        if now != state:
            yield period, now, held_h
            state, held_h = now, 0.0
        length = len(list(run))
        period, held_h = period + length, held_h + length * period_h


def _unit_breaches(case: Case, unit: Unit, row: int, on: Floats, p_mw: Floats, overrides: bool) -> Iterator[Breach]:
    """With `overrides`, ramps and minimum times give way to outages and profiles, as far as they must."""
    low_mw, high_mw, available = case.p_min_mw[row], case.p_max_mw[row], case.available[row]
    yield from _over(unit.name, "must-run rule", (available & unit.must_run) - on)
    yield from _over(unit.name, "availability", on - available)
    rise_mw, fall_mw = ((rate or inf) * case.period_h for rate in (unit.ramp_mw_per_h, unit.ramp_down_mw_per_h))
    before_mw = np.concatenate([[np.nan if unit.initial_p_mw is None else unit.initial_p_mw], p_mw[:-1]])
    stays = on * np.concatenate([[(unit.initial_status_h or 0) > 0], on[:-1]]) > 0
    top_mw, bottom_mw = before_mw + rise_mw, before_mw - fall_mw
    if overrides:
        top_mw, bottom_mw = np.maximum(top_mw, low_mw), np.minimum(bottom_mw, high_mw)
    yield from _over(unit.name, "ramp-up limit (MW)", np.where(stays, p_mw - top_mw, 0))
    yield from _over(unit.name, "ramp-down limit (MW)", np.where(stays, bottom_mw - p_mw, 0))
    for period, starts, held_h in _switches(unit, on, case.period_h):
        if starts:
            kind, needed_h, output_mw = ("down", "start-up"), unit.min_down_h, p_mw[period - 1]
            stated_mw, ramp_mw, least_mw = unit.start_ramp_mw, rise_mw, low_mw[period - 1]
            if overrides and unit.must_run and not available[max(period - 2, 0)]:
                needed_h = 0.0
        elif overrides and not available[period - 1]:
            continue
        else:
            kind, needed_h, output_mw = ("up", "shut-down"), unit.min_up_h, before_mw[period - 1]
            stated_mw, ramp_mw, least_mw = unit.stop_ramp_mw, fall_mw, low_mw[max(period - 2, 0)]
        if held_h < needed_h - _TOLERANCE_H:
            yield Breach(period, unit.name, f"minimum {kind[0]} time (h)", needed_h - held_h)
        limit_mw = max(ramp_mw, least_mw) if stated_mw is None else stated_mw
        if (excess_mw := output_mw - (max(limit_mw, least_mw) if overrides else limit_mw)) > TOLERANCE_MW:
            yield Breach(period, unit.name, f"{kind[1]} ramp (MW)", float(excess_mw))


def overridden_rules(case: Case, schedule: Schedule) -> list[Breach]:
    """The ramps and minimum times that a schedule misses only because an outage or a profile overrides them."""
    schedule, found = schedule.fitted_to(case), []
    for row, unit in enumerate(case.units):
        given = (case, unit, row, schedule.on[row], schedule.p_mw[row])
        broken = {(breach.period, breach.rule) for breach in _unit_breaches(*given, overrides=True)}
        found += [each for each in _unit_breaches(*given, overrides=False) if (each.period, each.rule) not in broken]
    return sorted(found, key=lambda breach: breach.period)


def _link_breaches(case: Case, link: Link, p_mw: Floats) -> Iterator[Breach]:
    steps_mw = np.diff(p_mw, prepend=p_mw[0] if link.initial_p_mw is None else link.initial_p_mw)
    yield from _over(link.name, "ramp limit (MW)", abs(steps_mw) - (link.ramp_mw_per_h or inf) * case.period_h)


def _store_breaches(case: Case, store: Store, schedule: Schedule) -> Iterator[Breach]:
    root, levels = store.efficiency**0.5, [store.initial_energy_mwh]
    for p_mw in schedule.series(store.name):
        levels.append(levels[-1] - case.period_h * (p_mw / root if p_mw > 0 else p_mw * root))
    before, after = np.array(levels[:-1]), np.array(levels[1:])
    floor = np.append(np.zeros(len(after) - 1), store.final_energy_mwh)
    yield from _over(store.name, "energy limits (MWh)", np.maximum(floor - after, after - store.energy_mwh))
    up, down = (schedule.series(store.name, f"response_{way}_mw") * store.response_duration_h for way in ("up", "down"))
    yield from _over(store.name, "energy for response (MWh)", up / root - np.minimum(before, after))
    yield from _over(
        store.name, "energy for response (MWh)", down * root + np.maximum(before, after) - store.energy_mwh
    )


def _ramp_room_mw(case: Case, schedule: Schedule) -> Floats:
    """How much higher each unit could have been, given the periods before and after."""
    room_mw = np.full(schedule.p_mw.shape, inf)
    for row, unit in enumerate(case.units):
        on, p_mw = schedule.on[row], schedule.p_mw[row]
        rise_mw, fall_mw = ((rate or inf) * case.period_h for rate in (unit.ramp_mw_per_h, unit.ramp_down_mw_per_h))
        top_mw = np.concatenate([[inf if unit.initial_p_mw is None else unit.initial_p_mw], p_mw[:-1]]) + rise_mw
        for period, starts, _ in sorted(_switches(unit, on, case.period_h), key=lambda switch: not switch[1]):
            if starts:
                top_mw[period - 1] = rise_mw if unit.start_ramp_mw is None else unit.start_ramp_mw
            elif period > 1 and case.available[row, period - 1]:
                stop_mw = fall_mw if unit.stop_ramp_mw is None else unit.stop_ramp_mw
                top_mw[period - 2] = min(top_mw[period - 2], stop_mw)
        room_mw[row] = np.maximum(top_mw, case.p_min_mw[row]) - p_mw
    return room_mw


def _reserve_breaches(case: Case, room_mw: Floats, direction: str) -> Iterator[Breach]:
    """Whether the room in each period can be shared among the products: a transport problem."""
    products = [reserve for reserve in case.reserves if reserve.direction == direction]
    if not products:
        return
    from scipy.optimize import linprog

    offers = [(k, element) for k, reserve in enumerate(products) for element in case.suppliers(reserve)]
    rows: dict[tuple[str, float], list[int]] = {}
    deadlines = {reserve.response_minutes or inf for reserve in products} | {inf}
    for column, (k, element) in enumerate(offers):
        for minutes in deadlines:
            if (products[k].response_minutes or inf) <= minutes:
                rows.setdefault((element.name, minutes), []).append(column)
    matrix = sparse.lil_array((len(rows) + len(products), len(offers) + len(products)))
    reach_mw = []
    for index, ((name, minutes), columns) in enumerate(rows.items()):
        matrix[index, columns] = 1
        rate = getattr(case.element(name), "ramp_mw_per_h" if direction == "up" else "ramp_down_mw_per_h", None)
        reach_mw.append((rate or inf) * minutes / 60)
    for k in range(len(products)):
        matrix[len(rows) + k, [len(offers) + k, *(column for column, offer in enumerate(offers) if offer[0] == k)]] = -1
    needed_mw = np.array([case.reserve_mw(reserve) for reserve in products])
    missing = np.concatenate([np.zeros(len(offers)), np.ones(len(products))])
    for t in range(case.periods):
        limits_mw = np.minimum(np.maximum(room_mw[[case.position[name] for name, _ in rows], t], 0), reach_mw)
        short_mw = linprog(missing, matrix, np.concatenate([limits_mw, -needed_mw[:, t]])).x[len(offers) :]
        for reserve, mw in zip(products, short_mw, strict=True):
            if mw > TOLERANCE_MW:
                yield Breach(t + 1, reserve.name, "requirement (MW)", float(mw))


def _capacity_breaches(case: Case, schedule: Schedule) -> Iterator[Breach]:
    committed_mw = (case.p_max_mw * schedule.on)[: len(case.units)]
    for index, area in enumerate(case.network.areas if case.settings.capacity_sigmas is not None else ()):
        lacking_mw = case.required_capacity_mw(index) - committed_mw[case.unit_area == index].sum(axis=0)
        yield from _over(area, "committed capacity (MW)", lacking_mw)


def _bus_injections_mw(case: Case, schedule: Schedule) -> Floats:
    at = {bus.name: i for i, bus in enumerate(case.buses)}
    injection_mw = -case.load_mw.copy()
    for element, p_mw in zip(case.elements, schedule.p_mw, strict=True):
        if not isinstance(element, Link):
            if (bus := case.bus_of(element)) is not None:
                injection_mw[at[bus]] += p_mw
            continue
        if element.from_bus is not None:
            injection_mw[at[element.from_bus]] -= element.no_load_loss_mw
        for bus, arriving_mw in ((element.to_bus, p_mw), (element.from_bus, -p_mw)):
            if bus is not None:
                injection_mw[at[bus]] += np.where(
                    arriving_mw > 0, arriving_mw, arriving_mw / (1 - element.loss_fraction)
                )
    return injection_mw


def _network_breaches(case: Case, schedule: Schedule, losses_mw: Floats | None, dc_limits: bool) -> Iterator[Breach]:
    network, injection_mw = case.network, _bus_injections_mw(case, schedule)
    for index, area in enumerate(network.areas if losses_mw is not None else ()):
        surplus_mw = injection_mw[network.bus_area == index].sum(axis=0)
        yield from _over(area, "power balance (MW)", abs(surplus_mw - losses_mw[index]))  # pyright: ignore
    if dc_limits and case.branches:
        flows_mw = np.array([network.dc_flow_mw(column) for column in injection_mw.T]).T
        for branch, flow_mw in zip(case.branches, flows_mw, strict=True):
            yield from _over(branch.name, "DC flow limit (MW)", abs(flow_mw) - (branch.rating_mva or inf))


def check_schedule(
    case: Case, schedule: Schedule, *, losses_mw: Floats | None = None, dc_limits: bool = False
) -> list[Breach]:
    """Every breach, in order of period. The balance is checked if `losses_mw`, by area and period, is given."""
    schedule = schedule.fitted_to(case)
    room_mw = {
        "up": case.p_max_mw * schedule.on - schedule.p_mw,
        "down": schedule.p_mw - case.p_min_mw * schedule.on,
    }
    breaches: list[Breach] = []
    for row, element in enumerate(case.elements):
        on, p_mw = schedule.on[row], schedule.p_mw[row]
        breaches += _over(element.name, "on-or-off rule", np.minimum(abs(on), abs(1 - on)))
        breaches += _over(element.name, "rule to regulate only while on", schedule.regulating[row] - on)
        for direction, limit in (("up", "highest"), ("down", "lowest")):
            breaches += _over(element.name, f"{limit} output (MW)", -room_mw[direction][row])
            held_mw = getattr(schedule, f"response_{direction}_mw")[row]
            breaches += _over(element.name, "room for response (MW)", held_mw - np.maximum(room_mw[direction][row], 0))
        if isinstance(element, Unit):
            breaches += _unit_breaches(case, element, row, on, p_mw, overrides=True)
            reach_mw = (element.ramp_mw_per_h or inf) * (case.settings.secondary_minutes or inf) / 60
            spare_mw = np.clip(room_mw["up"][row], 0, reach_mw)
            breaches += _over(element.name, "room for secondary reserve (MW)", schedule.secondary_mw[row] - spare_mw)
        elif isinstance(element, Link):
            breaches += _link_breaches(case, element, p_mw)
        elif isinstance(element, Store):
            breaches += _store_breaches(case, element, schedule)
    breaches += _capacity_breaches(case, schedule)
    if (upward := [r.within_ramps for r in case.reserves if r.direction == "up"]) and all(upward):
        room_mw["up"] = np.minimum(room_mw["up"], _ramp_room_mw(case, schedule))
    for direction, room in room_mw.items():
        breaches += _reserve_breaches(case, room, direction)
    breaches += _network_breaches(case, schedule, losses_mw, dc_limits)
    return sorted(breaches, key=lambda breach: breach.period)


def schedule_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Each kind of cost by element and period, from the exact cost curves."""
    schedule = schedule.fitted_to(case)
    costs = {kind: np.zeros(schedule.p_mw.shape) for kind in ("energy", "start_and_stop", "response")}
    for row, element in enumerate(case.elements):
        on, p_mw = schedule.on[row], schedule.p_mw[row]
        per_h = element.cost_per_mwh * (
            abs(p_mw) if isinstance(element, Link) else np.maximum(p_mw, 0) if isinstance(element, Store) else p_mw
        )
        if isinstance(element, Unit):
            per_h = per_h + element.no_load_cost_per_h * on + element.cost_per_mw2h * p_mw**2
            if points := [(point.p_mw, point.cost_per_h) for point in case.cost_curves.get(element.name, ())]:
                per_h = per_h + on * np.interp(p_mw, *np.array(points).T)
            costs["response"][row] = (
                np.nan_to_num(schedule.secondary_mw[row]) * element.secondary_cost_per_mwh * case.period_h
            )
            for period, starts, held_h in _switches(element, on, case.period_h):
                cost = element.start_cost if starts else element.stop_cost
                for heat in ("warm", "cold") if starts else ():
                    after_h = getattr(element, f"{heat}_after_h")
                    if after_h is not None and held_h >= after_h - _TOLERANCE_H:
                        cost = getattr(element, f"{heat}_start_cost")
                costs["start_and_stop"][row, period - 1] = cost
        costs["energy"][row] = per_h * case.period_h
        for direction in ("up", "down"):
            held_mw = np.nan_to_num(getattr(schedule, f"response_{direction}_mw")[row])
            costs["response"][row] += held_mw * getattr(element, f"response_{direction}_cost_per_mwh") * case.period_h
    return costs


def schedule_cost(case: Case, schedule: Schedule) -> float:
    """The total cost."""
    return float(sum(part.sum() for part in schedule_costs(case, schedule).values()))
