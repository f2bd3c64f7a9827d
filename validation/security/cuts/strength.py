"""Cuts for limits that a smaller event or more machines nearby will keep."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.events.course import Power
from ....dynamics.response import Response
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Term, combine
from ....scenarios.grid.lcc_strength import lcc_converters, short_circuit_ratios
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.short_circuit import formers
from ....scenarios.schema.events import Event
from ..use import Use
from .base import CutMaker
from .consequences import as_it_went
from .planes import CheapModel
from .post_event import critical_group, has_collapsed, teaches

#: The cuts aim this share of the allowance inside a limit. The ratio is exact, and the others are estimates.
_SCR_MARGIN = 0.004
_MARGIN = 0.02
#: One run says too little to ask for more than this.
_LEAST_RATIO = 0.3
#: A run that uses no more of a limit than this gets one more try at surviving what tripped.
_NEAR_MISS = 1.05
#: From this swing on, the output of the machines that swing has a say in the voltages.
_FELT_SWING_RAD = np.radians(20)


def _status_terms(point: OperatingPoint, if_switched: Floats) -> dict[Term, float]:
    """From the change of a quantity if each unit is switched the other way, to its slopes."""
    slopes = if_switched / point.short_circuit.status_change
    return {("on", unit.name): float(slope) for unit, slope in zip(point.case.units, slopes, strict=True)}


def _former_terms(point: OperatingPoint, bus: int) -> dict[Term, float]:
    """How a bus's short-circuit power moves with the set points of grid-forming inverters."""
    between_pu = abs(point.short_circuit.impedance_pu(np.array([bus]))[:, 0])
    return {
        ("p_mw", each.name): each.mva_per_mw * (between_pu[each.bus] / between_pu[bus]) ** 2 for each in formers(point)
    }


class ScrCuts(CutMaker):
    """The power that a converter and its neighbours may carry grows with the short-circuit power at its bus."""

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        limits, lccs, cuts = self.case.settings.limits, lcc_converters(point), []
        least = limits.min_scr / limits.usable_share
        ratios = short_circuit_ratios(point, lccs)
        for row in np.flatnonzero(ratios < least * (1 + _SCR_MARGIN / 2)).tolist():
            grid, bus, aim = point.short_circuit, int(lccs.bus[row]), least * (1 + _SCR_MARGIN)
            between_pu = abs(grid.impedance_pu(lccs.bus)[bus])
            interaction = between_pu / between_pu[row]
            carried_mw = float(interaction @ lccs.p_mw)
            switched = self.case.settings.base_mva / (abs(grid.impedance_if_switched_pu(bus, lccs.bus)) @ lccs.p_mw)
            powers = zip(interaction * lccs.mw_per_set_mw, ({("p_mw", name): 1.0} for name in lccs.names), strict=True)
            terms = combine(*powers, (-carried_mw / aim, _status_terms(point, switched - ratios[row])))
            terms = combine((1, terms), (-1 / aim, _former_terms(point, bus)))
            cut = point.cut_through(terms, carried_mw * (ratios[row] / aim - 1), "scr", lccs.names[row], "", "strength")
            cuts.append(replace(cut, variant=next(self._numbers)))
        return cuts


def _with_its_blocks(contingency: Contingency, response: Response) -> Contingency:
    """A swell grows with the links that block, and not with the plants that trip on it."""
    own, went = contingency.event, as_it_went(contingency, response)
    blocks = [step for step in went.steps[len(own.steps) :] if step.kind == "hvdc_block"]
    return apply_event(contingency.point, Event(own.name, (*own.steps, *blocks))) if blocks else contingency


def _size(contingency: Contingency, response: Response) -> Power:
    """A fault or a branch's trip that loses no scheduled power grows with the square of the output that it swings."""
    point, size, record = contingency.point, contingency.size, response._network
    if size.terms or not contingency.strikes_network or record is None:
        return size
    if record.traces["widest_swing_rad"].max() < _FELT_SWING_RAD:
        return size
    critical, sign = critical_group(contingency, response)
    case = point.case
    rows = np.flatnonzero(np.isin(case.unit_bus, case.unit_bus[critical]))
    return Power(abs(float(point.p_mw[rows].sum())), {("p_mw", case.units[row].name): 2 * sign for row in rows})


class _LocalCuts(CutMaker):
    """What a bus suffers is taken to grow with the event's size, and to fall with some strength of the grid there."""

    limits: tuple[str, ...] = ()

    def _allowed_ratio(self, contingency: Contingency, use: Use) -> float:
        """How much of what it suffered the bus may."""
        raise NotImplementedError

    def _strengths(self, contingency: Contingency, bus: int) -> Floats:
        """By unit: the strength with that unit switched the other way, against the present one."""
        raise NotImplementedError

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not teaches(contingency, response) or has_collapsed(response):
            return []
        violations = [use for use in uses if use.limit in self.limits and use.is_violation]
        violations += self._tripping(contingency, response, uses)
        if not violations:
            return []
        whole = _with_its_blocks(contingency, response)
        return [self._cut(whole, _size(whole, response), use) for use in violations]

    def _tripping(self, contingency: Contingency, response: Response, uses: Sequence[Use]) -> list[Use]:
        """Relays' thresholds that are to be kept like limits."""
        return []

    def _cut(self, contingency: Contingency, size: Power, use: Use) -> Cut:
        assert use.bus is not None
        point, size_mw = contingency.point, max(size.mw, 1.0)
        ratio = max(self._allowed_ratio(contingency, use) * (1 - _MARGIN), _LEAST_RATIO)
        gains = self._strengths(contingency, use.bus) - 1
        gains[list(contingency.trips_s)] = 0
        terms = combine((1, size.terms), (-ratio * size_mw, _status_terms(point, gains)))
        bus, event = self.case.buses[use.bus].name, contingency.event.name
        cut = point.cut_through(terms, (ratio - 1) * size_mw, use.limit, bus, event, "andes")
        return replace(cut, variant=next(self._numbers))


class ExcursionCuts(_LocalCuts):
    """A dip or a swell falls with the short-circuit power at its bus."""

    limits = ("dip", "swell")

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By period and event: how often it has failed with something tripping on a swell.
        self._failures: Counter[tuple[int, str]] = Counter()

    def _tripping(self, contingency: Contingency, response: Response, uses: Sequence[Use]) -> list[Use]:
        """The other cuts first try to survive what trips. If the run fails again, the swell must not trip it."""
        if response._network is None or not any(use.is_violation for use in uses):
            return []
        swells = {each.bus: each.threshold_pu for each in response._network.operations if (each.threshold_pu or 0) > 1}
        key = (contingency.point.period, contingency.event.name)
        self._failures[key] += bool(swells)
        is_near_miss = not response.failure and max(use.share for use in uses) < _NEAR_MISS
        if self._failures[key] < 2 + is_near_miss:
            return []
        highest_pu = response._network.traces["highest_voltage_pu"]
        return [
            Use("swell", 1.0, float(highest_pu[bus]), level_pu or 1, "", bus=bus) for bus, level_pu in swells.items()
        ]

    def _allowed_ratio(self, contingency: Contingency, use: Use) -> float:
        assert contingency.point.flow is not None
        start_pu = float(abs(contingency.point.flow.voltage_pu[use.bus]))
        allowed_pu, moved_pu = 1 + use.usable * (use.bound - 1) - start_pu, use.value - start_pu
        return min(allowed_pu / moved_pu, 1) if allowed_pu * moved_pu > 0 else 0.0

    def _strengths(self, contingency: Contingency, bus: int) -> Floats:
        grid, at = contingency.point.short_circuit, np.array([bus])
        return abs(grid.impedance_pu(at)[bus, 0] / grid.impedance_if_switched_pu(bus, at)[:, 0])


class BusRocofCuts(_LocalCuts):
    """A bus follows the machines near it, and each of those slows by its share of the loss over its inertia."""

    limits = ("bus rocof",)

    def _allowed_ratio(self, contingency: Contingency, use: Use) -> float:
        return use.usable / use.share

    def _strengths(self, contingency: Contingency, bus: int) -> Floats:
        grid, area = contingency.point.short_circuit, self.case.network.bus_area[bus]
        own = [pulse for pulse in contingency.pulses if self.case.network.bus_area[pulse.bus] == area]
        origin = max(own, key=lambda pulse: abs(pulse.mw)).bus if own else bus

        def shares(at: int) -> Floats:
            """As they are, and then by unit that is switched."""
            rows = np.vstack([grid.machine_shares(np.array([at])).T, grid.machine_shares_if_switched(at)])
            rows[:, list(contingency.trips_s)] = 0
            return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)

        slopes = (shares(bus) * shares(origin) / self.case.unit_inertia_mws).sum(axis=1)
        return np.where(slopes[1:] > 0, slopes[0] / np.maximum(slopes[1:], 1e-300), 0)
