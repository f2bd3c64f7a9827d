"""Cuts for the network after an event: overloads, voltages, and simulations that collapsed."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.events.course import levels
from ....dynamics.reduced.lumped import lump, terminals
from ....dynamics.reduced.single_bus import STEP_S, run_batch
from ....dynamics.response import KNEE_PU, TIMED_OUT, Response, time_grid
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Term, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.power_flow import PowerFlow
from ....scheduler.network.flows import RATING_MARGIN, active_limit_mw, flow_terms
from ....scheduler.network.voltage import MW_PER_PU, STRENGTHENING_PU, nearest_flow, voltage_cut, voltage_terms

#: A collapse is taken as cured by an event this much smaller, or by strengthening the weakest bus.
_SMALLER = 0.15


def _final_pulses_mw(contingency: Contingency) -> Floats:
    return contingency.pulse_mw([contingency.point.case.settings.limits.duration_s])[0]


def pick_up_mw(contingency: Contingency) -> Floats:
    """By bus: what governors, converters, relays and load damping have added by the end, in the single-bus model."""
    point, case, network = contingency.point, contingency.point.case, contingency.point.case.network
    lumped = lump(contingency, balanced=False)
    deviation_hz, governor_mw, converter_mw, acts_s = (
        result[0] for result in run_batch(lumped.batch, time_grid(case.settings.limits, STEP_S))
    )
    change_mw = np.bincount(case.unit_bus[list(lumped.governed)], governor_mw, len(case.buses)).astype(float)
    for converter, mw in zip(case.responders, converter_mw, strict=True):
        ends = terminals(converter, point.p_mw[case.position[converter.name]])
        for bus, factor in ends:
            change_mw[network.position[bus]] += mw * factor / ends[0][1]
    load_mw = np.maximum(point.load_mw, 0)
    for relay, switch, time_s in zip(lumped.relays, lumped.batch.switches[0], acts_s, strict=False):
        if np.isfinite(time_s) and relay.action == "shed_load":
            change_mw += relay.fraction * load_mw * (network.bus_area == switch["area"])
        elif np.isfinite(time_s):
            change_mw[network.position[case.element(relay.element).bus]] += switch["mw"]  # pyright: ignore
    return change_mw - load_mw * (case.load_damping * deviation_hz[:, -1] / case.nominal_hz)[network.bus_area]


class PostEventCheck:
    """A flow is the DC flow after pick-up, shifted to match what ANDES measured for that period and event."""

    def __init__(self, case: Case) -> None:
        self.case = case
        #: By (period, event): each branch's shift, and its flow's reactive part.
        self._measured: dict[tuple[int, str], tuple[Floats, Floats]] = {}
        self._made: set[tuple[int, str, int, float]] = set()
        self._repeats: Counter[tuple[int, str, int]] = Counter()
        self._others = 0

    def _change_mw(self, contingency: Contingency, pick_up: Floats) -> Floats:
        buses = np.array([pulse.bus for pulse in contingency.pulses], dtype=int)
        return pick_up + np.bincount(buses, _final_pulses_mw(contingency), len(pick_up))

    def _modelled_mw(self, contingency: Contingency, pick_up: Floats) -> Floats:
        return self.case.network.dc_flow_mw(contingency.point.injection_mw + self._change_mw(contingency, pick_up))

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        contingencies = (apply_event(point, event, balanced=False) for event in self.case.studied_events)
        limited = np.isfinite(self.case.network.emergency_rating_mva).any()
        return [cut for each in contingencies if limited and each.disturbs for cut in self._loading_cuts(each, False)]

    def _loading_cuts(self, contingency: Contingency, renew: bool) -> list[Cut]:
        """Cuts for the overloads, and with `renew` fresh versions of all earlier ones."""
        point, network, pick_up = contingency.point, self.case.network, pick_up_mw(contingency)
        cell = (point.period, contingency.event.name)
        shift_mw, flow_mvar = self._measured.get(cell, (0.0, 0.0))
        flow_mva = np.asarray(self._modelled_mw(contingency, pick_up) + shift_mw + 1j * flow_mvar, dtype=complex)
        margin = RATING_MARGIN * 1.5 ** np.array([self._repeats[*cell, branch] for branch in range(len(flow_mva))])
        aim_mw = active_limit_mw(flow_mva, network.emergency_rating_mva * (1 - margin))
        over = np.flatnonzero(abs(flow_mva) > network.emergency_rating_mva * (1 - margin + RATING_MARGIN / 2))
        wanted = {(*cell, int(branch), np.copysign(1, flow_mva[branch].real)) for branch in over}
        self._made |= wanted
        cuts = []
        for *_, branch, sign in sorted({key for key in self._made if key[:2] == cell} if renew else wanted):
            terms = combine(
                (1, flow_terms(network, branch, sign)), (sign, self._event_terms(contingency, branch, pick_up))
            )
            change_mw = aim_mw[branch] - sign * flow_mva[branch].real
            cut = point.cut_through(terms, change_mw, "loading", network.branches[branch].name, cell[1], "andes")
            cuts.append(replace(cut, variant=sign))
        return cuts

    def _event_terms(self, contingency: Contingency, branch: int, pick_up: Floats) -> dict[Term, float]:
        """How a flow's change moves with the event's size, if each MW is picked up where the present ones are."""
        network, ptdf = self.case.network, self.case.network.ptdf(branch)
        picked_up_mw = network.by_area(pick_up)
        mean_ptdf = network.by_area(pick_up * ptdf) / np.where(abs(picked_up_mw) > 1, picked_up_mw, np.inf)
        lasting = levels(contingency.shapes, self.case.settings.limits.duration_s)
        return combine(
            *(
                (level * (ptdf[pulse.bus] - mean_ptdf[network.bus_area[pulse.bus]]), pulse.terms)
                for pulse, level in zip(contingency.pulses, lasting, strict=True)
            )
        )

    def learn(self, contingency: Contingency, response: Response, may_relax: bool) -> list[Cut]:
        """Take in an ANDES run. Without `may_relax`, an overloaded branch's cut aims further inside each time."""
        if response.failure.startswith(TIMED_OUT) or not contingency.disturbs or contingency.point.flow is None:
            return []
        # Where loads have become impedances, the power flow's sensitivities say nothing.
        if response.failure or response.voltage_pu is None or abs(response.voltage_pu).min() < KNEE_PU:
            return self._numbered([self._collapse_cut(contingency, response)])
        network, limits = contingency.point.network, self.case.settings.limits
        cell = (contingency.point.period, contingency.event.name)
        flow_mva = network.flow_mva(response.voltage_pu, self.case.settings.flow_limit == "mw")
        over = np.flatnonzero(abs(flow_mva) > network.emergency_rating_mva).tolist()
        cuts = []
        if may_relax or over:
            self._repeats.update((*cell, branch) for branch in over if not may_relax)
            self._measured[cell] = (
                flow_mva.real - self._modelled_mw(contingency, pick_up_mw(contingency)),
                flow_mva.imag,
            )
            cuts += self._loading_cuts(contingency, renew=may_relax)
        magnitude_pu = abs(response.voltage_pu)
        for excess_pu, sign in ((limits.v_min_pu - magnitude_pu, 1), (magnitude_pu - limits.v_max_pu, -1)):
            if excess_pu.max() > 0:
                bus, flow = int(excess_pu.argmax()), self._flow_after(contingency)
                cut = voltage_cut(contingency.point, flow, bus, sign, excess_pu.max(), cell[1])
                cuts += self._numbered([self._with_event_size(cut, contingency, sign * flow.voltage_per_mw(bus))])
        return cuts

    def _numbered(self, cuts: list[Cut]) -> list[Cut]:
        self._others += 1
        return [replace(cut, variant=self._others) for cut in cuts]

    def _flow_after(self, contingency: Contingency) -> PowerFlow:
        """The steady state after the event, or the nearest one that exists, for its sensitivities."""
        point = contingency.point
        assert point.flow is not None
        on = point.unit_on.copy()
        on[list(contingency.trips_s)] = 0
        values = {**point.values, "on": np.concatenate([on, point.values["on"][len(on) :]])}
        problem = replace(point, values=values).flow_problem(point.unit_shares)
        change_mw = self._change_mw(contingency, pick_up_mw(contingency))
        return nearest_flow(replace(problem, injection_mva=problem.injection_mva + change_mw)) or point.flow

    def _with_event_size(self, cut: Cut, contingency: Contingency, benefit_per_mw: Floats) -> Cut:
        terms = combine(*((-MW_PER_PU * benefit_per_mw[pulse.bus], pulse.terms) for pulse in contingency.pulses))
        return replace(
            cut, terms=combine((1, cut.terms), (1, terms)), bound=cut.bound + contingency.point.evaluate(terms)
        )

    def _collapse_cut(self, contingency: Contingency, response: Response) -> Cut:
        """A failed run has no gradient. Either a smaller event or a stronger grid, or some of each, meets this cut."""
        point, flow = contingency.point, self._flow_after(contingency)
        last_pu = flow.voltage_pu if response.voltage_pu is None else np.nan_to_num(response.voltage_pu)
        weakest = int(abs(last_pu).argmin())
        support = {term: slope for term, slope in voltage_terms(point, flow, weakest).items() if term[0] == "on"}
        size_mw = max(sum(abs(pulse.mw) for pulse in contingency.pulses), 1.0)
        size = combine(*((np.sign(pulse.mw), pulse.terms) for pulse in contingency.pulses))
        area = self.case.network.bus_area[weakest]
        terms = combine(
            (1, size),
            (-_SMALLER * size_mw / STRENGTHENING_PU, support),
            (-size_mw / float(point.inertia_mws[area]), {("inertia_mws", self.case.network.areas[area]): 1.0}),
        )
        name = self.case.buses[weakest].name
        if not np.isnan(flow.problem.v_set_pu[weakest]):
            # A unit is already on there, so what is left is to import less.
            terms = combine((1, terms), (-0.5, {("injection_mw", name): 1.0}))
        return point.cut_through(terms, -_SMALLER * size_mw, "collapse", name, contingency.event.name, "andes")
