"""Four PSS/E runs beside ours, from their own RAW and DYR files. They come with PowerSimulationsDynamics.jl.

python benchmarks/psse_runs.py FOLDER docs/images/psse.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ridethrough.dynamics.contingency import Contingency, apply_event
from ridethrough.dynamics.full_network.driver import EVENT_AT_S, Driver
from ridethrough.dynamics.full_network.islands import add_copy
from ridethrough.dynamics.full_network.system import add, configure, new_system, quiet
from ridethrough.scenarios import EventStep, load_case
from ridethrough.scenarios.operating_point import OperatingPoint
from ridethrough.scenarios.snapshot import own_schedule
from ridethrough.scenarios.study import Event
from ridethrough.validation.plots.style import BLUE, ORANGE, panels, styled

#: By run: its column of the compared quantity, and the unit whose machine it is.
RUNS = {"MultiGen": (9, "102_EG"), "TGOV1": (1, "102_1"), "GAST": (1, "102_1"), "HYGOV": (2, "102_1")}
TRIP_S = 1.0


def ours(folder: Path, psse_torque: bool, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """MultiGen loses an inverter and gives a speed. The others lose a line and give the rotor angle."""
    settings = {"load_damping": 0, "load_voltage_exponent": 2, "psse_torque": psse_torque}
    case = load_case(next(folder.glob("*.raw")), dyr=next(folder.glob("*.dyr")), settings=settings)
    point, machine = OperatingPoint.of(case, own_schedule(case), 1), case.position[RUNS[folder.name][1]]
    trip = EventStep(name="trip", kind="pv_drop", element="102_SW", fraction=1, at_s=TRIP_S - EVENT_AT_S)
    inverter = folder.name == "MultiGen"
    with quiet():
        system = new_system(case.settings.base_mva, case.settings.frequency_hz)
        copy = add_copy(
            system, apply_event(point, Event("trip", (trip,))) if inverter else Contingency(point, Event("", ()))
        )
        if inverter:
            add(system, "Alter", t=TRIP_S, model="Bus", dev=0, src="v0", attr="v", method="+", amount=0)
        else:
            add(system, "Toggle", t=TRIP_S, model="Line", dev=system.Line.idx.v[0])
        configure(system.TDS, tf=20, tstep=step_s)
        assert system.setup() and system.PFlow.run()
        system.TDS.init()
        system.TDS.callpert = Driver(system, [copy], np.inf)
        assert system.TDS.test_ok and system.TDS.run(no_summary=True)
    states, machines = system.dae.ts.x, system.GENROU
    if inverter:
        return system.dae.ts.t, states[:, machines.omega.a[machine]] - 1
    angle_rad = states[:, machines.delta.a[machine]] - states[:, machines.delta.a[0]] + states[0, machines.delta.a[0]]
    return system.dae.ts.t, np.degrees(angle_rad - np.angle(point.flow.voltage_pu[0]))


def theirs(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    table = np.loadtxt(next(folder.glob("*.csv")), delimiter=",", encoding="utf-8-sig")
    return table[:, 0], table[:, RUNS[folder.name][0]]


@styled
def compare(data: Path) -> Figure:
    figure, axes = panels(2, 2, 5.5)
    for name, panel in zip(RUNS, axes, strict=True):
        time_s, reference = theirs(data / name)
        panel.plot(time_s, reference, color="black", linewidth=2.5, alpha=0.35, label="PSS/E")
        for psse_torque, colour, style in ((False, BLUE, "-"), (True, ORANGE, "--")):
            own_s, own = ours(data / name, psse_torque, 1 / 60)
            panel.plot(own_s, own, style, color=colour, linewidth=1, label="psse_torque" if psse_torque else "default")
            error = abs(np.interp(time_s, own_s, own) - reference).max()
            print(
                f"{name}, psse_torque={psse_torque}: lowest {own.min():.6f} against {reference.min():.6f},",
                f"largest difference {error:.4g}",
            )
        panel.set(
            title=name, xlabel="Time, s", ylabel="Speed deviation, pu" if name == "MultiGen" else "Rotor angle, degrees"
        )
    axes[0].legend()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds MultiGen, TGOV1, GAST and HYGOV")
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    compare(arguments.data).savefig(arguments.picture, dpi=110)
