"""Cuts for oscillations with too little damping."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Terms, combine
from ..use import Use
from .base import CutMaker
from .planes import CheapModel
from .post_event import change_mw, pick_up_mw, teaches

#: The margin of a low limit is counted against this, the usual planning criterion.
SCALE_PCT = 3.0
#: Until two runs have shown better, each point of damping takes this share off the angle between the two groups.
_EASING_PER_PCT = 0.04
_LEAST_EASING, _MOST_EASING = 0.01, 0.3
#: The cuts aim this many points above the limit.
_MARGIN_PCT = 0.2
#: A smaller angle is not what keeps a mode from being damped.
_LEAST_ANGLE_RAD = 0.05
_MORE_INERTIA = 0.1


class DampingCuts(CutMaker):
    """Two groups of machines swing the worse the further apart their rotors stand, so a cut draws them together.

    Switching off the machine that swings most meets it too. The swing of a whole area is met by more inertia.
    """

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        #: By (period, event): the last angle, and the damping there.
        self._last: dict[tuple[int, str], tuple[float, float]] = {}

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not teaches(contingency, response):
            return []
        cuts = []
        for use in uses:
            if use.mode is not None and use.is_violation:
                cut = self._heavier(contingency, use.area) if use.mode.shape is None else self._closer(contingency, use)
                cuts.append(replace(cut, variant=next(self._numbers)))
        return cuts

    def _heavier(self, contingency: Contingency, area: int) -> Cut:
        point, name = contingency.point, self.case.network.areas[area]
        # Cuts are in MW, and a MW comes with about five MW s.
        terms, change = {("inertia_mws", name): -0.2}, -0.2 * _MORE_INERTIA * float(point.inertia_mws[area])
        return point.cut_through(terms, change, "damping", name, contingency.event.name, "andes")

    def _angle(self, contingency: Contingency, shape: Floats) -> tuple[float, Terms, float]:
        """Between the two groups after the event: in radians, its terms, and the MW that move it by one."""
        point, case, network = contingency.point, self.case, self.case.network
        momentum = shape * case.unit_inertia_mws * point.unit_on
        ahead, behind = np.maximum(momentum, 0), np.maximum(-momentum, 0)
        weights = ahead / max(ahead.sum(), 1e-12) - behind / max(behind.sum(), 1e-12)
        by_bus = network.angle_per_mw(point.units_by_bus(weights))
        inside = weights * [case.machine(unit).xd1_pu / unit.rating_mva for unit in case.units]
        after_mw = point.injection_mw + change_mw(contingency, pick_up_mw(contingency))
        angle_rad = float(by_bus @ after_mw + inside @ point.p_mw[: len(case.units)])
        terms = combine(
            (1, {("injection_mw", bus): slope for bus, slope in zip(network.position, by_bus, strict=True)}),
            (1, {("p_mw", unit.name): slope for unit, slope in zip(case.units, inside, strict=True)}),
            *(
                (by_bus[pulse.bus] - by_bus @ point.units_by_bus(point.unit_shares), pulse.terms)
                for pulse in contingency.pulses
            ),
        )
        spread = np.ptp(by_bus[case.unit_bus[weights != 0]]) + abs(inside).max()
        return abs(angle_rad), combine((np.sign(angle_rad), terms)), 1 / max(float(spread), 1e-9)

    def _closer(self, contingency: Contingency, use: Use) -> Cut:
        assert use.mode is not None and use.mode.shape is not None
        point, event = contingency.point, contingency.event.name
        angle_rad, terms, mw_per_rad = self._angle(contingency, use.mode.shape)
        lacking_pct = (use.share - use.usable) * max(use.bound, SCALE_PCT) + _MARGIN_PCT
        easing = _EASING_PER_PCT * lacking_pct
        last_rad, last_pct = self._last.get((point.period, event), (0.0, 0.0))
        if last_rad > angle_rad > 0:
            gained_pct = max(use.value - last_pct, 1e-6)
            easing = lacking_pct * (last_rad / angle_rad - 1) / gained_pct
        self._last[point.period, event] = (angle_rad, use.value)
        eased_mw = mw_per_rad * max(angle_rad, _LEAST_ANGLE_RAD) * float(np.clip(easing, _LEAST_EASING, _MOST_EASING))
        widest = self.case.units[int(abs(use.mode.shape).argmax())].name
        terms = combine((mw_per_rad, terms), (eased_mw, {("on", widest): 1.0}))
        return point.cut_through(terms, -eased_mw, "damping", widest, event, "andes")
