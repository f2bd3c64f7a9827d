"""Monte Carlo samples of one schedule, as a table: screened in bulk, and then some of them run in ANDES."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dynamics.events.actions import TripMachine
from ....dynamics.events.contingency import Contingency, apply_event
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schedule import Schedule
from ....scenarios.schema.derived.converter_models import detailed_names
from ....scenarios.schema.derived.events import events_by_name
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.events import Event, EventStep
from ...options import Clock, Options
from ...security.examiner import Examiner
from ...security.screen import selection
from ...security.verdict import Trial
from ...studies.checks import StudyChecks
from ...studies.given import given_points
from ..execution.jobs import Files
from ..rolling import window
from ..schema import MonteCarlo, RandomErrors
from .draws import Draws, case_under_errors, draw_samples, schedule_under_errors
from .screen import SCREENED_LIMITS, UNMOVED_LIMITS, Screen

#: By column, then by sample. Each column has its own type.
Samples = dict[str, NDArray[Any]]
MEASURES = ("margin_pct", "nadir_hz", "zenith_hz", "rocof_hz_per_s")
FILE = "samples.npz"
#: Samples times buses and units that are in memory at once.
_MOST_NUMBERS = 1_000_000
#: Errors could carry a limit that the screen does not follow across this share of it.
_UNMOVED_NEAR = 0.2


def _files(samples: Samples) -> Files:
    content = BytesIO()
    np.savez_compressed(content, allow_pickle=False, **samples)
    return {FILE: content.getvalue()}


def read_samples(folder: Path) -> Samples:
    with np.load(folder / FILE, allow_pickle=False) as columns:
        return dict(columns)


def _points(case: Case, schedule: Schedule) -> list[OperatingPoint]:
    _, points = given_points(StudyChecks(case, Options(), Clock(None)), schedule, [])
    return points


def _cells(points: Sequence[OperatingPoint]) -> list[Contingency]:
    """What samples are drawn from: the studied events, and the credible losses that are worst or near a limit."""
    cells = []
    for point in points:
        studied = [apply_event(point, event) for event in point.case.studied_events]
        cells += [*studied, *selection.Screen(point, studied, sees_network=True).first()]
    return [cell for cell in cells if cell.disturbs]


def _can_screen(trial: Trial, errors: RandomErrors) -> bool:
    """The screen shifts what ANDES measured, so that run must have finished and proved something."""
    if errors.load_error and any(step.kind == "load_step" and step.fraction for step in trial.contingency.event.steps):
        # Its size would follow the load, which the screen does not model.
        return False
    if trial.contingency.strikes_network or detailed_names(case := trial.contingency.point.case) or bus_relays(case):
        return False
    if any(
        use.limit in UNMOVED_LIMITS and use.limit != "scr" and abs(use.share - use.usable) < _UNMOVED_NEAR
        for use in trial.uses
    ):
        return False
    response = trial.response
    finished = response is not None and not response.failure and response.out_of_step is None
    return finished and all(each.verdict != "unverified" and each.tightest_limit for each in trial.verdicts)


def _weighted_mean(factors: Floats, weights: Floats) -> Floats:
    return factors @ weights / weights.sum() if weights.sum() > 0 else np.ones(len(factors))


def _describe(draws: Draws, point: OperatingPoint) -> Samples:
    """Each sample's errors, summed up for this period."""
    case = point.case
    forecast_mw = case.p_max_mw[[case.position[plant.name] for plant in case.plants], point.period - 1]
    return {
        "load_factor": _weighted_mean(draws.load, np.maximum(point.load_mw, 0)),
        "plant_factor": _weighted_mean(draws.plants, forecast_mw),
        "inertia_factor": _weighted_mean(draws.inertia, case.unit_inertia_mws * point.unit_on),
        "damping_factor": draws.damping,
        "failed_governors": (draws.failed & (point.regulating > 0)).sum(axis=1),
    }


def _screens(cells: Sequence[Contingency], errors: RandomErrors, workers: int) -> dict[int, Screen]:
    """By position in `cells`, for those that can be screened."""
    trials = Examiner("andes", workers, Clock(None)).try_out(cells)
    return {index: Screen(trial, workers) for index, trial in enumerate(trials) if _can_screen(trial, errors)}


def list_samples(
    case: Case, schedule: Schedule, errors: RandomErrors, count: int, screen: bool, workers: int = 1
) -> Files:
    """A job: each sample's period, event and errors, and with `screen` its measures. They are NaN otherwise."""
    cells = _cells(_points(case, schedule))
    screens = _screens(cells, errors, workers) if screen else {}
    if not cells:
        count = 0
    limit_names = np.array([*SCREENED_LIMITS, ""])
    table: Samples = {name: np.full(count, np.nan) for name in (*MEASURES, "turn")}
    table["limit"] = np.full(count, len(SCREENED_LIMITS))
    sample_cell = np.zeros(count, int)
    size = max(_MOST_NUMBERS // (len(case.buses) + len(case.units)), 1000)
    for first in range(0, count, size):
        numbers = np.arange(first, min(first + size, count))
        draws = draw_samples(case, errors, numbers)
        sample_cell[numbers] = draws.cell * len(cells)
        table["turn"][numbers] = draws.turn
        for index in np.unique(sample_cell[numbers]).tolist():
            in_cell = sample_cell[numbers] == index
            own_draws = draws.take(in_cell)
            columns = _describe(own_draws, cells[index].point)
            if index in screens:
                columns |= screens[index](own_draws)._asdict()
            for name, values in columns.items():
                table.setdefault(name, np.zeros(count, values.dtype))[numbers[in_cell]] = values
    table["limit"] = limit_names[table["limit"]]
    periods = np.array([cell.point.period for cell in cells])
    events = np.array([cell.event.name for cell in cells])
    return _files({"period": periods[sample_cell], "event": events[sample_cell]} | table)


def _contingency(point: OperatingPoint, event: str, draw: Draws) -> Contingency:
    period = window(point.case, point.period - 1, 1)
    schedule = schedule_under_errors(period, Schedule.from_periods(period, [point.values]), draw)
    case = case_under_errors(period, draw)
    drawn = OperatingPoint(case, 1, schedule.in_period(1), point.backed_mw)
    studied = events_by_name(case)[event]
    # Errors must not decide which of several equally large units trips, or the screen would judge another event.
    trips = [pulse for pulse in apply_event(point, studied).pulses if isinstance(pulse, TripMachine)]
    steps = [step for step in studied.steps if not step.kind.endswith("unit_trip")]
    steps += [EventStep(name=event, kind="unit_trip", element=trip.element, at_s=trip.shape.start_s) for trip in trips]
    return apply_event(drawn, Event(event, tuple(steps)))


def _row(trial: Trial) -> dict[str, str | float]:
    verdicts = trial.verdicts
    worst = min(verdicts, key=lambda verdict: verdict.severity)
    nominal_hz = trial.contingency.point.case.nominal_hz
    nadirs_hz = np.array([verdict.nadir_hz for verdict in verdicts])
    zeniths_hz = np.array([verdict.zenith_hz for verdict in verdicts])
    # A violation before the event, or a loss of synchronism, has no margin of its own.
    unmeasured = (
        worst.verdict == "insecure" and not worst.margin_pct < trial.contingency.point.case.settings.limits.margin_pct
    )
    return {
        "verdict": worst.verdict,
        "margin_pct": 0.0 if unmeasured else worst.margin_pct,
        "limit": "" if unmeasured else worst.tightest_limit,
        "nadir_hz": nadirs_hz[np.argmin(nadirs_hz - nominal_hz)],
        "zenith_hz": zeniths_hz[np.argmax(zeniths_hz - nominal_hz)],
        "rocof_hz_per_s": np.max([verdict.rocof_hz_per_s for verdict in verdicts]),
        "cause": worst.cause,
    }


def confirm_samples(
    case: Case, schedule: Schedule, errors: RandomErrors, samples: Sequence[tuple[int, int, str]]
) -> Files:
    """A job: ANDES's verdicts of these samples, each given as (number from 0, period, event)."""
    points = _points(case, schedule)
    draws = draw_samples(case, errors, [number for number, _, _ in samples])
    contingencies = [
        _contingency(points[period - 1], event, draws.take(row)) for row, (_, period, event) in enumerate(samples)
    ]
    rows = [_row(trial) for trial in Examiner("andes", 1, Clock(None)).try_out(contingencies)]
    return _files({name: np.array([row[name] for row in rows]) for name in rows[0]})


def with_screened_verdicts(listed: Samples, monte_carlo: MonteCarlo, least_margin_pct: float = 0.0) -> Samples:
    """Adds the verdicts that stand until ANDES has run, and `sent`: why a sample goes there, if it does."""
    margin_pct = listed["margin_pct"]
    # A sample that was not screened comes before the nearest of those that were.
    distance_pct = np.nan_to_num(abs(margin_pct - least_margin_pct), nan=-1)
    near = np.flatnonzero(distance_pct < monte_carlo.near_pct)
    far = np.flatnonzero(distance_pct >= monte_carlo.near_pct)

    verdict = np.full(len(margin_pct), "unverified", dtype=object)
    verdict[far] = np.where(margin_pct[far] >= least_margin_pct, "screened secure", "screened insecure")
    cause = np.full(len(margin_pct), "", dtype=object)
    cause[near] = "the screen cannot tell, and max_near kept it from ANDES"

    sent = np.full(len(margin_pct), "", dtype=object)
    if monte_carlo.screen:
        nearest_first = near[np.argsort(distance_pct[near], kind="stable")]
        sent[nearest_first[: monte_carlo.max_near]] = "near"
    else:
        sent[near] = "all"
    in_turn = far[np.argsort(listed["turn"][far], kind="stable")]
    sent[in_turn[: monte_carlo.audit]] = "audit"

    columns = {name: values for name, values in listed.items() if name != "turn"}
    added = {"verdict": verdict, "sent": sent, "screened_margin_pct": margin_pct.copy(), "cause": cause}
    return columns | {"limit": listed["limit"].astype(object)} | added
