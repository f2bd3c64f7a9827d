"""Puts every period of a schedule through every event, and simulates only what it has not seen before."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import time
from typing import Protocol

import numpy as np

from ...dynamics.andes.model import AndesModel
from ...dynamics.events.contingency import Contingency, apply_event
from ...dynamics.reduced.lumped import relay_area
from ...dynamics.response import Model
from ...dynamics.simulation import make_model
from ...scenarios.cut import Violation
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.events import Event
from ...scenarios.schema.limits import LONGEST_RUN_S
from ..options import Clock
from .criteria import CRITERIA
from .criteria.base import AreaRun
from .cross_check import cross_checked
from .judge import judge, judge_steady_state
from .screen.selection import Screen, ScreenedLoss
from .unknown_models import UnknownModels
from .verdict import Trial

#: Simulated in a period where no event finds anything to lose, so that the point is at least shown to hold.
UNDISTURBED = Event("undisturbed", ())
#: A margin closer to zero than these is within the coarse step's measured error, so the fine step settles it.
_COARSE_ERROR_PCT = 0.2
_COARSE_ROCOF_ERROR_PCT = 0.6
#: The step resolves a peak worse the sooner it comes.
_EARLY_PEAK_S = 2.0
_EARLY_PEAK_ERROR_PCT = 1.0
#: Rotors that swung this far may have been near to losing synchronism.
_WIDE_SWING_DEG = 120.0
_STEP_ERRORS = {criterion.limit: criterion.step_error for criterion in CRITERIA}
#: A run that has not settled is continued to this many times its length, and to no less than this.
_LONGER, _LEAST_CONTINUED_S = 3, 30.0


def _continued(contingency: Contingency) -> Contingency:
    duration_s = min(max(_LONGER * contingency.duration_s, _LEAST_CONTINUED_S), LONGEST_RUN_S)
    return replace(contingency, continued_s=duration_s)


def _grazes_a_relay(run: AreaRun) -> bool:
    """Whether a peak, in any island, is so near a relay's threshold that the step could decide if it picks up."""
    case = run.case
    for relay in case.relays:
        if relay.threshold_hz is None or relay_area(case, relay) != run.area:
            continue
        threshold_hz = relay.threshold_hz - case.nominal_hz[run.area]
        uses = (run.deviations_hz / threshold_hz).max(axis=1)
        peaks_hz = run.trace("bus_fall_hz" if threshold_hz < 0 else "bus_rise_hz")
        if relay.bus is not None and peaks_hz is not None:
            uses = peaks_hz[[case.network.position[relay.bus]]] / abs(threshold_hz)
        if 100 * abs(uses - 1).min() < _COARSE_ERROR_PCT:
            return True
    grazed = run.trace("grazed_relays")
    return grazed is not None and bool(grazed[run.area])


def _is_too_close(trial: Trial, fine_step_s: float) -> bool:
    """Whether the error of the step could decide a verdict."""
    response, case = trial.response, trial.contingency.point.case
    if response is None or response.step_s <= fine_step_s or response.failure:
        return False
    if any(map(_grazes_a_relay, trial.runs)) or any(v.swing_deg > _WIDE_SWING_DEG for v in trial.verdicts):
        return True
    in_doubt = [use for use in trial.uses if abs(use.share - use.usable) < _STEP_ERRORS[use.limit]]
    if in_doubt and all(use in in_doubt for use in trial.uses if use.is_violation):
        return True
    usable = case.settings.limits.usable_share
    for run in trial.runs:
        verdict = trial.verdicts[run.area]
        spare_pct = verdict.margin_pct - case.settings.limits.margin_pct
        if not spare_pct > -_EARLY_PEAK_ERROR_PCT:
            continue
        limits, swing_hz = run.limits, run.deviations_hz
        uses = np.maximum(
            swing_hz / (limits.nadir_hz - limits.nominal_hz), swing_hz / (limits.zenith_hz - limits.nominal_hz)
        ).max(axis=0)
        is_early = response.time_s[uses.argmax()] < _EARLY_PEAK_S
        if (
            abs(spare_pct) < _COARSE_ERROR_PCT
            or 100 * abs(verdict.rocof_hz_per_s / limits.rocof_hz_per_s - usable) < _COARSE_ROCOF_ERROR_PCT
            or (is_early and 100 * abs(uses.max() - usable) < _EARLY_PEAK_ERROR_PCT)
        ):
            return True
    return False


class SteadyCheck(Protocol):
    name: str

    def violations(self, point: OperatingPoint) -> Iterator[Violation]: ...


class Examiner:
    def __init__(self, model: str, workers: int | None, clock: Clock, steady: Sequence[SteadyCheck] = ()) -> None:
        def progress(done: int, count: int) -> None:
            clock.say(f"ANDES: {done} of {count} runs")

        self.model, self.clock = make_model(model, workers=workers, deadline=clock.deadline, progress=progress), clock
        if isinstance(self.model, AndesModel):
            self.model.warm()
        self.steady, self.runs = steady, 0
        self._unknown_models = UnknownModels(self._judged)
        #: Both are by a point's fingerprint.
        self._trials: dict[bytes, list[Trial]] = {}
        self._screened: dict[bytes, list[ScreenedLoss]] = {}

    def examine(self, points: Sequence[OperatingPoint]) -> list[Trial]:
        """The trials of these points, which must all be of one case, by period and event."""
        began = time()
        screens: list[Screen] = []
        waiting: list[Contingency] = []
        for point in points:
            if point.fingerprint not in self._trials:
                events = [apply_event(point, event) for event in point.case.studied_events]
                screens.append(Screen(point, events, sees_network=isinstance(self.model, AndesModel)))
                events += screens[-1].first()
                waiting += (
                    events if any(each.disturbs for each in events) else [*events, Contingency(point, UNDISTURBED)]
                )
        while waiting:
            for trial in self.try_out(waiting):
                self._trials.setdefault(trial.contingency.point.fingerprint, []).append(trial)
            waiting = [loss for screen in screens for loss in screen.further(self._trials[screen.point.fingerprint])]
        for screen in screens:
            point = screen.point
            self._screened[point.fingerprint] = screen.outcomes()
            self._trials[point.fingerprint] += [
                judge_steady_state(point, c.name, list(c.violations(point))) for c in self.steady
            ]
        self.clock.simulation_s += time() - began
        return [trial for point in points for trial in self._trials[point.fingerprint]]

    def screened(self, points: Sequence[OperatingPoint]) -> list[ScreenedLoss]:
        """What became of each credible loss at points that have been examined."""
        return [row for point in points for row in self._screened[point.fingerprint]]

    def try_out(self, contingencies: Sequence[Contingency]) -> list[Trial]:
        """A trial for each contingency, of any cases."""
        runnable = [c for c in contingencies if c.point.flow is not None and (c.disturbs or c.event is UNDISTURBED)]
        trials = dict(zip(runnable, self._unknown_models.qualified(self._judged(runnable)), strict=True))
        return [trials.get(c) or judge(c, None, self.model.name) for c in contingencies]

    def _judged(self, contingencies: list[Contingency]) -> list[Trial]:
        trials = self._settled(self.model, contingencies)
        if isinstance(self.model, AndesModel):
            close = [row for row, trial in enumerate(trials) if _is_too_close(trial, self.model.fine().step_s)]
            repeated = self._settled(self.model.fine(), [trials[row].contingency for row in close])
            for row, trial in zip(close, repeated, strict=True):
                trials[row] = trial
        return [cross_checked(trial) for trial in trials]

    def _settled(self, model: Model, contingencies: list[Contingency]) -> list[Trial]:
        """Each run that is still moving towards a limit is made again, for longer."""
        trials = self._run(model, contingencies)
        rows = [row for row, t in enumerate(trials) if t.is_unsettled and t.contingency.duration_s < LONGEST_RUN_S]
        if rows:
            longer = [_continued(contingencies[row]) for row in rows]
            for row, trial in zip(rows, self._settled(model, longer), strict=True):
                trials[row] = trial
        return trials

    def _run(self, model: Model, contingencies: list[Contingency]) -> list[Trial]:
        self.runs += len(contingencies)
        responses = model.simulate(contingencies) if contingencies else []
        return [judge(c, response, model.name) for c, response in zip(contingencies, responses, strict=True)]
