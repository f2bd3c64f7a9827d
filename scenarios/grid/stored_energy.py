"""The energy in a store as a schedule charges and discharges it."""

import numpy as np

from ..arrays import Floats
from ..case import Case
from ..schema.converters import Store


def stored_energy_mwh(case: Case, store: Store, p_mw: Floats) -> Floats:
    """A store's energy before each period and after the last."""
    one_way = store.efficiency**0.5
    drawn_mwh = np.where(p_mw > 0, p_mw / one_way, p_mw * one_way) * case.period_h
    return store.initial_energy_mwh - np.concatenate([[0.0], np.cumsum(drawn_mwh)])


def energy_span_mwh(case: Case, store: Store, p_mw: Floats) -> tuple[float, float]:
    """A store's least and most energy in the last of these periods. It starts each period within its limits."""
    before_mwh = after_mwh = store.initial_energy_mwh
    for change_mwh in np.diff(stored_energy_mwh(case, store, p_mw)).tolist():
        before_mwh = min(max(after_mwh, 0.0), store.energy_mwh)
        after_mwh = before_mwh + change_mwh
    return min(before_mwh, after_mwh), max(before_mwh, after_mwh)
