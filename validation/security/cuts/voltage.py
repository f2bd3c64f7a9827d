"""Cuts for the voltages at the end of an event."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.response import Response
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.power_flow import PowerFlow
from ....scenarios.schema.events import Event
from ....scheduler.network.voltage import MARGIN_PU, MW_PER_PU
from ..use import Use
from .base import CutMaker
from .planes import CheapModel
from .post_event import ends_swinging, flow_after, has_collapsed, shows_flows, voltage_terms_after

#: A run that fails again is taken to have gained at least this share of what the power flow's slopes promised.
_LEAST_GAIN = 0.1


class _Watch(NamedTuple):
    """A bus that an event has taken beyond a limit: 1 for its lowest voltage, −1 for its highest."""

    event: Event
    bus: int
    sign: int


class _Attempt(NamedTuple):
    """A run that ended beyond a limit, and the cut that was made of it."""

    point: OperatingPoint
    excess_pu: float
    cut: Cut


class VoltageCuts(CutMaker):
    """Each run that ends beyond a limit adds a cut for its worst bus.

    After a credible loss, that bus is also watched in every period, by the power flow, so that the next schedule does
    not fail the same way at another hour, or with a twin of the unit in its place.
    """

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        limits = case.settings.limits
        #: By sign.
        self._limit_pu = {
            sign: 1 + limits.usable_share * (limit_pu - 1)
            for sign, limit_pu in ((1, limits.v_min_pu), (-1, limits.v_max_pu))
        }
        #: How much further inside the limit ANDES ended than the power flow, at the most.
        self._spare_pu: dict[_Watch, float] = {}
        #: By period too.
        self._attempts: dict[tuple[int, _Watch], _Attempt] = {}

    def _cut(self, contingency: Contingency, flow: PowerFlow, bus: int, sign: int, excess_pu: float) -> Cut:
        per_mw = flow.voltage_per_mw(bus)
        sizes = [(per_mw[pulse.bus], pulse.terms) for pulse in contingency.pulses]
        terms = combine((-sign * MW_PER_PU, combine((1, voltage_terms_after(contingency, flow, bus)), *sizes)))
        change, name = -(excess_pu + MARGIN_PU) * MW_PER_PU, self.case.buses[bus].name
        cut = contingency.point.cut_through(terms, change, "voltage", name, contingency.event.name, "andes")
        return replace(cut, variant=next(self._numbers))

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        if point.is_fractional or point.flow is None:
            return []
        cuts = []
        for (event, bus, sign), spare_pu in self._spare_pu.items():
            contingency = apply_event(point, event)
            if contingency.disturbs:
                flow = flow_after(contingency)
                if (excess_pu := sign * (self._limit_pu[sign] - abs(flow.voltage_pu[bus])) - spare_pu) > 0:
                    cuts.append(self._cut(contingency, flow, bus, sign, excess_pu))
        return cuts

    def _needed_pu(self, point: OperatingPoint, watch: _Watch, excess_pu: float) -> float:
        """The excess, as the power flow's slopes count it. Near its nose they promise far more than ANDES gains."""
        last = self._attempts.get((point.period, watch))
        if last is None:
            return excess_pu
        promised_pu = (last.point.evaluate(last.cut.terms) - point.evaluate(last.cut.terms)) / MW_PER_PU
        if promised_pu < MARGIN_PU / 2:
            return excess_pu
        return excess_pu / min(max((last.excess_pu - excess_pu) / promised_pu, _LEAST_GAIN), 1.0)

    def _alike(self, event: Event) -> list[Event]:
        """A credible loss, with those of the other units at its bus."""
        if event not in self.case.screened_events:
            return []
        step = event.steps[0]
        if step.kind != "unit_trip":
            return [event]
        bus = self.case.bus_of(self.case.element(step.element))
        units = {unit.name for unit in self.case.units if unit.bus == bus}
        return [
            each
            for each in self.case.screened_events
            if each.steps[0].kind == step.kind and each.steps[0].element in units
        ]

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        if not shows_flows(contingency, response) or response.voltage_pu is None or has_collapsed(response):
            return []
        if ends_swinging(contingency, response):
            return []
        cuts = []
        for sign, limit_pu in self._limit_pu.items():
            excess_pu = sign * (limit_pu - abs(response.voltage_pu)) * ~contingency.grid.is_dead
            if excess_pu.max() > 0:
                bus, flow = int(excess_pu.argmax()), flow_after(contingency)
                point, worst, worst_pu = contingency.point, _Watch(contingency.event, bus, sign), float(excess_pu[bus])
                cuts.append(self._cut(contingency, flow, bus, sign, self._needed_pu(point, worst, worst_pu)))
                self._attempts[point.period, worst] = _Attempt(point, worst_pu, cuts[-1])
                spare_pu = sign * float(abs(response.voltage_pu[bus]) - abs(flow.voltage_pu[bus]))
                for watch in (_Watch(event, bus, sign) for event in self._alike(contingency.event)):
                    # Where the power flow is the kinder one, its error says nothing of other periods.
                    self._spare_pu[watch] = max(self._spare_pu.get(watch, 0.0), spare_pu)
        return cuts
