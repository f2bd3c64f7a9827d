"""How much reserve and capacity a case requires, and who may hold it."""

import numpy as np

from ...arrays import Floats
from ..converters import Plant
from ..equipment import Unit
from ..requirements import Reserve
from ..tables import Tables
from .loads import load_mw


def _covers(case: Tables, reserve: Reserve, bus: str) -> bool:
    return not reserve.zones or any(case.network.is_in(bus, zone) for zone in reserve.zones)


def reserve_mw(case: Tables, reserve: Reserve) -> Floats:
    covered = [_covers(case, reserve, bus.name) for bus in case.buses]
    covered_load_mw = load_mw(case)[covered].sum(axis=0)
    return reserve.requirement_mw + case.series(reserve.profile, 0) + reserve.load_fraction * covered_load_mw


def suppliers(case: Tables, reserve: Reserve) -> list[Unit | Plant]:
    if reserve.technologies:
        able = [element for element in (*case.units, *case.plants) if element.technology in reserve.technologies]
    else:
        able = case.units
    return [element for element in able if _covers(case, reserve, element.bus)]


def required_capacity_mw(case: Tables, area: int) -> Floats:
    """By period: net load and `capacity_sigmas` of its error, (20)–(22) in Jiang et al."""
    area_load_mw = load_mw(case)[case.network.bus_area == area].sum(axis=0)
    feeding_grids = {case.dc_grids[each.dc_bus] for each in case.terminals if each.bus and case.area_of(each) == area}
    plants = [plant for plant in case.plants if case.area_of(plant) == area]
    terminals = [terminal for terminal in case.terminals if case.dc_grids[terminal.dc_bus] in feeding_grids]
    forecasts_mw = [case.series(plant.profile, plant.capacity_mw) for plant in plants]
    forecasts_mw += [case.series(terminal.profile, 0) for terminal in terminals]
    forecast_error_mw = sum(
        source.forecast_error * mw for source, mw in zip((*plants, *terminals), forecasts_mw, strict=True)
    )
    error_mw = np.hypot(case.settings.load_error * area_load_mw, forecast_error_mw)
    return area_load_mw - sum(forecasts_mw) + (case.settings.capacity_sigmas or 0) * error_mw
