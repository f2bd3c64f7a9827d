"""PSS/E runs beside ours, from their own RAW and DYR files. They come with PowerSimulationsDynamics.jl.

python benchmarks/psse_runs.py FOLDER docs/images/psse.png
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ridethrough.dynamics.andes.devices.machines.device import Machines
from ridethrough.dynamics.andes.devices.network import AcNetwork
from ridethrough.dynamics.andes.driver import Driver
from ridethrough.dynamics.andes.errors import quiet
from ridethrough.dynamics.andes.pace import STEP_S
from ridethrough.dynamics.events.actions import ChangePower
from ridethrough.dynamics.events.contingency import Contingency, apply_event
from ridethrough.dynamics.events.course import Shape
from ridethrough.scenarios import Case, EventStep, load_case
from ridethrough.scenarios.grid.network import Network
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.scenarios.schema.dynamic_models import LoadModel
from ridethrough.scenarios.schema.events import Event
from ridethrough.validation.plots.style import BLUE, ORANGE, panels, styled

EVENT_S = 1.0
LABELS = {"speed": "Speed deviation, pu", "angle": "Rotor angle, degrees", "voltage": "Voltage, pu"}


class Run(NamedTuple):
    """At 1 s the line between two buses opens, or with none a plant trips. `column` holds `quantity` of `unit`."""

    dyr: str
    csv: str
    column: int
    quantity: str
    unit: str = "102_1"
    line: tuple[str, str] | None = ("101", "102")
    load_exponent: float = 2


RUNS = {
    "MultiGen": Run("MultiGen/FourBus_multigen.dyr", "gen_trip_results.csv", 9, "speed", "102_EG", None),
    "TGOV1": Run("TGOV1/ThreeBus_TGOV1.dyr", "TEST_TGOV1.csv", 1, "angle"),
    "GAST": Run("GAST/ThreeBus_GAST.dyr", "GAST_TEST.csv", 1, "angle"),
    "HYGOV": Run("HYGOV/ThreeBus_HYGOV.dyr", "HYGOV_RESULTS.csv", 2, "angle"),
    "GENROU, saturated": Run("GENROU/ThreeBus_GENROU_HIGH_SAT.dyr", "TEST_GENROU_HIGH_SAT.csv", 1, "angle"),
    "Constant-power load": Run("LOAD/ThreeBus_GENROU.dyr", "constantpower.csv", 1, "voltage", load_exponent=0),
    "SEXS": Run("SEXS/ThreeBus_SEXS.dyr", "SEXS_RESULTS.csv", 1, "voltage"),
    "ESAC1A": Run("AC1A/ThreeBus_ESAC1A_SAT.dyr", "TEST_ESAC1A_SAT.csv", 2, "voltage"),
    "EXAC1": Run("EXAC1/TVC_System.dyr", "results_PSSe.csv", 2, "voltage", "2_1", ("1", "4")),
    "EXST1": Run("EXST1/TVC_System.dyr", "results_PSSe.csv", 2, "voltage", "2_1", ("1", "4")),
    "IEEEST": Run("IEEEST/ThreeBus_IEEEST.dyr", "IEEEST_SEXS_RESULTS_NOFILT.csv", 2, "voltage"),
    "IEEEST, filtered": Run("IEEEST/ThreeBus_IEEEST_with_filter.dyr", "IEEEST_SEXS_RESULTS_FILT.csv", 2, "voltage"),
}


def read(data: Path, run: Run, psse_torque: bool) -> Case:
    settings = {"load_damping": 0, "psse_torque": psse_torque, "limits.duration_s": 20}
    case = load_case(next((data / run.dyr).parent.glob("*.raw")), dyr=data / run.dyr, settings=settings)
    terms = {"p_weight": 1, "p_exponent": run.load_exponent, "q_weight": 1, "q_exponent": run.load_exponent}
    return case.replace(load_models=[LoadModel(bus=bus.name, **terms) for bus in case.buses])


def open_line(driver: Driver, ends: tuple[str, str]) -> None:
    """No event opens a line, so it is done here, for ANDES and for the check of the power balance alike."""
    case = driver.stack.case
    line = next(i for i, branch in enumerate(case.branches) if {branch.from_bus, branch.to_bus} == set(ends))
    driver.stack.system.switch_off("Line", line)
    others = case.branches[:line] + case.branches[line + 1 :]
    driver.stack.device(AcNetwork).admittance = Network(case.buses, others, case.settings.base_mva).admittance
    driver.solve_anew(0)


def ours(data: Path, run: Run, psse_torque: bool, step_s: float = STEP_S) -> tuple[np.ndarray, np.ndarray]:
    """By the driver and the stepper that every study uses."""
    case = read(data, run, psse_torque)
    point, unit = OperatingPoint.of(case, own_schedule(case), 1), case.position[run.unit]
    if run.line is None:
        trip = EventStep(name="trip", kind="pv_drop", element="102_SW", fraction=1, at_s=EVENT_S)
        contingency = apply_event(point, Event("trip", (trip,)))
    else:
        # An empty pulse makes a step end at the instant.
        contingency = Contingency(point, Event("trip", ()), (ChangePower(0, 0.0, Shape(EVENT_S)),))
    with quiet(), np.errstate(all="ignore"):
        driver, closed = Driver([contingency], step_s), run.line
        time_s, samples = [0.0], [driver.stepper.values.copy()]
        while driver.running[0]:
            if closed and driver.now_s[0] > EVENT_S - 1e-9:
                open_line(driver, closed)
                closed = None
            driver.advance()
            time_s.append(float(driver.now_s[0]))
            samples.append(driver.stepper.values.copy())
    assert not driver.failures, driver.failures
    values, equations, system = np.array(samples), driver.equations, driver.stack.system
    machine, angles = driver.stack.device(Machines).fleets[0].machine(unit), system.addresses("GENROU", "delta")
    # PSS/E's angles count from the infinite bus, which here is a huge machine that drifts a little.
    angle_rad = (
        values[:, angles[machine]] - values[:, angles[0]] + values[0, angles[0]] - values[0, equations.angles[0]]
    )
    return np.array(time_s), {
        "speed": values[:, system.addresses("GENROU", "omega")[machine]] - 1,
        "angle": np.degrees(angle_rad),
        "voltage": values[:, equations.voltages[case.unit_bus[unit]]],
    }[run.quantity]


def theirs(data: Path, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The samples at the event's instant are left out, as the file's clock has drifted."""
    table = np.loadtxt((data / run.dyr).parent / run.csv, delimiter=",", encoding="utf-8-sig")
    table = table[(abs(table[:, 0] - EVENT_S) > 1e-3) & (table[:, 0] <= 20)]
    return table[:, 0], table[:, run.column]


@styled
def compare(data: Path) -> Figure:
    figure, axes = panels(4, 3, 9)
    for (name, run), panel in zip(RUNS.items(), axes, strict=True):
        time_s, reference = theirs(data, run)
        panel.plot(time_s, reference, color="black", linewidth=2.5, alpha=0.35, label="PSS/E")
        for psse_torque, colour, style in ((False, BLUE, "-"), (True, ORANGE, "--")):
            own_s, own = ours(data, run, psse_torque)
            panel.plot(own_s, own, style, color=colour, linewidth=1, label="psse_torque" if psse_torque else "default")
            error = abs(np.interp(time_s, own_s, own) - reference).max()
            print(
                f"{name}, psse_torque={psse_torque}: lowest {own.min():.6f} against {reference.min():.6f},",
                f"largest difference {error:.2g} in a range of {np.ptp(reference):.2g}",
            )
        panel.set(title=name, xlabel="Time, s", ylabel=LABELS[run.quantity])
    axes[0].legend()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds MultiGen, TGOV1 and the others")
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    compare(arguments.data).savefig(arguments.picture, dpi=110)
