"""Kundur's two-area system in Ridethrough and in TOPS: a fault, its critical clearing time, and a unit's trip.

python benchmarks/second_simulator.py [--as-given]

The case is TOPS's own `k2a`. It exits with 1 if a difference is beyond its tolerance.
"""

import argparse
import sys
from collections.abc import Iterator
from math import ceil, pi
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tops.dynamic import PowerSystemModel
from tops.ps_models import k2a

from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, EventStep, Settings, Unit
from ridethrough.scenarios.arrays import Floats
from ridethrough.validation import validate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from outside_runs.recording import Recording, as_theirs

Row = dict[str, Any]

BASE_MVA = 100
FAULTED_BUS, FAULT_S, TRIPPED_UNIT = "B1", 0.1, "G2"
START_S, END_S = 0.1, 10.0
#: A trace's tolerance is a share of its largest excursion, and the nadir's of its depth.
TRACE_PCT, NADIR_PCT, CLEARING_MS = 1.0, 0.5, 2.0
#: TOPS's exciters overshoot their limits by up to a step's travel, which shows in the traces at the longer step.
_TRACE_STEP_S, _SEARCH_STEP_S = 0.002, 0.005
#: As in Ridethrough's search, a fault lasts at most this long, and each run goes on for this long.
_LONGEST_FAULT_S, _SEARCHED_S = 1.0, 6.0
_BOLTED_PU = 1e6


class Traces(NamedTuple):
    """By time, and then by machine or bus."""

    time_s: Floats
    angle_rad: Floats
    slip_pu: Floats
    voltage_pu: Floats


class Difference(NamedTuple):
    what: str
    size: float
    tolerance: float
    unit: str


def _rows(table: list[list[Any]]) -> list[Row]:
    return [dict(zip(table[0], row, strict=True)) for row in table[1:]]


def _axis(row: Row, axis: str, as_given: bool) -> dict[str, float]:
    """GENROU's values for one axis.

    TOPS leaves out the damper's effect on the transient winding. With a leakage reactance equal to the subtransient
    one, the values below give GENROU the very same transfer functions.
    """
    x, x1, x2 = (row[f"X_{axis}{suffix}"] for suffix in ("", "_t", "_st"))
    slow_s, quick_s = row[f"T_{axis}0_t"], row[f"T_{axis}0_st"]
    if not as_given:
        equal_s = slow_s + quick_s - quick_s * (x - x2) / (x1 - x2)
        x1, slow_s, quick_s = x2 + (x1 - x2) * slow_s / equal_s, equal_s, slow_s * quick_s / equal_s
    return {f"x{axis}": x, f"x{axis}1": x1, f"x{axis}2": x2, f"T{axis}10": slow_s, f"T{axis}20": quick_s}


def _models(data: Row, as_given: bool) -> Iterator[DynamicModel]:
    for row in _rows(data["generators"]["GEN"]):
        values = _axis(row, "d", as_given) | _axis(row, "q", as_given)
        values |= {"D": row["D"], "xl": 0 if as_given else row["X_d_st"] - 1e-6}
        yield DynamicModel(unit=row["name"], model="GENROU", parameters=values)
    for row in _rows(data["avr"]["SEXS"]):
        values = {"TATB": row["T_a"] / row["T_b"], "TB": row["T_b"], "K": row["K"], "TE": row["T_e"]}
        values |= {"EMIN": row["E_min"], "EMAX": row["E_max"]}
        yield DynamicModel(unit=row["gen"], model="SEXS", parameters=values)
    for row in _rows(data["gov"]["TGOV1"]):
        values = {"R": row["R"], "Dt": row["D_t"], "VMIN": row["V_min"], "VMAX": row["V_max"]}
        values |= {f"T{k}": row[f"T_{k}"] for k in (1, 2, 3)}
        yield DynamicModel(unit=row["gen"], model="TGOV1", parameters=values)
    for row in _rows(data["pss"]["STAB1"]):
        values = {"KT": row["K"] / row["T"], "T": row["T"], "T3": row["T_3"], "T4": row["T_4"], "HLIM": row["H_lim"]}
        values |= {"T1T3": row["T_1"] / row["T_3"], "T2T4": row["T_2"] / row["T_4"]}
        yield DynamicModel(unit=row["gen"], model="STAB1", parameters=values)


def _branches(data: Row) -> Iterator[Branch]:
    for row in _rows(data["lines"]) + _rows(data["transformers"]):
        length, scale = row.get("length", 1), BASE_MVA / row["S_n"]
        series = {"r_pu": row["R"] * length * scale, "x_pu": row["X"] * length * scale}
        ends = {"from_bus": row["from_bus"], "to_bus": row["to_bus"]}
        yield Branch(name=row["name"], **ends, **series, b_pu=row.get("B", 0) * length / scale)


def _started_tops() -> PowerSystemModel:
    system = PowerSystemModel(model=k2a.load())
    system.init_dyn_sim()
    return system


def kundur(as_given: bool) -> Case:
    """Only the slack's output comes from TOPS's power flow."""
    data, tops = k2a.load(), _started_tops()
    loads = {row["bus"]: {"load_mw": row["P"], "load_mvar": row["Q"]} for row in _rows(data["loads"])}
    shunts = {row["bus"]: row["Q"] for row in _rows(data["shunts"])}
    names = [row["name"] for row in _rows(data["buses"])]
    buses = [Bus(name=name, **loads.get(name, {}), shunt_mvar=shunts.get(name, 0)) for name in names]
    units = []
    for row, p_mw in zip(_rows(data["generators"]["GEN"]), tops.load_flow_soln[tops.gen["GEN"]].real, strict=True):
        ranges = dict.fromkeys(("rating_mva", "p_max_mw", "q_max_mvar"), row["S_n"]) | {"q_min_mvar": -row["S_n"]}
        point = {"p_set_mw": float(p_mw), "v_set_pu": row["V"]}
        units.append(Unit(name=row["name"], bus=row["bus"], inertia_s=row["H"], governor="steam", **ranges, **point))
    settings = Settings(frequency_hz=data["f"], base_mva=BASE_MVA, default_events=False)
    case = Case(settings, buses, list(_branches(data)), units=units, dynamic_models=list(_models(data, as_given)))
    return as_theirs(case, END_S)


def _switch_tops(tops: PowerSystemModel, is_faulted: bool, trips: bool) -> None:
    """TOPS has no events: a script changes its admittances."""
    machines, change = tops.gen["GEN"], np.zeros(tops.n_bus, complex)
    change[list(tops.buses["name"]).index(FAULTED_BUS)] = _BOLTED_PU * is_faulted
    if trips:
        unit = list(machines.par["name"]).index(TRIPPED_UNIT)
        change[machines.bus_idx_red["terminal"][unit]] -= machines.dyn_const_adm()[0][unit]
        machines.par["N_par"][unit] = 0
    tops.y_bus_red_mod = type(tops.y_bus_red)(np.diag(change))


def in_tops(fault_s: float, end_s: float, longest_s: float = _TRACE_STEP_S) -> Traces:
    """By Heun's method, in steps that land on the switchings. With no fault the unit trips. A pole slip ends it."""
    tops = _started_tops()
    machines, state, samples = tops.gen["GEN"], tops.x0.copy(), []
    first_rad = machines.angle(state, None).copy()
    for from_s, to_s, is_faulted in ((START_S, START_S + fault_s, True), (START_S + fault_s, end_s, False)):
        if to_s == from_s:
            continue
        _switch_tops(tops, is_faulted, trips=not fault_s)
        times_s, step_s = np.linspace(from_s, to_s, ceil((to_s - from_s) / longest_s - 1e-9) + 1, retstep=True)
        for now_s in times_s[:-1]:
            voltage = tops.solve_algebraic(now_s, state)
            samples.append((now_s, machines.angle(state, voltage), machines.speed(state, voltage), abs(voltage)))
            if fault_s and np.ptp(samples[-1][1] - first_rad) > pi:
                return Traces(*map(np.array, zip(*samples, strict=True)))
            rate = tops.state_derivatives(now_s, state, voltage)
            guess = state + step_s * rate
            state = state + step_s / 2 * (
                rate + tops.state_derivatives(now_s, guess, tops.solve_algebraic(now_s, guess))
            )
    return Traces(*map(np.array, zip(*samples, strict=True)))


def _compare_traces(event: str, run: Recording, theirs: Traces, units: list[int]) -> Iterator[Difference]:
    """The worst angle against the first machine's, the worst speed, and the worst voltage."""
    names, first = [unit.name for unit in run.case.units], units[0]
    pairs = {
        "rotor angles": [
            (
                theirs.angle_rad[:, k] - theirs.angle_rad[:, first],
                run.machine(names[k], "delta") - run.machine(names[first], "delta"),
            )
            for k in units[1:]
        ],
        "speeds": [(theirs.slip_pu[:, k], run.machine(names[k], "omega") - 1) for k in units],
        "bus voltages": [(theirs.voltage_pu[:, k], run.bus(bus.name)) for k, bus in enumerate(run.case.buses)],
    }
    for quantity, traces in pairs.items():
        errors_pct = []
        for their_trace, our_trace in traces:
            each = run.compare(quantity, theirs.time_s[1:], their_trace[1:], our_trace)
            errors_pct.append(100 * abs(each.ours - each.theirs).max() / abs(each.theirs - our_trace[0]).max())
        yield Difference(f"{event}: {quantity}", max(errors_pct), TRACE_PCT, "%")


def fault(case: Case) -> Iterator[Difference]:
    step = {"kind": "bus_fault", "element": FAULTED_BUS, "at_s": START_S, "hold_s": FAULT_S}
    yield from _compare_traces("Fault", Recording(case, step), in_tops(FAULT_S, END_S), list(range(len(case.units))))

    with_fault = case.replace(events=[EventStep(name="fault", **step)])
    (verdict,) = validate(with_fault, "own", clearing_time=True, workers=1).verdicts
    holds_s, fails_s, end_s = 0.0, _LONGEST_FAULT_S, START_S + _SEARCHED_S
    while fails_s - holds_s > 0.001:
        tried_s = (holds_s + fails_s) / 2
        holds = in_tops(tried_s, end_s, _SEARCH_STEP_S).time_s[-1] > end_s - 2 * _SEARCH_STEP_S
        holds_s, fails_s = (tried_s, fails_s) if holds else (holds_s, tried_s)
    ours_ms, theirs_ms = 1000 * verdict.critical_clearing_s, 1000 * holds_s
    what = f"Critical clearing time: {ours_ms:.1f} ms, and {theirs_ms:.1f} ms in TOPS"
    yield Difference(what, abs(ours_ms - theirs_ms), CLEARING_MS, " ms")


def trip(case: Case) -> Iterator[Difference]:
    run, theirs = Recording(case, {"kind": "unit_trip", "element": TRIPPED_UNIT, "at_s": START_S}), in_tops(0, END_S)
    left = [k for k, unit in enumerate(case.units) if unit.name != TRIPPED_UNIT]
    yield from _compare_traces("Trip", run, theirs, left)

    hz_by_slip = case.settings.frequency_hz * case.unit_inertia_mws[left] / case.unit_inertia_mws[left].sum()
    ours_hz = (hz_by_slip @ [run.machine(case.units[k].name, "omega") - 1 for k in left]).min()
    theirs_hz = (theirs.slip_pu[:, left] @ hz_by_slip).min()
    what = f"Nadir: {ours_hz:.4f} Hz, and {theirs_hz:.4f} Hz in TOPS"
    yield Difference(what, 100 * abs(ours_hz / theirs_hz - 1), NADIR_PCT, "%")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--as-given",
        action="store_true",
        help="give GENROU the tables' values unconverted, which shows how far the two machine models differ",
    )
    case, passed = kundur(parser.parse_args().as_given), True
    for study in (fault, trip):
        for what, size, tolerance, unit in study(case):
            passed &= bool(size <= tolerance)
            mark = "within" if size <= tolerance else "BEYOND"
            print(f"| {what} | {size:.2f}{unit} | {mark} {tolerance:g}{unit} |", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
