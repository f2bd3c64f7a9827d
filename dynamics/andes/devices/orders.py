"""What each converter with a model of its own is told: its set point, and how much of it is connected."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ....scenarios.schema.converters import Link, Plant
from ....scenarios.schema.derived.converter_models import detailed_names
from ....scenarios.schema.tables import Element
from ...events.actions import ChangeOrder, Disconnect
from ...events.course import INSTANT_S, levels
from ..history import History
from ..models.injections import NO_CAP_PU
from .base import SAME_INSTANT_S, Device, Instants, Run, Stack, Switching

_LONG_AFTER_S = 1e9


class Ordered(NamedTuple):
    """One converter of one run. Its order is `per_mw` times its set point, over the share that is connected."""

    run: Run
    element: Element
    per_mw: float

    @property
    def set_mw(self) -> float:
        return float(self.run.point.p_mw[self.run.case.position[self.element.name]])

    @property
    def high_mw(self) -> float:
        return self.set_mw + float(self.run.point.range_room_mw("up")[self.run.case.position[self.element.name]])


class Orders(Device):
    """Arrays are by converter, in the order in which their devices `add` them."""

    actions = (ChangeOrder, Disconnect)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self.converters: list[Ordered] = []
        #: By run and name.
        self.row: dict[tuple[int, str], int] = {}

    def add(self, run: Run, element: Element, per_mw: float) -> str:
        """Returns the name of its order in ANDES."""
        converter, name = Ordered(run, element, per_mw), f"order {len(self.converters)}"
        self.row[run.number, element.name] = len(self.converters)
        self.converters.append(converter)
        start = {"given": per_mw * converter.set_mw, "given_share": 1, "given_responds": 1, "given_cap": NO_CAP_PU}
        self.system.add("Order", idx=name, **start)
        return name

    def start(self) -> None:
        converters, runs = self.converters, self.stack.runs
        assert len(converters) == sum(len(detailed_names(run.case)) for run in runs)
        self._run = np.array([each.run.number for each in converters], dtype=int)
        self._start_mw = np.array([each.set_mw for each in converters])
        self._high_mw = np.array([each.high_mw for each in converters])
        self._per_mw = np.array([each.per_mw for each in converters])
        self._is_plant = np.array([isinstance(each.element, Plant) for each in converters], dtype=bool)
        self._silenced_s = np.array(
            [each.run.contingency.silenced_s.get(each.element.name, np.inf) for each in converters]
        )
        told = [(run, action) for run in runs for action in run.contingency.actions]
        changes = [(self.row[run.number, each.converter], each) for run, each in told if isinstance(each, ChangeOrder)]
        self._changed = np.array([row for row, _ in changes], dtype=int)
        self._change_mw = np.array([change.mw for _, change in changes])
        self._shapes = np.array([change.shape for _, change in changes], dtype=float)
        lasting_mw = self._change_mw * levels(self._shapes, _LONG_AFTER_S)
        self._final_mw = self._start_mw + np.bincount(self._changed, lasting_mw, len(converters))
        self._trips = [
            (self.row[run.number, each.converter], each) for run, each in told if isinstance(each, Disconnect)
        ]
        rows = [row for row, _ in self._trips]
        self._trip_instants = Instants(self._run[rows], np.array([trip.at_s for _, trip in self._trips]))
        #: The shares that the event, and that protection, have left connected. They multiply.
        self._by_event, self._by_protection = np.ones((2, len(converters)))
        self._set_mw = self._start_mw.copy()
        #: 0 for a store whose energy has run out.
        self.has_energy = np.ones(len(converters))
        #: What services add to each set point.
        self.service_mw = np.zeros(len(converters))

    @property
    def shares(self) -> Floats:
        return self._by_event * self._by_protection

    def trip(self, row: int, fraction: float) -> float:
        """Protection takes that share of a converter out. Returns the MW of its set point that go with it."""
        share = min(fraction, self._by_protection[row])
        self._by_protection[row] -= share
        if isinstance(self.converters[row].element, Link):
            # One that blocks in a passing dip loses what it would have returned to.
            return float(share * max(abs(self._set_mw[row]), abs(self._final_mw[row])))
        return float(share * self._set_mw[row])

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        switchings = []
        for number in self._trip_instants.strike(due_s):
            row, trip = self._trips[number]
            self._by_event[row] = max(round(self._by_event[row] - trip.share, 12), 0)
            switchings.append(Switching(int(self._run[row])))
        return switchings

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._trip_instants]

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        """The steps land on the orders' corners, which are those of the event's pulses."""
        if not self.converters:
            return
        time_s = (end_s + np.where(switched, SAME_INSTANT_S + INSTANT_S, -SAME_INSTANT_S))[self._run]
        change_mw = self._change_mw * levels(self._shapes, time_s[self._changed])
        self._set_mw = self._start_mw + np.bincount(self._changed, change_mw, len(self._run))
        each_mw = np.divide(self._set_mw, self._by_event, out=self._start_mw.copy(), where=self._by_event > 0)
        # A drop takes a plant's curtailed reserve with it, and a rise uses that up.
        has_moved = self._is_plant & (abs(each_mw - self._start_mw) > 1e-6)
        left_mw = np.where(each_mw < self._start_mw, each_mw, np.maximum(each_mw, self._high_mw))
        inputs = {
            "given": self._per_mw * (each_mw + self.service_mw),
            "given_share": self.shares,
            "given_responds": (time_s < self._silenced_s) * self.has_energy,
            "given_cap": np.where(has_moved, self._per_mw * left_mw, NO_CAP_PU),
        }
        for name, values in inputs.items():
            self.system.values("Order", name)[:] = values
