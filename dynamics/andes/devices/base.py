"""What a kind of equipment does in a simulation, and the stack of runs that it is part of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from ....scenarios.arrays import Complexes, Flags, Floats, Integers
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.grid.power_flow import PowerFlow
from ...events.actions import Action
from ...events.contingency import Contingency
from ...response import KNEE_PU, MovedLimit, Operation
from ..errors import SimulationError
from ..history import History
from ..system import AndesSystem

#: Switchings closer together than this happen at once.
SAME_INSTANT_S = 1e-6
#: A loop with a delay can be unstable at any size, so each step covers no more than this angle of it.
LOOP_RAD_PER_STEP = 0.3

D = TypeVar("D", bound="Device")


@dataclass(frozen=True)
class Run:
    """One contingency of a stack. Its buses stand together in the system, from `first_bus`."""

    number: int
    contingency: Contingency
    first_bus: int

    @property
    def point(self) -> OperatingPoint:
        return self.contingency.point

    @property
    def case(self) -> Case:
        return self.point.case

    @property
    def flow(self) -> PowerFlow:
        if self.point.flow is None:
            raise SimulationError("the power flow has no solution")
        return self.point.flow

    @property
    def buses(self) -> slice:
        return slice(self.first_bus, self.first_bus + len(self.case.buses))


class Stack:
    """Runs of one layout in one ANDES system, which so share its overhead.

    An island is one part of one run: an area, or a piece that the event splits off it.
    """

    def __init__(self, contingencies: Sequence[Contingency]) -> None:
        #: Stands for all the runs' cases in what their layout fixes.
        self.case = case = contingencies[0].point.case
        self.base_mva, self.areas = case.settings.base_mva, len(case.network.areas)
        self.runs = [Run(k, each, k * len(case.buses)) for k, each in enumerate(contingencies)]
        #: By part.
        self.part_area = contingencies[0].grid.part_area
        self.parts = len(self.part_area)
        #: By bus of the stack.
        self.start_pu = np.concatenate([abs(run.flow.voltage_pu) for run in self.runs])
        self.knee_pu = np.minimum(self.start_pu, KNEE_PU)
        self.bus_run = np.repeat(np.arange(len(self.runs)), len(case.buses))
        self.bus_island = self.bus_run * self.parts + np.concatenate([each.grid.bus_part for each in contingencies])
        #: By island: the first of those that it is still joined to, which stands for them all.
        self.joined_to = np.add.outer(np.arange(len(self.runs)) * self.parts, self.part_area).ravel()
        self.system = AndesSystem(self.base_mva, case.settings.frequency_hz)
        self.devices: list[Device] = []
        #: By run: what protection has done.
        self.operations: list[list[Operation]] = [[] for _ in self.runs]

    def device(self, kind: type[D]) -> D:
        return next(device for device in self.devices if isinstance(device, kind))

    def islands(self, run: int) -> slice:
        return slice(run * self.parts, (run + 1) * self.parts)

    def total(self, island: Integers, values: Floats) -> Floats:
        """By island: the sum of values in these islands, over all that are still joined to it."""
        return np.bincount(self.joined_to[island], values, len(self.joined_to)).astype(float)[self.joined_to]

    def by_area(self, run: int, by_island: Floats) -> Floats:
        """One run's sums."""
        return np.bincount(self.part_area, by_island[self.islands(run)]).astype(float)


class Step(NamedTuple):
    """One step of some runs. Where a run's step has no length, it solves the network after a switching."""

    runs: Flags
    #: By run.
    start_s: Floats
    length_s: Floats
    #: Every variable of the system, at the step's end.
    values: Floats


class Instants(NamedTuple):
    """Times, each with the run that it belongs to."""

    run: Integers
    time_s: Floats

    @classmethod
    def of(cls, by_run: Sequence[Sequence[float]]) -> "Instants":
        run = np.repeat(np.arange(len(by_run)), [len(times_s) for times_s in by_run])
        return cls(run, np.concatenate(by_run, dtype=float))

    def strike(self, due_s: Floats) -> list[int]:
        """Strike out those that are due, and return their rows."""
        due = self.time_s <= due_s[self.run]
        self.time_s[due] = np.inf
        return np.flatnonzero(due).tolist()

    def take(self, due_s: Floats) -> list[int]:
        """The same, but return their runs."""
        return self.run[self.strike(due_s)].tolist()


class Switching(NamedTuple):
    """Something has switched in a run, so its network must be solved anew. The `frozen` variables stay as they are."""

    run: int
    frozen: Sequence[int] = ()


class Voltages(NamedTuple):
    """By bus of the stack."""

    phasor_pu: Complexes
    magnitude_pu: Floats
    #: What is left of a constant power: below the knee, it turns into an impedance.
    dip: Floats


class Demand(NamedTuple):
    """By bus of the stack: the MW that a device draws, and how much of that the network's changes have added."""

    mw: Floats
    by_network_mw: Floats | float = 0.0


class Place(NamedTuple):
    """Where a run went wrong, in the user's words."""

    name: str
    remedy: str


class Device:
    """One kind of equipment, in every run of a stack. A subclass adds itself to ANDES in `__init__`.

    It overrides only the methods that concern it. They stand here in the order in which `Driver` calls them.
    """

    #: The actions of an event that it carries out. An event with one that no device takes is not simulated.
    actions: ClassVar[tuple[type[Action], ...]] = ()

    def __init__(self, stack: Stack) -> None:
        self.stack, self.system = stack, stack.system

    def start(self) -> None:
        """ANDES has been initialised, so addresses are known, and so are the other devices."""

    def check_start(self, run: Run) -> Iterable[MovedLimit]:
        """Make sure that its limits can hold the starting point, and say which had to be moved for that."""
        return ()

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        """Carry out whatever is due. Both times are by run."""
        return ()

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        """The instants to come that a step must end on."""
        return ()

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        """Set its inputs for the step that is about to be tried."""

    def constant_power_mva(self) -> tuple[Floats | float, Floats | float]:
        """By bus: the MW and Mvar by which V·dS/dV of its demand falls short of an impedance's."""
        return 0.0, 0.0

    def watch(self, step: Step) -> Iterable[Instants]:
        """See a step before it is accepted. If it ran past one of the instants returned, it is taken again."""
        return ()

    def accept(self, step: Step) -> None:
        """The step stands."""

    def demand(self, values: Floats, voltages: Voltages) -> Demand | None:
        """Worked out from the case and not by ANDES, so that the balance of power can be checked."""
        return None

    def traces(self, values: Floats) -> Mapping[str, Floats]:
        """By name: its values for every run in turn, which are recorded after each step."""
        return {}

    def longest_step_s(self) -> Floats | float:
        """By run."""
        return np.inf

    def finish(self) -> None:
        """Every run has ended."""

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By name: what it has to say of a whole run, beside its traces. Where devices share a name, they add up."""
        return {}

    def locate(self, run: Run, address: int) -> Place | None:
        """Whose variable this is, if it is one of its own."""
        return None
