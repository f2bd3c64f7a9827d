"""The seam between the driver and the devices: a new kind needs no change anywhere else."""

import numpy as np
import pytest
from grids import contingency, dispatch, triangle

from ridethrough.dynamics.andes import driver
from ridethrough.dynamics.andes.devices.base import Demand, Device, Instants, Switching
from ridethrough.dynamics.andes.model import AndesModel

CASE = triangle(settings={"limits": {"duration_s": 4, "settled_window_s": 1}})


class Furnaces(Device):
    """Each run has one at bus c, which draws 40 MW from 1.5 s."""

    def __init__(self, stack):
        super().__init__(stack)
        self.first = self.system.count("Injection")
        self.buses = [run.first_bus + 2 for run in stack.runs]
        for bus in self.buses:
            self.system.add("Injection", bus=bus, p=0, b=0, knee=0.7)
        self.starts, self.mw = Instants.of([[1.5]] * len(stack.runs)), np.zeros(len(stack.runs))

    def switch(self, now_s, due_s):
        for run in self.starts.take(due_s):
            self.mw[run] = 40
            self.system.values("Injection", "p")[self.first + run] = -40 / self.stack.base_mva
            yield Switching(run)

    def switchings(self, now_s):
        return [self.starts]

    def demand(self, values, voltages):
        return Demand(np.bincount(self.buses, self.mw, len(voltages.dip)))

    def traces(self, values):
        return {"furnace_mw": self.mw}


class UnaccountedFurnaces(Furnaces):
    def demand(self, values, voltages):
        return None


def test_a_new_device_switches_is_checked_and_gives_its_trace(monkeypatch):
    plan, block = dispatch(CASE, DC=50), {"kind": "hvdc_block", "element": "DC"}
    stepped = contingency(CASE, plan, block, {"kind": "load_step", "element": "c", "mw": 40, "at_s": 1.5})
    (expected,), devices = AndesModel(workers=1).simulate([stepped]), driver.DEVICES

    monkeypatch.setattr(driver, "DEVICES", (*devices, Furnaces))
    (found,) = AndesModel(workers=1).simulate([contingency(CASE, plan, block)])
    assert found.deviation_hz == pytest.approx(expected.deviation_hz, abs=1e-5)
    assert found._network.traces["furnace_mw"][0].tolist() == (40 * (found.time_s > 1.5 + 1e-9)).tolist()

    monkeypatch.setattr(driver, "DEVICES", (*devices, UnaccountedFurnaces))
    (found,) = AndesModel(workers=1).simulate([contingency(CASE, plan, block)])
    assert "does not balance" in found.failure
