"""OpenIPSL's runs of one machine against an infinite bus, with a fault of 0.15 s."""

from functools import partial
from unittest import mock

import pandas as pd

from ridethrough.dynamics.andes.devices import base
from ridethrough.scenarios import load_case

from .recording import Recording, as_theirs

#: Their load keeps its current further down. With this knee ours draws as much at the fault's 0.25 pu.
_KNEE_PU = 0.31
#: By the end of a column's name.
_QUANTITIES = {
    "delta": "Rotor angle, rad",
    "Vt": "Voltage, pu",
    "V": "Voltage, pu",
    "EFD": "Field voltage, pu",
    "PMECH": "Turbine power, pu",
}


def _run(name, data):
    folder = data / "fault-trajectories" / "smib"
    case = as_theirs(load_case(folder / "smib.raw", dyr=folder / f"{name}.dyr"), 10, p_exponent=1)
    with mock.patch.object(base, "KNEE_PU", _KNEE_PU):
        run = Recording(case, {"kind": "bus_fault", "element": "4", "at_s": 2.0, "hold_s": 0.15})
    ours = {
        "Rotor angle, rad": run.machine("1_1", "delta") - run.reference_rad("3_1"),
        "Voltage, pu": run.bus("1"),
        "Field voltage, pu": run.machine("1_1", "vf"),
        "Turbine power, pu": run.machine("1_1", "tm"),
    }
    # Of several rows at one instant, the last stands.
    table = pd.read_csv(folder / f"{name}.csv").drop_duplicates("time", keep="last")
    columns = {_QUANTITIES.get(column.partition(".")[2]): column for column in table}
    return [
        run.compare(quantity, table["time"].to_numpy(), table[columns[quantity]].to_numpy(), values)
        for quantity, values in ours.items()
        if quantity in columns
    ]


_NAMES = "GENCLS GENROU GENROE GENSAL GENSAE ESST4B SCRX EXST1 IEEET1 IEEEG1 HYGOV GGOV1"
RUNS = {name: partial(_run, name) for name in _NAMES.split()}
