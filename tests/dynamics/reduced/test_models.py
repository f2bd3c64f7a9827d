import numpy as np
import pytest
from grids import IDEAL, contingency, dispatch, metrics, triangle
from scipy.integrate import solve_ivp

from ridethrough.dynamics.reduced.sfr import Equivalent, SfrModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.dynamics.response import measure
from ridethrough.scenarios import Limits

TIME_S = np.linspace(0, 30, 301)


def integrate(machine, power):
    def slopes(t, state):
        speed, turbine = state
        net = power(t) - (machine.damping + machine.fast_gain) * speed - turbine
        return net / machine.inertia, ((machine.gain - machine.fast_gain) * speed - turbine) / machine.reheat_s

    peak = lambda t, state: slopes(t, state)[0]  # noqa: E731
    return solve_ivp(slopes, (0, 30), [0, 0], "DOP853", TIME_S, events=peak, rtol=1e-12, atol=1e-14)


def random_machines():
    rng = np.random.default_rng(1)
    for _ in range(60):
        gain = 1 / rng.uniform(0.03, 0.3)
        yield Equivalent(
            2 * rng.uniform(1, 9), rng.uniform(0, 2), gain, gain * rng.uniform(0.1, 0.7), rng.uniform(0.5, 14)
        )
    # Critical damping exactly, a hair to each side of it, no overshoot, and nothing to stop the fall.
    for nudge in (0, 1e-12, -1e-12, 1e-7, -1e-7):
        yield Equivalent(8, 1, 8 + nudge, 4, 8)
    yield from (Equivalent(8, 1, 0, 0, 8), Equivalent(8, 0, 0, 0, 8), Equivalent(8, 1, 20, 20, 8))


def test_sfr_equals_numerical_integration_in_every_damping_regime():
    regimes = set()
    for machine in random_machines():
        regimes.add(float(np.sign(machine._ringing_squared)))
        step = integrate(machine, lambda t: 1)
        assert machine.step(TIME_S) == pytest.approx(step.y[0], abs=1e-9, rel=1e-7)
        assert machine.ramp(TIME_S) == pytest.approx(integrate(machine, lambda t: t).y[0], abs=1e-9, rel=1e-7)
        if machine.peak_time_s < 30:
            assert machine.peak_time_s == pytest.approx(step.t_events[0][0], rel=1e-6)
            assert machine.peak == pytest.approx(step.y_events[0][0, 0], rel=1e-7)
        else:
            assert step.y[0].max() == pytest.approx(step.y[0, -1])
            assert step.y[0, -1] <= machine.peak * (1 + 1e-9)
    assert regimes == {-1, 0, 1}


def test_the_nadir_is_the_corrected_one_not_the_papers_misprint():
    machine = Equivalent(inertia=8, damping=1, gain=20, fast_gain=6, reheat_s=8)
    assert machine.peak == pytest.approx(0.104273, abs=1e-6)
    assert machine.peak_time_s == pytest.approx(2.2916, abs=1e-4)


def test_sfr_lumps_a_schedule_into_the_textbook_machine():
    case = triangle(units=IDEAL)
    response = SfrModel().simulate([contingency(case, dispatch(case, off=["G3"], DC=100, PV=100))])[0]
    # Per unit of the three units' 1,500 MVA.
    machine = Equivalent(inertia=10, damping=900 / 1500, gain=20, fast_gain=6, reheat_s=8)
    assert metrics(case, response).nadir_hz[0] == pytest.approx(50 * 100 / 1500 * machine.peak, rel=1e-9)


def test_metrics_of_a_known_trace():
    time_s = np.array([0, 0.2, 1, 3, 24, 30])
    found = measure(time_s, np.array([0, -0.4, -0.8, 0.1, -0.1, -0.4]), Limits())
    assert tuple(found) == pytest.approx((0.8, 0.1, (0.4 + 0.15) / 0.5, -0.275))
    assert np.isnan(measure(time_s[:-1], np.zeros(5), Limits()).settled_hz)


@pytest.mark.parametrize(
    "step",
    [
        {"kind": "hvdc_block", "element": "DC"},
        {"kind": "unit_trip", "element": "G1"},
        {"kind": "pv_drop", "element": "PV", "fraction": 0.8, "ramp_s": 3.33, "at_s": 0.77},
        {"kind": "commutation_failure", "element": "DC", "ramp_s": 0.33},
    ],
)
def test_single_bus_equals_sfr_with_ideal_governors(step):
    case = triangle((700,), IDEAL)
    event = contingency(case, dispatch(case, DC=100, PV=100), step)
    event = event.scaled(0.3)
    stepped, exact = SingleBusModel().simulate([event])[0], SfrModel().simulate([event])[0]
    trace_hz = exact.deviation_hz[0]
    assert np.interp(exact.time_s, stepped.time_s, stepped.deviation_hz[0]) == pytest.approx(
        trace_hz, abs=0.003 * abs(trace_hz).max()
    )


@pytest.mark.parametrize("seed", range(4))
def test_single_bus_equals_a_direct_integration_with_lags_dead_bands_and_limits(seed):
    rng = np.random.default_rng(seed)
    case = triangle((1500,))
    draws = [
        {
            "valve_time_s": rng.uniform(0.1, 0.6),
            "dead_band_hz": rng.uniform(0, 0.1),
            "droop_pu": rng.uniform(0.03, 0.08),
            "hp_fraction": rng.uniform(0.2, 0.5),
            "reheat_time_s": rng.uniform(5, 10),
        }
        for _ in range(4)
    ]
    case = case.replace(units=[unit.replace(**draw) for unit, draw in zip(case.units, draws, strict=True)])
    plan = dispatch(case, DC=200, G0=400, G1=385)
    lag, band, droop, hp, reheat = np.array([list(draw.values()) for draw in draws]).T
    room = 400 - plan.p_mw[:4, 0]

    def slopes(_, state):
        hz, valve, steam = state[0], state[1:5], state[5:]
        opening = (-500 / droop / 50 * np.minimum(hz + band, 0) - valve) / lag
        net_mw = (hp * valve + (1 - hp) * steam).sum() - 200 - 1500 / 50 * hz
        return [
            net_mw * 50 / (2 * 10_000),
            *np.where((valve >= room) & (opening > 0), 0, opening),
            *(valve - steam) / reheat,
        ]

    response = SingleBusModel().simulate([contingency(case, plan)])[0]
    direct = solve_ivp(slopes, (0, 30), np.zeros(9), t_eval=response.time_s, max_step=0.02, rtol=1e-6).y[0]
    assert response.deviation_hz[0] == pytest.approx(direct, abs=0.001 * abs(direct).max())
