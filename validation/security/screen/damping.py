"""Which losses put the damping in doubt. No cheap model sees machines swing against each other."""

from collections.abc import Sequence

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.modes import centre_mode
from ....scenarios.arrays import Flags, Floats
from ..criteria.damping import damping_share, ripple_hz
from .frequency import FrequencyEstimate

#: The single-bus model's damping of a whole area's swing is taken to be this many points too high.
_ERROR_PCT = 10.0


def area_swing_shares(losses: Sequence[Contingency], estimate: FrequencyEstimate) -> Floats:
    """By loss: the share of the damping limit that the oscillation of a whole area would use."""
    point, shares = losses[0].point, np.zeros(len(losses))
    for area in range(len(point.inertia_mws)):
        least_hz = ripple_hz(point, area)
        for row, loss in enumerate(losses):
            if (mode := centre_mode(estimate.time_s, estimate.traces_hz[row, area], 0.0, least_hz)) is not None:
                least_pct = point.case.limits(area, loss.event.name).damping_pct
                shares[row] = max(shares[row], damping_share(mode.damping_pct - _ERROR_PCT, least_pct))
    return shares


def asks_for_more_damping(losses: Sequence[Contingency], studied: Sequence[Contingency]) -> Flags:
    """By loss: whether its limit is stricter than a studied event's, whose run then says too little of it."""
    case = losses[0].point.case
    asked_pct = np.array(
        [
            [case.limits(area, each.event.name).damping_pct for area in range(len(case.network.areas))]
            for each in (*losses, *studied)
        ]
    )
    return (asked_pct[: len(losses)] > asked_pct[len(losses) :].min(axis=0, initial=np.inf)).any(axis=1)


def swing_changes(losses: Sequence[Contingency]) -> list[Floats]:
    """What moves an area's modes most, by loss: the inertia that it takes away, and that with a stabiliser."""
    case = losses[0].point.case
    tripped_mws = np.zeros((len(losses), len(case.units)))
    for row, loss in enumerate(losses):
        tripped_mws[row, list(loss.trips_s)] = case.unit_inertia_mws[list(loss.trips_s)]
    stabilised = np.array([(unit.name, "stabiliser") in case.own_models for unit in case.units])
    in_areas = [case.unit_area == area for area in range(len(case.network.areas))]
    return [tripped_mws @ units for in_area in in_areas for units in (in_area, in_area & stabilised)]
