"""The random errors of Monte Carlo samples, and a case as one sample has it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....scenarios.arrays import Flags, Floats, Integers
from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ....scenarios.schema.converters import Plant
from ....scenarios.schema.record import R
from ....scenarios.schema.requirements import Profile
from ..schema import RandomErrors

#: Samples are drawn in blocks with seeds of their own, so that one does not depend on how many there are.
_BLOCK = 1000


class Draws(NamedTuple):
    """By sample first. All but the last three are factors."""

    #: By bus. It is 1 at a negative load, which is an infeed.
    load: Floats
    plants: Floats
    #: By unit.
    inertia: Floats
    damping: Floats
    #: By unit: whether its governor does not respond.
    failed: Flags
    #: From 0 to 1: which period and event it meets, and its turn for the audit.
    cell: Floats
    turn: Floats

    def take(self, rows: int | Flags) -> "Draws":
        return Draws._make(values[rows] for values in self)


def _block(case: Case, errors: RandomErrors, number: int) -> Draws:
    def source(stream: int) -> np.random.Generator:
        return np.random.default_rng([errors.seed, number, stream])

    def normal(stream: int, count: int) -> Floats:
        return source(stream).standard_normal((count, _BLOCK)).T

    def log_normal(stream: int, count: int, spread: float) -> Floats:
        sigma = np.sqrt(np.log1p(spread**2))
        return np.exp(sigma * normal(stream, count) - sigma**2 / 2)

    zones, bus_zone = np.unique([case.network.zone_at(bus.name) for bus in case.buses], return_inverse=True)
    by_technology = {"pv": errors.pv_error, "wind": errors.wind_error}
    spreads = [by_technology.get(plant.technology, 0) for plant in case.plants]
    # Each error has a stream of its own, so that one does not depend on the others.
    zone_load = np.maximum(1 + errors.load_error * normal(0, len(zones)), 0)
    return Draws(
        load=np.where([bus.load_mw >= 0 for bus in case.buses], zone_load[:, bus_zone], 1.0),
        plants=np.maximum(1 + spreads * normal(1, len(case.plants)), 0),
        inertia=log_normal(2, len(case.units), errors.inertia_error),
        damping=log_normal(3, 1, errors.damping_error)[:, 0],
        failed=errors.governor_failure > source(4).random((len(case.units), _BLOCK)).T,
        cell=source(5).random(_BLOCK),
        turn=source(6).random(_BLOCK),
    )


def draw_samples(case: Case, errors: RandomErrors, samples: Sequence[int] | Integers) -> Draws:
    """The errors of these samples, which count from 0 and must rise."""
    blocks, rows = np.divmod(samples, _BLOCK)
    parts = [_block(case, errors, number).take(rows[blocks == number]) for number in np.unique(blocks).tolist()]
    return Draws._make(np.concatenate(field) for field in zip(*parts, strict=True))


def available_mw(factor: float | Floats, forecast_mw: Floats, capacity_mw: float | Floats) -> Floats:
    """What a plant could give under its error, which takes it no further than its capacity."""
    return np.minimum(factor * forecast_mw, np.maximum(forecast_mw, capacity_mw))


def actual_output_mw(scheduled_mw: Floats, forecast_mw: Floats, actual_mw: Floats) -> Floats:
    """A plant gives all that it can, unless it was curtailed."""
    return np.where(scheduled_mw < forecast_mw - 1e-3, np.minimum(scheduled_mw, actual_mw), actual_mw)


def _scaled(record: R, factor: float, *fields: str) -> R:
    if factor == 1:
        return record
    values = {field: getattr(record, field) * float(factor) for field in fields if getattr(record, field)}
    return record.model_copy(update=values)


def _plant_under_error(case: Case, plant: Plant, factor: float) -> tuple[Plant, list[Profile]]:
    """The plant, and the new profiles that it names."""
    actual_mw = available_mw(factor, case.series(plant.profile, plant.capacity_mw), plant.capacity_mw)
    series_mw = {"profile": actual_mw}
    if plant.low_profile:
        series_mw["low_profile"] = np.minimum(case.series(plant.low_profile, 0), actual_mw)
    if plant.high_profile:
        series_mw["high_profile"] = np.maximum(case.high_mw(plant), actual_mw)
    names = {field: f"drawn {field} of {plant.name}" for field in series_mw}
    profiles = [Profile(name=name, values=series_mw[field].tolist()) for field, name in names.items()]
    return plant.model_copy(update=names), profiles


def case_under_errors(case: Case, draw: Draws) -> Case:
    """The case as one sample has it in every period."""
    plants = []
    profiles = list(case.profiles)
    for plant, factor in zip(case.plants, draw.plants.tolist(), strict=True):
        drawn_plant, its_profiles = _plant_under_error(case, plant, factor)
        plants.append(drawn_plant)
        profiles += its_profiles
    units = []
    for unit, factor, failed in zip(case.units, draw.inertia, draw.failed, strict=True):
        drawn_unit = _scaled(unit, factor, "inertia_s")
        units.append(drawn_unit.model_copy(update={"governor": "none"}) if failed else drawn_unit)
    return case.replace(
        settings=_scaled(case.settings, float(draw.damping), "load_damping"),
        areas=[_scaled(area, float(draw.damping), "load_damping") for area in case.areas],
        buses=[_scaled(bus, factor, "load_mw", "load_mvar") for bus, factor in zip(case.buses, draw.load, strict=True)],
        units=units,
        plants=plants,
        profiles=profiles,
    )


def schedule_under_errors(case: Case, schedule: Schedule, draw: Draws) -> Schedule:
    """The schedule with the plants' actual output in one sample. `case` is the one without errors."""
    p_mw = schedule.p_mw.copy()
    for plant, factor in zip(case.plants, draw.plants.tolist(), strict=True):
        row = case.position[plant.name]
        forecast_mw = case.series(plant.profile, plant.capacity_mw)
        p_mw[row] = actual_output_mw(p_mw[row], forecast_mw, available_mw(factor, forecast_mw, plant.capacity_mw))
    return replace(schedule, p_mw=p_mw)
