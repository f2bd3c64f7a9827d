"""A link's ramps and a store's energy."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link, Store
from .breach import Breach, over
from .services import taken_mwh


def link_breaches(case: Case, link: Link, p_mw: Floats, overrides: bool) -> Iterator[Breach]:
    """With `overrides`, it may step to a limit that lies beyond its ramp."""
    before_mw = np.append(p_mw[0] if link.initial_p_mw is None else link.initial_p_mw, p_mw[:-1])
    ramp_mw, row = (link.ramp_mw_per_h or inf) * case.period_h, case.position[link.name]
    top_mw, bottom_mw = before_mw + ramp_mw, before_mw - ramp_mw
    if overrides and (link.p_min_profile or link.p_max_profile):
        top_mw, bottom_mw = np.maximum(top_mw, case.p_min_mw[row]), np.minimum(bottom_mw, case.p_max_mw[row])
    yield from over(link.name, "ramp limit (MW)", np.maximum(p_mw - top_mw, bottom_mw - p_mw))


def store_breaches(case: Case, store: Store, schedule: Schedule, held_mw: dict[str, Floats]) -> Iterator[Breach]:
    """`held_mw` is by offer and period."""
    one_way = store.efficiency**0.5
    levels_mwh = [store.initial_energy_mwh]
    for p_mw in schedule.series(store.name):
        drawn_mw = p_mw / one_way if p_mw > 0 else p_mw * one_way
        levels_mwh.append(levels_mwh[-1] - case.period_h * drawn_mw)
    before_mwh, after_mwh = np.array(levels_mwh[:-1]), np.array(levels_mwh[1:])
    floor_mwh = np.append(np.zeros(len(after_mwh) - 1), store.final_energy_mwh)
    yield from over(store.name, "energy limits (MWh)", np.maximum(floor_mwh - after_mwh, after_mwh - store.energy_mwh))
    up_mwh, down_mwh = (
        np.nan_to_num(schedule.series(store.name, f"response_{direction}_mw")) * store.response_duration_h
        + taken_mwh(case, held_mw, store.name, direction, store.response_duration_h)
        for direction in ("up", "down")
    )
    least_mwh, most_mwh = np.minimum(before_mwh, after_mwh), np.maximum(before_mwh, after_mwh)
    yield from over(store.name, "energy for response (MWh)", (up_mwh / one_way - least_mwh) * (up_mwh > 0))
    excess_mwh = down_mwh * one_way + most_mwh - store.energy_mwh
    yield from over(store.name, "energy for response (MWh)", excess_mwh * (down_mwh > 0))
