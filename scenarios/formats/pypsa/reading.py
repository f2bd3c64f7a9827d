"""What the parts of the reader share: the draft, the clock, and the notes on what a case cannot state."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan

import numpy as np

from ...arrays import Floats
from ...errors import InputError, listing
from ...schema.record import RawFields
from ..common.draft import Draft
from ..common.imported import UNLIMITED
from .attributes import SIZES
from .layout import Layout
from .network import Component, Network
from .snapshots import Clock

_PICKS: dict[str, Callable[[Floats], np.floating]] = {"lowest": np.min, "highest": np.max, "mean": np.mean}


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * abs(values).max())


@dataclass
class Reading:
    network: Network
    layout: Layout
    clock: Clock
    #: The snapshots that will be studied.
    window: slice
    draft: Draft
    #: By component that became an element: the MW of that element for each unit of the component's `p`.
    scales: dict[Component, float] = field(default_factory=dict)
    left_out: set[Component] = field(default_factory=set)
    _told: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def tell(self, sentence: str, component: Component) -> None:
        """Note a sentence once, with the names of all that it concerns in place of its `{}`."""
        self._told[sentence].append(self.layout.names.get(component, component.name))

    def sentences(self) -> list[str]:
        return [sentence.replace("{}", listing(dict.fromkeys(names))) for sentence, names in self._told.items()]

    def leave_out(self, component: Component, why: str) -> None:
        self.left_out.add(component)
        self.tell(f"Left out, as {why}: {{}}.", component)

    def add(self, table: str, component: Component, **fields: object) -> RawFields:
        return self.draft.add(table, component.where, name=self.layout.names.get(component, component.name), **fields)

    def profile(self, component: Component, what: str, values: Floats) -> str:
        name = f"{self.layout.names.get(component, component.name)} {what}"
        self.draft.add("profiles", component.where, name=name, values=(values + 0.0).tolist())
        return name

    def steady(self, component: Component, attribute: str, pick: str, values: Floats | None = None) -> float:
        """One value for an attribute that a case cannot vary. `values` replace its own."""
        studied = (component.values(attribute) if values is None else values)[self.window]
        if not varies(studied):
            return float(studied[0])
        self.tell(f"The {attribute} of {{}} varies, which a case cannot state, so its {pick} applies.", component)
        return float(_PICKS[pick](studied))

    def size(self, component: Component) -> float:
        """Its `p_nom`, `s_nom` or `e_nom`, or for one that is extendable what PyPSA found."""
        attribute = SIZES[component.kind]
        size = component.number(attribute)
        if component.flag(f"{attribute}_extendable"):
            size = component.number(f"{attribute}_set")
            if isnan(size) and not self.network.has_optimal_sizes:
                remedy = f"Solve the network in PyPSA first, or give {attribute} and clear {attribute}_extendable."
                raise component.refusal(f"{attribute}_extendable", "its size has not been decided", remedy)
            # A solver leaves traces of what it does not build.
            size = round(component.number(f"{attribute}_opt"), 6) if isnan(size) else size
            self.tell("These are extendable. They keep their optimal size, and no capital cost counts: {}.", component)
        if size < 0:
            raise component.refusal(attribute, "it is negative", "Correct it.")
        if size == np.inf:
            self.tell(f"The {attribute} of {{}} is infinite, and is read as {UNLIMITED:,.0f}.", component)
            return UNLIMITED
        return size

    def weighted(self, component: Component, attribute: str) -> Floats:
        """A price by snapshot, scaled so that a period costs what it does in PyPSA's objective."""
        return component.values(attribute) * self.network.weightings["objective"] / self.clock.period_h

    def price_fields(self, component: Component, per_mwh: Floats) -> RawFields:
        if varies(per_mwh):
            return {"cost_profile": self.profile(component, "price", per_mwh)}
        return {"cost_per_mwh": float(per_mwh[0]) + 0.0}

    def energy_scale(self, weighting: str) -> float:
        """The MWh of a case for each MWh that PyPSA counts with this weighting."""
        hours = self.network.weightings[weighting][self.window]
        if varies(hours) or hours[0] <= 0:
            problem = "the snapshots do not all count for the same hours, so the network's energy cannot be added up"
            remedy = "Resample the network to equal snapshots, or study a part that has them."
            raise InputError(problem, remedy, where=str(self.network.path), field=f"snapshot_weightings.{weighting}")
        return self.clock.period_h / float(hours[0])

    def set_points(self, component: Component) -> Floats:
        """By snapshot, or NaN. Before PyPSA 1.0, only a series of `p_set` bound the optimisation."""
        set_points = component.settings("p_set")
        if self.network.attributes.get("pypsa_version", "").startswith("0.") and "p_set" not in component.series:
            return np.full(len(set_points), np.nan)
        return set_points

    @cached_property
    def is_power_flow(self) -> bool:
        """Whether the set points leave nothing to schedule, as when a dispatch was copied to them for a power flow."""
        free = [each for each in self.network.active("generators") if np.isnan(self.set_points(each)).any()]
        has_set_points = len(free) < len(self.network.active("generators"))
        return has_set_points and not any(each.text("control") != "Slack" or each.number("p_nom") for each in free)

    def power_range(self, component: Component, size: float) -> tuple[Floats, Floats]:
        """By snapshot: its lowest and highest `p`."""
        low, high = ((size * component.values(limit)).round(9) for limit in ("p_min_pu", "p_max_pu"))
        is_committable = component.flag("committable")
        if not is_committable and (low > high).any():
            problem = f"it is above p_max_pu in snapshot number {(low > high).argmax() + 1}"
            raise component.refusal("p_min_pu", problem, "Correct one of them.")
        set_points = self.set_points(component)
        if not (is_set := ~np.isnan(set_points)).any():
            return low, high
        if self.is_power_flow:
            self.tell("Every generator has a p_set, as for a power flow, so it does not bind {}.", component)
            return low, high
        is_off = is_committable & (set_points == 0)
        if (beyond := ((set_points < low - 1e-6) | (set_points > high + 1e-6)) & ~is_off).any():
            problem = f"it lies outside the component's limits in snapshot number {beyond.argmax() + 1}"
            raise component.refusal("p_set", problem, "Correct it, or p_nom.")
        self.tell("A p_set fixes the power of {}, which leaves no room for response. Clear it to free them.", component)
        return np.where(is_set, set_points, low), np.where(is_set, set_points, high)
