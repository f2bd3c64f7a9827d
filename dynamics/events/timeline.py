"""What an event's steps have done so far. They are applied in order of time, so that no MW is lost twice."""

from collections.abc import Iterator

import numpy as np

from ...scenarios.cut import combine
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.converters import Link, Plant, Store
from ...scenarios.schema.derived.converter_models import detailed_names
from ...scenarios.schema.events import Event
from .actions import Action, ChangeOrder, ChangePower, ConverterAction, EndResponse, OpenBranch
from .course import Change, Course, Power


class Timeline:
    """A step appends to `actions`, or changes the `course` of a link or plant, whose actions follow at the end."""

    def __init__(self, point: OperatingPoint, event: Event, balanced: bool) -> None:
        self.event = event
        self.point, self.case, self.network = point, point.case, point.case.network
        self.unit_p_mw = point.unit_p_mw if balanced else point.p_mw
        self.actions: list[Action] = []
        #: By bus.
        self.load_change_mw = np.zeros(len(self.case.buses))
        self.unloaded_buses: set[int] = set()
        self._courses: dict[str, Course] = {}

    @property
    def open_branches(self) -> list[int]:
        return [action.branch for action in self.actions if isinstance(action, OpenBranch)]

    @property
    def dead_buses(self) -> set[int]:
        openings = (action for action in self.actions if isinstance(action, OpenBranch) and not action.is_island)
        return {bus for opening in openings for bus in opening.cut_off}

    def scheduled_mw(self, name: str) -> float:
        return float(self.point.p_mw[self.case.position[name]])

    def course(self, name: str) -> Course:
        if name not in self._courses:
            self._courses[name] = Course(Power(self.scheduled_mw(name), {("p_mw", name): 1}))
        return self._courses[name]

    def is_modelled(self, converter: str) -> bool:
        return converter in detailed_names(self.case)

    def tell(self, action: ConverterAction) -> None:
        """Only a converter that is simulated in detail needs to hear it."""
        if self.is_modelled(action.converter):
            self.actions.append(action)

    def is_silenced(self, converter: str) -> bool:
        return any(isinstance(action, EndResponse) and action.converter == converter for action in self.actions)

    def end_response(self, converter: str, at_s: float) -> None:
        if not self.is_silenced(converter):
            self.actions.append(EndResponse(converter, at_s))

    def _link_actions(self, link: Link, change: Change, blocks: bool) -> Iterator[ChangePower]:
        p_mw = self.scheduled_mw(link.name)
        mw, terms = change.power
        ends = link.ends(p_mw)
        embedded = len({self.network.area_at(bus) for bus, _ in ends}) < len(ends)
        for bus, factor in ends:
            # A failing inverter still draws its reactive power; a blocked one does not.
            mvar = -link.mvar_per_mw * abs(factor) * mw * np.sign(p_mw) if blocks else 0.0
            counted = not embedded or factor * p_mw > 0
            at = self.network.position[bus]
            sizes = (factor * mw, change.shape, combine((factor, terms)), mvar)
            yield ChangePower(at, *sizes, link.name, counted, self.is_modelled(link.name))

    def terminal_powers(self) -> dict[str, Power]:
        """By terminal whose power the steps have changed: what it ends at."""
        moved = [terminal.name for terminal in self.case.terminals if terminal.name in self._courses]
        return {name: self._courses[name].final for name in moved}

    def finish(self) -> tuple[Action, ...]:
        """Every action, once all the steps have been applied."""
        followed: list[Action] = []
        for name, course in self._courses.items():
            element = self.case.element(name)
            if isinstance(element, Link):
                for change in course.changes:
                    followed += self._link_actions(element, change, blocks=True)
                for change in course.dip_changes():
                    followed += self._link_actions(element, change, blocks=False)
            elif isinstance(element, Plant | Store):
                at = self.network.position[element.bus]
                for power, shape in course.changes:
                    followed.append(
                        ChangePower(at, power.mw, shape, power.terms, element=name, is_modelled=self.is_modelled(name))
                    )
            if self.is_modelled(name):
                followed += [
                    ChangeOrder(name, power.mw, shape) for power, shape in (*course.changes, *course.dip_changes())
                ]
        return (*followed, *self.actions)
