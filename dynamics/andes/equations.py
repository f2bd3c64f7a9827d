"""An initialised ANDES system as plain arrays: its residuals, its Jacobian by run, and the limits on its states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...scenarios.arrays import Complexes, Floats, Integers
from ...scenarios.grid.network import components
from .devices.islands import Copy


class Equations:
    """T·dx/dt = f(x, y) and 0 = g(x, y), with the states x first in one vector. Each variable belongs to one run."""

    def __init__(self, system: Any, copies: Sequence[Copy]) -> None:
        self.system, self.copies, dae = system, copies, system.dae
        self.states, self.size = dae.n, dae.n + dae.m
        self.time_constants = np.concatenate([dae.Tf, np.zeros(dae.m)])
        self.angles, self.voltages = self.addresses(system.Bus.a), self.addresses(system.Bus.v)
        self._models = {name: model for name, model in system.exist.pflow_tds.items() if not model._all_replaced}
        self._limiters = system.antiwindups
        self.limited = np.concatenate([np.zeros(0, int), *(limiter.state.a for limiter in self._limiters)])
        self._find_pattern()

    def addresses(self, variable: Any) -> Integers:
        return np.asarray(variable.a, dtype=np.int64) + (self.states if variable.v_code == "y" else 0)

    def of_device(self, model: str, position: int) -> dict[str, int]:
        """By name: the addresses of a device's own variables."""
        variables = self.system.models[model].cache.vars_int
        return {name: int(each.a[position]) + self.states * (each.v_code == "y") for name, each in variables.items()}

    def of_unit(self, copy: Copy, unit: int) -> list[int]:
        return [at for device in copy.devices[unit] for at in self.of_device(device.model, device.position).values()]

    def _triplets(self) -> list[tuple[str, Any, Any, Any]]:
        kinds = ("fx", "fy", "gx", "gy", "fxc", "fyc", "gxc", "gyc")
        return [(k, *each) for model in self._models.values() for k in kinds for each in model.triplets.zip_ijv(k)]

    def _find_pattern(self) -> None:
        """Order the variables by run, so that each run's Jacobian is one slice of the entries."""
        triplets, every = self._triplets(), np.arange(self.size)
        self._values = [values for *_, values in triplets]
        rows = np.concatenate([np.asarray(at) + self.states * (kind[0] == "g") for kind, at, _, _ in triplets])
        columns = np.concatenate([np.asarray(at) + self.states * (kind[1] == "y") for kind, _, at, _ in triplets])
        #: By variable.
        self.run = self._owners(rows, columns)
        self.order = np.argsort(self.run, kind="stable")
        place = np.argsort(self.order)
        rows = np.concatenate([rows, every, self.angles])
        columns = np.concatenate([columns, every, self.voltages])
        keys, entry = np.unique(place[columns] * self.size + place[rows], return_inverse=True)
        self._entry, self.diagonal, self._angle_by_voltage = np.split(
            entry, np.cumsum([len(entry) - self.size - len(self.angles), self.size])
        )
        #: By entry, in the order of compressed columns.
        self.row, self.column = self.order[keys % self.size], self.order[keys // self.size]
        self.place = place
        runs = np.arange(len(self.copies) + 1)
        self.first_variable = np.searchsorted(self.run[self.order], runs)
        self.first_entry = np.searchsorted(self.run[self.column], runs)

    def _owners(self, rows: Integers, columns: Integers) -> Integers:
        part = components(self.size, rows, columns)
        run_of_part = np.zeros(part.max() + 1, dtype=np.int64)
        for k, copy in enumerate(self.copies):
            buses = slice(copy.first_bus, copy.first_bus + len(copy.contingency.point.case.buses))
            run_of_part[part[self.angles[buses]]] = k
        return run_of_part[part]

    def values(self) -> Floats:
        return np.concatenate([self.system.dae.x, self.system.dae.y])

    def voltage_pu(self, values: Floats) -> Complexes:
        return np.asarray(values[self.voltages] * np.exp(1j * values[self.angles]), dtype=complex)

    def residuals(self, values: Floats) -> Floats:
        """f and g."""
        system, dae = self.system, self.system.dae
        dae.x[:], dae.y[:] = values[: self.states], values[self.states :]
        system.vars_to_models()
        system.TDS.fg_update(self._models)
        return np.concatenate([dae.f, dae.g])

    def limits(self) -> tuple[Floats, Floats]:
        """The bounds on the states in `limited`, at the values last given to `residuals`."""
        return (
            np.concatenate([np.zeros(0), *(limiter.lower.v for limiter in self._limiters)]),
            np.concatenate([np.zeros(0), *(limiter.upper.v for limiter in self._limiters)]),
        )

    def derivatives(self, per_voltage: tuple[Floats, Floats] | None = None) -> Floats:
        """By entry, at the values last given to `residuals`. `per_voltage` adds to each bus's dP/dV and dQ/dV."""
        for model in self._models.values():
            model.j_update()
        entries = np.bincount(self._entry, np.concatenate(self._values), len(self.row)).astype(float, copy=False)
        if per_voltage is not None:
            entries[self._angle_by_voltage] += per_voltage[0]
            entries[self.diagonal[self.voltages]] += per_voltage[1]
        return entries

    def largest(self, values: Floats) -> Floats:
        """By run. A NaN counts as infinite."""
        ordered = abs(values)[self.order]
        return np.nan_to_num(np.maximum.reduceat(ordered, self.first_variable[:-1]), nan=np.inf, posinf=np.inf)

    def place_of(self, run: int, values: Floats) -> tuple[str, str]:
        """(Whose variable has a run's largest value, a remedy)."""
        worst = int(np.where(self.run == run, np.nan_to_num(abs(values), nan=np.inf), -1).argmax())
        copy = self.copies[run]
        case = copy.contingency.point.case
        for unit, devices in copy.devices.items():
            for device in devices:
                for name, address in self.of_device(device.model, device.position).items():
                    if address == worst:
                        place = f"{case.units[unit].name}'s {device.standard_name} (its variable {name})"
                        return place, "check that model's parameters"
        for addresses in (self.angles, self.voltages):
            for bus in np.flatnonzero(addresses == worst):
                return f"bus {case.buses[bus - copy.first_bus].name}", "check the branches and equipment there"
        return "a load or a converter's control", "check their gains and time constants"
