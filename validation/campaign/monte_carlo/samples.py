"""Monte Carlo samples of one schedule, as a table: screened in bulk, and then some of them run in ANDES."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dynamics.events.contingency import Contingency, apply_event
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schedule import Schedule
from ....scenarios.schema.events import Event, EventStep
from ...options import Clock, Options
from ...security.examiner import Examiner
from ...security.verdict import Trial
from ...studies.checks import StudyChecks
from ...studies.given import given_points
from ..rolling import window
from ..schema import Errors, MonteCarlo
from .draws import Draws, draw_samples, under_errors

#: By column, then by sample.
Samples = dict[str, NDArray[Any]]
MEASURES = ("margin_pct", "nadir_hz", "zenith_hz", "rocof_hz_per_s")
FILE = "samples.npz"
#: Samples times buses and units that are in memory at once.
_MOST_NUMBERS = 1_000_000


def _files(samples: Samples) -> dict[str, bytes]:
    np.savez_compressed(content := BytesIO(), allow_pickle=False, **samples)
    return {FILE: content.getvalue()}


def read_samples(folder: Path) -> Samples:
    with np.load(folder / FILE, allow_pickle=False) as columns:
        return dict(columns)


def _points(case: Case, schedule: Schedule) -> list[OperatingPoint]:
    return given_points(StudyChecks(case, Options(), Clock(None)), schedule, [])[1]


def _describe(draws: Draws, point: OperatingPoint) -> Samples:
    """Each sample's errors, summed up for this period."""
    case = point.case

    def mean(factors: Any, weights: Any) -> Any:
        return factors @ weights / weights.sum() if weights.sum() > 0 else np.ones(len(factors))

    forecast_mw = case.p_max_mw[[case.position[plant.name] for plant in case.plants], point.period - 1]
    return {
        "load_factor": mean(draws.load, np.maximum(point.load_mw, 0)),
        "plant_factor": mean(draws.plants, forecast_mw),
        "inertia_factor": mean(draws.inertia, case.unit_inertia_mws * point.unit_on),
        "damping_factor": draws.damping,
        "failed_governors": (draws.failed & (point.regulating > 0)).sum(axis=1),
    }


def _can_screen(trial: Trial, errors: Errors) -> bool:
    """The screen shifts what ANDES measured, so that run must have finished and proved something."""
    if errors.load_error and any(step.kind == "load_step" and step.fraction for step in trial.contingency.event.steps):
        # Its size would follow the load, which the screen does not model.
        return False
    response = trial.response
    finished = response is not None and not response.failure and response.out_of_step is None
    return finished and all(v.verdict != "unverified" and v.tightest_limit for v in trial.verdicts)


def list_samples(
    case: Case, schedule: Schedule, errors: Errors, count: int, screen: bool, workers: int = 1
) -> dict[str, bytes]:
    """A job: each sample's period, event and errors, and with `screen` its measures. They are NaN otherwise."""
    from .screen import SCREENED_LIMITS, Screen

    cells = [apply_event(point, event) for point in _points(case, schedule) for event in case.studied_events]
    cells = [cell for cell in cells if cell.disturbs]
    trials = Examiner("andes", workers, Clock(None)).try_out(cells) if screen else []
    screens = {index: Screen(trial, workers) for index, trial in enumerate(trials) if _can_screen(trial, errors)}
    count *= bool(cells)
    table: Samples = {name: np.full(count, np.nan) for name in (*MEASURES, "turn")}
    table |= {"cell": np.zeros(count, int), "limit": np.full(count, -1)}
    size = max(_MOST_NUMBERS // (len(case.buses) + len(case.units)), 1000)
    for first in range(0, count, size):
        numbers = np.arange(first, min(first + size, count))
        draws = draw_samples(case, errors, numbers)
        table["cell"][numbers], table["turn"][numbers] = draws.cell * len(cells), draws.turn
        for index in np.unique(table["cell"][numbers]).tolist():
            own = draws.take(rows := table["cell"][numbers] == index)
            found = _describe(own, cells[index].point) | (screens[index](own)._asdict() if index in screens else {})
            for name, values in found.items():
                table.setdefault(name, np.zeros(count, values.dtype))[numbers[rows]] = values
    cell = table.pop("cell")
    table["limit"] = np.array([*SCREENED_LIMITS, ""])[table["limit"]]
    where = {"period": [each.point.period for each in cells], "event": [each.event.name for each in cells]}
    return _files({name: np.array(values)[cell] for name, values in where.items()} | table)


def _contingency(point: OperatingPoint, event: str, draws: Draws, row: int) -> Contingency:
    period = window(point.case, point.period - 1, 1)
    case, schedule = under_errors(period, Schedule.from_periods(period, [point.values]), draws, row)
    assert schedule is not None
    drawn = OperatingPoint(case, 1, schedule.in_period(1), point.backed_mw)
    studied = next(each for each in case.studied_events if each.name == event)
    # Errors must not decide which of several equally large units trips, or the screen would judge another event.
    trips = [pulse for pulse in apply_event(point, studied).pulses if pulse.unit is not None]
    steps = [step for step in studied.steps if not step.kind.endswith("unit_trip")]
    steps += [EventStep(name=event, kind="unit_trip", element=trip.element, at_s=trip.shape.start_s) for trip in trips]
    return apply_event(drawn, Event(event, tuple(steps)))


def _row(trial: Trial) -> dict[str, Any]:
    verdicts = trial.verdicts
    worst, nominal_hz = min(verdicts, key=lambda verdict: verdict.severity), trial.contingency.point.case.nominal_hz
    # A fault before the event, or a loss of synchronism, has no margin of its own.
    unmeasured = worst.verdict == "insecure" and not worst.margin_pct < 0
    return {
        "verdict": worst.verdict,
        "margin_pct": 0.0 if unmeasured else worst.margin_pct,
        "limit": "" if unmeasured else worst.tightest_limit,
        "nadir_hz": verdicts[int(np.argmin([v.nadir_hz for v in verdicts] - nominal_hz))].nadir_hz,
        "zenith_hz": verdicts[int(np.argmax([v.zenith_hz for v in verdicts] - nominal_hz))].zenith_hz,
        "rocof_hz_per_s": np.max([verdict.rocof_hz_per_s for verdict in verdicts]),
        "cause": worst.cause,
    }


def confirm_samples(
    case: Case, schedule: Schedule, errors: Errors, samples: Sequence[tuple[int, int, str]]
) -> dict[str, bytes]:
    """A job: ANDES's verdicts of these samples, each given as (number from 0, period, event)."""
    points, draws = _points(case, schedule), draw_samples(case, errors, [number for number, _, _ in samples])
    contingencies = [_contingency(points[period - 1], event, draws, k) for k, (_, period, event) in enumerate(samples)]
    rows = [_row(trial) for trial in Examiner("andes", 1, Clock(None)).try_out(contingencies)]
    return _files({name: np.array([row[name] for row in rows]) for name in rows[0]})


def with_screened_verdicts(listed: Samples, spec: MonteCarlo) -> Samples:
    """Adds the verdicts that stand until ANDES has run, and `sent`: why a sample goes there, if it does."""
    margin_pct = listed["margin_pct"]
    distance = np.nan_to_num(abs(margin_pct), nan=-1)
    near, far = np.flatnonzero(distance < spec.near_pct), np.flatnonzero(distance >= spec.near_pct)
    verdict, sent, cause = (np.full(len(margin_pct), text, dtype=object) for text in ("unverified", "", ""))
    verdict[far] = np.where(margin_pct[far] >= 0, "screened secure", "screened insecure")
    cause[near] = "the screen cannot tell, and max_near kept it from ANDES"
    most = spec.max_near if spec.screen else None
    sent[near[np.argsort(distance[near], kind="stable")][:most]] = "near" if spec.screen else "all"
    sent[far[np.argsort(listed["turn"][far], kind="stable")][: spec.audit]] = "audit"
    columns = {name: values for name, values in listed.items() if name != "turn"}
    added = {"verdict": verdict, "sent": sent, "screened_margin_pct": margin_pct.copy(), "cause": cause}
    return columns | {"limit": listed["limit"].astype(object)} | added
