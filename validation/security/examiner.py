"""Puts every period of a schedule through every event, and simulates only what it has not seen before."""

from collections.abc import Iterator, Sequence
from time import time
from typing import Protocol

import numpy as np

from ...dynamics.andes.model import AndesModel
from ...dynamics.events.contingency import Contingency, apply_event
from ...dynamics.reduced.lumped import relay_area
from ...dynamics.response import Model, Response
from ...dynamics.simulation import make_model
from ...scenarios.case import Case
from ...scenarios.cut import Violation
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.events import Event
from ..options import Clock
from .cross_check import cross_checked
from .judge import judge, judge_steady_state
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


def _grazes_a_relay(case: Case, response: Response) -> bool:
    """Whether a peak is so near a relay's threshold that the step could decide if it picks up."""
    for relay in case.relays:
        area = relay_area(case, relay)
        use = (response.deviation_hz[area] / (relay.threshold_hz - case.nominal_hz[area])).max()
        if 100 * abs(use - 1) < _COARSE_ERROR_PCT:
            return True
    return False


def _is_too_close(trial: Trial, fine_step_s: float) -> bool:
    """Whether the error of the step could decide a verdict."""
    response, case = trial.response, trial.contingency.point.case
    if response is None or response.step_s <= fine_step_s or response.failure:
        return False
    if _grazes_a_relay(case, response):
        return True
    for area, verdict in enumerate(trial.verdicts):
        if not verdict.margin_pct > -_EARLY_PEAK_ERROR_PCT:
            continue
        limits, swing_hz = case.limits(area, verdict.event), response.deviation_hz[area]
        uses = np.maximum(
            swing_hz / (limits.nadir_hz - limits.nominal_hz), swing_hz / (limits.zenith_hz - limits.nominal_hz)
        )
        is_early = response.time_s[uses.argmax()] < _EARLY_PEAK_S
        if (
            abs(verdict.margin_pct) < _COARSE_ERROR_PCT
            or 100 * abs(verdict.rocof_hz_per_s / limits.rocof_hz_per_s - 1) < _COARSE_ROCOF_ERROR_PCT
            or (is_early and 100 * abs(uses.max() - 1) < _EARLY_PEAK_ERROR_PCT)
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
        self._trials: dict[bytes, list[Trial]] = {}

    def examine(self, points: Sequence[OperatingPoint]) -> list[Trial]:
        """The trials of these points, which must all be of one case, by period and event."""
        began = time()
        fresh = [point for point in points if point.fingerprint not in self._trials]
        contingencies: list[Contingency] = []
        for point in fresh:
            events = [apply_event(point, event) for event in point.case.studied_events]
            contingencies += events
            if not any(contingency.disturbs for contingency in events):
                contingencies.append(Contingency(point, UNDISTURBED))
        for trial in self.try_out(contingencies):
            self._trials.setdefault(trial.contingency.point.fingerprint, []).append(trial)
        for point in fresh:
            self._trials[point.fingerprint] += [
                judge_steady_state(point, c.name, list(c.violations(point))) for c in self.steady
            ]
        self.clock.simulation_s += time() - began
        return [trial for point in points for trial in self._trials[point.fingerprint]]

    def try_out(self, contingencies: Sequence[Contingency]) -> list[Trial]:
        """A trial for each contingency, of any cases."""
        runnable = [c for c in contingencies if c.point.flow is not None and (c.disturbs or c.event is UNDISTURBED)]
        trials = dict(zip(runnable, self._unknown_models.qualified(self._judged(runnable)), strict=True))
        return [trials.get(c) or judge(c, None, self.model.name) for c in contingencies]

    def _judged(self, contingencies: list[Contingency]) -> list[Trial]:
        trials = self._run(self.model, contingencies)
        if isinstance(self.model, AndesModel):
            close = [c for c, trial in trials.items() if _is_too_close(trial, self.model.fine().step_s)]
            trials |= self._run(self.model.fine(), close)
        return [cross_checked(trials[contingency]) for contingency in contingencies]

    def _run(self, model: Model, contingencies: list[Contingency]) -> dict[Contingency, Trial]:
        self.runs += len(contingencies)
        responses = model.simulate(contingencies) if contingencies else []
        return {c: judge(c, response, model.name) for c, response in zip(contingencies, responses, strict=True)}
