"""PowerFactory's runs of Kundur's system and of the 39-bus grid, which come with TOPS."""

from functools import partial

import numpy as np
import pandas as pd

from ridethrough.dynamics.andes.devices.loads import Loads
from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, Settings, Unit
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule

from .recording import Recording, as_theirs, instant

_BASE_MVA = 100
_HYGOV = "R=0.04|r=0.1|Tr=10|Tf=0.1|Tg=0.5|VELM=0.15|GMIN=0|GMAX=1|Tw=1|At=1|Dt=0.01|qNL=0.01"
_IEESGO = "T1=0.3|T2=1|T3=1|T4=0.1|T5=1|T6=0.2|K1=10|K2=0.4|K3=0.4|PMIN=0|PMAX=1"


def _rows(folder, name):
    path = folder / f"{name}.csv"
    return pd.read_csv(path, dtype=dict.fromkeys(("name", "bus", "from_bus", "to_bus"), str)).to_dict("records")


def _branches(folder):
    for row in _rows(folder, "lines"):
        r, x, b = (row[name] * row["length"] for name in "RXB")
        if row["unit"] != "p.u.":
            base_ohm = row["V_n"] ** 2 / _BASE_MVA
            r, x, b = r / base_ohm, x / base_ohm, b * 1e-6 * base_ohm
        yield Branch(name=row["name"], from_bus=row["from_bus"], to_bus=row["to_bus"], r_pu=r, x_pu=x, b_pu=b)
    for row in _rows(folder, "transformers"):
        near, far = (1 / row.get(f"ratio_{side}", 1) for side in ("from", "to"))
        scale = far**2 * _BASE_MVA / (row["S_n"] * row.get("N_par", 1))
        ends = {"from_bus": row["from_bus"], "to_bus": row["to_bus"]}
        yield Branch(name=row["name"], **ends, r_pu=row["R"] * scale, x_pu=row["X"] * scale, tap=near / far)


def _models(folder, machines):
    turbine_mva = {row["name"]: row["S_n"] * row.get("N_par", 1) * row.get("PF_n", 1) for row in machines}
    for row in machines:
        names = {"xd": "X_d", "xq": "X_q", "xd1": "X_d_t", "xq1": "X_q_t", "xd2": "X_d_st", "xq2": "X_q_st"}
        names |= {"Td10": "T_d0_t", "Tq10": "T_q0_t", "Td20": "T_d0_st", "Tq20": "T_q0_st", "D": "D"}
        yield DynamicModel(unit=row["name"], model="GENROU", parameters={a: row[b] for a, b in names.items()})
    for row in _rows(folder, "SEXS"):
        values = {"TATB": row["T_a"] / row["T_b"], "TB": row["T_b"], "K": row["K"], "TE": row["T_e"]}
        values |= {"EMIN": row["E_min"], "EMAX": row["E_max"]}
        yield DynamicModel(unit=row["gen"], model="SEXS", parameters=values)
    for row in _rows(folder, "TGOV1"):
        values = {"R": row["R"], "Dt": row["D_t"], "VMIN": row["V_min"], "VMAX": row["V_max"]}
        values |= {f"T{k}": row[f"T_{k}"] for k in (1, 2, 3)}
        yield DynamicModel(unit=row["gen"], model="TGOV1", parameters=values, base_mva=turbine_mva[row["gen"]])
    for row in _rows(folder, "STAB1"):
        values = {"KT": row["K"] / row["T"], "T": row["T"], "T3": row["T_3"], "T4": row["T_4"], "HLIM": row["H_lim"]}
        values |= {"T1T3": row["T_1"] / row["T_3"], "T2T4": row["T_2"] / row["T_4"]}
        yield DynamicModel(unit=row["gen"], model="STAB1", parameters=values)


def read(folder, frequency_hz, slack):
    """The slack is given the whole of the imbalance, as in their power flow."""
    loads = {row["bus"]: {"load_mw": row["P"], "load_mvar": row["Q"]} for row in _rows(folder, "loads")}
    shunts = {row["bus"]: row["Q"] for row in _rows(folder, "shunts")} if (folder / "shunts.csv").exists() else {}
    names = [row["name"] for row in _rows(folder, "buses")]
    buses = [Bus(name=name, **loads.get(name, {}), shunt_mvar=shunts.get(name, 0)) for name in names]
    machines, units = _rows(folder, "machines"), []
    models = list(_models(folder, machines))
    governed = {row.unit for row in models if row.model == "TGOV1"}
    for row in machines:
        mva = row["S_n"] * row.get("N_par", 1)
        ranges = {"rating_mva": mva, "p_max_mw": mva, "q_min_mvar": -mva, "q_max_mvar": mva}
        point = {"p_set_mw": row["P"] * row.get("N_par", 1), "v_set_pu": row["V"]}
        governor = "steam" if row["name"] in governed else "none"
        units.append(Unit(name=row["name"], bus=row["bus"], inertia_s=row["H"], governor=governor, **ranges, **point))
    case = Case(Settings(frequency_hz=frequency_hz), buses, list(_branches(folder)), units=units, dynamic_models=models)
    for _ in range(6):
        lacking_mw = OperatingPoint.of(case, own_schedule(case), 1).flow.imbalance_mw[0]
        units = [u.replace(p_set_mw=u.p_set_mw + lacking_mw) if u.bus == slack else u for u in case.units]
        case = case.replace(units=units)
    return case


def _compare(run, table):
    """The worst of the angles against the first machine's, and of the speeds."""
    names, time_s = [unit.name for unit in run.case.units], table["time"].to_numpy()
    angles, speeds = [], []
    for name in names[1:]:
        theirs = np.unwrap((table[f"{name}_phi"] - table["G1_phi"]).to_numpy())
        ours = run.machine(name, "delta") - run.machine("G1", "delta")
        angles.append(run.compare(f"Angle of {name}, rad", time_s, theirs, ours))
    for name in names:
        theirs = table[f"{name}_speed"].to_numpy()
        speeds.append(run.compare(f"Speed of {name}, pu", time_s, theirs, run.machine(name, "omega")))
    return [max(each, key=lambda trace: trace.error_pct) for each in (angles, speeds)]


def _fault(grid, frequency_hz, slack, bus, hold_s, data):
    folder = data / "fault-trajectories" / grid
    case = as_theirs(read(folder, frequency_hz, slack), 10)
    run = Recording(case, {"kind": "bus_fault", "element": bus, "at_s": 1.0, "hold_s": hold_s})
    return _compare(run, pd.read_csv(folder / "fault.csv"))


def _load_step(model, parameters, data):
    folder = data / "fault-trajectories" / "kundur"
    case = as_theirs(read(folder, 50, "B3"), 30)
    kept = [row for row in case.dynamic_models if (row.unit, row.model) != ("G1", "TGOV1")]
    case = case.replace(dynamic_models=[*kept, DynamicModel(unit="G1", model=model, parameters=parameters)])

    def raise_conductance(driver):
        # No event does that.
        loads = driver.stack.device(Loads)
        loads._p_mw[0] *= 1.1
        loads._disconnect(np.zeros(len(loads._p_mw)))

    run = Recording(case, instant("B7"), meddle=raise_conductance)
    return _compare(run, pd.read_csv(folder / f"load_step_{model.lower()}.csv"))


RUNS = {
    "Kundur, fault": partial(_fault, "kundur", 50, "B3", "B1", 0.1),
    "39 buses, fault": partial(_fault, "ieee39", 60, "31", "39", 0.05),
    "Kundur, HYGOV": partial(_load_step, "HYGOV", _HYGOV),
    "Kundur, IEESGO": partial(_load_step, "IEESGO", _IEESGO),
}
