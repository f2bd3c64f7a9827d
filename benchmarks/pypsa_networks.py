"""Networks of our own, built, solved and written by PyPSA. It needs PyPSA and does not need Ridethrough.

python benchmarks/pypsa_networks.py fixtures tests/support/pypsa_files   # rewrites the files that the tests read
python benchmarks/pypsa_networks.py write FOLDER 100   # the example and 100 random networks, solved
python benchmarks/pypsa_networks.py check COPY...      # prints, as JSON, how well written-back copies hold
"""

import json
import logging
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa  # pyright: ignore[reportMissingImports]

FIXTURE_SEEDS = 12


def dated(name: str, count: int, minutes: int = 60) -> pypsa.Network:
    network = pypsa.Network(name=name)
    network.set_snapshots(pd.date_range("2026-07-15", periods=count, freq=f"{minutes}min"))
    network.snapshot_weightings = network.snapshot_weightings * (minutes / 60)
    return network


def add_battery(n: pypsa.Network, bus: str, p_mw: float, into: float, out: float, **store: object) -> None:
    n.add("Bus", "cells", carrier="battery")
    n.add("Store", "Battery", bus="cells", **store)
    n.add("Link", "charger", bus0=bus, bus1="cells", p_nom=p_mw, efficiency=into)
    n.add("Link", "discharger", bus0="cells", bus1=bus, p_nom=p_mw / out, efficiency=out, marginal_cost=0.5)


def example(resistance: float = 0.0) -> pypsa.Network:
    """Six hours of unit commitment on a ring, fed by wind and by an HVDC link from a hydro system."""
    n = dated("ring", 6)
    n.add("Bus", ["North", "East", "South", "Fjord"], v_nom=380)
    for name, x_ohm, s_nom in (("North-East", 12, 900), ("East-South", 10, 900), ("North-South", 15, 520)):
        bus0, bus1 = name.split("-")
        n.add("Line", name, bus0=bus0, bus1=bus1, x=x_ohm, r=resistance * x_ohm, s_nom=s_nom)
    n.add("Load", "City", bus="South", p_set=[900, 850, 1100, 1400, 1500, 1150], q_set=100)
    n.add("Load", "Works", bus="East", p_set=400)
    n.add("Load", "Smelter", bus="Fjord", p_set=2400)
    for k in range(6):
        carrier, bus = (("coal", "North"), ("CCGT", "East"), ("OCGT", "South"))[k // 2]
        rules = {"min_up_time": 3 - k // 2, "min_down_time": 2, "up_time_before": 4 * (k < 3), "p_min_pu": 0.25}
        costs = {"marginal_cost": 25 + 9 * k, "start_up_cost": 3000 - 400 * k, "stand_by_cost": 300}
        n.add("Generator", f"{carrier} {k % 2 + 1}", bus=bus, carrier=carrier, p_nom=400, committable=True)
        for attribute, value in (rules | costs).items():
            n.generators.loc[f"{carrier} {k % 2 + 1}", attribute] = value
    for k in range(10):
        fields = {"p_nom": 450, "p_min_pu": 0.1, "marginal_cost": 5 + k, "committable": True, "stand_by_cost": 50}
        n.add("Generator", f"Dam {k + 1}", bus="Fjord", carrier="hydro", **fields)
    n.add("Generator", "Wind", bus="North", carrier="onwind", p_nom=300, p_max_pu=[0.9, 0.8, 0.5, 0.3, 0.2, 0.4])
    n.add("Link", "Cable", bus0="Fjord", bus1="East", p_nom=500, efficiency=0.97, marginal_cost=1)
    pump = {"max_hours": 4, "efficiency_store": 0.85, "efficiency_dispatch": 0.9, "state_of_charge_initial": 50}
    n.add("StorageUnit", "Pump", bus="East", p_nom=60, carrier="PHS", **pump)
    add_battery(n, "South", 50, 0.95, 0.92, e_nom=100, e_initial=20)
    return n


def equipment() -> pypsa.Network:
    """Each way of giving a line or a transformer, in a mesh, with PyPSA's own AC power flow."""
    n = dated("equipment", 1)
    n.add("Bus", ["a", "b"], v_nom=380, v_mag_pu_set=1.02)
    n.add("Bus", ["c", "d"], v_nom=110)
    n.add("Bus", "e", v_nom=20)
    n.add("LineType", "own", r_per_length=0.1, x_per_length=0.4, c_per_length=9)
    n.add("Line", "typed", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=90, num_parallel=2, s_nom=900)
    n.add("Line", "ohms", bus0="b", bus1="a", r=3, x=30, g=2e-6, b=3e-4, s_nom=900, s_max_pu=0.7)
    n.add("Line", "own type", bus0="c", bus1="d", type="own", length=20, s_nom=200)
    own = {"r": 0.004, "x": 0.12, "g": 0.002, "b": -0.03, "s_nom": 250}
    n.add("Transformer", "typed", bus0="a", bus1="c", type="160 MVA 380/110 kV", tap_position=2, num_parallel=2)
    n.add("Transformer", "tee", bus0="b", bus1="d", tap_ratio=1.03, tap_side=1, phase_shift=2, **own)
    n.add("Transformer", "pi", bus0="b", bus1="c", tap_ratio=0.98, phase_shift=-1, model="pi", **own)
    n.add("Transformer", "step", bus0="d", bus1="e", type="63 MVA 110/20 kV", tap_position=-1, s_nom=63)
    n.add("ShuntImpedance", "bank", bus="d", b=1e-3, g=1e-5)
    n.add("Load", ["c", "d"], bus=["c", "d"], p_set=[120, 90], q_set=[30, 20])
    n.add("Generator", "G", bus="a", carrier="gas", p_nom=900, control="Slack", marginal_cost=1)
    return n


def add_random_unit(n: pypsa.Network, rng: np.random.Generator, name: str, bus: str, committable: bool) -> None:
    count, low_pu = len(n.snapshots), rng.choice([0.2, 0.4]) if committable else rng.choice([0, 0, 0.1])
    fields = {"p_nom": rng.integers(80, 200), "p_min_pu": low_pu, "committable": committable}
    fields["marginal_cost"] = rng.uniform(10, 60, count if rng.random() < 0.4 else None)
    if rng.random() < 0.3:
        fields["p_max_pu"] = rng.uniform(0.8, 1, count)
    for way, switch in (("up", "start_up"), ("down", "shut_down")):
        if rng.random() < 0.5:
            fields[f"ramp_limit_{way}"] = ramp_pu = rng.uniform(0.25, 0.5)
            fields[f"ramp_limit_{switch}"] = low_pu + rng.uniform(0, ramp_pu)
    if rng.random() < 0.4:
        fields["p_init"] = 0.6 * fields["p_nom"]
    if rng.random() < 0.2:
        fields["e_sum_max"] = 0.65 * fields["p_nom"] * n.snapshot_weightings.generators.sum()
    if committable:
        is_on = rng.random() < 0.5
        fields |= {"min_up_time": rng.integers(5), "min_down_time": rng.integers(4)}
        fields |= {"up_time_before": is_on * rng.integers(1, 4), "down_time_before": (not is_on) * rng.integers(3)}
        fields |= {key: rng.integers(400) for key in ("start_up_cost", "shut_down_cost", "stand_by_cost")}
    n.add("Generator", name, bus=bus, carrier=rng.choice(["coal", "CCGT", "oil"]), **fields)


def add_random_storage(n: pypsa.Network, rng: np.random.Generator) -> None:
    into, out = rng.uniform(0.8, 1, 2)
    if rng.random() < 0.6:
        fields = {"efficiency_store": into, "efficiency_dispatch": out, "cyclic_state_of_charge": rng.random() < 0.5}
        fields |= {"max_hours": rng.uniform(1, 3), "state_of_charge_initial": rng.uniform(0, 30), "marginal_cost": 1}
        n.add("StorageUnit", "Pump", bus="b1", p_nom=30, **fields)
    if rng.random() < 0.5:
        add_battery(n, "b2", 25, into, out, e_nom=60, e_initial=20, e_min_pu=0.1, e_cyclic=rng.random() < 0.5)
    if rng.random() < 0.3:
        n.add("Store", "Tank", bus="b0", e_nom=40, e_initial=10, e_max_pu=0.9)
    if rng.random() < 0.3:
        water = {"inflow": rng.uniform(0, 9, len(n.snapshots)), "state_of_charge_initial": 200, "max_hours": 100}
        n.add("StorageUnit", "Lake", bus="b2", carrier="hydro", p_nom=20, p_min_pu=0, efficiency_dispatch=out, **water)


def random_network(seed: int) -> pypsa.Network:
    """Lossless, and with only what a case can state exactly, but for a reservoir that may run dry."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 8))
    n = dated(f"random {seed}", count, rng.choice([30, 60, 60, 180]))
    if rng.random() < 0.3:
        n.snapshot_weightings.loc[:, :] = [float(rng.choice([1, 5])), 1.0, 2.0]
    n.add("Bus", ["b0", "b1", "far"], v_nom=220)
    n.add("Bus", "b2", v_nom=110)
    n.add("Line", "line", bus0="b0", bus1="b1", x=rng.uniform(10, 30), s_nom=rng.integers(60, 200), s_max_pu=0.8)
    for bus in ("b0", "b1"):
        fields = {"s_nom": rng.integers(60, 150), "tap_ratio": rng.uniform(0.97, 1.03), "tap_side": rng.integers(2)}
        n.add("Transformer", f"{bus}-b2", bus0=bus, bus1="b2", x=0.08, phase_shift=rng.uniform(-1, 1), **fields)
    link = {"p_min_pu": -1} if rng.random() < 0.5 else {"efficiency": 0.95, "marginal_cost": 2}
    n.add("Link", "link", bus0="far", bus1="b1", p_nom=60, p_max_pu=rng.uniform(0.5, 1, count), **link)
    # HiGHS solves no quadratic costs together with commitments.
    is_quadratic = seed % 8 == 7
    for k, bus in enumerate(["b0", "b0", "b1", "b2", "far"]):
        add_random_unit(n, rng, f"G{k}", bus, not is_quadratic and rng.random() < 0.75)
    n.generators["marginal_cost_quadratic"] = 0.05 * is_quadratic
    for bus in ("b0", "b1", "b2", "far"):
        n.add("Load", bus, bus=bus, p_set=rng.uniform(20, 130, count))
        n.add("Generator", f"{bus} shed", bus=bus, carrier="load", p_nom=1e6, sign=1e-3, marginal_cost=0.5)
        # Without it, PyPSA would burn a surplus by charging and discharging at once.
        n.add("Generator", f"{bus} dump", bus=bus, carrier="flexible demand", p_nom=400, p_min_pu=-1, p_max_pu=0)
    n.add("Generator", "PV", bus="b2", carrier="solar", p_nom=80, p_max_pu=rng.random(count))
    n.add("Generator", "Retired", bus="b0", carrier="coal", p_nom=500, active=False)
    if rng.random() < 0.3:
        n.add("Generator", "Fixed", bus="b1", carrier="biomass", p_nom=30, p_set=rng.uniform(5, 30, count))
    if rng.random() < 0.4:
        n.add("Bus", "gas", carrier="gas")
        n.add("Generator", "Pipeline", bus="gas", carrier="gas", p_nom=1000, marginal_cost=rng.uniform(8, 20, count))
        fields = {"committable": not is_quadratic, "p_min_pu": 0.3, "start_up_cost": 90, "marginal_cost": 1}
        n.add("Link", "Turbine", bus0="gas", bus1="b1", p_nom=150, efficiency=0.4, **fields)
    if not is_quadratic and rng.random() < 0.3:
        curve = {0.0: 0.0, 0.4: 15.0, 0.7: 30.0, 1.0: 70.0}
        n.add("Generator", "Curve", bus="b2", carrier="waste", p_nom=50, marginal_cost=curve)
    if rng.random() < 0.3:
        most_mwh = 150 * n.snapshot_weightings.generators.sum()
        limit = {"type": "operational_limit", "carrier_attribute": "coal", "sense": "<=", "constant": most_mwh}
        n.add("GlobalConstraint", "coal", **limit)
    add_random_storage(n, rng)
    return n


def solved(n: pypsa.Network) -> pypsa.Network:
    status, condition = n.optimize(solver_options={"mip_rel_gap": 1e-9, "threads": 1}, log_to_console=False)
    if status != "ok":
        raise ValueError(f"{n.name} is {condition}")
    return n


def write_random(folder: Path, count: int, netcdf_every: int) -> None:
    for seed in range(count):
        try:
            n = solved(random_network(seed))
        except ValueError as error:
            print(error, file=sys.stderr)
            continue
        if seed % netcdf_every == netcdf_every - 1:
            n.export_to_netcdf(folder / f"random-{seed}.nc")
        else:
            n.export_to_csv_folder(folder / f"random-{seed}")


def write_fixtures(folder: Path) -> None:
    ring = solved(example())
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        ring.export_to_netcdf(scratch / "ring.nc")
        ring.export_to_csv_folder(scratch / "ring")
        example(resistance=0.1).export_to_csv_folder(scratch / "lossy-ring")
        n = equipment()
        n.export_to_csv_folder(scratch / "equipment")
        n.pf(x_tol=1e-10)
        n.export_to_csv_folder(scratch / "equipment-flow")
        n = dated("curve", 1)
        n.add("Bus", "b")
        n.add("Generator", "G", bus="b", carrier="coal", p_nom=50, marginal_cost={0.0: 0.0, 0.4: 15.0, 1.0: 70.0})
        n.export_to_netcdf(scratch / "curve.nc")
        n.copy().export_to_csv_folder(scratch / "curve")
        n = example()
        n.set_scenarios({"dry": 0.5, "wet": 0.5})
        n.export_to_netcdf(scratch / "scenarios.nc")
        n = example()
        n.investment_periods = [2030, 2040]
        n.export_to_csv_folder(scratch / "periods")
        write_random(scratch, FIXTURE_SEEDS, netcdf_every=FIXTURE_SEEDS + 1)
        shutil.make_archive(str(folder / "networks"), "xztar", scratch, owner="root", group="root")


def check(path: str) -> dict[str, float]:
    """The largest differences between a copy's results and what PyPSA makes of its dispatch."""
    written, n = pypsa.Network(path), pypsa.Network(path)
    found = {"objective": written.objective, "opex": written.statistics.opex().sum()}
    n.optimize.fix_optimal_dispatch()
    n.generators_t.q_set = n.generators_t.q.copy()
    # PyPSA's power flow needs a generator on a battery's own bus.
    n.add("Generator", "spare", bus="cells", p_set=0.0)
    n.pf(x_tol=1e-9)
    found["pf_battery_bus_mw"] = abs(n.generators_t.p["spare"]).max()
    found["pf_dispatch_mw"] = abs(n.generators_t.p - written.generators_t.p).max().max()
    found["pf_flow_mw"] = abs(n.lines_t.p0 - written.lines_t.p0).max().max()
    found["pf_voltage_pu"] = abs(n.buses_t.v_mag_pu - written.buses_t.v_mag_pu).max().max()
    n.lpf()
    lossless_mw = (written.generators_t.p - n.generators_t.p).sum(axis=1)
    found["losses_mw"] = (losses_mw := (written.lines_t.p0 + written.lines_t.p1).sum(axis=1)).max()
    found["lpf_slack_less_losses_mw"] = abs(lossless_mw - losses_mw).max()
    if found["losses_mw"] < 1e-6:
        # PyPSA's own model must accept the dispatch, with each store's energy and each commitment.
        fixed = pypsa.Network(path)
        fixed.generators_t.p_set = written.generators_t.p.copy()
        fixed.optimize.create_model()
        if "Generator-status" in fixed.model.variables:
            status = fixed.model["Generator-status"]
            on = written.generators_t.status[status.indexes["name"]].to_numpy()
            fixed.model.add_constraints(status == on, name="written status")
        options = {"primal_feasibility_tolerance": 1e-4, "mip_feasibility_tolerance": 1e-4}
        result, _ = fixed.optimize.solve_model(solver_options=options, log_to_console=False)
        found["cost_in_pypsa"] = fixed.objective if result == "ok" else float("nan")
    return {key: float(value) for key, value in found.items()}


def main(job: str, *arguments: str) -> None:
    pypsa.options.general.allow_network_requests = False
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    if job == "fixtures":
        write_fixtures(Path(arguments[0]))
    elif job == "write":
        folder = Path(arguments[0])
        solved(example()).export_to_netcdf(folder / "ring.nc")
        solved(example(resistance=0.1)).export_to_csv_folder(folder / "lossy-ring")
        write_random(folder, int(arguments[1]), netcdf_every=2)
    else:
        print(json.dumps({path: check(path) for path in arguments}))


if __name__ == "__main__":
    main(*sys.argv[1:])
