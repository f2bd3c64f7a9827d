import pickle

import numpy as np
import pandapower as pp
import pytest
from ac_events import events, fault, opening
from grids import contingency, dispatch, triangle, two_areas, unit
from peer import as_pandapower
from scipy.signal import find_peaks

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import Branch, Bus, Case, Link, Plant, Relay, Settings, Store
from ridethrough.validation import validate

QUICK = {"governor": "gas", "dead_band_hz": 0}
#: A unit's, and a MW of load's.
GAIN_MW_PER_HZ, DAMPING_PER_HZ = 500 / 0.05 / 50, 1 / 50
OUTPUTS_MW = {"G": 100, "B1": 200, "B2": 200, "C": 150, "DC": 60, "PV": 40, "Store": 10}


def chain(limits=None, **tables):
    """Lossless lines from a to b to c, each with units and load. Off a hang a generator at g, and a load at d."""
    loads_mw = {"a": 600, "b": 300, "c": 200, "d": 150, "g": 0}
    defaults = {
        "buses": [Bus(name=name, load_mw=load_mw) for name, load_mw in loads_mw.items()],
        "branches": [Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.03) for x, y in ("ab", "bc", "ad", "ga")],
        "units": [unit(name, name[0].lower(), **QUICK) for name in ("A1", "A2", "G", "B1", "B2", "C")],
        "links": [Link(name="DC", to_bus="d", p_max_mw=100, mvar_per_mw=0.3)],
        "plants": [Plant(name="PV", bus="d", capacity_mw=50)],
        "stores": [Store(name="Store", bus="d", p_max_mw=30, energy_mwh=200)],
    }
    limits = {"duration_s": 20} | (limits or {})
    return Case(Settings(frequency_hz=50, load_damping=1, default_events=False, limits=limits), **defaults | tables)


def run(case, *steps):
    (response,) = AndesModel(1).simulate([contingency(case, dispatch(case, **OUTPUTS_MW), *steps)])
    assert not response.failure
    return response


def ends_hz(response):
    return np.vstack([response.deviation_hz, response._network.traces["island_deviation_hz"]])[:, -1]


def settled_hz(surplus_mw, units, load_mw, more_mw_per_hz=0):
    return pytest.approx(surplus_mw / (units * GAIN_MW_PER_HZ + load_mw * DAMPING_PER_HZ + more_mw_per_hz), rel=0.005)


def verdict_of(*steps, **limits):
    case = chain({"duration_s": 6, "settled_window_s": 1} | limits, events=events(event=steps))
    (verdict,) = validate(case, dispatch(case, **OUTPUTS_MW), workers=1).verdicts
    return verdict


def test_the_flows_after_a_trip_are_pandapowers():
    branches = [
        Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.03, b_pu=0.2, rating_mva=900) for x, y in ("ab", "bc", "ac")
    ]
    case = triangle(
        branches=branches,
        links=[],
        events=events(trip=[opening("ac")]),
        buses=[Bus(name="a"), Bus(name="b"), Bus(name="c", load_mw=700)],
    )
    plan = dispatch(case)
    (trial,) = validate(case, plan, workers=1)._trials
    voltage_pu, net = trial.response.voltage_pu, as_pandapower(case, plan, 1)
    net.line.loc[2, "in_service"] = False
    # The exciters have a droop, so the units' buses take the voltages at which the run ended.
    for table in (net.gen, net.ext_grid):
        table["vm_pu"] = abs(voltage_pu[table.bus.values])
    pp.runpp(net, numba=False)
    assert abs(voltage_pu) == pytest.approx(net.res_bus.vm_pu.values, abs=1e-4)
    assert np.angle(voltage_pu / voltage_pu[1], deg=True) == pytest.approx(net.res_bus.va_degree.values, abs=0.02)
    flow_mva = np.hypot(net.res_line.p_from_mw, net.res_line.q_from_mvar).max()
    assert trial.verdicts[0].max_loading_pct == pytest.approx(100 * flow_mva / 900, abs=0.1)


@pytest.mark.parametrize("bus", ["g", "a"])
def test_a_fault_on_a_step_up_transformer_loses_its_generator(bus):
    response = run(chain(), fault(bus), opening("ga", 0.1))
    assert (response.lost_mw, response.voltage_pu[4]) == (pytest.approx([100]), 0)
    assert ends_hz(response) == [settled_hz(-100, 5, 1250)]


def test_a_dead_bus_loses_its_load_and_its_converters_with_their_response():
    stores = [Store(name="Store", bus="d", p_max_mw=30, energy_mwh=200, droop_pu=0.005)]
    response = run(chain(stores=stores), opening("ad", 0.5), fault("d", 1))
    assert ends_hz(response) == [settled_hz(150 - 60 - 40 - 10, 6, 1100)]


@pytest.mark.parametrize(
    ("earlier", "cut_off_mw"),
    [
        ([], 150),
        ([fault("d", 1)], 150),
        ([{"kind": "load_step", "element": "d", "mw": 80}], 230),
        ([{"kind": "load_trip", "element": "d"}], 0),
    ],
    ids=["alone", "at the instant of a fault", "after the load rose", "after it had gone"],
)
def test_the_load_that_is_cut_off_counts_as_shed(earlier, cut_off_mw):
    verdict = verdict_of(*earlier, opening("ad", 1), max_shed_mw=200)
    assert verdict.shed_mw == pytest.approx(cut_off_mw)
    assert verdict.verdict == ("secure" if cut_off_mw <= 200 else "insecure")


def test_each_island_settles_by_its_own_units_and_converters():
    links = [Link(name="DC", to_bus="c", p_max_mw=200, droop_pu=0.04)]
    response = run(chain(links=links), opening("ab"), {"kind": "unit_trip", "element": "B1", "at_s": 2})
    export_mw = 200 + 200 + 150 + 60 - 500
    assert ends_hz(response).tolist() == [
        settled_hz(-export_mw, 3, 750),
        settled_hz(export_mw - 200, 2, 500, 200 / 0.04 / 50),
    ]


@pytest.mark.parametrize("times_s", [(0, 2), (2, 0), (1, 1)])
def test_two_splits_end_alike_in_any_order(times_s):
    response = run(chain(), opening("ab", times_s[0]), opening("bc", times_s[1]))
    assert sorted(ends_hz(response)) == [settled_hz(-50, 1, 200), settled_hz(-50, 3, 750), settled_hz(100, 2, 300)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("steps", "dead"),
    [
        ([opening("ad"), opening("ga")], "dg"),
        ([opening("bc"), {"kind": "unit_trip", "element": "C"}], "c"),
    ],
    ids=["a load and its generator", "an island's only unit"],
)
def test_what_happens_at_one_instant_has_no_order(steps, dead, order):
    """The generator hangs on the load's bus. Without it, or without any load, nothing runs on as an island."""
    case = chain()
    case = case.replace(branches=[each.replace(to_bus="d") if each.name == "ga" else each for each in case.branches])
    grid = contingency(case, dispatch(case, **OUTPUTS_MW), *steps[::order]).grid
    assert not grid.islands
    assert "".join(case.buses[bus].name for bus in np.flatnonzero(grid.is_dead)) == dead


def test_a_relay_acts_only_in_the_island_that_reaches_it():
    relays = [
        Relay(name="low", action="shed_load", element="system", threshold_hz=49.8, fraction=0.1),
        Relay(name="high", action="trip", element="PV", threshold_hz=50.2),
    ]
    response = run(chain(relays=relays), opening("bc"))
    assert (response.shed_mw, response.tripped_mw) == (pytest.approx([20]), pytest.approx([0]))
    assert ends_hz(response).tolist() == [settled_hz(50, 5, 1050), settled_hz(-30, 1, 180)]


def test_the_verdict_has_the_worst_island():
    verdict = verdict_of(opening("bc"), nadir_hz=49.8)
    assert verdict.verdict == "insecure"
    assert verdict.nadir_hz < 50 - 50 / GAIN_MW_PER_HZ


def test_an_island_that_loses_its_last_machine_is_named():
    verdict = verdict_of(opening("bc"), {"kind": "unit_trip", "element": "C", "at_s": 1})
    assert verdict.verdict == "insecure"
    assert "the island of bus c lost its last machine at 1.00 s" in verdict.cause


def test_a_run_gives_the_same_alone_and_in_a_stack():
    relays = [Relay(name="low", action="shed_load", element="system", threshold_hz=49.8, fraction=0.1, bus="c")]
    case = chain({"duration_s": 2, "settled_window_s": 1}, relays=relays)
    block = {"kind": "hvdc_block", "element": "DC"}
    sequences = [[block], [fault("a", hold_s=0.9)], [fault("d"), opening("ad", 0.1)]]
    sequences += [[opening("bc")], [fault("a"), opening("ab", 0.1)]]
    runs = [contingency(case, dispatch(case, **OUTPUTS_MW), *steps) for steps in sequences]
    for each, stacked in zip(runs, AndesModel(1).simulate(runs), strict=True):
        (alone,) = AndesModel(1).simulate([each])
        assert stacked.failure == alone.failure
        assert stacked.voltage_pu == pytest.approx(alone.voltage_pu, abs=1e-9)
        for name, values in alone._network.traces.items():
            assert stacked._network.traces[name] == pytest.approx(values, abs=1e-9, nan_ok=True), name


def test_an_area_that_runs_away_leaves_the_other_its_verdict():
    case = two_areas(
        link={"p_max_mw": 300},
        events=events(cut=[{"kind": "load_trip", "element": "s1"}]),
        settings={"default_events": False},
    )
    units = [each.replace(governor="none") if each.bus == "s0" else each for each in case.units]
    case = case.replace(units=units)
    sending, receiving = validate(case, dispatch(case, DC=200), workers=1).verdicts
    assert (sending.verdict, receiving.verdict) == ("insecure", "secure")
    # With no load left, the surplus of 600 MW accelerates 7,500 MW s evenly to 25% above nominal.
    away_s = float(sending.cause.split("ran away at ")[1].split()[0])
    assert away_s == pytest.approx(0.25 * 2 * 7500 / 600, abs=0.11)
    assert "area sending ran away" in receiving.remarks


def test_the_damping_of_an_island_whose_hydro_governor_hunts_is_judged():
    case = chain({"duration_s": 30, "damping_pct": 10}, events=events(split=[opening("bc")]))
    hydro = {"governor": "hydro", "transient_droop_pu": 0.2, "reset_time_s": 2}
    case = case.replace(units=[each.replace(**hydro) if each.name == "C" else each for each in case.units])
    (trial,) = validate(case, dispatch(case, **OUTPUTS_MW | {"C": 195}), workers=1)._trials
    (island_hz,) = trial.response._network.traces["island_deviation_hz"]
    swings_hz = island_hz[find_peaks(island_hz)[0][:3]] - island_hz[find_peaks(-island_hz)[0][:3]]
    (violation,) = (use for use in trial.uses if use.is_violation)
    assert violation.limit == "damping"
    assert violation.value == pytest.approx(100 * np.log(swings_hz[1] / swings_hz[2]) / (2 * np.pi), abs=0.3)


def test_an_island_that_grazes_a_relay_is_run_again_with_finer_steps():
    def trial_of(*relays):
        case = chain({"duration_s": 6, "settled_window_s": 1}, relays=relays, events=events(split=[opening("bc")]))
        return validate(case, dispatch(case, **OUTPUTS_MW), workers=1)._trials[0]

    coarse = trial_of()
    threshold_hz = 50 - 1.001 * (50 - coarse.verdicts[0].nadir_hz)
    relay = Relay(name="low", action="shed_load", element="system", threshold_hz=threshold_hz, fraction=0.1)
    assert trial_of(relay).response.step_s < coarse.response.step_s


def test_a_contingency_can_go_to_a_worker_after_its_grid_has_been_factorised():
    case = triangle()
    sent = contingency(case, dispatch(case), opening(case.branches[0].name))
    assert sent.grid.joined_network.ptdf(1).any()
    assert pickle.loads(pickle.dumps(sent)).grid.openings == sent.grid.openings
