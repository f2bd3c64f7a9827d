import numpy as np
import pytest

from ridethrough.dynamics.modes import centre_mode, swing_modes

TIME_S = np.concatenate([np.arange(0, 2, 0.05), np.arange(2, 30.01, 0.1)])


def wave(frequency_hz, damping_pct, amplitude_hz, phase=0.0):
    ratio = damping_pct / 100
    decay = 2 * np.pi * frequency_hz * ratio / np.sqrt(1 - ratio**2)
    return amplitude_hz * np.exp(-decay * TIME_S) * np.cos(2 * np.pi * frequency_hz * TIME_S + phase)


@pytest.mark.parametrize("seed", range(25))
def test_the_least_damped_of_several_modes_is_found_under_a_drift_and_noise(seed):
    random = np.random.default_rng(seed)
    frequencies_hz = random.permutation([0.4, 0.7, 1.1, 1.5]) * random.uniform(0.9, 1.1, 4)
    dampings_pct = [random.uniform(-0.8, 4), *random.uniform(7, 20, 3)]
    shapes = np.linalg.qr(random.normal(size=(6, 4)))[0]
    waves = [wave(*mode, 0.06, random.uniform(0, 6)) for mode in zip(frequencies_hz, dampings_pct, strict=True)]
    swing_hz = shapes @ waves + random.normal(0, 0.003, (6, 1)) * np.exp(-TIME_S / 8)
    swing_hz += random.normal(0, 1e-5, swing_hz.shape)
    counted = [mode for mode in swing_modes(TIME_S, swing_hz, 0.5, 0.005) if mode.amplitude_hz > 0.005]
    least = min(counted, key=lambda mode: mode.damping_pct)
    assert least.frequency_hz == pytest.approx(frequencies_hz[0], rel=0.005)
    assert least.damping_pct == pytest.approx(dampings_pct[0], abs=0.1)
    assert abs(least.shape @ shapes[:, 0]) == pytest.approx(np.linalg.norm(least.shape), rel=0.01)


@pytest.mark.parametrize(("ripple_hz", "lasts"), [(0.001, False), (0.02, True)])
def test_what_is_left_of_a_swing_counts_only_above_the_stated_amplitude(ripple_hz, lasts):
    swing_hz = np.outer([1, -1], wave(0.8, 10, 0.1) + wave(0.8, 0, ripple_hz))
    (mode,) = swing_modes(TIME_S, swing_hz, 0.5, 0.005)
    assert (mode.damping_pct < 0.3) == lasts


def test_machines_that_move_as_one_have_no_mode():
    assert swing_modes(TIME_S, np.zeros((3, len(TIME_S))), 0.5, 0.005) == []


@pytest.mark.parametrize("damping_pct", [-3, 0, 5])
def test_the_centre_s_own_oscillation_is_read_from_its_turns(damping_pct):
    mode = centre_mode(TIME_S, wave(0.15, damping_pct, 0.2) - 0.3, 0, 0.036)
    assert (mode.frequency_hz, mode.damping_pct) == pytest.approx((0.15, damping_pct), abs=0.05)


def test_a_nadir_and_a_ripple_within_the_dead_band_are_no_oscillation():
    assert centre_mode(TIME_S, wave(0.05, 60, 0.5) - 0.5 + wave(0.3, 0, 0.02), 0, 0.036) is None
