import numpy as np
from pytest import approx

from ridethrough.scenarios.grid.sharing import share_by_room, share_imbalance

UNIT_AREA = np.array([0, 1, 0, 1])
UP_MW = np.array([30.0, 5.0, 10.0, 0.0])
DOWN_MW = np.array([0.0, 20.0, 0.0, 60.0])


def shared(lacking_mw):
    return share_imbalance(np.array(lacking_mw, dtype=float), UP_MW, DOWN_MW, UNIT_AREA)


def test_each_area_shares_by_the_room_in_its_own_direction():
    sharing = shared([20, -40])
    assert sharing.area_room_mw == approx([40, 80])
    assert sharing.shares == approx([0.75, 0.25, 0.25, 0.75])
    assert sharing.taken_mw == approx([15, -10, 5, -30])


def test_no_unit_takes_more_than_its_room():
    assert shared([100, -100]).taken_mw == approx([30, -20, 10, -60])


def test_an_area_with_no_room_or_no_units_takes_nothing():
    sharing = shared([-10, 1, 7])
    assert sharing.area_room_mw == approx([0, 5, 0])
    assert sharing.shares == approx([0, 1, 0, 0])
    assert sharing.taken_mw == approx([0, 1, 0, 0])


def test_one_group_shares_as_an_area_does():
    assert share_by_room(-20, np.array([30.0, 10.0])) == approx([-15, -5])
    assert share_by_room(5, np.zeros(0)).size == 0


def test_samples_are_shared_as_each_would_be_alone():
    samples = [[20, -40], [-10, 1], [100, 100]]
    for quantity in ("area_room_mw", "shares", "taken_mw"):
        alone = np.array([getattr(shared(sample), quantity) for sample in samples])
        assert getattr(shared(samples), quantity) == approx(alone)
