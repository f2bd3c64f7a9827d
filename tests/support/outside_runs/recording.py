"""Every variable of one run, and its comparison with another simulator's trace."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ridethrough.dynamics.andes.devices.machines.device import Machines
from ridethrough.dynamics.andes.driver import Driver
from ridethrough.dynamics.andes.errors import quiet
from ridethrough.dynamics.andes.models.machine import MACHINE
from ridethrough.dynamics.andes.pace import STEP_S
from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.scenarios import EventStep, LoadModel
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.scenarios.schema.events import Event

#: The other files' clocks have drifted, so their samples this close to a switching could be of either side.
_NEAR_S = 1e-3


def instant(bus):
    """A fault that draws next to nothing, so that a run lands on 1 s and is paced as any on the network."""
    return {"kind": "bus_fault", "element": bus, "at_s": 1.0, "hold_s": 0.05, "fault_x_pu": 1e12}


class Comparison(NamedTuple):
    quantity: str
    time_s: np.ndarray
    theirs: np.ndarray
    ours: np.ndarray

    @property
    def error_pct(self):
        """The largest difference, against their trace's largest excursion from its start."""
        return 100 * abs(self.ours - self.theirs).max() / abs(self.theirs - self.theirs[0]).max()


def as_theirs(case, duration_s, p_exponent=2, q_exponent=2):
    """With PSS/E's torque, loads that follow only their voltage, and no field limiters.

    A classical machine divides its electrical power by its speed too, so there the torque damps nothing.
    """
    is_classical = all(dict(row.parameters).get("xd") == dict(row.parameters).get("xd2") for row in case.dynamic_models)
    limits = case.settings.limits.replace(duration_s=max(duration_s, 1.1), settled_window_s=0.01)
    terms = {"p_weight": 1, "p_exponent": p_exponent, "q_weight": 1, "q_exponent": q_exponent}
    return case.replace(
        settings=case.settings.replace(load_damping=0, psse_torque=not is_classical, limits=limits),
        load_models=[LoadModel(bus=bus.name, **terms) for bus in case.buses],
        units=[unit.replace(field_delay_s=300) for unit in case.units],
    )


class Recording:
    """`meddle` is called with the driver once the first step's instant has come."""

    def __init__(self, case, *steps, meddle=None):
        event = Event("event", tuple(EventStep(name="event", **step) for step in steps))
        contingency = apply_event(OperatingPoint.of(case, own_schedule(case), 1), event)
        with quiet(), np.errstate(all="ignore"):
            driver = Driver([contingency], STEP_S)
            time_s, samples = [0.0], [driver.stepper.values.copy()]
            while driver.running[0]:
                if meddle and driver.now_s[0] > event.steps[0].at_s - 1e-9:
                    meddle = meddle(driver)
                driver.advance()
                time_s.append(float(driver.now_s[0]))
                samples.append(driver.stepper.values.copy())
        assert not driver.failures, driver.failures
        self.case, self.driver, self.system = case, driver, driver.stack.system
        self.time_s, self.values = np.array(time_s), np.array(samples)
        self._switchings_s = [step.at_s for step in event.steps] + [each.cleared_s for each in contingency.faults]

    def of(self, model, variable, position=0):
        return self.values[:, self.system.addresses(model, variable)[position]]

    def machine(self, unit, variable):
        fleet = self.driver.stack.device(Machines).fleets[0]
        return self.of(MACHINE, variable, fleet.machine(self.case.position[unit]))

    def bus(self, bus, variable="v"):
        return self.of("Bus", variable, self.case.network.position[bus])

    def reference_rad(self, infinite):
        """The angle of an infinite bus. Here it is a huge machine, which drifts a little."""
        turned_rad = self.machine(infinite, "delta") - self.machine(infinite, "delta")[0]
        return self.bus(self.case.element(infinite).bus, "a")[0] + turned_rad

    def compare(self, quantity, time_s, theirs, ours):
        near = abs(np.subtract.outer(time_s, self._switchings_s)).min(axis=1) < _NEAR_S
        near[0] = False
        kept = ~near & (time_s <= self.time_s[-1]) & (time_s >= 0)
        return Comparison(quantity, time_s[kept], theirs[kept], self._between_steps(ours, time_s[kept]))

    def _between_steps(self, values, at_s):
        """By a cubic within each stretch that has no switching, since a step may be far longer than a sample."""
        found = np.full(len(at_s), values[0])
        jumps = np.flatnonzero((np.diff(self.time_s) == 0) & abs(np.diff(self.values, axis=0)).any(axis=1)) + 1
        for rows in np.split(np.arange(len(self.time_s)), jumps):
            times_s, first = np.unique(self.time_s[rows], return_index=True)
            if len(times_s) > 1:
                within = at_s >= times_s[0]
                found[within] = CubicSpline(times_s, values[rows][first])(at_s[within])
        return found
