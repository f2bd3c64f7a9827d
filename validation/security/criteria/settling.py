"""Whether the frequency has come to rest within its limits, or only had not reached them when the run ended."""

from collections.abc import Iterable, Mapping
from math import log

import numpy as np

from ....dynamics.reduced.lumped import relay_area
from ....dynamics.reduced.services import spent_s
from ....dynamics.response import drift_window_s, sample
from ....scenarios.arrays import Floats
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.limits import LONGEST_RUN_S
from .base import DRIFT_S, MODEL_ALLOWANCE, SETTLED_SHARE, AreaRun, Criterion, outlook

_LONGEST_DRIFT_S = 3600.0
_IDLE_MW = 0.01


def _means_hz(time_s: Floats, deviation_hz: Floats, end_s: float, window_s: float) -> Floats:
    """Over each of the three windows up to `end_s`. They smooth the swings between machines away."""
    at_s = end_s + window_s * (np.arange(-3, 0)[:, None] + (np.arange(50) + 0.5) / 50)
    return sample(time_s, deviation_hz, at_s.ravel()).reshape(3, -1).mean(axis=1)


def _drift_hz(means_hz: Floats, window_s: float, slowest_s: float) -> float:
    """How much further a trace goes if its slope dies away as it has, but no more slowly than anything can."""
    before_hz, last_hz = np.diff(means_hz)
    lasts_s = DRIFT_S
    if before_hz * last_hz > 0:
        lasts_s = window_s / max(log(before_hz / last_hz), 1e-9)
    return float(last_hz / window_s * np.clip(lasts_s, DRIFT_S, max(slowest_s, DRIFT_S)))


def _thresholds_hz(run: AreaRun) -> list[float]:
    """The deviations at which the area's relays pick up."""
    case = run.case
    levels_hz = [each.threshold_hz for each in case.relays if each.threshold_hz and relay_area(case, each) == run.area]
    for relay in bus_relays(case):
        if relay.quantity == "frequency_hz" and case.network.area_at(relay.bus) == run.area:
            levels_hz += [level for level in (relay.low, relay.high) if level is not None]
    return [level_hz - run.limits.nominal_hz for level_hz in levels_hz]


def _bounds_hz(run: AreaRun) -> tuple[float, float]:
    """The deviations that a run must stay between: its limits, and the relays that have not picked up."""
    limits, reached = run.limits, run.frequency
    bus_nadir_hz = limits.bus_nadir_hz if run.response._network is not None else None
    fall_hz = limits.nominal_hz - max(limits.nadir_hz, bus_nadir_hz or 0)
    rise_hz = limits.zenith_hz - limits.nominal_hz
    low_hz, high_hz = (run.usable * min(each, limits.settled_band_hz) for each in (fall_hz, rise_hz))
    thresholds_hz = _thresholds_hz(run)
    return (
        max([-low_hz, *(each for each in thresholds_hz if each < -reached.nadir_hz)]),
        min([high_hz, *(each for each in thresholds_hz if each > reached.zenith_hz)]),
    )


def _reach_hz(run: AreaRun, deviation_hz: Floats) -> tuple[float, float]:
    """The lowest and the highest that an island's centre may yet come to."""
    time_s, ahead = run.response.time_s, outlook(run.contingency)
    end_s, modelled_hz = float(time_s[-1]), ahead.deviation_hz[run.area]
    window_s = min(drift_window_s(run.case.settings.limits), end_s / 3)
    area = ahead.batch.areas[0, run.area]
    # With every valve at its limit, only the load's damping slows the fall.
    mass = 2 * area["inertia_mws"] / area["nominal_hz"]
    slowest_s = min(mass / max(area["damping_mw_per_hz"], 1e-9), _LONGEST_DRIFT_S)
    if run.contingency.grid.islands:
        # The single-bus model knows of no split.
        modelled_hz, slowest_s = 0 * modelled_hz, _LONGEST_DRIFT_S

    own_hz = _means_hz(time_s, deviation_hz, end_s, window_s)
    explained_hz = _means_hz(ahead.time_s, modelled_hz, end_s, window_s)
    at_last_hz = _means_hz(ahead.time_s, modelled_hz, ahead.time_s[-1], window_s)
    beyond_hz = modelled_hz[-1] + _drift_hz(at_last_hz, window_s, slowest_s)
    further_hz = np.append(modelled_hz[ahead.time_s >= end_s], beyond_hz) - explained_hz[-1]
    drift_hz = _drift_hz(own_hz - explained_hz, window_s, slowest_s)
    return (
        own_hz[-1] + MODEL_ALLOWANCE * min(further_hz.min(), 0) + min(drift_hz, 0),
        own_hz[-1] + MODEL_ALLOWANCE * max(further_hz.max(), 0) + max(drift_hz, 0),
    )


def _yet_to_end(run: AreaRun) -> Iterable[str]:
    """The services whose end the run has not seen through. That is a further loss of power, in any island."""
    time_s, rows = run.response.time_s, outlook(run.contingency).batch.services[0]
    start_hz = run.case.initial_hz[run.area] - run.limits.nominal_hz
    window_s = run.case.settings.limits.settled_window_s
    for offer, row in zip(run.case.offers, rows, strict=True):
        if row["mw"] and row["area"] == run.area and row["off_s"] > time_s[-1]:
            ends_s = (spent_s(row, time_s, deviation_hz - start_hz) for deviation_hz in run.deviations_hz)
            if any(time_s[-1] < end_s + window_s < LONGEST_RUN_S for end_s in ends_s):
                yield f"{offer.name} has yet to run out"


def _running_dry(run: AreaRun) -> Iterable[str]:
    """The same for the stores whose own response goes on at a rate that their energy cannot keep up."""
    for converter, row in zip(run.case.responders, outlook(run.contingency).batch.converters[0], strict=True):
        mw = run.response.support_mw.get(converter.name, 0) if row["area"] == run.area else 0
        eased_mw, energy_mws = (
            (row["charging_mw"], row["up_mws"]) if mw > 0 else (row["discharging_mw"], row["down_mws"])
        )
        if (abs(mw) - eased_mw - _IDLE_MW) * LONGEST_RUN_S > energy_mws and run.response.time_s[-1] < LONGEST_RUN_S - 1:
            yield f"{converter.name} has yet to run out"


class Settling(Criterion):
    """What is to come is the single-bus model's further course, and whatever drift of the run that does not explain."""

    columns = {"simulated_s": "How long the run lasted. One that had not settled is continued beyond `duration_s`."}

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {"simulated_s": float(run.response.time_s[-1])} if len(run.response.time_s) else {}

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        yield from _yet_to_end(run)
        yield from _running_dry(run)
        for deviation_hz in run.deviations_hz:
            for reach_hz, bound_hz in zip(_reach_hz(run, deviation_hz), _bounds_hz(run), strict=True):
                if not reach_hz / bound_hz <= 1 + SETTLED_SHARE:
                    yield f"the frequency may still reach {run.limits.nominal_hz + bound_hz:.3f} Hz"

    def remarks(self, run: AreaRun) -> Iterable[str]:
        if run.contingency.continued_s is not None:
            yield f"it had not settled after {run.case.settings.limits.duration_s:g} s, and was continued"
