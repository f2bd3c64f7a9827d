"""What a criterion is: one limit, which measures, judges, explains and cuts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.reduced.lumped import Batch, lump
from ....dynamics.reduced.single_bus import STEP_S, run_batch
from ....dynamics.response import Metrics, Response, drift_window_s, measure, time_grid
from ....scenarios.arrays import Complexes, Floats, Integers
from ....scenarios.case import Case
from ....scenarios.grid.power_flow import solve_power_flow
from ....scenarios.schema.limits import LONGEST_RUN_S, AreaLimits
from ..cuts.base import CutMaker
from ..cuts.post_event import change_mva, problem_after
from ..use import Use

#: What still drifts at the end of a run is taken to go on for at least this long.
DRIFT_S = 30.0
#: The single-bus model's further movement is enlarged by this, for its own error.
MODEL_ALLOWANCE = 1.25
#: A drift that would pass a limit by less than this share of it is the rounding of the steps.
SETTLED_SHARE = 2e-4
#: Governors that hand over less than this share of the event have all but come to rest.
_SMALL_HANDOVER = 0.01


class Outlook(NamedTuple):
    """An event in the single-bus model, for as long as any run can be continued."""

    batch: Batch
    time_s: Floats
    #: By area and time.
    deviation_hz: Floats


@lru_cache(maxsize=1)
def outlook(contingency: Contingency) -> Outlook:
    batch, time_s = lump(contingency).batch, time_grid(LONGEST_RUN_S, STEP_S)
    return Outlook(batch, time_s, run_batch(batch, time_s).deviation_hz[0])


@lru_cache(maxsize=1)
def _handover(contingency: Contingency, end_s: float, run_away: tuple[int, ...]) -> Complexes:
    """By bus: the factor on its voltage once the governors have come to rest. Zero if no power flow is left then.

    The areas that have run away have no such rest, and must not spoil the others' power flow.
    """
    start = contingency.point.flow
    assert start is not None
    has_run_away = np.isin(contingency.point.case.network.bus_area, run_away)
    now_mva = change_mva(contingency, end_s)
    further_mva = MODEL_ALLOWANCE * (change_mva(contingency, LONGEST_RUN_S) - now_mva)
    now_mva[has_run_away] = further_mva[has_run_away] = 0
    # A voltage that was held before the event need not be after it, so the slopes there would say too little.
    now = solve_power_flow(problem_after(contingency, now_mva), start)
    if abs(further_mva).sum() <= _SMALL_HANDOVER * contingency.size.mw:
        flow = now or start
        return flow.moved(further_mva[:, None])[:, 0] / flow.voltage_pu
    later = now and solve_power_flow(problem_after(contingency, now_mva + further_mva), now)
    return np.zeros(len(now_mva), dtype=complex) if now is None or later is None else later.voltage_pu / now.voltage_pu


@dataclass(frozen=True, eq=False)
class AreaRun:
    """One area's part in one simulated event."""

    contingency: Contingency
    response: Response
    area: int
    #: Whether the run reached its end, and nothing casts doubt on it.
    is_whole: bool

    @property
    def case(self) -> Case:
        return self.contingency.point.case

    @cached_property
    def limits(self) -> AreaLimits:
        return self.case.limits(self.area, self.contingency.event.name)

    @cached_property
    def deviations_hz(self) -> Floats:
        """By time: the area's centre of inertia, and then that of each island which splits off it."""
        own_hz, part_area = self.response.deviation_hz[[self.area]], self.contingency.grid.part_area
        if self.response._network is None:
            return own_hz
        islands_hz = self.response._network.traces["island_deviation_hz"][:, : own_hz.shape[1]]
        return np.vstack([own_hz, islands_hz[part_area[len(self.case.network.areas) :] == self.area]])

    @cached_property
    def frequency(self) -> Metrics:
        """Each of the worst island."""
        *peaks, settled_hz = measure(self.response.time_s, self.deviations_hz, self.case.settings.limits)
        return Metrics._make([*(each.max() for each in peaks), settled_hz[abs(settled_hz).argmax()]])

    @cached_property
    def buses(self) -> Integers:
        """Those that do not go dead."""
        return np.flatnonzero((self.case.network.bus_area == self.area) & ~self.contingency.grid.is_dead)

    @property
    def end_voltage_pu(self) -> Complexes | None:
        """By bus of the case. None unless a run on the network reached its end."""
        return self.response.voltage_pu if self.is_whole else None

    @cached_property
    def later_voltages_pu(self) -> list[Complexes]:
        """Where `end_voltage_pu` may yet go.

        That is by drifting on for `DRIFT_S` as in the last `settled_window_s`, and by the governors' further course.
        """
        end_pu = self.end_voltage_pu
        earlier_pu, turn_rad = self.trace("earlier_voltage_pu"), self.trace("last_turn_rad")
        if end_pu is None or earlier_pu is None or turn_rad is None:
            return []
        windows = DRIFT_S / drift_window_s(self.case.settings.limits)
        magnitude_pu = abs(end_pu) + windows * (abs(end_pu) - earlier_pu)
        drifted_pu = np.asarray(magnitude_pu * np.exp(1j * (np.angle(end_pu) + windows * turn_rad)), dtype=complex)
        drifted_pu[self.contingency.grid.is_dead] = 0
        if self.contingency.grid.islands:
            return [drifted_pu]
        away_s = self.trace("run_away_s")
        run_away = () if away_s is None else tuple(np.flatnonzero(np.isfinite(away_s)).tolist())
        return [drifted_pu, end_pu * _handover(self.contingency, float(self.response.time_s[-1]), run_away)]

    @property
    def usable(self) -> float:
        return self.case.settings.limits.usable_share

    def trace(self, name: str) -> Floats | None:
        """What a device gave under this name. None for a model with no network, or a run whose voltages are unsound."""
        if self.response._network is None or self.response.voltage_pu is None:
            return None
        return self.response._network.traces.get(name)

    def worst_bus(self, by_bus: Floats) -> int:
        """The area's bus with the highest value."""
        return int(self.buses[by_bus[self.buses].argmax()])


class Criterion:
    """A subclass sets what concerns it. One that only measures has `columns` and `measure`."""

    #: Its name in `tightest_limit` and in cuts.
    limit: ClassVar[str] = ""
    #: What must hold, for the reference page.
    rule: ClassVar[str] = ""
    #: How a message states the value that it bounds.
    quantity: ClassVar[str] = ""
    #: The numbers that it adds to a verdict, with their meanings. Each name ends in its unit.
    columns: ClassVar[Mapping[str, str]] = {}
    #: The fields of `AreaLimits` that results store, by event and area, and that `compare` looks at.
    stored_limits: ClassVar[tuple[str, ...]] = ()
    #: What tells the scheduler how to keep it.
    cuts: ClassVar[type[CutMaker] | None] = None
    #: A run that is this close to the limit, as a share of it, is repeated at the fine step.
    step_error: ClassVar[float] = 0.0

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        """Those of its `columns` that this run has a value for."""
        return {}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        return ()

    def breakdowns(self, run: AreaRun) -> Iterable[str]:
        """Violations that have no margin."""
        return ()

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        """Why a whole run that keeps this limit might not if it went on. It is then continued."""
        return ()

    def remarks(self, run: AreaRun) -> Iterable[str]:
        """What explains a run's verdict without deciding it."""
        return ()

    def notes(self, runs: Sequence[AreaRun]) -> Iterable[str]:
        """What the reader of a whole result should know, in sentences."""
        return ()
