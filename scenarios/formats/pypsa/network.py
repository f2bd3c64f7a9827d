"""A PyPSA network as its files hold it. They leave out whatever is at its default throughout."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import InputError, suggest
from ..schedules.timestamps import Stamp
from .attributes import SIZES, Value, default_of, has_bearing

WEIGHTINGS = ("objective", "stores", "generators")
#: By table and attribute, then by component: a value for each snapshot.
Results = dict[tuple[str, str], dict[str, Floats]]


@dataclass(eq=False)
class Component:
    """One row of a table, with its series. It remembers which attributes have been asked for."""

    kind: str
    name: str
    where: str
    snapshots: int
    static: dict[str, Value] = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)
    #: By attribute: its breakpoints, as (per unit of the size, value).
    curves: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def refusal(self, attribute: str, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, where=self.where, field=attribute)

    def _value(self, attribute: str) -> Value:
        self.asked.add(attribute)
        default = default_of(self.kind, attribute)
        return self.static.get(attribute, 0.0 if default is None else default)

    def text(self, attribute: str) -> str:
        return str(self._value(attribute)).strip()

    def number(self, attribute: str) -> float:
        try:
            return float(self._value(attribute))
        except ValueError:
            raise self.refusal(attribute, f"{self.static[attribute]!r} is not a number", "Correct it.") from None

    def flag(self, attribute: str) -> bool:
        return bool(self.number(attribute))

    def settings(self, attribute: str) -> Floats:
        """By snapshot, with NaN where none is set."""
        return self.series.get(attribute, np.full(self.snapshots, self.number(attribute)))

    def values(self, attribute: str) -> Floats:
        """By snapshot. Each must be a finite number."""
        values = self.settings(attribute)
        if (gaps := ~np.isfinite(values)).any():
            problem = f"it has no finite value in snapshot number {gaps.argmax() + 1}"
            raise self.refusal(attribute, problem, "Give one for every snapshot.")
        return values

    def result(self, attribute: str) -> Floats:
        """By snapshot, with NaN where one was not solved."""
        values = self.series.get(attribute, np.zeros(self.snapshots))
        if (infinite := np.isinf(values)).any():
            raise self.refusal(attribute, f"it is infinite in snapshot number {infinite.argmax() + 1}", "Correct it.")
        return values

    def states(self, attribute: str) -> bool:
        """Whether an attribute differs from its default."""
        default = default_of(self.kind, attribute)
        if attribute not in self.series:
            return self.static.get(attribute, default) != default
        values = self.series[attribute]
        return bool((~np.isnan(values) if isinstance(default, float) and isnan(default) else values != default).any())

    def unasked(self) -> list[str]:
        """What it states, and could change a schedule, but has not been asked for."""
        given = dict.fromkeys((*self.static, *self.series))
        return [key for key in given if key not in self.asked and has_bearing(self.kind, key) and self.states(key)]

    @property
    def is_active(self) -> bool:
        return self.flag("active")

    @property
    def ports(self) -> dict[str, str]:
        """By attribute: the buses that it is connected to."""
        return {key: self.text(key) for key in self.static if re.fullmatch(r"bus\d*", key) and self.text(key)}


@dataclass
class Network:
    path: Path
    #: Such as `name` and `pypsa_version`.
    attributes: dict[str, str]
    snapshots: list[Stamp]
    #: By one of `WEIGHTINGS`: the hours that each snapshot counts for.
    weightings: dict[str, Floats]
    has_investment_periods: bool
    tables: dict[str, dict[str, Component]] = field(default_factory=lambda: defaultdict(dict))
    #: (Table, attribute) of every series in the files, read or not.
    series_held: list[tuple[str, str]] = field(default_factory=list)

    def add(self, kind: str, name: str, where: str) -> Component:
        if (name := name.strip()) in self.tables[kind]:
            raise InputError(f"{name!r} is there twice", "Give each row its own name.", where=where, field="name")
        component = self.tables[kind][name] = Component(kind, name, where, len(self.snapshots))
        return component

    def named(self, kind: str, name: str, where: str, attribute: str = "") -> Component:
        if (name := name.strip()) not in self.tables[kind]:
            problem = f"there is no {name!r} among the {kind}"
            raise InputError(problem, suggest(name, self.tables[kind]), where=where, field=attribute)
        return self.tables[kind][name]

    def every(self, *kinds: str) -> list[Component]:
        return [component for kind in kinds for component in self.tables[kind].values()]

    def active(self, *kinds: str) -> list[Component]:
        return [component for component in self.every(*kinds) if component.is_active]

    @property
    def has_dispatch(self) -> bool:
        return any((kind, "p") in self.series_held for kind in ("generators", "storage_units", "stores"))

    @cached_property
    def has_optimal_sizes(self) -> bool:
        return any(each.states(f"{SIZES[each.kind]}_opt") for each in self.every(*SIZES))
