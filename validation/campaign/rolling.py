"""A long horizon in parts: each part's case, the state that it starts from, and the schedule so far."""

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.grid.operating_point import stored_energy_mwh
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link, Store
from ...scenarios.schema.equipment import Unit
from ...scenarios.schema.requirements import EnergyLimit
from ...scheduler.model.unit_limits import UnitLimits

#: A free initial state has lasted longer than any minimum time, and any start after it is cold.
_FOR_EVER_H = 1e5
#: What the rounding of set points may leave a store short of.
_ROUNDING_MWH = 1e-4
#: A part's schedule is read back as it was written, whatever the case says of other tools' files.
_OWN_SCHEDULE = {"original_start": None, "schedule_start": None, "schedule_reversed": ()}


def window(case: Case, first: int, periods: int, **tables: object) -> Case:
    """Up to `periods` periods from `first`, which counts from 0. The initial state stays, but for `tables`.

    The limits on energy, which concern the whole horizon, go.
    """
    periods = min(periods, case.periods - first)
    horizon = {"periods": periods, "start": case.settings.start_of(first + 1)}
    settings = case.settings.model_copy(update=horizon | _OWN_SCHEDULE)
    profiles = [row.model_copy(update={"values": row.values[first : first + periods]}) for row in case.profiles]
    return case.replace(settings=settings, profiles=profiles, **{"energy_limits": ()} | tables)


def _unit_state(case: Case, unit: Unit, done: Schedule) -> dict[str, float]:
    on = done.series(unit.name, "on") > 0.5
    sign = 1 if on[-1] else -1
    in_other_state = np.flatnonzero(on != on[-1])
    if len(in_other_state):
        held_h = (len(on) - 1 - int(in_other_state[-1])) * case.period_h
    else:
        earlier_h = _FOR_EVER_H if unit.initial_status_h is None else max(sign * unit.initial_status_h, 0)
        held_h = len(on) * case.period_h + earlier_h
    p_mw = float(done.series(unit.name)[-1] * on[-1])
    state = {"initial_status_h": sign * held_h, "initial_p_mw": p_mw}
    if unit.must_run:
        # It is off only for an outage, which the part may not see.
        state["min_down_h"] = 0.0
    if unit.p_min_profile and p_mw > UnitLimits.of(case, unit).stop_mw[done.periods] + 1e-5:
        # The part does not know the last period's lowest output, so a minimum time says that it cannot stop at once.
        state["min_up_h"] = max(unit.min_up_h, case.period_h)
        state["initial_status_h"] = min(held_h, state["min_up_h"] - case.period_h / 2)
    return state


def _spare_mw(case: Case, area: int) -> Floats:
    """By period: the most that an area's units, plants and links could give its stores, beyond its load."""
    network = case.network
    spare_mw = -case.load_mw[network.bus_area == area].sum(axis=0)
    for row, element in enumerate(case.elements):
        if isinstance(element, Link):
            for bus, most_mw in ((element.to_bus, case.p_max_mw[row]), (element.from_bus, -case.p_min_mw[row])):
                if bus is not None and network.area_at(bus) == area:
                    spare_mw += most_mw
        elif not isinstance(element, Store) and case.bus_of(element) is not None and case.area_of(element) == area:
            spare_mw += case.p_max_mw[row] * (case.available[row] if isinstance(element, Unit) else 1)
    return spare_mw


def _needed_mwh(case: Case, store: Store, periods_done: int) -> float:
    """The least energy after so many periods from which the store can still cover the peaks and end as it must."""
    area = case.area_of(store)
    one_way_efficiency = store.efficiency**0.5
    share = store.p_max_mw / sum(each.p_max_mw for each in case.stores if case.area_of(each) == area)
    needed_mwh = store.final_energy_mwh
    spare_mw = np.clip(share * _spare_mw(case, area), -store.p_max_mw, store.p_max_mw)
    for charge_mw in reversed(spare_mw[periods_done:].tolist()):
        stored_mw = charge_mw * one_way_efficiency if charge_mw > 0 else charge_mw / one_way_efficiency
        needed_mwh -= case.period_h * stored_mw
        needed_mwh = min(max(needed_mwh, 0.0), store.energy_mwh)
    return needed_mwh


def _store_state(case: Case, store: Store, done: Schedule | None, periods: int, cautious: bool) -> dict[str, float]:
    first = 0
    energy_mwh = store.initial_energy_mwh
    if done is not None:
        left_mwh = stored_energy_mwh(case, store, done.series(store.name))[-1]
        first = done.periods
        energy_mwh = float(np.clip(left_mwh, 0, store.energy_mwh))
    end = min(first + periods, case.periods)
    step_mwh = store.p_max_mw * store.efficiency**0.5 * case.period_h
    reach_mwh = energy_mwh + (end - first) * step_mwh
    final_mwh = min(store.final_energy_mwh if cautious else _needed_mwh(case, store, end), reach_mwh)
    least_mwh = store.final_energy_mwh - (case.periods - end) * step_mwh
    if least_mwh > reach_mwh + _ROUNDING_MWH:
        # Even full power would not do, so the part must fail.
        final_mwh = least_mwh
    return {"initial_energy_mwh": energy_mwh, "final_energy_mwh": final_mwh}


def _energy_share(case: Case, limit: EnergyLimit, done: Schedule | None, periods: int, loose: bool) -> EnergyLimit:
    """A part's share of what is left goes by its load. If `loose`, it may take all that the later periods can spare."""
    rows, first = [case.position[name] for name in limit.elements], 0 if done is None else done.periods
    given_mwh = 0.0 if done is None else float(done.p_mw[rows].sum()) * case.period_h
    must_run = np.ones(case.p_min_mw.shape)
    must_run[: len(case.units)] = case.available * np.array([[unit.must_run] for unit in case.units])
    may_run = np.vstack([case.available, np.ones((len(case.elements) - len(case.units), case.periods))])
    low_mwh = (np.minimum(case.p_min_mw * must_run, case.p_min_mw * may_run))[rows].sum(axis=0) * case.period_h
    high_mwh = (case.p_max_mw * may_run)[rows].sum(axis=0) * case.period_h
    own, later = slice(first, first + periods), slice(first + periods, None)
    load_mw = np.maximum(case.load_mw.sum(axis=0), 1e-9)
    share = float(load_mw[own].sum() / load_mw[first:].sum())
    shares: dict[str, float] = {}
    if limit.max_mwh is not None:
        left_mwh = limit.max_mwh - given_mwh
        fair_mwh = max(share * left_mwh, low_mwh[own].sum(), left_mwh - high_mwh[later].sum())
        shares["max_mwh"] = float(min(np.inf if loose else fair_mwh, left_mwh - low_mwh[later].sum()))
    if limit.min_mwh is not None:
        left_mwh = limit.min_mwh - given_mwh
        fair_mwh = min(share * left_mwh, high_mwh[own].sum(), left_mwh - low_mwh[later].sum())
        shares["min_mwh"] = float(max(-np.inf if loose else fair_mwh, left_mwh - high_mwh[later].sum()))
    return limit.model_copy(update=shares)


def next_part(case: Case, done: Schedule | None, periods: int, cautious: bool = False, loose: bool = False) -> Case:
    """The periods after those that are done, with each status, time in state, output and stored energy carried.

    It must leave each store's final energy within reach or, if `cautious`, end as near to that as the store can come.
    It gets its share of each energy limit, or with `loose` all that the rest of the horizon can do without.
    """
    # Copies skip the rows' own checks, which know neither profiles nor rounding.
    stores = [store.model_copy(update=_store_state(case, store, done, periods, cautious)) for store in case.stores]
    energy_limits = [_energy_share(case, limit, done, periods, loose) for limit in case.energy_limits]
    if done is None:
        return window(case, 0, periods, stores=stores, energy_limits=energy_limits)
    units = [unit.model_copy(update=_unit_state(case, unit, done)) for unit in case.units]
    links = [link.model_copy(update={"initial_p_mw": float(done.series(link.name)[-1])}) for link in case.links]
    return window(case, done.periods, periods, units=units, links=links, stores=stores, energy_limits=energy_limits)


def extended(case: Case, done: Schedule | None, part: Schedule, periods: int) -> Schedule:
    """What is done, followed by the first periods of the next part."""
    before = [done.in_period(t + 1) for t in range(done.periods)] if done else []
    return Schedule.from_periods(case, before + [part.in_period(t + 1) for t in range(min(periods, part.periods))])
