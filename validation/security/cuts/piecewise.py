"""The frequency constraints of Ye et al., (34)–(53): η(H, 1/R, F/R) as planes fitted over pieces of its range.

Successive constraint generation adds the plane of the piece that a schedule lies in, if it is violated there.
One-shot linearisation imposes every plane at once. Every disturbance counts as a step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.reduced.lumped import lump
from ....dynamics.reduced.services import terminals
from ....dynamics.reduced.sfr import Equivalent
from ....scenarios.arrays import Floats, Integers
from ....scenarios.case import Case
from ....scenarios.cut import Cut, Terms, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.converters import Link
from ....scenarios.schema.equipment import Unit
from .frequency import Cell, FrequencyCuts
from .planes import LIMITS

_SAMPLES = 20_000
#: A piece that holds fewer sampled commitments gets no plane; the exact recheck covers it.
_FEWEST_SAMPLES = 12
_TOLERANCE_MW = 0.01

#: A constant and terms.
Affine = tuple[float, Terms]


def _fast_and_lag(unit: Unit) -> tuple[float, float]:
    if unit.governor == "hydro":
        return unit.droop_pu / unit.transient_droop_pu, unit.reset_time_s * unit.transient_droop_pu / unit.droop_pu
    return (unit.hp_fraction, unit.reheat_time_s) if unit.governor == "steam" else (0.0, unit.fuel_time_s)


def _splits(pieces: int) -> tuple[int, ...]:
    """Intervals along the three axes, as even as their product allows."""
    divisors = [n for n in range(1, pieces + 1) if pieces % n == 0]
    return min(((a, b, pieces // (a * b)) for a, b in product(divisors, repeat=2) if pieces % (a * b) == 0), key=sum)


@dataclass(frozen=True)
class Pieces:
    """Planes of η over (M, K, F), all in MW and Hz for each MW of load, so that they serve every period."""

    low: Floats
    width: Floats
    splits: tuple[int, ...]
    #: By piece: the constant and the three slopes.
    planes: dict[int, Floats]

    def piece_of(self, x: Floats) -> Integers:
        cells = np.clip(((x - self.low) / self.width).astype(int), 0, np.array(self.splits) - 1)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.splits))


def _base_mw(case: Case, area: int) -> Floats:
    """By period: the area's load, or its capacity where it has none."""
    load_mw = np.maximum(case.load_mw[case.network.bus_area == area], 0).sum(axis=0)
    return np.where(load_mw > 0, load_mw, case.p_max_mw[: len(case.units)][case.unit_area == area].sum(axis=0) + 1)


def fit_pieces(case: Case, area: int, pieces: int) -> Pieces:
    """Least squares over a seeded sample of the area's commitments and periods."""
    rng, nominal_hz = np.random.default_rng(0), case.nominal_hz[area]
    units = [unit for unit in case.units if case.area_of(unit) == area]
    converters = [each for each in case.responders if case.area_of(each) == area]
    gain = np.array([case.gain_mw_per_hz(unit) for unit in units])
    fast, lag_s = np.array([_fast_and_lag(unit) for unit in units]).T
    on = rng.random((_SAMPLES, len(units))) < rng.uniform(0.3, 1, (_SAMPLES, 1))
    on[~on.any(axis=1)] = True
    acting = on & (rng.random(on.shape) < rng.uniform(0.3, 1, (_SAMPLES, 1)))
    backed, periods = rng.random((_SAMPLES, len(converters))) < 0.5, rng.integers(case.periods, size=_SAMPLES)
    quick = backed @ np.array([case.gain_mw_per_hz(each) for each in converters])
    synthetic_mws = backed @ np.array([each.inertia_s * each.rating_mw for each in converters])
    inertia = 2 * (on @ [unit.inertia_mws for unit in units] + synthetic_mws) / nominal_hz
    x = (
        np.stack([inertia, acting @ gain + quick, acting @ (gain * fast) + quick], axis=1)
        / _base_mw(case, area)[periods, None]
    )
    # Commitments lie almost in a plane; without a scatter around it, the slope across it would be arbitrary.
    x *= rng.uniform(0.9, 1.1, x.shape)
    loaded = case.load_mw[case.network.bus_area == area].max(axis=0)[periods] > 0
    reheat_s = np.average(lag_s, weights=gain * (1 - fast) + 1e-12)
    eta = 1 / Equivalent(x[:, 0], loaded * case.load_damping[area] / nominal_hz, x[:, 1], x[:, 2], reheat_s).peak
    splits = _splits(pieces)
    fitted = Pieces(x.min(axis=0), np.maximum(np.ptp(x, axis=0), 1e-12) / splits, splits, {})
    piece = fitted.piece_of(x)
    for index in np.unique(piece).tolist():
        if (inside := piece == index).sum() >= _FEWEST_SAMPLES:
            centre, mean_eta = x[inside].mean(axis=0), eta[inside].mean()
            slopes = np.linalg.lstsq(x[inside] - centre, eta[inside] - mean_eta, rcond=1e-6)[0]
            fitted.planes[index] = np.array([mean_eta - slopes @ centre, *slopes])
    return fitted


def _machine(contingency: Contingency, area: int, direction: str) -> tuple[list[Affine], Terms]:
    """(M, K, F) of an area, and its units' regulating reserve, in the schedule's quantities."""
    point, case = contingency.point, contingency.point.case
    per_mws, allowed_hz = 2 / float(case.nominal_hz[area]), float(case.widest_deviation_hz[direction][area])
    inertia = {("inertia_mws", case.network.areas[area]): per_mws}
    reserve, gain, fast, constant = {}, {}, {}, np.zeros(3)
    for i, unit in enumerate(case.units):
        if case.unit_area[i] == area and i in contingency.trips_s:
            inertia["on", unit.name] = -per_mws * unit.inertia_mws
        elif case.unit_area[i] == area and case.full_response_mw(unit, direction):
            term = (f"response_{direction}_mw", unit.name)
            reserve[term], gain[term], fast[term] = 1.0, 1 / allowed_hz, _fast_and_lag(unit)[0] / allowed_hz
    for each in case.responders:
        ends = terminals(each, point.p_mw[case.position[each.name]])
        embedded = len(ends) > len({case.network.area_at(bus) for bus, _ in ends})
        if case.area_of(each) != area or each.name in contingency.silenced_s or embedded:
            continue
        full = np.array([per_mws * each.inertia_s * each.rating_mw, *[case.gain_mw_per_hz(each)] * 2])
        if isinstance(each, Link) and each.keep_headroom:
            constant += full
            continue
        moves = each.serves(direction) if isinstance(each, Link) else direction
        if most_mw := case.most_response_mw(each, moves):
            for terms, value in zip((inertia, gain, fast), full / most_mw, strict=True):
                terms[f"response_{moves}_mw", each.name] = value
    return list(zip(constant.tolist(), (inertia, gain, fast), strict=True)), reserve


def _steps(contingency: Contingency) -> Iterator[tuple[int, str, Affine]]:
    """(Area, the response that it needs, the step's size): its own pulses, and all that a link's droop can draw."""
    case, lumped = contingency.point.case, lump(contingency, balanced=False)
    pulses, areas = lumped.batch.pulses[0], lumped.batch.areas[0]
    for area in range(len(areas)):
        lost_mw = contingency.intended_loss_mw[area]
        for sign, direction in ((-1, "up"), (1, "down")):
            # A variable disturbance of zero still needs its cut, or it would grow unchecked.
            leaning = np.array(
                [mw or sum(terms.values()) for mw, terms in zip(pulses["mw"], lumped.pulse_terms, strict=True)]
            )
            own = (pulses["area"] == area) & (sign * leaning > 0) & (sign * lost_mw <= 0)
            terms = combine(*((sign, lumped.pulse_terms[i]) for i in np.flatnonzero(own)))
            size_mw = sign * pulses["mw"][own].sum() - contingency.point.evaluate(terms)
            for row in lumped.batch.converters[0]:
                supported_mw = contingency.intended_loss_mw[row["area"]]
                if row["far_area"] == area != row["area"] and np.isinf(row["off_s"]) and sign * supported_mw < 0:
                    size_mw -= (
                        row["far_factor"] * row["gain_mw_per_hz"] * case.widest_deviation_hz[direction][row["area"]]
                    )
            if terms or size_mw > 0:
                yield area, direction, (float(size_mw), terms)


class PiecewiseCheck:
    """A plane is no proof, so `recheck`, if given, follows with the exact nadir and lends its corrections."""

    def __init__(self, case: Case, pieces: int, one_shot: bool, recheck: FrequencyCuts | None) -> None:
        self.case, self.one_shot, self.recheck = case, one_shot, recheck
        self.pieces = [fit_pieces(case, area, pieces) for area in range(len(case.network.areas))]
        self._imposed: set[tuple[object, ...]] = set()

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        cuts = []
        for event in self.case.studied_events:
            contingency = apply_event(point, event, balanced=False)
            for area, direction, size in _steps(contingency):
                cuts += self._cuts(contingency, area, direction, size)
        if cuts or self.recheck is None:
            return cuts
        return self.recheck(point)

    def _cuts(self, contingency: Contingency, area: int, direction: str, size: Affine) -> list[Cut]:
        point, case, event = contingency.point, self.case, contingency.event.name
        limits, limit = case.limits(area, event), "nadir" if direction == "up" else "zenith"
        machine, reserve = _machine(contingency, area, direction)

        def cut(name: str, variant: object, scale: float, constant_mw: float, *parts: tuple[float, Affine]) -> Cut:
            terms = combine((scale, size[1]), *((-weight, part[1]) for weight, part in parts))
            bound = constant_mw + sum(weight * part[0] for weight, part in parts) - scale * size[0]
            return Cut(
                point.period,
                name,
                case.network.areas[area],
                event,
                "piecewise",
                terms,
                bound,
                variant=(direction, variant),
            )

        # (34) and (35) are linear, so the paper has them from the start.
        wanted = [
            cut("rocof", 0, 1, 0, (limits.rocof_hz_per_s, machine[0])),
            cut("regulating reserve", 0, 1, 0, (1, (0, reserve))),
        ]
        pieces, base_mw = self.pieces[area], _base_mw(case, area)[point.period - 1]
        here = int(
            pieces.piece_of(np.array([constant + point.evaluate(terms) for constant, terms in machine]) / base_mw)
        )
        allowed_hz, scale = abs(getattr(limits, f"{limit}_hz") - case.initial_hz[area]), 1.0
        if self.recheck is not None:
            correction = self.recheck.corrections[Cell(point.period, event, area, LIMITS.index(limit))]
            scale = correction.scale * correction.ratio
        planes = [
            cut(
                limit, piece, scale, allowed_hz * plane[0] * base_mw, *zip(allowed_hz * plane[1:], machine, strict=True)
            )
            for piece, plane in pieces.planes.items()
            if self.one_shot or piece == here
        ]
        always = wanted + planes if self.one_shot else wanted
        # The same reason can need another cut when another unit is the largest.
        shape = tuple(sorted(size[1]))
        fresh = [each for each in always if (each.key, shape) not in self._imposed]
        self._imposed.update((each.key, shape) for each in fresh)
        violated = [each for each in wanted + planes if point.evaluate(each.terms) > each.bound + _TOLERANCE_MW]
        distinct = {each.key: each for each in fresh + violated}
        return [replace(each, variant=(each.variant, shape)) for each in distinct.values()]
