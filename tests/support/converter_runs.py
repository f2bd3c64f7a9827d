"""Small grids for the converters that are simulated in detail, and every variable of a stack of their runs."""

import numpy as np
from grids import contingency, dispatch, unit

from ridethrough.dynamics.andes.driver import Driver
from ridethrough.dynamics.andes.errors import quiet
from ridethrough.dynamics.andes.pace import STEP_S
from ridethrough.scenarios import Branch, Bus, Case, Settings


def two_grids(duration_s=1.5, x_pu=0.02, **tables):
    """Areas s and r, at 50 Hz. In each, bus 0 has a 5000 MVA unit and a load, and bus 1 lies behind a line."""
    defaults = {
        "buses": [Bus(name=f"{area}{i}", area=area, load_mw=2000 * (1 - i)) for area in "sr" for i in (0, 1)],
        "branches": [Branch(name=area, from_bus=f"{area}0", to_bus=f"{area}1", x_pu=x_pu) for area in "sr"],
        "units": [unit(area.upper(), f"{area}0", p_max_mw=4000, rating_mva=5000) for area in "sr"],
    }
    limits = {"duration_s": duration_s, "settled_window_s": 0.1}
    return Case(Settings(frequency_hz=50, limits=limits), **defaults | tables)


def fault(bus, hold_s=0.1, x_pu=None, at_s=0.1):
    return {"kind": "bus_fault", "element": bus, "at_s": at_s, "hold_s": hold_s, "fault_x_pu": x_pu}


def load_step(bus, mw, at_s=0.1):
    return {"kind": "load_step", "element": bus, "mw": mw, "at_s": at_s}


NOTHING = load_step("r0", 1e-9)


def event(case, set_points_mw, *steps):
    return contingency(case, dispatch(case, **set_points_mw), *steps)


class Trace:
    """One run of a stack. Where an instant has several samples, the last is that after its switchings."""

    def __init__(self, driver, number, response, time_s, values):
        self._driver, self._run, self._values = driver, driver.stack.runs[number], values
        self.response, self.time_s, self.point = response, time_s, self._run.point

    def of(self, model, variable, position=0):
        addresses = self._driver.stack.system.addresses(model, variable)
        return self._values[:, addresses[self._driver.equations.run[addresses] == self._run.number][position]]

    def voltage_pu(self, bus):
        return self.of("Bus", "v", self._run.case.network.position[bus])

    def mw(self, model, end="", position=0):
        return self.of(model, f"{end}p_out", position) * self._driver.stack.base_mva

    def at(self, time_s, values):
        return float(np.interp(time_s, self.time_s, values))

    @property
    def operations(self):
        return [(each.kind, round(each.time_s, 4)) for each in self.response._network.operations]

    def total(self, name):
        return self.response._network.traces[name]


def traces(contingencies, may_fail=False):
    """By key. They run as one stack, so their cases must have the same buses and elements."""
    with quiet(), np.errstate(all="ignore"):
        driver = Driver(list(contingencies.values()), STEP_S)
        time_s, values = [driver.now_s.copy()], [driver.stepper.values.copy()]
        while driver.running.any():
            driver.advance()
            time_s.append(driver.now_s.copy())
            values.append(driver.stepper.values.copy())
        responses = driver.run()
    assert may_fail or not driver.failures, {list(contingencies)[k]: why for k, why in driver.failures.items()}
    time_s, values = np.array(time_s), np.array(values)
    return {key: Trace(driver, k, responses[k], time_s[:, k], values) for k, key in enumerate(contingencies)}
