"""Which of one period's credible losses are simulated, and what became of each."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....scenarios.arrays import Flags, Floats
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.derived.protection import bus_relays
from ..before_event import violations_before_event
from ..criteria.short_circuit_ratio import weakest_lcc
from ..cuts.planes import LIMITS
from ..verdict import Trial
from .damping import area_swing_shares, asks_for_more_damping, swing_changes
from .faults import estimate_faults
from .frequency import estimate_frequency, relay_shares
from .network import NetworkScreen

#: The single-bus model gets a loss this much larger, and more where it only approximates the units' own models.
_ENLARGED, _ENLARGED_FOR_OWN_MODELS = 1.1, 1.4
#: Where a run used more of a limit than its estimate, the other estimates are raised by this many times that.
_CAUTION = 2.0
#: That is in proportion to their sizes, but a loss below this share of the largest says little of the large ones.
_LEAST_SIZE = 0.5
#: For these, a loss's size is how far it moves a voltage.
_VOLTAGE_LIMITS = ("voltage", "dip", "swell")
#: No estimate tells of the swings between machines, so all are simulated once a run uses this much of their limit.
_DAMPING_SHARE = 0.75
#: The loss of a branch moves a mode further than that of a unit, so all faults are simulated from this share.
_FAULT_DAMPING_SHARE = 0.25
#: So many are simulated at a time, and no more once a violation has been found.
_MOST_AT_ONCE = 60


class ScreenedLoss(NamedTuple):
    """A row of `screen.csv`."""

    period: int
    event: str
    outcome: Literal["simulated", "passed", "not simulated"]
    lost_mw: float
    #: The limit that its estimate comes closest to, and how much of that it leaves.
    tightest_limit: str
    estimated_margin_pct: float
    #: The studied event that was the same loss, if any.
    same_as: str


def _fails_anyway(point: OperatingPoint) -> bool:
    """Whether every event's verdict is insecure before it begins."""
    for area in range(len(point.inertia_mws)):
        use = weakest_lcc(point, area)
        if any(violations_before_event(point, area)) or (use is not None and use.is_violation):
            return True
    return False


def _has_failed(trials: Sequence[Trial]) -> bool:
    return any(verdict.verdict == "insecure" for trial in trials for verdict in trial.verdicts)


def _is_same(studied: Contingency, loss: Contingency) -> bool:
    """Whether it does the very same, under the same limits."""
    case, areas = loss.point.case, range(len(loss.point.inertia_mws))
    return studied.actions == loss.actions and all(
        case.limits(area, studied.event.name) == case.limits(area, loss.event.name) for area in areas
    )


class Screen:
    """Arrays are by loss that finds power to lose. `studied` are the point's events that are always simulated."""

    def __init__(self, point: OperatingPoint, studied: Sequence[Contingency], sees_network: bool) -> None:
        case, self.point = point.case, point
        self.usable = case.settings.limits.usable_share
        losses = (apply_event(point, event) for event in case.screened_events)
        self.losses = [loss for loss in losses if loss.disturbs]
        #: What is simulated for each: itself, or a studied event that does the very same.
        self.runs = [next((each for each in studied if _is_same(each, loss)), loss) for loss in self.losses]
        self.is_sent = np.array([run is not loss for run, loss in zip(self.runs, self.losses, strict=True)], dtype=bool)
        self.size_mw = np.array([max(loss.size.mw, 1e-3) for loss in self.losses])
        self._has_fault = np.array([bool(loss.faults) for loss in self.losses], dtype=bool)
        #: Whether the screen may pass any loss.
        self.can_pass = bool(self.losses) and point.flow is not None and not _fails_anyway(point)
        #: By limit.
        self.shares: dict[str, Floats] = {}
        self._network_changes: list[Floats] = []
        self._swing_changes: list[Floats] = []
        if self.losses and point.flow is not None:
            has_own_models = bool(case.dynamic_models or case.omitted_models or case.load_models)
            estimate = estimate_frequency(self.losses, _ENLARGED_FOR_OWN_MODELS if has_own_models else _ENLARGED)
            self.shares = dict(zip(LIMITS, estimate.shares.max(axis=1).T, strict=True))
            if case.relays or bus_relays(case) or any(service.trigger_hz for service in case.services):
                self.shares["relay"] = relay_shares(case, estimate.deviations)
            if sees_network and self.can_pass:
                network = NetworkScreen(self.losses)
                enlargement = network.enlargement()
                self.shares = {limit: shares * enlargement for limit, shares in self.shares.items()}
                self.shares |= network.shares(estimate.deviations)
                self.shares["area swing"] = area_swing_shares(self.losses, estimate)
                self.shares["own damping limit"] = asks_for_more_damping(self.losses, studied).astype(float)
                self._network_changes, self._swing_changes = network.changes(), swing_changes(self.losses)
                if case.settings.branch_fault_s:
                    self._add_faults(estimate.deviations)
            elif case.settings.branch_fault_s:
                self.shares["fault"] = np.array([float(loss.strikes_network) for loss in self.losses])
        self._estimates = dict(self.shares)

    def _add_faults(self, deviations: Floats) -> None:
        """What a fault does comes on top of what the loss of its branch does, which has these deviations."""
        case, faults = self.point.case, estimate_faults(self.losses)
        added = np.zeros(deviations.shape)
        added[..., LIMITS.index("nadir")] = added[..., LIMITS.index("zenith")] = faults.moved_hz
        added[..., LIMITS.index("rocof")] = faults.moved_hz / case.settings.limits.rocof_window_s
        for row in np.flatnonzero(self._has_fault).tolist():
            limits = [case.limits(area, self.losses[row].event.name) for area in range(len(case.network.areas))]
            allowed = {
                "nadir": [each.nominal_hz - each.nadir_hz for each in limits],
                "zenith": [each.zenith_hz - each.nominal_hz for each in limits],
                "rocof": [each.rocof_hz_per_s for each in limits],
            }
            for limit, by_area in allowed.items():
                self.shares[limit][row] += (added[row, :, LIMITS.index(limit)] / by_area).max()
            self.shares["swell"][row] += faults.overshoot_pu[row] / (min(each.swell_pu for each in limits) - 1)
        if "relay" in self.shares:
            self.shares["relay"] += relay_shares(case, added)
        self.shares["fault"] = faults.shares
        self._swing_changes += [faults.shares, faults.overshoot_pu, faults.moved_hz.max(axis=1)]

    @property
    def _highest(self) -> Floats:
        return np.max(list(self.shares.values()), axis=0)

    def _send(self, chosen: Flags) -> list[Contingency]:
        self.is_sent |= chosen
        return [self.losses[row] for row in np.flatnonzero(chosen)]

    def _near(self) -> Flags:
        waiting = np.flatnonzero(~self.is_sent & (self._highest >= self.usable))
        near = np.zeros(len(self.losses), dtype=bool)
        near[waiting[np.argsort(-self._highest[waiting], kind="stable")][:_MOST_AT_ONCE]] = self.can_pass
        return near

    def first(self) -> list[Contingency]:
        """Those near a limit, and the worst of the rest: of each area's deficits and surpluses, and for the network."""
        if not self.shares:
            return []
        chosen = self._near()
        lost_mw = np.array([loss.intended_loss_mw for loss in self.losses])
        area = abs(lost_mw).argmax(axis=1)
        groups = 2 * area + (lost_mw[np.arange(len(area)), area] > 0)
        frequency = np.max([self.shares[limit] for limit in LIMITS], axis=0)
        rest = ~self.is_sent & ~chosen
        for severity in (*(frequency * (groups == group) for group in np.unique(groups)), *self._network_changes):
            if (severity * rest).max() > 0:
                chosen[(severity * rest).argmax()] = True
        for severity in self._swing_changes:
            if severity.max() > 0 and not (self.is_sent | chosen)[severity == severity.max()].any():
                chosen[severity.argmax()] = True
        return self._send(chosen)

    def _likeness(self, row: int, limit: str) -> Floats:
        """By loss: the multiple of one loss's error that it is taken to have. One as large has at least all of it."""
        sizes = self.size_mw
        if limit in _VOLTAGE_LIMITS:
            sizes = np.maximum(self._network_changes[-1], 1e-6)
        likeness = np.maximum(sizes / max(sizes[row], _LEAST_SIZE * sizes.max()), np.minimum(sizes / sizes[row], 1))
        if not self._has_fault[row]:
            return likeness
        # The error may be the fault's own, whatever its branch carried.
        return np.maximum(likeness * bool(self.losses[row].size.mw), self._has_fault)

    def _calibrate(self, trials: Sequence[Trial]) -> None:
        by_name = {trial.contingency.event.name: trial for trial in trials}
        for row in np.flatnonzero(self.is_sent).tolist():
            trial = by_name[self.runs[row].event.name]
            measured = [(use.limit, use.share) for use in trial.uses]
            if trial.response is not None and trial.response.failure and self._highest[row] < self.usable:
                measured.append(("synchronism", 1.0))
            if self.losses[row].faults and self._highest[row] < self.usable and _has_failed([trial]):
                # Whatever failed, the estimate did not see it coming.
                self.shares["fault"] = np.maximum(self.shares["fault"], self._has_fault)
            if "relay" in self._estimates and trial.runs:
                deviations = np.array([[run.frequency for run in trial.runs]])
                measured.append(("relay", float(relay_shares(self.point.case, deviations)[0])))
            for limit, share in measured:
                if limit in self._estimates and (excess := share - self._estimates[limit][row]) > 0:
                    raised = self._estimates[limit] + _CAUTION * excess * self._likeness(row, limit)
                    self.shares[limit] = np.maximum(self.shares[limit], raised)
        damping = max((use.share for trial in trials for use in trial.uses if use.limit == "damping"), default=0)
        if damping > _DAMPING_SHARE * self.usable:
            self.shares["damping"] = np.full(len(self.losses), max(damping, self.usable))
        elif damping > _FAULT_DAMPING_SHARE * self.usable and self._has_fault.any():
            self.shares["damping"] = self._has_fault * self.usable

    def further(self, trials: Sequence[Trial]) -> list[Contingency]:
        """Those that the period's trials so far put in doubt."""
        if not self.can_pass:
            return []
        self._calibrate(trials)
        if _has_failed(trials) and self.is_sent.sum() >= _MOST_AT_ONCE:
            return []
        return self._send(self._near())

    def outcomes(self) -> list[ScreenedLoss]:
        rows = []
        for row, (loss, run) in enumerate(zip(self.losses, self.runs, strict=True)):
            share, limit = max(((shares[row], limit) for limit, shares in self.shares.items()), default=(np.nan, ""))
            outcome = "passed" if self.can_pass and share < self.usable else "not simulated"
            if self.is_sent[row] and self.point.flow is not None:
                outcome = "simulated"
            lost_mw = float(max(loss.intended_loss_mw, key=abs))
            same_as = "" if run is loss else run.event.name
            rows.append(
                ScreenedLoss(
                    self.point.period, loss.event.name, outcome, lost_mw, limit, float(100 * (1 - share)), same_as
                )
            )
        return rows
