"""Keeps each converter that is simulated in detail within its current limit, with the response that it holds."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...scenarios.case import Case
from ...scenarios.cut import Cut, Terms
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.converters import Converter, Link
from ...scenarios.schema.derived.converter_models import current_limit_mva, detailed_names
from ...scenarios.schema.derived.services import supplies_of
from ...scenarios.schema.tables import Element
from .flows import RATING_MARGIN, active_limit_mw

#: A converter's name, and the sign of the set point that is limited.
_Limit = tuple[str, int]


class ConverterCurrentCheck:
    """With `at_voltage` the limits follow the AC power flow. Otherwise every bus is taken to be at 1 pu."""

    def __init__(self, at_voltage: bool, with_response: bool) -> None:
        self.at_voltage, self.with_response = at_voltage, with_response
        # The next power flow has slightly other voltages.
        self._margin = RATING_MARGIN if at_voltage else 0.0
        #: By period: each limit that ever needed a cut.
        self._watched: dict[int, set[_Limit]] = defaultdict(set)

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        names = [name for name in detailed_names(point.case) if np.isfinite(current_limit_mva(point.case, name))]
        violated = [(name, sign) for name in names for sign in (1, -1) if self._is_violated(point, name, sign)]
        self._watched[point.period].update(violated)
        return [self._cut(point, *limit) for limit in violated]

    def renew(self, point: OperatingPoint) -> list[Cut]:
        """A cut made at a lower voltage, or at more reactive power, excludes good schedules."""
        if not self.at_voltage or point.flow is None:
            return []
        return [self._cut(point, *limit) for limit in sorted(self._watched[point.period])]

    def _most_mw(self, point: OperatingPoint, element: Element, sign: int, share: float) -> float:
        """The largest set point of this sign at which each end is within a share of its limit."""
        limit_mva = share * current_limit_mva(point.case, element.name)
        if isinstance(element, Link) and element.mvar_per_mw:
            # The taps hold an LCC's DC voltage, whatever the AC one is.
            return limit_mva
        buses, injected_mva = map(np.array, zip(*point.injections_mva(element), strict=True))
        flow = point.flow if self.at_voltage else None
        limits_mva = limit_mva * (np.ones(len(buses)) if flow is None else np.abs(flow.voltage_pu[buses]))
        factors = [abs(factor) for _, factor in element.ends(sign)] if isinstance(element, Link) else [1.0]
        return float((active_limit_mw(injected_mva, limits_mva) / factors).min())

    def _terms(self, case: Case, element: Element, sign: int) -> Terms:
        direction = "up" if sign > 0 else "down"
        terms = {("p_mw", element.name): float(sign)}
        terms |= {supply.term: 1.0 for supply in supplies_of(case, element.name, direction)}
        if self.with_response and isinstance(element, Converter) and element.responds:
            terms[f"response_{direction}_mw", element.name] = 1.0
        return terms

    def _is_violated(self, point: OperatingPoint, name: str, sign: int) -> bool:
        element = point.case.element(name)
        most_mw = self._most_mw(point, element, sign, 1 - self._margin / 4)
        return point.evaluate(self._terms(point.case, element, sign)) > most_mw + 1e-3

    def _cut(self, point: OperatingPoint, name: str, sign: int) -> Cut:
        element = point.case.element(name)
        terms = self._terms(point.case, element, sign)
        change_mw = self._most_mw(point, element, sign, 1 - self._margin) - point.evaluate(terms)
        return replace(point.cut_through(terms, change_mw, "current", name, "", "ac"), variant=sign)
