"""A slip in a name must not quietly turn one event into milder ones."""

import pytest
from grids import triangle

from ridethrough.scenarios import EventStep, InputError, Link


def test_a_bipole_of_one_link_is_refused():
    links = [Link(name=name, to_bus="c", p_max_mw=100, bipole=pair) for name, pair in (("DC", "East"), ("P2", "east"))]
    with pytest.raises(InputError, match="no other link has the bipole 'East'"):
        triangle(links=links)


def test_events_that_are_spelt_almost_alike_are_pointed_out():
    fault = EventStep(name="storm", kind="bus_fault", element="a", hold_s=0.1)
    case = triangle(events=[fault, EventStep(name="Storm.", kind="branch_trip", element="ab", at_s=0.1)])
    assert any("'storm'" in note and "'Storm.'" in note and "apart" in note for note in case.assumptions)


def test_a_fault_in_milliseconds_is_blamed_on_its_length():
    with pytest.raises(InputError, match="hold_s"):
        triangle(events=[EventStep(name="storm", kind="bus_fault", element="a", hold_s=100)])
