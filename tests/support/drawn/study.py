"""A random grid with its events, the reference's runs of them, and limits that many of those runs come close to."""

from dataclasses import dataclass

import numpy as np
from reference import NoPowerFlowError, judge, simulate, start_of

from ridethrough.scenarios import Case, LimitOverride, Schedule

from .dice import Dice
from .equipment import draw_grid
from .events import draw_event, draw_relays


@dataclass(frozen=True)
class Study:
    seed: int
    case: Case
    schedule: Schedule
    #: By event: the reference's run.
    runs: dict

    def findings(self, durations_s=None):
        """By event and area. `durations_s` is by event that is simulated for longer."""
        runs = dict(self.runs)
        for event in self.case.studied_events:
            if event.name in (durations_s or ()):
                # A run that broke down may have stopped a little sooner in one simulator than in the other.
                end_s = durations_s[event.name] + 5 * (round(durations_s[event.name], 3) % 1 > 0)
                runs[event.name] = simulate(runs[event.name].start, event.steps, end_s=end_s)
        return {
            (event, finding.area): finding for event, run in runs.items() for finding in judge(self.case, run, event)
        }


def _is_ordinary(start):
    """Within its limits, and with losses that `validate` accepts."""
    now, magnitude = start.period, abs(start.voltage)
    load_mw = np.bincount(start.grid.area, now.load_mva.real)
    size_mw = np.bincount(start.case.unit_area, [unit.p_max_mw for unit in start.case.units])
    ranges_mw = np.array([now.range_mw(unit) for unit in start.units])
    return (
        magnitude.min() > 0.92
        and magnitude.max() < 1.08
        and (load_mw > 0.2 * size_mw).all()
        and (abs(start.imbalance_mw) < 0.04 * load_mw).all()
        and np.allclose(start.unit_mva.real, start.unit_mva.real.clip(*ranges_mw.T))
    )


def _ordinary_grid(dice):
    while True:
        case, schedule = draw_grid(dice)
        try:
            start = start_of(case, schedule)
        except NoPowerFlowError:
            continue
        if _is_ordinary(start):
            return case, schedule, start


def _near(dice):
    """A factor within 5% of 1."""
    return 1 + dice.choice([-1, 1]) * dice.spread(0.002, 0.05)


def _override(dice, case, event, index, metrics):
    """Limits with room to spare but for one, which is close. A run that goes beyond all reason stays insecure."""
    nominal_hz = case.nominal_hz[index]
    reached = {
        "nadir_hz": nominal_hz - metrics["nadir_hz"],
        "zenith_hz": metrics["zenith_hz"] - nominal_hz,
        "rocof_hz_per_s": metrics["rocof_hz_per_s"],
        "settled_band_hz": abs(metrics.get("settled_hz", nominal_hz) - nominal_hz),
    }
    allowed = {name: max(1.3 * value, 0.5) for name, value in reached.items()}
    if felt := [name for name, value in reached.items() if value > 0.1]:
        close = dice.choice(felt)
        allowed[close] = reached[close] * _near(dice)
    allowed = {name: min(value, 3.0) for name, value in allowed.items()}
    allowed |= {"nadir_hz": nominal_hz - allowed["nadir_hz"], "zenith_hz": nominal_hz + allowed["zenith_hz"]}
    shed_mw = metrics["shed_mw"] * dice.choice([1.1, 1.1, 1.1, 0.9])
    return LimitOverride(event=event, area=case.network.areas[index], max_shed_mw=shed_mw, **allowed)


def _with_limits(dice, case, start, runs):
    overrides = [
        _override(dice, case, event, index, finding.metrics)
        for event, run in runs.items()
        for index, finding in enumerate(judge(case, run, event))
        if dice.chance(0.65)
    ]
    ends = [run.voltage for run in runs.values() if not run.ending] or [start.voltage]
    before = start.grid.carried(start.voltage, case.settings.flow_limit)
    after = np.max([start.grid.carried(voltage, case.settings.flow_limit) for voltage in ends], axis=0)
    branches = []
    for branch, before_mva, after_mva in zip(case.branches, before, after, strict=True):
        if after_mva > 0.02 * abs(start.unit_mva).sum() and dice.chance(0.6):
            factor = _near(dice) if dice.chance(0.12) else dice.uniform(1.1, 2)
            rating_mva = (before_mva + 1e-3) * dice.maybe(0.99, 1.02, 1.5, 0.98)
            branch = branch.replace(rating_mva=rating_mva, emergency_rating_mva=after_mva * factor)
        branches.append(branch)
    limits = case.settings.limits
    if dice.chance(0.2):
        limits = limits.replace(v_min_pu=float(np.clip(np.abs(ends).min() + dice.uniform(-0.01, 0.01), 0.8, 0.98)))
    if dice.chance(0.2):
        limits = limits.replace(v_max_pu=float(np.clip(np.abs(ends).max() + dice.uniform(-0.01, 0.01), 1.02, 1.2)))
    return case.replace(settings=case.settings.replace(limits=limits), branches=branches, limit_overrides=overrides)


def draw_study(seed):
    dice = Dice(seed)
    case, schedule, start = _ordinary_grid(dice)
    events = {name: draw_event(dice, case, start, name) for name in ("first", "second", "third")[: dice.randint(2, 3)]}
    case = case.replace(events=[step for steps in events.values() for step in steps], relays=draw_relays(dice, case))
    start = start_of(case, schedule)
    runs = {name: simulate(start, steps) for name, steps in events.items()}
    return Study(seed, _with_limits(dice, case, start, runs), schedule, runs)
