"""Cuts for what a fault or a branch's trip does beyond a loss of power."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import NEGLIGIBLE_MW, Contingency
from ....dynamics.events.kinds.branch_trip import LEAST_DEMAND
from ....dynamics.response import TIMED_OUT, Response
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ..use import Use
from .base import CutMaker
from .planes import LIMITS, CheapModel
from .post_event import critical_group, ends_swinging, swings_wide

#: A lost synchronism says nothing of how far away safety is. So each takes a share off, which grows if it repeats.
_FIRST_STEP, _GROWTH, _LONGEST_STEP = 0.05, 1.4, 0.3
#: The cuts aim this share of the allowance inside a limit.
_MARGIN = 0.03
#: What a wide swing violates by itself.
_SWING_LIMITS = ("dip", "swell", "damping", "bus rocof")
#: An island's run that broke down counts as this use of a limit, and no run as more than the second.
_FAILED_USE, _HIGHEST_USE = 2.0, 3.0


def _is_due_to_swing(contingency: Contingency, response: Response, violations: Sequence[Use]) -> bool:
    limits = {*_SWING_LIMITS, "voltage"} if ends_swinging(contingency, response) else _SWING_LIMITS
    has_failed = bool(response.failure) or any(use.limit in limits for use in violations)
    return has_failed and swings_wide(contingency, response)


class FaultCuts(CutMaker):
    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By period and event.
        self._failures: Counter[tuple[int, str]] = Counter()

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not contingency.strikes_network or response._network is None or response.failure.startswith(TIMED_OUT):
            return []
        violations, cuts = [use for use in uses if use.is_violation], []
        if any(use.limit == "shedding" for use in violations):
            cuts += self._kept_alive(contingency)
        if _is_due_to_swing(contingency, response, violations):
            cuts.append(self._in_step(contingency, response))
        elif contingency.grid.islands and (violations or response.failure):
            cuts += self._for_islands(contingency, response, violations)
        elif contingency.faults and not contingency.size.mw and not response._network.operations:
            cuts += [self._heavier(contingency, use) for use in violations if use.limit in (*LIMITS[:3], "bus nadir")]
        return [replace(cut, variant=next(self._numbers)) for cut in cuts]

    def _in_step(self, contingency: Contingency, response: Response) -> Cut:
        """The machines that ran ahead give less, or share their output with more units at their buses."""
        point, case, key = contingency.point, self.case, (contingency.point.period, contingency.event.name)
        step = min(_FIRST_STEP * _GROWTH ** self._failures[key], _LONGEST_STEP)
        self._failures[key] += 1
        critical, sign = critical_group(contingency, response)
        units = [case.units[row] for row in np.flatnonzero(np.isin(case.unit_bus, case.unit_bus[critical]))]
        output_mw, rating_mva = (
            point.p_mw[: len(critical)][critical].sum(),
            point.of_units_on("rating_mva")[critical].sum(),
        )
        loading = max(output_mw / rating_mva, 0.2)
        terms = combine(
            (sign, {("p_mw", unit.name): 1.0 for unit in units}),
            (-loading / 2 * (sign > 0), {("on", unit.name): unit.rating_mva for unit in units}),
        )
        name = case.units[int(np.where(critical, case.unit_inertia_mws, 0).argmax())].name
        return point.cut_through(terms, -step * loading * rating_mva, "synchronism", name, key[1], "andes")

    def _kept_alive(self, contingency: Contingency) -> list[Cut]:
        """The largest load that went dead beside units becomes an island: one is on, and none trips on overspeed."""
        point, case, grid = contingency.point, self.case, contingency.grid
        tripped = {step.element for step in contingency.event.steps if step.kind == "unit_trip"}
        can_run = case.available[:, point.period - 1] & [unit.name not in tripped for unit in case.units]
        dead = [opening for opening in grid.openings if not opening.is_island]
        for opening in sorted(dead, key=lambda opening: -grid.dead_load_mw[list(opening.cut_off)].sum()):
            load_mw = float(grid.dead_load_mw[list(opening.cut_off)].sum())
            units = [case.units[row].name for row in np.flatnonzero(can_run & np.isin(case.unit_bus, opening.cut_off))]
            if units and load_mw:
                names = (point.period, "islanding", case.branches[opening.branch].name, contingency.event.name, "andes")
                return [
                    Cut(*names, {("on", unit): -load_mw for unit in units}, -load_mw),
                    Cut(*names, {("p_mw", unit): 1.0 for unit in units}, (1 - _MARGIN) * load_mw / LEAST_DEMAND),
                ]
        return []

    def _for_islands(self, contingency: Contingency, response: Response, violations: Sequence[Use]) -> list[Cut]:
        use = min(max((each.share / each.usable for each in violations), default=_FAILED_USE), _HIGHEST_USE)
        if of_frequency := [each for each in violations if each.limit in (*LIMITS, "shedding")]:
            cut = self._balanced(contingency, response, of_frequency[0].area, use)
            if cut is not None:
                return [cut]
        return self._self_sufficient(contingency, use)

    def _balanced(self, contingency: Contingency, response: Response, area: int, use: float) -> Cut | None:
        """The area's part that strayed furthest is left with that much less imbalance, or has more units to take it.

        None if its imbalance in the end is not why it strayed.
        """
        assert response._network is not None
        point, case, grid = contingency.point, self.case, contingency.grid
        deviation_hz = np.vstack([response.deviation_hz, response._network.traces["island_deviation_hz"]])
        part = int((abs(deviation_hz).max(axis=1) * (grid.part_area == area)).argmax())
        sign, is_in = np.sign(max(deviation_hz[part], key=abs)), grid.bus_part == part
        # What is left of the area has whatever its islands no longer take.
        shares = is_in * 1.0 if part != area else is_in * 1.0 - (case.network.bus_area == area)
        lasting_mw = contingency.pulse_mw([contingency.duration_s])[0]
        pulses = [
            (pulse, mw) for pulse, mw in zip(contingency.pulses, lasting_mw, strict=True) if is_in[pulse.bus] and mw
        ]
        imbalance_mw = sign * float(shares @ point.injection_mw + sum(mw for _, mw in pulses))
        if imbalance_mw <= NEGLIGIBLE_MW:
            return None
        ratings_mva = {
            ("on", unit.name): unit.rating_mva
            for row, unit in enumerate(case.units)
            if is_in[case.unit_bus[row]] and row not in contingency.trips_s
        }
        allowed_mw = imbalance_mw * (1 - _MARGIN) / use
        terms = combine(
            (sign, {("injection_mw", bus.name): share for bus, share in zip(case.buses, shares, strict=True)}),
            *((sign * mw / pulse.mw, pulse.terms) for pulse, mw in pulses),
            (-allowed_mw / max(point.evaluate(ratings_mva), 1.0), ratings_mva),
        )
        island = grid.islands[max(part - len(case.network.areas), 0)]
        name = case.branches[island.branch].name
        return point.cut_through(terms, allowed_mw - imbalance_mw, "islanding", name, contingency.event.name, "andes")

    def _self_sufficient(self, contingency: Contingency, use: float) -> list[Cut]:
        """Each island exchanges that much less with the rest."""
        point, cuts = contingency.point, []
        for island in contingency.grid.islands:
            export_mw = float(point.injection_mw[list(island.cut_off)].sum())
            terms = {("injection_mw", self.case.buses[bus].name): np.sign(export_mw) for bus in island.cut_off}
            change_mw = abs(export_mw) * ((1 - _MARGIN) / use - 1)
            name = self.case.branches[island.branch].name
            cuts.append(point.cut_through(terms, change_mw, "islanding", name, contingency.event.name, "andes"))
        return cuts

    def _heavier(self, contingency: Contingency, use: Use) -> Cut:
        """A fault speeds an area up by what its machines cannot deliver, over their inertia."""
        point, name = contingency.point, self.case.network.areas[use.area]
        more = use.share / use.usable / (1 - _MARGIN) - 1
        # Cuts are in MW, and a MW comes with about five MW s.
        terms, change = {("inertia_mws", name): -0.2}, -0.2 * more * float(point.inertia_mws[use.area])
        return point.cut_through(terms, change, use.limit, name, contingency.event.name, "andes")
