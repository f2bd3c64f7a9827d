"""The plants, stores and VSCs that have a model of their own."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .....scenarios.arrays import Floats
from .....scenarios.schema.acdc import Terminal
from .....scenarios.schema.converter_models import Inverter
from .....scenarios.schema.converters import Link, Plant
from .....scenarios.schema.derived.converter_models import inverter_mva
from .....scenarios.schema.dynamic_models import DynamicModel
from ....response import MovedLimit
from ...errors import SimulationError
from ...system import Value
from ..base import Demand, Device, Instants, Place, Run, Stack, Step, Switching, Voltages
from ..machines.translation import Values, completed
from ..orders import Orders
from . import built_in, own
from .dips import DIP_PARAMETERS, DipLogic
from .terminals import Shortfalls


class _Part(NamedTuple):
    """One diagram in ANDES, and by prefix the bus of each of its ends."""

    run: int
    owner: str
    model: str
    position: int
    ends: dict[str, int]


_ADMITTANCES = ("g_own", "b_own", "g_across", "b_across")


def _measured_branch(run: Run, name: str, size: float) -> tuple[Values, float]:
    """A plant control's branch: its buses, its admittances from the first on the plant's base, and when it opens."""
    network = run.point.network
    names = [branch.name for branch in network.branches]
    is_reversed = name not in names
    row = names.index(name[1:] if is_reversed else name)
    near, far = (int(bus[row]) for bus in (network.from_bus, network.to_bus)[:: -1 if is_reversed else 1])
    admittance = network.branch_admittances[is_reversed][[row]].toarray()[0] / size
    values: Values = {"on_branch": 1, "sending_bus": run.first_bus + near, "receiving_bus": run.first_bus + far}
    values |= {"g_own": admittance[near].real, "b_own": admittance[near].imag}
    values |= {"g_across": admittance[far].real, "b_across": admittance[far].imag}
    return values, min((each.at_s for each in run.contingency.grid.openings if each.branch == row), default=np.inf)


class Inverters(Device):
    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._orders, self._parts = stack.device(Orders), list[_Part]()
        #: By run.
        self._moved_limits: list[list[MovedLimit]] = [[] for _ in stack.runs]
        self._dip_values: list[Values] = []
        #: By `Renewable`: when the branch that its plant control measures opens.
        self._opens_s: list[float] = []
        for run in stack.runs:
            for inverter in run.case.inverters:
                self._add_built_in(run, inverter)
            by_plant: dict[str, list[DynamicModel]] = {}
            for record in run.case.dynamic_models:
                by_plant.setdefault(record.unit, []).append(record)
            for plant in run.case.plants:
                if records := by_plant.get(plant.name):
                    try:
                        self._add_own(run, plant, records)
                    except SimulationError as error:
                        models = f"{plant.name}'s {', '.join(record.model for record in records)}"
                        raise SimulationError(f"{models} cannot be simulated: {error}; correct its records") from None

    def _add(self, run: Run, owner: str, model: str, ends: dict[str, int], values: dict[str, Value]) -> str:
        self._parts.append(_Part(run.number, owner, model, self.system.count(model), ends))
        name = f"inverter {len(self._parts)}"
        self.system.add(model, idx=name, **{f"{end}bus": bus for end, bus in ends.items()} | values)
        return name

    def _nominal_hz(self, run: Run, bus: int) -> float:
        return float(run.case.nominal_hz[run.case.network.bus_area[bus]])

    def _add_built_in(self, run: Run, inverter: Inverter) -> None:
        element, base_mva = run.case.element(inverter.name), inverter_mva(run.case, inverter)
        injections = run.point.injections_mva(element)
        starts = [(float(abs(run.flow.voltage_pu[bus])), mva / base_mva) for bus, mva in injections]
        factors = [1.0]
        if isinstance(element, Link):
            factors = [factor for _, factor in element.ends(run.point.p_mw[run.case.position[element.name]])]
        needed_pu = built_in.needed_current_pu(starts)
        if needed_pu > inverter.current_max_pu + 1e-3:
            self._moved_limits[run.number].append(MovedLimit(inverter.name, "inverter", "current_max_pu"))
        values: dict[str, Value] = {"order": self._orders.add(run, element, factors[0] / base_mva)}
        values |= {"size": base_mva / self.stack.base_mva, "imax": max(inverter.current_max_pu, needed_pu)}
        near, far = injections[0][0], injections[-1][0]
        ends = {"": run.first_bus + near}
        if inverter.control == "forming":
            values |= built_in.former(run, inverter, base_mva, starts[0][1].imag) | {"fn": self._nominal_hz(run, near)}
            self._add(run, inverter.name, "Former", ends, values)
        else:
            values |= built_in.follower(inverter, starts, factors[1] / factors[0] if len(factors) > 1 else 0.0)
            self._add(run, inverter.name, "Follower", ends | {"far_": run.first_bus + far}, values)

    def _add_own(self, run: Run, plant: Plant, records: list[DynamicModel]) -> None:
        point, row = run.point, run.case.position[plant.name]
        base_mva = run.case.own_models[plant.name, "converter"].base_mva or plant.capacity_mw
        ((bus, mva),) = point.injections_mva(plant)
        low_mw, high_mw = mva.real - point.range_room_mw("down")[row], mva.real + point.range_room_mw("up")[row]
        start = own.Start(
            float(abs(run.flow.voltage_pu[bus])), *np.array([mva.real, mva.imag, low_mw, high_mw]) / base_mva
        )
        given = {record.model: completed(self.system, record.model, dict(record.parameters)) for record in records}
        size, ends = base_mva / self.stack.base_mva, {"": run.first_bus + bus}
        common: dict[str, Value] = {"order": self._orders.add(run, plant, 1 / base_mva), "size": size}
        if "CSVGN1" in given:
            values, is_moved = own.compensator(given["CSVGN1"], start, base_mva)
            self._add(run, plant.name, "StaticCompensator", ends, common | values)
            self._moved_limits[run.number] += [MovedLimit(plant.name, "CSVGN1", "the range")] * is_moved
            return
        values, is_moved = own.renewable(given, start)
        self._moved_limits[run.number] += [MovedLimit(plant.name, "inverter", "Imax")] * is_moved
        self._dip_values.append({name: values.pop(name) for name in DIP_PARAMETERS})
        control = run.case.own_models.get((plant.name, "plant control"))
        held = run.case.network.position[control.bus] if control and control.bus else bus
        values |= dict.fromkeys(("sending_bus", "receiving_bus"), ends[""])
        values |= {"held_bus": run.first_bus + held, "fn": self._nominal_hz(run, bus)}
        measured, opens_s = _measured_branch(run, control.branch, size) if control and control.branch else ({}, np.inf)
        self._opens_s.append(opens_s)
        name = self._add(run, plant.name, "Renewable", ends, common | values | measured)
        if "WTDTA1" in given:
            self._add(run, plant.name, "WindTurbine", {}, {"plant": name} | own.wind_turbine(given, start))

    def start(self) -> None:
        ends = [(part, end, bus) for part in self._parts for end, bus in part.ends.items()]
        addresses = {
            key: self.system.addresses(key[0], f"{key[1]}p_out") for key in {(p.model, end) for p, end, _ in ends}
        }
        self._outputs = np.array([addresses[part.model, end][part.position] for part, end, _ in ends], dtype=int)
        self._bus = np.array([bus for _, _, bus in ends], dtype=int)
        self._holds_power = np.array([part.model == "Follower" for part, _, _ in ends], dtype=bool)
        self._output_mw = self.system.variables()[self._outputs] * self.stack.base_mva
        self._dips = None
        if placed := [(part.run, part.ends[""]) for part in self._parts if part.model == "Renewable"]:
            run, bus = np.array(placed).T
            self._dips = DipLogic(self.system, run, bus, self._dip_values)
            self._opens = Instants(run, np.array(self._opens_s))
        outputs = [
            self.output_address(part.run, part.owner)
            for part in self._parts
            if isinstance(self.stack.runs[part.run].case.element(part.owner), Terminal)
        ]
        self._shortfalls = Shortfalls(self.stack, outputs) if outputs else None

    def output_address(self, run: int, name: str) -> int:
        """Of the power that a plant, a store or a terminal feeds its bus."""
        part = next(part for part in self._parts if (part.run, part.owner) == (run, name))
        return int(self.system.addresses(part.model, "p_out")[part.position])

    def check_start(self, run: Run) -> Iterable[MovedLimit]:
        return self._moved_limits[run.number]

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        """A branch that has opened carries nothing. The network switches at the same instant."""
        for row in () if self._dips is None else self._opens.strike(due_s):
            for name in _ADMITTANCES:
                self.system.values("Renewable", name)[row] = 0
        return []

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [] if self._dips is None else self._dips.ends(now_s)

    def _by_bus(self, values: Floats) -> Floats:
        return np.bincount(self._bus, values, len(self.stack.start_pu)).astype(float)

    def constant_power_mva(self) -> tuple[Floats, float]:
        return -2 * self._by_bus(self._output_mw * self._holds_power), 0.0

    def accept(self, step: Step) -> None:
        if self._parts:
            np.copyto(
                self._output_mw,
                step.values[self._outputs] * self.stack.base_mva,
                where=step.runs[self.stack.bus_run[self._bus]],
            )
        if self._dips is not None:
            self._dips.accept(step)
        if self._shortfalls is not None:
            self._shortfalls.accept(step)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        missed_s = self._shortfalls.of(run) if self._shortfalls else np.zeros(len(run.case.terminals))
        return {"terminal_shortfall_s": missed_s}

    def demand(self, values: Floats, voltages: Voltages) -> Demand | None:
        return Demand(-self._by_bus(values[self._outputs] * self.stack.base_mva)) if self._parts else None

    def locate(self, run: Run, address: int) -> Place | None:
        for part in self._parts:
            if part.run == run.number:
                for variable, at in self.system.variables_of(part.model, part.position).items():
                    if at == address:
                        return Place(
                            f"{part.owner}'s inverter (its variable {variable})", "check that model's parameters"
                        )
        return None
