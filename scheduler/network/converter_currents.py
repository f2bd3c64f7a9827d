"""Keeps each converter that is simulated in detail within its current limit, with the response that it holds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...scenarios.cut import Cut
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.converters import Converter, Link
from ...scenarios.schema.derived.converter_models import current_limit_mva, detailed_names
from ...scenarios.schema.tables import Element
from .flows import RATING_MARGIN, active_limit_mw


@dataclass(frozen=True)
class ConverterCurrentCheck:
    """With `at_voltage` the limits follow the AC power flow. Otherwise every bus is taken to be at 1 pu."""

    at_voltage: bool
    with_response: bool

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        case = point.case
        return [cut for name in detailed_names(case) for cut in self._cuts(point, case.element(name))]

    def _most_mw(self, point: OperatingPoint, element: Element, sign: int, share: float) -> float:
        """The largest set point of this sign at which each end is within a share of its limit."""
        limit_mva = share * current_limit_mva(point.case, element.name)
        if isinstance(element, Link) and element.mvar_per_mw:
            # The taps hold an LCC's DC voltage, whatever the AC one is.
            return limit_mva
        buses, injected_mva = map(np.array, zip(*point.injections_mva(element), strict=True))
        flow = point.flow if self.at_voltage else None
        limits_mva = limit_mva * (np.ones(len(buses)) if flow is None else abs(flow.voltage_pu[buses]))
        factors = [abs(factor) for _, factor in element.ends(sign)] if isinstance(element, Link) else [1.0]
        return float((active_limit_mw(injected_mva, limits_mva) / factors).min())

    def _cuts(self, point: OperatingPoint, element: Element) -> Iterator[Cut]:
        if np.isinf(current_limit_mva(point.case, element.name)):
            return
        # The next power flow has slightly other voltages.
        margin = RATING_MARGIN if self.at_voltage else 0.0
        for direction, sign in (("up", 1), ("down", -1)):
            terms = {("p_mw", element.name): float(sign)}
            if self.with_response and isinstance(element, Converter) and element.responds:
                terms[f"response_{direction}_mw", element.name] = 1.0
            used_mw = point.evaluate(terms)
            if used_mw > self._most_mw(point, element, sign, 1 - margin / 4) + 1e-3:
                change_mw = self._most_mw(point, element, sign, 1 - margin) - used_mw
                yield replace(point.cut_through(terms, change_mw, "current", element.name, "", "ac"), variant=sign)
