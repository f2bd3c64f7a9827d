"""The least and the most that each element can give in each period."""

from math import hypot, inf
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, read_only_rows
from ..acdc import Control, Terminal
from ..converters import Link, Plant, Store
from ..equipment import Unit
from ..services import Offer
from ..tables import Element, Tables
from .once import once


class PowerRange(NamedTuple):
    low_mw: Floats
    high_mw: Floats


def _terminal_range(case: Tables, terminal: Terminal) -> PowerRange:
    coded_mw = inf
    if terminal.reactive_capability:
        # The grid code keeps √(S² − P²) ≥ α·|P|: (15) in Jiang et al.
        rating_mw = (terminal.current_max_pu or inf) * case.settings.base_mva
        coded_mw = rating_mw / hypot(1, terminal.reactive_capability)
    wind_mw = case.series(terminal.profile, inf)
    low_mw = np.maximum(-wind_mw, max(terminal.p_min_mw, -coded_mw))
    if terminal.profile is None:
        return PowerRange(low_mw, case.series(None, min(terminal.p_max_mw, coded_mw)))
    if terminal.curtailable:
        return PowerRange(low_mw, case.series(None, min(terminal.p_max_mw, coded_mw, 0)))
    return PowerRange(low_mw, -wind_mw)


def stated_link_range(case: Tables, link: Link) -> PowerRange:
    """Where the lowest lies above the highest, the link is out."""
    high_mw = np.minimum(case.series(link.p_max_profile, link.p_max_mw), link.p_max_mw)
    return PowerRange(case.series(link.p_min_profile, link.p_min_mw), high_mw)


def _range_of(case: Tables, element: Element) -> PowerRange:
    match element:
        case Unit():
            high_mw = np.minimum(case.series(element.p_max_profile, element.p_max_mw), element.p_max_mw)
            return PowerRange(case.series(element.p_min_profile, element.p_min_mw), high_mw)
        case Plant():
            forecast_mw = case.series(element.profile, element.capacity_mw)
            low_mw = case.series(element.low_profile, 0) if element.curtailable else forecast_mw
            return PowerRange(low_mw, forecast_mw)
        case Link():
            low_mw, high_mw = stated_link_range(case, element)
            return PowerRange(np.where(low_mw > high_mw, 0, low_mw), np.where(low_mw > high_mw, 0, high_mw))
        case Store():
            return PowerRange(case.series(None, -element.p_max_mw), case.series(None, element.p_max_mw))
        case Terminal():
            return _terminal_range(case, element)
        case Control() | Offer():
            return PowerRange(case.series(None, 0), case.series(None, 0))


@once
def power_range(case: Tables) -> PowerRange:
    """By element and period; for a unit, while it is on."""
    ranges = [_range_of(case, element) for element in case.elements]
    return PowerRange(
        read_only_rows([each.low_mw for each in ranges], case.periods),
        read_only_rows([each.high_mw for each in ranges], case.periods),
    )


@once
def available(case: Tables) -> Flags:
    """By unit and period: whether its profiles let it run."""
    low_mw = power_range(case).low_mw[: len(case.units)]
    high_mw = power_range(case).high_mw[: len(case.units)]
    profiled = np.array([unit.p_max_profile is not None for unit in case.units], dtype=bool)[:, None]
    on_outage = profiled & (high_mw <= 0)
    return (high_mw >= low_mw) & ~on_outage
