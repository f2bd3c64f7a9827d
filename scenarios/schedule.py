"""A schedule: what every element does in every period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .case import Case
from .errors import InputError, listing, suggest

#: The columns of `schedule.csv` that a schedule holds, with their meanings.
QUANTITIES = {
    "on": "1 if a unit is on, else 0. Always 1 for links, plants and stores.",
    "p_mw": "The output. A link's is what it delivers, and a store's is negative while it charges.",
    "regulating": (
        "1 if a unit's governor acts. Empty: it acts whenever the unit is on, unless its regulation is optional, "
        "in which case it does not act."
    ),
    "response_up_mw": "Upward frequency response held. It caps a converter's response. Empty: all its room.",
    "response_down_mw": "The same, downward.",
    "permissible_drop_mw": "The drop of a plant that a `permissible_drop` step simulates. Empty: 0.",
    "permissible_rise_mw": "The same for a `permissible_rise` step.",
    "secondary_mw": "A unit's reserve for secondary regulation. Empty: all that its room and ramp allow.",
    "v_set_pu": "The voltage that a unit holds. Empty: the case's.",
    "q_mvar": "The reactive injection of a terminal, or of a link at its `to_bus`. A unit's is for information.",
    "q_from_mvar": "That of a link at its `from_bus`.",
    "setting": "A control's setting, or an LCC terminal's tap.",
    "angle_deg": "An LCC terminal's firing or extinction angle.",
    "v_dc_pu": "A terminal's DC voltage, which is also its reference.",
    "dc_droop_pu": "A terminal's slope in droop control.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """What every element does in every period, as read-only arrays by element and period.

    NaN stands for an empty cell of an optional quantity. `Schedule.of` and `read_schedule` fill in those.

    Args:
        elements: The names of the rows.
        on: 1 if a unit is on, else 0. Always 1 for other elements.
        p_mw: The output. A link's is what it delivers, and a store's is negative while it charges.
        regulating: 1 if a unit's governor acts.
        response_up_mw: The upward frequency response held.
        response_down_mw: The same, downward.
        permissible_drop_mw: The drop of a plant that a `permissible_drop` step simulates.
        permissible_rise_mw: The same for a `permissible_rise` step.
        secondary_mw: A unit's reserve for secondary regulation.
        v_set_pu: The voltage that a unit holds.
        q_mvar: The reactive injection of a terminal, or of a link at its `to_bus`.
        q_from_mvar: That of a link at its `from_bus`.
        setting: A control's setting, or an LCC terminal's tap.
        angle_deg: An LCC terminal's firing or extinction angle.
        v_dc_pu: A terminal's DC voltage.
        dc_droop_pu: A terminal's slope in droop control.

    Raises:
        InputError: If an array has the wrong shape, or a value that is not a finite number.

    Example:
        >>> from ridethrough.scenarios import Schedule, load_case
        >>> case = load_case("ieee14", periods=2)
        >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
        >>> plan.p_mw.sum(axis=0).tolist()
        [180.0, 170.0]
    """

    elements: tuple[str, ...]
    on: Floats
    p_mw: Floats
    regulating: Floats
    response_up_mw: Floats
    response_down_mw: Floats
    permissible_drop_mw: Floats
    permissible_rise_mw: Floats
    secondary_mw: Floats
    v_set_pu: Floats
    q_mvar: Floats
    q_from_mvar: Floats
    setting: Floats
    angle_deg: Floats
    v_dc_pu: Floats
    dc_droop_pu: Floats

    def __post_init__(self) -> None:
        # A case strips its names too.
        object.__setattr__(self, "elements", tuple(name.strip() for name in self.elements))
        for name in QUANTITIES:
            # Adding zero turns −0 into 0, so that equal schedules have one digest.
            array = np.array(getattr(self, name), dtype=float) + 0.0
            if array.ndim != 2 or array.shape != (len(self.elements), np.shape(self.on)[-1]):
                problem = f"its shape is {array.shape}"
                raise InputError(problem, "Give a row for each element and a column for each period.", field=name)
            if np.isinf(array).any() or (name in ("on", "p_mw") and np.isnan(array).any()):
                raise InputError("a value is not a finite number", "Correct it.", where="schedule", field=name)
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    @classmethod
    def of(cls, case: Case, on: ArrayLike, p_mw: ArrayLike, **optional: ArrayLike) -> Self:
        """Make a schedule from arrays whose rows follow `case.elements`.

        Args:
            case: The case that it schedules.
            on: The commitment, by element and period.
            p_mw: The output, by element and period.
            **optional: Any other quantity, in the same shape. The rest are empty.

        Returns:
            The schedule.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> plan
            <Schedule: 5 elements, 2 periods>
        """
        arrays = dict.fromkeys(QUANTITIES, np.full(np.shape(p_mw), np.nan))
        for name, values in {"on": on, "p_mw": p_mw, **optional}.items():
            arrays[name] = np.asarray(values, dtype=float)
        return cls(tuple(case.position), **arrays)

    @classmethod
    def from_periods(cls, case: Case, periods: Sequence[Mapping[str, Floats]]) -> Self:
        """Join single periods into a schedule.

        Args:
            case: The case whose elements the values follow.
            periods: For each period, every quantity by element, as `in_period` gives it.

        Returns:
            The schedule.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> Schedule.from_periods(case, [plan.in_period(2), plan.in_period(1)]).series("G1").tolist()
            [90.0, 100.0]
        """
        return cls(tuple(case.position), *(np.stack([each[name] for each in periods], axis=1) for name in QUANTITIES))

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.elements)} elements, {self.periods} periods>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def periods(self) -> int:
        """The number of periods."""
        return self.on.shape[1]

    def series(self, element: str, quantity: str = "p_mw") -> Floats:
        """Give one element's values.

        Args:
            element: Its name.
            quantity: A column of `schedule.csv`.

        Returns:
            A value for each period.

        Raises:
            InputError: If the schedule has no such element.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> plan.series("G1").tolist()
            [100.0, 90.0]
        """
        return getattr(self, quantity)[self._row(element)]

    def _row(self, element: str) -> int:
        if (element := element.strip()) not in self.elements:
            raise InputError(f"the schedule has no element {element!r}", suggest(element, self.elements))
        return self.elements.index(element)

    def changed(self, element: str, period: int | None = None, **values: float) -> Self:
        """Make a copy with some of one element's quantities changed.

        Args:
            element: Its name.
            period: The period, counted from 1. None changes all.
            **values: The new values, by quantity.

        Returns:
            The copy.

        Raises:
            InputError: If the schedule has no such element or period.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> plan.changed("G5", period=2, on=0, p_mw=0).series("G5").tolist()
            [15.0, 0.0]
        """
        if period is not None and not 1 <= period <= self.periods:
            raise InputError(f"there is no period {period}", f"Use 1 to {self.periods}.")
        arrays = {name: getattr(self, name).copy() for name in values}
        columns = slice(None) if period is None else period - 1
        for name, value in values.items():
            arrays[name][self._row(element), columns] = value
        return replace(self, **arrays)

    def in_period(self, period: int) -> Mapping[str, Floats]:
        """Give one period's values.

        Args:
            period: The period, counted from 1.

        Returns:
            By quantity, a value for each element.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> plan.in_period(2)["p_mw"].tolist()
            [90.0, 30.0, 20.0, 15.0, 15.0]
        """
        return {name: getattr(self, name)[:, period - 1] for name in QUANTITIES}

    def period_digest(self, period: int) -> str:
        """A hash of one period's values. Periods count from 1."""
        values = np.nan_to_num(np.array(list(self.in_period(period).values())), nan=-1e300)
        return sha256(values.tobytes()).hexdigest()

    @cached_property
    def digest(self) -> str:
        """A hash of the names and all values."""
        parts = [*self.elements, *(self.period_digest(period + 1) for period in range(self.periods))]
        return sha256("\n".join(parts).encode()).hexdigest()

    def fitted_to(self, case: Case) -> Self:
        """Put the rows in a case's order of elements.

        Args:
            case: A case with exactly the schedule's elements and periods.

        Returns:
            The schedule in that order.

        Raises:
            InputError: If the elements or the number of periods differ.

        Example:
            >>> from ridethrough.scenarios import Schedule, load_case
            >>> case = load_case("ieee14", periods=2)
            >>> plan = Schedule.of(case, on=[[1, 1]] * 5, p_mw=[[100, 90], [30, 30], [20, 20], [15, 15], [15, 15]])
            >>> plan.fitted_to(case.replace(units=case.units[::-1])).elements
            ('G5', 'G4', 'G3', 'G2', 'G1')
        """
        if self.periods != case.periods:
            problem = f"the schedule has {self.periods} periods and the case {case.periods}"
            raise InputError(problem, "Load the case with the same horizon.")
        if odd := set(self.elements) ^ set(case.position):
            raise InputError(f"only one of the schedule and the case has {listing(sorted(odd))}", "Make them agree.")
        order = [self.elements.index(name) for name in case.position]
        return type(self)(tuple(case.position), **{name: getattr(self, name)[order] for name in QUANTITIES})
