"""Replays a schedule of `ieee39-hvdc` in stock ANDES: one System for each event, the default step, one process.

It imports nothing from Ridethrough, so it is both an independent check of the verdicts and the baseline for speed.

    python benchmarks/plain_andes.py out
"""

import argparse
import logging
import time
from pathlib import Path

import andes
import numpy as np
import pandas as pd

CASE = Path(__file__).parents[1] / "scenarios" / "cases" / "ieee39-hvdc"
NOMINAL_HZ, BASE_MVA, KV, EVENT_S = 50.0, 100.0, 345.0, 1.0
LOST_SHARE = {"HVDC1": 1.0, "HVDC2": 1.0, "PV1": 0.7}
INFEED_BUS = {"HVDC1": 8, "HVDC2": 16, "PV1": 27}
GENROU = {"xl": 0.15, "xd": 1.8, "xq": 1.7, "xd1": 0.3, "xq1": 0.55, "xd2": 0.22, "xq2": 0.22}
GENROU |= {"Td10": 7, "Td20": 0.03, "Tq10": 0.5, "Tq20": 0.05, "fn": NOMINAL_HZ}
SEXS = {"TATB": 0.1, "TB": 10, "K": 100, "TE": 0.1, "EMIN": -4, "EMAX": 5}


def build(hour: pd.DataFrame, period: int, event: str) -> andes.System:
    system = andes.System(default_config=True, no_output=True)
    system.config.freq = NOMINAL_HZ
    system.PQ.config.p2p, system.PQ.config.p2z = 1, 0
    factor = pd.read_csv(CASE / "profiles.csv").load_factor[period - 1] / BASE_MVA
    for bus in pd.read_csv(CASE / "buses.csv").itertuples():
        system.add("Bus", idx=bus.name, Vn=KV)
        if bus.load_mw:
            load = system.add("PQ", bus=bus.name, Vn=KV, p0=bus.load_mw * factor, q0=bus.load_mvar * factor)
            meter = system.add("BusFreq", bus=bus.name, fn=NOMINAL_HZ)
            system.add("FLoad", pq=load, busf=meter, ap=0, aq=2, bp=1.5)
    for line in pd.read_csv(CASE / "branches.csv").itertuples():
        ends = {"bus1": line.from_bus, "bus2": line.to_bus, "Vn1": KV, "Vn2": KV}
        system.add("Line", **ends, r=line.r_pu, x=line.x_pu, b=line.b_pu, tap=line.tap, fn=NOMINAL_HZ)
    for name, bus in INFEED_BUS.items():
        system.add("PQ", idx=name, bus=bus, Vn=KV, p0=-hour.p_mw[name] / BASE_MVA)
    for unit in pd.read_csv(CASE / "units.csv").itertuples():
        if not hour.on[unit.name]:
            continue
        plate = {"idx": unit.name, "bus": unit.bus, "Sn": unit.rating_mva, "Vn": KV}
        system.add("Slack" if unit.must_run else "PV", **plate, p0=hour.p_mw[unit.name] / BASE_MVA, v0=unit.v_set_pu)
        system.add("GENROU", **plate, **GENROU, gen=unit.name, M=2 * unit.inertia_s)
        system.add("SEXS", syn=unit.name, **SEXS)
        times = {"T1": unit.valve_time_s, "T2": unit.hp_fraction * unit.reheat_time_s, "T3": unit.reheat_time_s}
        band = {"dbL": -unit.dead_band_hz / NOMINAL_HZ, "dbU": unit.dead_band_hz / NOMINAL_HZ}
        system.add("TGOV1DB", syn=unit.name, R=unit.droop_pu, VMAX=unit.p_max_mw / unit.rating_mva, **times, **band)
    system.add("Alter", t=EVENT_S, model="PQ", dev=event, src="Ppf", attr="v", method="*", amount=1 - LOST_SHARE[event])
    return system


def nadir_hz(hour: pd.DataFrame, period: int, event: str) -> float:
    system = build(hour, period, event)
    system.setup()
    system.TDS.config.tf, system.TDS.config.no_tqdm = EVENT_S + 30, 1
    if not (system.PFlow.run() and system.TDS.run() and system.TDS.test_ok):
        raise RuntimeError(f"ANDES failed in period {period}, event {event}")
    speed = system.dae.ts.x[:, system.GENROU.omega.a]
    return NOMINAL_HZ * float(np.average(speed, axis=1, weights=system.GENROU.M.v).min())


def replay(folder: Path, periods: list[int] | None = None) -> pd.DataFrame:
    """A result's verdicts, with the plain nadir and its difference as a share of the deviation."""
    logging.getLogger("andes").setLevel(logging.ERROR)
    schedule = pd.read_csv(folder / "schedule.csv").set_index(["period", "element"])
    runs = pd.read_csv(folder / "verdicts.csv").query("lost_mw > 0")
    runs = runs[runs.period.isin(periods or runs.period)].copy()
    runs["plain_hz"] = [nadir_hz(schedule.loc[run.period], run.period, run.event) for run in runs.itertuples()]
    return runs.assign(error=abs(runs.nadir_hz - runs.plain_hz) / (NOMINAL_HZ - runs.plain_hz))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a result of `secure` or `validate` on ieee39-hvdc")
    began = time.perf_counter()
    compared = replay(parser.parse_args().folder)
    print(f"{len(compared)} events in {time.perf_counter() - began:.1f} s")
    print(
        f"lowest nadir {compared.plain_hz.min():.4f} Hz; largest difference {compared.error.max():.3%} of the deviation"
    )
    raise SystemExit(int(compared.error.max() > 0.01))
