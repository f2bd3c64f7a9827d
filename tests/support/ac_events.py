"""Faults and branch trips, and a machine whose swing the equal-area criterion gives."""

import numpy as np
from grids import unit
from scipy.integrate import quad
from scipy.optimize import brentq

from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, EventStep, Settings

#: The machine's output, its reactance and that of the large one, and each line's, on 100 MVA.
OUTPUT_PU, MACHINE_PU, GRID_PU, LINE_PU = 4.0, 0.06, 0.0003, 0.1
#: 2H/ω of the two machines against each other.
MASS = 2 / (2 * np.pi * 50) / (1 / 25 + 1 / 100_000)


def fault(bus, at_s=0.0, hold_s=0.1, x_pu=None):
    return {"kind": "bus_fault", "element": bus, "at_s": at_s, "hold_s": hold_s, "fault_x_pu": x_pu}


def opening(branch, at_s=0.0):
    return {"kind": "branch_trip", "element": branch, "at_s": at_s}


def events(**steps):
    return [EventStep(name=name, **step) for name, each in steps.items() for step in each]


def classical(**steps):
    """A machine of constant flux and power, which exports over two lines to a far larger one."""
    flux = "|".join(f"{name}=0.3" for name in ("xd", "xq", "xd1", "xq1", "xd2", "xq2")) + "|xl=0.15|D=0"
    large = {"p_max_mw": 1000, "p_min_mw": -1000, "rating_mva": 100_000, "inertia_s": 100}
    return Case(
        Settings(frequency_hz=50, limits={"duration_s": 2, "settled_window_s": 0.5}),
        buses=[Bus(name="plant"), Bus(name="grid")],
        branches=[Branch(name=name, from_bus="plant", to_bus="grid", x_pu=LINE_PU) for name in ("L1", "L2")],
        units=[unit("G", "plant", governor="none"), unit("Grid", "grid", governor="none", **large)],
        dynamic_models=[DynamicModel(unit=name, model="GENROU", parameters=flux) for name in ("G", "Grid")],
        events=events(**steps),
    )


class EqualAreas:
    """For `classical`, with a fault at the plant, after which so many lines are left."""

    def __init__(self, x_pu=0.0, lines=2):
        plant_pu = np.exp(1j * np.arcsin(OUTPUT_PU * LINE_PU / 2))
        current_pu = (plant_pu - 1) / (1j * LINE_PU / 2)
        own_pu, grid_pu = plant_pu + 1j * MACHINE_PU * current_pu, 1 - 1j * GRID_PU * current_pu
        beyond_pu, product = LINE_PU / 2 + GRID_PU, abs(own_pu * grid_pu)
        self.start_rad = np.angle(own_pu / grid_pu)
        self.during_pu = product * x_pu / (x_pu * (MACHINE_PU + beyond_pu) + MACHINE_PU * beyond_pu)
        self.after_pu = product / (MACHINE_PU + LINE_PU / lines + GRID_PU)

    def _gained(self, angle_rad):
        return OUTPUT_PU * (angle_rad - self.start_rad) + self.during_pu * (np.cos(angle_rad) - np.cos(self.start_rad))

    def _left(self, cleared_rad, angle_rad):
        returned = self.after_pu * (np.cos(cleared_rad) - np.cos(angle_rad)) - OUTPUT_PU * (angle_rad - cleared_rad)
        return self._gained(cleared_rad) - returned

    def _time_s(self, angle_rad):
        return quad(lambda at_rad: np.sqrt(MASS / (2 * self._gained(at_rad))), self.start_rad, angle_rad)[0]

    @property
    def _last_rad(self):
        return np.pi - np.arcsin(OUTPUT_PU / self.after_pu)

    @property
    def critical_s(self):
        return self._time_s(brentq(self._left, self.start_rad, self._last_rad, args=(self._last_rad,)))

    def swing_rad(self, hold_s):
        cleared_rad = brentq(lambda at_rad: self._time_s(at_rad) - hold_s, self.start_rad + 1e-4, 2)
        return brentq(lambda at_rad: self._left(cleared_rad, at_rad), cleared_rad, self._last_rad) - self.start_rad
