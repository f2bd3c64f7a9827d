import numpy as np
import pytest
from grids import triangle

from ridethrough.scenarios import load_case, write_case


def test_a_layer_adds_to_its_base_and_changes_only_what_it_gives(tmp_path):
    (tmp_path / "more.toml").write_text(
        'format_version = 1\nbase = "ieee39-hvdc"\n[limits]\nnadir_hz = 49.0\n'
        '[[units]]\nname = "G30"\ninertia_s = 2\n[[links]]\nname = "HVDC3"\nto_bus = 4\np_max_mw = 500\n'
    )
    case = load_case(tmp_path / "more.toml", periods=3, settings={"limits.rocof_hz_per_s": "0.5"})
    assert (case.units[0].inertia_s, case.units[0].p_max_mw, len(case.units), case.periods) == (2, 880, 10, 3)
    limits = case.limits(0)
    assert (limits.nadir_hz, limits.zenith_hz, limits.rocof_hz_per_s) == (49.0, 50.8, 0.5)
    assert case.studied_events[-1].name == "HVDC3 block"
    assert any("HVDC3 blocks" in line for line in case.assumptions)


BERLIN = 'time_zone = "Europe/Berlin"\n'

OWN_PROFILE = '[[profiles]]\nname = "own"\nvalues = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\n'


@pytest.mark.parametrize(
    ("in_base", "in_layer", "settings", "skipped"),
    [
        ({}, BERLIN, {}, 3),
        ({}, "", {"time_zone": "Europe/Berlin"}, 3),
        ({"time_zone": "Europe/Berlin"}, "", {}, 3),
        ({}, BERLIN, {"time_zone": "UTC"}, 4),
        ({"period_minutes": 30}, "", {}, 8),
    ],
)
def test_a_base_and_its_layers_are_cut_by_one_clock(tmp_path, in_base, in_layer, settings, skipped):
    """Berlin's clock skips an hour between midnight and 04:00."""
    write_case(triangle(800 + np.arange(10), settings={"start": "2026-03-29"} | in_base), tmp_path / "base")
    (tmp_path / "inner.toml").write_text('format_version = 1\nbase = "base"\n')
    head = 'format_version = 1\nbase = "inner.toml"\nstart = 2026-03-29T00:00:00\n'
    (tmp_path / "outer.toml").write_text(head + in_layer + OWN_PROFILE)
    case = load_case(tmp_path / "outer.toml", start="2026-03-29T04:00", periods=2, settings=settings)
    assert case.load_mw.sum(axis=0).tolist() == [800 + skipped, 801 + skipped]
    assert case.series("own", 0).tolist() == [skipped, skipped + 1]


def test_a_layers_undated_profiles_begin_with_the_horizon_and_that_is_listed(tmp_path):
    write_case(triangle(800 + np.arange(10), settings={"start": "2026-03-29"}), tmp_path / "base")
    (tmp_path / "layer.toml").write_text('format_version = 1\nbase = "base"\n' + OWN_PROFILE)
    case = load_case(tmp_path / "layer.toml", start="2026-03-29T04:00", periods=2)
    assert case.series("own", 0).tolist() == [0, 1]
    assert any("begin at 2026-03-29 04:00" in note for note in case.assumptions)
