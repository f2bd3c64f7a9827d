"""The random errors of Monte Carlo samples, and a case as one sample has it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ....scenarios.schema.requirements import Profile
from ..schema import Errors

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
    failed: NDArray[np.bool_]
    #: From 0 to 1: which period and event it meets, and its turn for the audit.
    cell: Floats
    turn: Floats

    def take(self, rows: Any) -> "Draws":
        return Draws._make(values[rows] for values in self)


def _block(case: Case, errors: Errors, number: int) -> Draws:
    def source(stream: int) -> np.random.Generator:
        return np.random.default_rng([errors.seed, number, stream])

    def normal(stream: int, count: int) -> Floats:
        return source(stream).standard_normal((count, _BLOCK)).T

    def log_normal(stream: int, count: int, spread: float) -> Floats:
        sigma = np.sqrt(np.log1p(spread**2))
        return np.exp(sigma * normal(stream, count) - sigma**2 / 2)

    zones, zone = np.unique([case.network.zone_at(bus.name) for bus in case.buses], return_inverse=True)
    spreads = [{"pv": errors.pv_error, "wind": errors.wind_error}.get(plant.technology, 0) for plant in case.plants]
    load = np.maximum(1 + errors.load_error * normal(0, len(zones)), 0)[:, zone]
    return Draws(
        np.where([bus.load_mw >= 0 for bus in case.buses], load, 1.0),
        np.maximum(1 + spreads * normal(1, len(case.plants)), 0),
        log_normal(2, len(case.units), errors.inertia_error),
        log_normal(3, 1, errors.damping_error)[:, 0],
        errors.governor_failure > source(4).random((len(case.units), _BLOCK)).T,
        source(5).random(_BLOCK),
        source(6).random(_BLOCK),
    )


def draw_samples(case: Case, errors: Errors, samples: Sequence[int] | NDArray[Any]) -> Draws:
    """The errors of these samples, which count from 0 and must rise."""
    blocks, rows = np.divmod(samples, _BLOCK)
    parts = [_block(case, errors, number).take(rows[blocks == number]) for number in np.unique(blocks).tolist()]
    return Draws(*map(np.concatenate, zip(*parts, strict=True)))


def actual_output_mw(scheduled_mw: Floats, forecast_mw: Floats, actual_mw: Floats) -> Floats:
    """A plant gives all that it can, unless it was curtailed."""
    return np.where(scheduled_mw < forecast_mw - 1e-3, np.minimum(scheduled_mw, actual_mw), actual_mw)


def under_errors(case: Case, schedule: Schedule | None, draws: Draws, row: int) -> tuple[Case, Schedule | None]:
    """The case as one sample has it in every period, and the schedule with its plants' actual output."""
    draw, plants, profiles = draws.take(row), [], list(case.profiles)
    p_mw = np.zeros(case.p_max_mw.shape) if schedule is None else schedule.p_mw.copy()
    for plant, factor in zip(case.plants, draw.plants.tolist(), strict=True):
        forecast_mw, at = case.series(plant.profile, plant.capacity_mw), case.position[plant.name]
        actual_mw = np.minimum(factor * forecast_mw, np.maximum(forecast_mw, plant.capacity_mw))
        p_mw[at] = actual_output_mw(p_mw[at], forecast_mw, actual_mw)
        series = {
            "profile": actual_mw,
            "low_profile": np.minimum(case.series(plant.low_profile, 0), actual_mw),
            "high_profile": np.maximum(case.high_mw(plant), actual_mw),
        }
        names = {
            field: f"drawn {field} of {plant.name}" for field in series if field == "profile" or getattr(plant, field)
        }
        profiles += [Profile(name=name, values=series[field].tolist()) for field, name in names.items()]
        plants.append(plant.model_copy(update=names))

    def scaled(record: Any, factor: float, *fields: str) -> Any:
        values = {field: getattr(record, field) * float(factor) for field in fields if getattr(record, field)}
        return record if factor == 1 else record.model_copy(update=values)

    units = [scaled(unit, factor, "inertia_s") for unit, factor in zip(case.units, draw.inertia, strict=True)]
    changed = case.replace(
        settings=scaled(case.settings, float(draw.damping), "load_damping"),
        areas=[scaled(area, float(draw.damping), "load_damping") for area in case.areas],
        buses=[scaled(bus, factor, "load_mw", "load_mvar") for bus, factor in zip(case.buses, draw.load, strict=True)],
        units=[
            u.model_copy(update={"governor": "none"}) if out else u for u, out in zip(units, draw.failed, strict=True)
        ],
        plants=plants,
        profiles=profiles,
    )
    return changed, schedule and replace(schedule, p_mw=p_mw)
