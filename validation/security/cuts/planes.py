"""Tangent planes to the boundary of what a schedule survives, by finite differences of a cheap model."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.reduced.lumped import GOVERNOR, Batch, governor_row, lump, worsening
from ....dynamics.reduced.services import terminals
from ....dynamics.reduced.single_bus import STEP_S, run_batch
from ....dynamics.response import Response, measure, time_grid
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.cut import RESPONSE_SLICES, Term, Terms, combine, slice_quantity
from ....scenarios.schema.derived.services import supplies
from ....scenarios.schema.limits import LONGEST_RUN_S
from .barred_relays import RELAY_CLEARANCE_HZ, bar_relays

LIMITS = ("nadir", "zenith", "rocof", "settled")
#: The size of a probe, relative to what it adds to.
_PROBE = 1e-4
#: The size at which a relay trips generation is looked for up to this multiple of the event, in so many rounds.
_LARGEST_SCALE, _NARROWINGS, _CLEARLY_BEYOND = 2.0, 5, 0.02


class CheapModel(Protocol):
    name: str

    def traces(self, batch: Batch, time_s: Floats) -> Floats: ...


@dataclass(frozen=True)
class Plane:
    """scale × size ≤ capability + `mw_per_use` × the use allowed. Both sides are a constant plus terms, in MW."""

    size_mw: float
    size_terms: Terms
    capability_mw: float
    capability_terms: Terms
    mw_per_use: float
    #: The negated capability before any trip, where several planes have it in common.
    common: Terms = field(default_factory=dict)


def _watched_s(case: Case) -> float:
    """The length of a run. It goes on after a service that ends early, as the judge would continue it."""
    brief = [each for each in case.services if each.duration_s and each.duration_s < LONGEST_RUN_S]
    # One that follows a curve lasts longer the less it gives.
    ends_s = [np.inf if each.curve else each.delay_s + each.ramp_s + (each.duration_s or 0) for each in brief]
    return min(case.settings.limits.duration_s + max(ends_s, default=0), LONGEST_RUN_S)


class Probe:
    """Runs one contingency through a cheap model at other sizes and with small additions.

    A limit's *use* is its metric over what is allowed: 1 is the boundary.
    """

    def __init__(self, contingency: Contingency, model: CheapModel, balanced: bool = False) -> None:
        self.contingency, self.model, self.case = contingency, model, contingency.point.case
        self.lumped = lump(contingency, balanced)
        self.time_s = time_grid(_watched_s(self.case), STEP_S)
        self.batch = self.lumped.batch.repeat(1)
        self._usable = self.case.settings.limits.usable_share
        areas, switches = self.batch.areas[0], self.batch.switches[0]
        #: (Bus, threshold) of each relay at a bus that must not pick up.
        self._barred = bar_relays(contingency, self.lumped.relays, areas, switches)
        self._limits = [self.case.limits(area, contingency.event.name) for area in range(len(areas))]
        # The centre of inertia must keep whatever every bus must.
        fall_hz = np.minimum(areas["fall_hz"], [each.nominal_hz - (each.bus_nadir_hz or 0) for each in self._limits])
        rocof = np.minimum(areas["rocof_hz_per_s"], [each.bus_rocof_hz_per_s or np.inf for each in self._limits])
        bands_hz = [each.settled_band_hz for each in self._limits]
        #: By area and limit, less the case's margin.
        self.allowed = self._usable * np.stack([fall_hz, areas["rise_hz"], rocof, bands_hz], axis=1)
        for row in np.flatnonzero(worsening(switches)).tolist():
            self._bar_if_fatal(row)

    def _bar_if_fatal(self, row: int) -> None:
        """A trip is a limit too if the event is survived up to the size that sets it off, and not beyond."""
        low, high = 0.0, _LARGEST_SCALE
        for _ in range(_NARROWINGS):
            scales = np.linspace(low, high, 6)
            acts = np.isfinite(run_batch(self.scaled(scales), self.time_s).acts_s[:, row])
            if acts[0] or not acts.any():
                return
            low, high = scales[acts.argmax() - 1 : acts.argmax() + 1]
        before, after = self.use(self.scaled([low, high + _CLEARLY_BEYOND * high]))
        if before.max() < 1 < after.max():
            switch = self.batch.switches[0, row]
            cell = switch["area"], LIMITS.index("rocof" if switch["threshold_hz_per_s"] else "nadir")
            self.allowed[cell] *= max(before[cell], _PROBE)
            switch["mw"] = switch["inertia_mws"] = switch["fraction"] = 0

    def use_of(self, time_s: Floats, deviation_hz: Floats) -> Floats:
        """By area and limit, after any leading axes of the traces."""
        *peaks, settled_hz = measure(time_s, deviation_hz, self.case.settings.limits)
        return np.stack([*peaks, abs(settled_hz)], axis=-1) / self.allowed

    def measured(self, response: Response) -> Floats:
        """By area and limit: a run's use. The nadir's is a bus's, where a limit or a relay there makes it more."""
        uses, network = self.use_of(response.time_s, response.deviation_hz), self.case.network
        if response._network is None or (fall_hz := response._network.traces.get("bus_fall_hz")) is None:
            return uses
        allowed_hz = np.array([each.nominal_hz - (each.bus_nadir_hz or 0) for each in self._limits])[network.bus_area]
        for name, threshold_hz in self._barred:
            bus, nominal_hz = network.position[name], self.case.nominal_hz[network.area_at(name)]
            allowed_hz[bus] = min(allowed_hz[bus], nominal_hz - threshold_hz - RELAY_CLEARANCE_HZ)
        np.maximum.at(uses[:, LIMITS.index("nadir")], network.bus_area, fall_hz / allowed_hz / self._usable)
        return uses

    def ratio_to(self, response: Response) -> Floats:
        """By area and limit: a run's use over this model's. A limit that is hardly used says nothing, and gets 1."""
        modelled, measured = self.use(self.batch)[0], self.measured(response)
        return np.where(modelled > 0.05, measured / np.maximum(modelled, 0.05), 1.0)

    def scaled(self, scales: Sequence[float] | Floats) -> Batch:
        batch = self.batch.repeat(len(scales))
        batch.pulses["mw"] *= np.asarray(scales)[:, None]
        return batch

    def use(self, batch: Batch) -> Floats:
        """By run, area and limit."""
        return np.nan_to_num(self.use_of(self.time_s, self.model.traces(batch, self.time_s)), nan=1e6, posinf=1e6)

    def scale_at(self, area: int | slice, limit: int | slice, use: float, low: float, high: float) -> float:
        """The least size, as a multiple of the event's own, at which a use is reached; within `low` and `high`."""
        bracket = np.zeros(2)
        for _ in range(3):
            scales = np.linspace(low, high, 6)
            uses = self.use(self.scaled(scales))[:, area, limit].reshape(len(scales), -1).max(axis=1)
            reached = uses >= use
            if reached[0]:
                return low
            if not reached.any():
                return high
            first = int(reached.argmax())
            low, high, bracket = scales[first - 1], scales[first], uses[first - 1 : first + 1]
        return float(np.interp(use, bracket, (low, high)))

    def _governor_probes(self, falls: Floats) -> tuple[list[tuple[float, ...]], dict[int, tuple[int, str]]]:
        """Rows of a little more of each distinct governor, with one, two or all slices of room."""
        case, rows, first_row, of_unit = self.case, [], {}, {}
        probe_gain = _PROBE * max(self.batch.governors["gain_mw_per_hz"].sum(), 1.0)
        for i, unit in enumerate(case.units):
            direction = "up" if falls[case.unit_area[i]] else "down"
            if (full_mw := case.full_response_mw(unit, direction)) > 0:
                share = probe_gain / case.gain_mw_per_hz(unit)
                rooms_mw = full_mw * share * np.arange(1, RESPONSE_SLICES + 1) / RESPONSE_SLICES
                if direction == "up":
                    probes = [governor_row(case, unit, share, up_mw=mw, down_mw=0.0) for mw in rooms_mw]
                else:
                    probes = [governor_row(case, unit, share, up_mw=0.0, down_mw=mw) for mw in rooms_mw]
                key = tuple(float(f"{value:.9g}") for value in probes[-1])
                if key not in first_row:
                    first_row[key] = len(rows)
                    rows += probes
                of_unit[i] = (first_row[key], direction)
        return rows, of_unit

    def _unit_terms(self, at: Batch, area: int, limit: int) -> dict[int, dict[Term, float]]:
        """By unit: the fall in use for each MW of each slice of its response."""
        traces = self.model.traces(at, self.time_s)[0]
        traces = traces - traces[:, :1]
        rows, of_unit = self._governor_probes(-traces.min(axis=1) >= traces.max(axis=1))
        extra = np.zeros((len(rows) + 1, 1), GOVERNOR)
        extra[1:, 0] = np.array(rows, GOVERNOR)
        batch = at.repeat(len(rows) + 1)
        uses = self.use(batch._replace(governors=np.concatenate([batch.governors, extra], axis=1)))[:, area, limit]
        terms: dict[int, dict[Term, float]] = {}
        for i, (first, direction) in of_unit.items():
            name, width_mw = self.case.units[i].name, extra[f"{direction}_mw"][first + 1, 0]
            worth = np.diff(uses[0] - uses[first + 1 : first + 1 + RESPONSE_SLICES], prepend=0) / width_mw
            # A governor acts whether or not the schedule buys its response, so harm is charged in full.
            harm = (
                np.minimum(worth, 0).sum() * self.case.full_response_mw(self.case.units[i], direction) / RESPONSE_SLICES
            )
            worth = np.minimum.accumulate(np.maximum(worth, 0))
            terms[i] = {(slice_quantity(direction, k), name): value for k, value in enumerate(worth)}
            terms[i]["regulating", name] = harm
        return terms

    def _service_terms(self, at: Batch, area: int, limit: int, step_mw: float) -> dict[int | None, dict[Term, float]]:
        """By the unit that supplies them, or None: the fall in use for each MW that an offer holds."""
        terms: dict[int | None, dict[Term, float]] = defaultdict(dict)
        if not self.case.offers:
            return terms
        extra = np.zeros((1 + at.services.size, 1), at.services.dtype)
        extra[1:, 0] = at.services[0]
        extra["mw"] = step_mw * extra["mw_per_held"]
        # A unit's trip is taken into account where its terms are used.
        is_unit = (extra["supplier"] >= 0) & (extra["supplier"] < len(self.case.units))
        extra["off_s"][is_unit] = np.inf
        extra["lasts_s"][1:, 0] = [each.service.duration_s or np.inf for each in supplies(self.case)]
        batch = at.repeat(len(extra))
        uses = self.use(batch._replace(services=np.concatenate([batch.services, extra], axis=1)))[:, area, limit]
        for supply, by_unit, use in zip(supplies(self.case), is_unit[1:, 0], uses[1:], strict=True):
            terms[supply.supplier if by_unit else None][supply.term] = (uses[0] - use) / step_mw
        return terms

    def planes(self, area: int, limit: int, scale: float) -> dict[str, Plane]:
        """The tangent at a size. For a trip of the largest unit there is one for each unit that could become it."""
        case, point, at = self.case, self.contingency.point, self.scaled([scale])
        areas, pulses, converters = len(case.network.areas), at.pulses.shape[1], len(case.responders)
        sizes_mw = self.batch.pulses["mw"][0]
        size_mw = max(abs(sizes_mw).max(initial=0), 1.0)
        step_mw, step_mws = _PROBE * size_mw, _PROBE * max(point.inertia_mws.max(), 1.0)
        batch = at.repeat(1 + areas + pulses + 2 * converters)
        batch.areas["inertia_mws"][1 : 1 + areas] += step_mws * np.eye(areas)
        batch.pulses["mw"][1 + areas : 1 + areas + pulses] += step_mw * np.eye(pulses)
        for k, room in enumerate(("up_mw", "down_mw")):
            batch.converters[room][1 + areas + pulses + k * converters :][:converters] += step_mw * np.eye(converters)
        uses = self.use(batch)[:, area, limit]
        use, by_inertia = uses[0], (uses[0] - uses[1 : 1 + areas]) / step_mws
        by_pulse = (uses[1 + areas : 1 + areas + pulses] - use) / step_mw
        by_room = ((use - uses[1 + areas + pulses :]) / step_mw).reshape(2, converters)

        shared = {("inertia_mws", name): slope for name, slope in zip(case.network.areas, by_inertia, strict=True)}
        for converter, slopes in zip(case.responders, by_room.T, strict=True):
            factor = terminals(converter, point.p_mw[case.position[converter.name]])[0][1]
            for direction, slope in zip(("up", "down") if factor > 0 else ("down", "up"), slopes, strict=True):
                shared[f"response_{direction}_mw", converter.name] = slope * abs(factor)
        unit_terms = self._unit_terms(at, area, limit)
        for unit, terms in self._service_terms(at, area, limit, step_mw).items():
            (shared if unit is None else unit_terms.setdefault(unit, {})).update(terms)
        # Where the use hardly depends on the size, its slope would blow the plane's scale up.
        mw_per_use = size_mw / max(by_pulse @ sizes_mw, 0.05 * use / scale, 1e-9)

        def capability(tripped: Sequence[int]) -> dict[Term, float]:
            lost = {
                ("on", case.units[i].name): -by_inertia[case.unit_area[i]] * case.unit_inertia_mws[i] for i in tripped
            }
            running = [terms for i, terms in unit_terms.items() if i not in tripped]
            return combine(*((mw_per_use, terms) for terms in (shared, lost, *running)))

        size_terms = combine(*zip(mw_per_use * by_pulse, self.lumped.pulse_terms, strict=True))
        weighted_mw, tripped = mw_per_use * float(by_pulse @ sizes_mw), list(self.contingency.trips_s)
        terms = capability(tripped)
        plane = Plane(
            weighted_mw - point.evaluate(size_terms),
            size_terms,
            scale * weighted_mw - mw_per_use * use - point.evaluate(terms),
            terms,
            mw_per_use,
        )
        if rivals := self._rivals(scale * size_mw):
            plane = replace(plane, common=combine((-1, capability([]))))
        planes = {case.units[tripped[0]].name if len(tripped) == 1 else "": plane}
        for unit in rivals:
            swapped = {("p_mw", case.units[unit].name): sum(size_terms.values())}
            planes.setdefault(
                case.units[unit].name, replace(plane, size_terms=swapped, capability_terms=capability([unit]))
            )
        return planes

    def _rivals(self, survivable_mw: float) -> list[int]:
        """The units that would take the place of the largest one, were it alone turned down."""
        step, *others = self.contingency.event.steps
        if others or step.kind != "largest_unit_trip":
            return []
        return [
            i
            for i, unit in enumerate(self.case.units)
            if unit.p_max_mw > survivable_mw and self.case.network.is_in(unit.bus, step.element)
        ]
