"""Oscillations must die away."""

from collections.abc import Iterable, Mapping
from weakref import WeakKeyDictionary

import numpy as np

from ....dynamics.modes import NOISE_HZ, Mode, centre_mode, swing_modes, turning_points
from ....scenarios.arrays import Floats
from ....scenarios.errors import listing
from ....scenarios.grid.operating_point import OperatingPoint
from ..cuts.damping import SCALE_PCT, DampingCuts
from ..use import Use
from .base import AreaRun, Criterion, outlook

#: The fastest transients have died away this long after a switching.
_WAIT_S = 0.5
#: A mode's damping decides nothing until the trace shows so many of its cycles.
_SWING_CYCLES, _CENTRE_CYCLES = 5.0, 2.0
_LEAST_WINDOW_S = 2.0
#: A machine with less of the largest swing than this is not named.
_NAMED_SHARE = 0.3
#: A rebound this large, against the swing before it, may be the start of an oscillation that lasts.
_REBOUND = 0.9
#: With more damping, a mode is gone within one cycle.
_RINGS_BELOW_PCT = 35.0

_known: WeakKeyDictionary[AreaRun, list[Mode]] = WeakKeyDictionary()


def ripple_hz(point: OperatingPoint, area: int) -> float:
    """The amplitude from which the centre's own oscillation counts. A dead band leaves a ripple of its own size."""
    case = point.case
    acting = [*(unit for unit, acts in zip(case.units, point.regulating, strict=True) if acts), *case.responders]
    gains = np.array([case.gain_mw_per_hz(element) * (case.area_of(element) == area) for element in acting])
    mean_band_hz = float(gains @ [element.dead_band_hz for element in acting]) / max(float(gains.sum()), 1e-9)
    return max(case.settings.limits.oscillation_hz, mean_band_hz)


def _ripple_hz(run: AreaRun) -> float:
    return ripple_hz(run.contingency.point, run.area)


def _from_s(run: AreaRun) -> float:
    assert run.response._network is not None
    return run.response._network.last_switching_s


def modes_of(run: AreaRun) -> list[Mode]:
    """Those of a whole run in ANDES. A swing's shape is by unit of the case."""
    swing_hz = run.trace("swing_hz")
    if swing_hz is None or not run.is_whole:
        return []
    if run not in _known:
        time_s, in_area = run.response.time_s, run.case.unit_area == run.area
        least_hz = run.case.settings.limits.oscillation_hz
        modes = swing_modes(time_s, swing_hz * in_area[:, None], _from_s(run) + _WAIT_S, least_hz)
        centres = (centre_mode(time_s, each_hz, _from_s(run), _ripple_hz(run)) for each_hz in run.deviations_hz)
        _known[run] = [*modes, *(centre for centre in centres if centre is not None)]
    return _known[run]


def _counts(run: AreaRun, mode: Mode) -> bool:
    return mode.amplitude_hz >= run.case.settings.limits.oscillation_hz


def _is_proved(run: AreaRun, mode: Mode) -> bool:
    """Whether enough of it was seen, or it has died away."""
    cycles = _CENTRE_CYCLES if mode.shape is None else _SWING_CYCLES
    return mode.cycles >= cycles or mode.end_amplitude_hz < run.case.settings.limits.oscillation_hz


def damping_share(damping_pct: float, least_pct: float) -> float:
    return 1 + (least_pct - damping_pct) / max(least_pct, SCALE_PCT)


def _share(run: AreaRun, mode: Mode) -> float:
    return damping_share(mode.damping_pct, run.limits.damping_pct)


def _reported(run: AreaRun) -> Mode | None:
    """The least damped of those that count, and of the largest swing even if it does not."""
    modes = modes_of(run)
    largest = next((mode for mode in modes if mode.damping_pct < _RINGS_BELOW_PCT), None)
    shown = [mode for mode in modes if _counts(run, mode) or mode is largest]
    return min(shown, key=lambda mode: mode.damping_pct, default=None)


def _describe(run: AreaRun, mode: Mode) -> str:
    if mode.shape is None:
        whole = "a whole island" if len(run.deviations_hz) > 1 else "the whole area"
        return f"{whole} swings at {mode.frequency_hz:.3g} Hz"
    order = np.argsort(-abs(mode.shape), kind="stable")
    groups = []
    for side in (mode.shape, -mode.shape):
        named = [unit for unit in order if side[unit] > _NAMED_SHARE * side.max() > 0]
        groups.append(listing((run.case.units[unit].name for unit in named), 3) or "the rest")
    verb = "swing" if (mode.shape > _NAMED_SHARE).sum() > 1 else "swings"
    return f"{groups[0]} {verb} against {groups[1]} at {mode.frequency_hz:.2f} Hz"


def _rebounds_in_full(run: AreaRun, centre_hz: Floats) -> bool:
    """Whether a centre, too slow for its mode to be seen, has swung back nearly as far as it went."""
    deviation_hz = centre_hz[run.response.time_s >= _from_s(run)]
    swings_hz = abs(np.diff(deviation_hz[turning_points(deviation_hz, 2 * _ripple_hz(run))]))
    # After a later switching the first swing starts anywhere, and says nothing.
    swings_hz = swings_hz[int(_from_s(run) > 0) :]
    return 2 <= len(swings_hz) <= 3 and swings_hz[-1] > _REBOUND * swings_hz[-2]


class Damping(Criterion):
    limit = "damping"
    rule = "Each oscillation with an amplitude of `oscillation_hz` or more has a damping ratio of `damping_pct`."
    quantity = "damping {:.2f}%"
    columns = {
        "damping_pct": "The least damping ratio of the oscillations that count, and of the largest swing.",
        "mode_hz": "The frequency of that oscillation.",
    }
    stored_limits = ("damping_pct",)
    cuts = DampingCuts
    step_error = 0.25

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        mode = _reported(run)
        return {} if mode is None else {"damping_pct": mode.damping_pct, "mode_hz": mode.frequency_hz}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        judged = [mode for mode in modes_of(run) if _counts(run, mode) and _is_proved(run, mode)]
        if judged:
            mode, least_pct = min(judged, key=lambda mode: mode.damping_pct), run.limits.damping_pct
            text = f"{_describe(run, mode)}, with a damping of {mode.damping_pct:.2f}%, below {least_pct:g}"
            if mode.damping_pct < 0:
                text += ", so it grows"
            yield Use(self.limit, _share(run, mode), mode.damping_pct, least_pct, text, mode=mode)

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        swing_hz = run.trace("swing_hz")
        if swing_hz is None:
            return
        time_s, least_hz = run.response.time_s, run.case.settings.limits.oscillation_hz
        if time_s[-1] - _from_s(run) < _WAIT_S + _LEAST_WINDOW_S:
            if abs(swing_hz[run.case.unit_area == run.area][:, time_s >= _from_s(run)]).max() >= least_hz:
                yield "the machines have only just begun to swing"
            return
        for mode in modes_of(run):
            if _counts(run, mode) and not _is_proved(run, mode) and _share(run, mode) > run.usable - 0.5:
                yield f"{_describe(run, mode)}, for too few cycles to tell its damping"
            elif not _counts(run, mode) and mode.damping_pct < 0 and mode.end_amplitude_hz > 4 * NOISE_HZ:
                yield f"{_describe(run, mode)}, and that is small but grows"
        if len(run.deviations_hz) > 1:
            # The single-bus model knows of no split.
            if any(_rebounds_in_full(run, centre_hz) for centre_hz in run.deviations_hz):
                yield "an island may have begun a slow oscillation"
        elif all(mode.shape is not None for mode in modes_of(run)):
            ahead = outlook(run.contingency)
            slow = centre_mode(ahead.time_s, ahead.deviation_hz[run.area], _from_s(run), _ripple_hz(run))
            is_unseen = slow is not None and (time_s[-1] - _from_s(run)) * slow.frequency_hz < _CENTRE_CYCLES + 1
            rebounds = _rebounds_in_full(run, run.deviations_hz[0])
            if rebounds or (slow is not None and is_unseen and _share(run, slow) > run.usable - 1):
                yield "the whole area may have begun a slow oscillation"

    def remarks(self, run: AreaRun) -> Iterable[str]:
        if (mode := _reported(run)) is not None:
            size = "" if _counts(run, mode) else ", which is too little to count"
            yield f"{_describe(run, mode)} by {1000 * mode.amplitude_hz:.1f} mHz{size}"
