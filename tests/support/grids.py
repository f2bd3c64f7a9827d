"""Small cases, and ways to dispatch them, for the tests."""

from pathlib import Path

import numpy as np
import pytest

from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.dynamics.response import measure
from ridethrough.scenarios import Branch, Bus, Case, EventStep, Link, Plant, Profile, Schedule, Settings, Unit
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.schema.events import Event

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are not in ../shared/data")

IDEAL = {"dead_band_hz": 0, "valve_time_s": 0}


def unit(name, bus="a", **fields):
    return Unit(**{"name": name, "bus": bus, "p_max_mw": 400, "rating_mva": 500, "inertia_s": 5} | fields)


def triangle(load_mw=(900,), units=None, settings=None, **tables):
    """Four units, a 300 MW infeed and a PV plant on three lossless lines, at 50 Hz."""
    defaults = {
        "buses": [Bus(name="a"), Bus(name="b"), Bus(name="c", load_mw=1, load_mvar=0.1, load_profile="load")],
        "branches": [Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.02) for x, y in ("ab", "bc", "ac")],
        "units": [
            unit(f"G{i}", "ab"[i % 2], p_min_mw=80, cost_per_mwh=20 + 5 * i, no_load_cost_per_h=500, **(units or {}))
            for i in range(4)
        ],
        "links": [Link(name="DC", to_bus="c", p_max_mw=300, cost_per_mwh=5)],
        "plants": [Plant(name="PV", bus="b", capacity_mw=200, profile="sun")],
        "events": [EventStep(name="block", kind="hvdc_block", element="DC")],
        "profiles": [Profile(name="load", values=load_mw), Profile(name="sun", values=[100] * len(load_mw))],
    }
    return Case(Settings(**{"frequency_hz": 50, "periods": len(load_mw)} | (settings or {})), **defaults | tables)


def two_areas(link=None, settings=None, units=None, **tables):
    """A sending and a receiving area, each with three units and two buses, joined by a 400 MW link."""
    defaults = {
        "buses": [
            Bus(name=f"{area[0]}{i}", area=area, load_mw=load_mw * i)
            for area, load_mw in (("sending", 600), ("receiving", 900))
            for i in (0, 1)
        ],
        "branches": [Branch(name=x, from_bus=f"{x}0", to_bus=f"{x}1", x_pu=0.01) for x in "sr"],
        "units": [
            unit(
                f"{x.upper()}{i}", f"{x}0", p_min_mw=40, cost_per_mwh=cost + i, no_load_cost_per_h=300, **(units or {})
            )
            for x, cost in (("s", 10), ("r", 40))
            for i in range(3)
        ],
        "links": [Link(**{"name": "DC", "from_bus": "s1", "to_bus": "r1", "p_max_mw": 400} | (link or {}))],
        "plants": [Plant(name="PV", bus="s0", capacity_mw=300, profile="sun", high_profile="bright")],
        "events": [EventStep(name="block", kind="hvdc_block", element="DC")],
        "profiles": [Profile(name="sun", values=[200]), Profile(name="bright", values=[280])],
    }
    return Case(Settings(**{"frequency_hz": 50} | (settings or {})), **defaults | tables)


def dispatch(case, off=(), **set_points_mw):
    """A balanced schedule: the given set points, and the rest of each area's load shared by its units' ranges."""
    on = np.array([[element.name not in off] * case.periods for element in case.elements], dtype=float)
    p_mw = np.array([[set_points_mw.get(element.name, 0.0)] * case.periods for element in case.elements], dtype=float)
    for period in range(case.periods):
        point = OperatingPoint.of(case, Schedule.of(case, on, p_mw), period + 1)
        for area, lacking_mw in enumerate(-case.network.by_area(point.injection_mw)):
            free = [
                i
                for i, u in enumerate(case.units)
                if case.unit_area[i] == area and on[i, 0] and u.name not in set_points_mw
            ]
            low_mw, high_mw = case.p_min_mw[free, period], case.p_max_mw[free, period]
            p_mw[free, period] = low_mw + (high_mw - low_mw) * (lacking_mw - low_mw.sum()) / (high_mw - low_mw).sum()
    return Schedule.of(case, on, p_mw)


def contingency(case, schedule, *steps, period=1):
    """The case's first event, or one made of these steps."""
    event = Event("test", tuple(EventStep(name="test", **step) for step in steps)) if steps else case.studied_events[0]
    return apply_event(OperatingPoint.of(case, schedule, period), event)


def metrics(case, response):
    assert not response.failure
    return measure(response.time_s, response.deviation_hz, case.settings.limits)
