"""A schedule as the results of a copy of a PyPSA network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import isnan
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case, Element
from ...errors import InputError, listing, suggest
from ...grid.operating_point import OperatingPoint
from ...schedule import Schedule
from ...schema.converters import Link, Store
from ...schema.equipment import Unit
from ..common.horizon import Horizon
from ..schedules.series import ElementNames
from .attributes import SIZES
from .files import read_network, write_copy
from .flows import flow_results
from .layout import Battery, Layout, drawn
from .matching import Matching, match
from .network import Component, Network, Results
from .snapshots import Clock
from .storage import ENERGY, drawn_mwh, initial_level_mwh

_TOLERANCE_MW = 1e-3
#: A schedule holds these, and PyPSA has no place for them.
_OURS_ALONE = ("response_up_mw", "response_down_mw", "regulating", "v_set_pu", "secondary_mw", "setting")


def _window(network: Network, case: Case, matching: Matching) -> slice:
    """The snapshots that the case's periods are. The loads confirm that it is the right network."""
    clock = Clock.of(network)
    settings, is_dated = case.settings, clock.start is not None and clock.snapshots > 1
    if clock.start is None:
        # The dates are then a layer's.
        clock = replace(clock, start=settings.original_start or settings.start, period_h=case.period_h)
    window = clock.window(Horizon(settings.start, case.periods), settings.time_zone)
    if window is None or (is_dated and abs(clock.period_h - case.period_h) > 1e-9):
        remedy = "Give the network that the case was read from, and the schedule's --start and --periods."
        raise InputError("its snapshots do not hold the case's periods", remedy, where=str(network.path))
    layout = Layout.of(network)
    loads = [load for load in network.active("loads") if layout.on_grid(load) and load not in matching.loads]
    loads_mw = [drawn(load, "p_set")[window] for load in loads]
    theirs_mw, ours_mw = sum(loads_mw, np.zeros(case.periods)), case.load_mw.sum(axis=0)
    if (differs := abs(theirs_mw - ours_mw) > _TOLERANCE_MW + 1e-6 * abs(ours_mw)).any():
        t = int(differs.argmax())
        problem = f"its load in period {t + 1} is {theirs_mw[t]:g} MW, and the case's {ours_mw[t]:g} MW"
        raise InputError(problem, "Give the network that the schedule was made for.", where=str(network.path))
    return window


def _require_places(network: Network, case: Case, plan: Schedule, matching: Matching) -> None:
    """The copy would not balance without an element that carries power."""
    placed = {element.name for element in (matching.injections | matching.loads).values()}
    placed |= {element.name for element, _ in matching.links.values()}
    placed |= {element.name for _, element in matching.batteries}
    for name in case.position:
        if name not in placed and (abs(plan.series(name)) > _TOLERANCE_MW).any():
            remedy = f"Add it there. {suggest(name, [each.name for each in network.every(*SIZES)])}"
            raise InputError(f"the network has no {name!r}, which carries power", remedy, where=str(network.path))


class _Copy:
    """The results, over the case's periods."""

    def __init__(self, network: Network, case: Case, plan: Schedule, window: slice) -> None:
        self.network, self.case, self.plan, self.window = network, case, plan, window
        self.results: Results = defaultdict(dict)
        self.notes: list[str] = []

    def put(self, component: Component, **series: Floats) -> None:
        for attribute, values in series.items():
            self.results[component.kind, attribute][component.name] = values

    def got(self, component: Component, attribute: str) -> Floats:
        return self.results[component.kind, attribute].get(component.name, np.zeros(self.case.periods))

    def over_all_snapshots(self, values: Floats) -> Floats:
        whole = np.full(len(self.network.snapshots), np.nan)
        whole[self.window] = values + 0.0
        return whole

    def end_injections_mw(self, element: Element) -> tuple[Floats, Floats]:
        """What an element gives the end that it sends from, and the one that it delivers to."""
        p_mw = self.plan.series(element.name)
        if not isinstance(element, Link):
            return np.zeros(len(p_mw)), p_mw
        sent_mw = p_mw / (1 - element.loss_fraction)
        return np.where(p_mw > 0, -sent_mw, -p_mw) - element.no_load_loss_mw, np.where(p_mw > 0, p_mw, sent_mw)

    def add_injection(self, component: Component, element: Element) -> None:
        at_from_mw, at_to_mw = self.end_injections_mw(element)
        is_export = isinstance(element, Link) and element.to_bus is None
        self.put(component, p=(at_from_mw if is_export else at_to_mw) / (component.number("sign") or 1))

    def add_link(self, link: Component, element: Element, is_reversed: bool | None) -> None:
        at_from_mw, at_to_mw = self.end_injections_mw(element)
        if isinstance(element, Link):
            p0_mw, p1_mw = (-at_to_mw, -at_from_mw) if is_reversed else (-at_from_mw, -at_to_mw)
            self.put(link, p=p0_mw, p0=p0_mw, p1=p1_mw)
        else:
            self.add_grid_end(link, at_to_mw, at_bus0=bool(is_reversed))
        if is_reversed is None:
            self.notes.append(f"The buses of the link {link.name} do not show its direction, so it is the case's.")

    def add_grid_end(self, link: Component, injected_mw: Floats, at_bus0: bool) -> None:
        """A link of which the case knows only one end."""
        efficiency = link.values("efficiency")[self.window]
        p0_mw = -injected_mw if at_bus0 else injected_mw / efficiency
        self.put(link, p=p0_mw, p0=p0_mw, p1=-efficiency * p0_mw)

    def add_battery(self, battery: Battery, element: Element) -> None:
        p_mw, from_store_mw = self.plan.series(element.name), np.zeros(self.case.periods)
        for link in battery.links:
            is_inward = battery.is_inward(link)
            own_mw = np.minimum(p_mw, 0) if is_inward else np.maximum(p_mw, 0)
            self.add_grid_end(link, own_mw if len(battery.links) > 1 else p_mw, at_bus0=is_inward)
            from_store_mw += self.got(link, "p1" if is_inward else "p0")
        self.put(battery.store, p=from_store_mw)

    def add_status(self, component: Component, element: Element) -> None:
        is_unit = isinstance(element, Unit)
        if component.kind not in ("generators", "links") or not (is_unit or component.flag("committable")):
            return
        on = self.plan.series(element.name, "on") if is_unit else 1.0 * (self.plan.series(element.name) != 0)
        before = float(element.initial_status_h > 0) if is_unit and element.initial_status_h else on[0]
        change = np.diff(on, prepend=before)
        self.put(component, status=on, start_up=np.maximum(change, 0), shut_down=np.maximum(-change, 0))

    def _initial_mwh(self, storage: Component, element: Element | None, span_mwh: tuple[float, float]) -> float:
        """PyPSA's own level where it has one, and else the share of the span at which the case begins."""
        initial_mwh = initial_level_mwh(storage, self.network.weightings["stores"], self.window.start)
        if not isnan(initial_mwh):
            return initial_mwh
        share = element.initial_energy_mwh / element.energy_mwh if isinstance(element, Store) else 0.5
        return span_mwh[0] + share * (span_mwh[1] - span_mwh[0])

    def add_level(self, storage: Component, element: Element | None) -> None:
        """By PyPSA's own equation, with the inflow and the standing loss that a case cannot state."""
        size = SIZES[storage.kind]
        size_mwh = storage.number(f"{size}_opt" if storage.flag(f"{size}_extendable") else size)
        size_mwh *= storage.number("max_hours")
        low_mwh, high_mwh = (size_mwh * storage.values(limit)[self.window] for limit in ("e_min_pu", "e_max_pu"))
        hours, p_mw = self.network.weightings["stores"], self.got(storage, "p")
        inflow_mwh = (storage.values("inflow") * hours)[self.window]
        gained_mwh = inflow_mwh - drawn_mwh(storage, self.over_all_snapshots(p_mw), hours)[self.window]
        kept = ((1 - storage.values("standing_loss")) ** hours)[self.window]
        level_mwh = self._initial_mwh(storage, element, (low_mwh.min(), high_mwh.min()))
        if self.window.start == 0 and not storage.flag(ENERGY[storage.kind].cyclic):
            # PyPSA loses nothing of the initial energy.
            kept[0] = 1
        levels_mwh, spilt_mwh = np.zeros(len(p_mw)), np.zeros(len(p_mw))
        for t in range(len(p_mw)):
            level_mwh = kept[t] * level_mwh + gained_mwh[t]
            spilt_mwh[t] = np.clip(level_mwh - high_mwh[t], 0, max(inflow_mwh[t], 0))
            level_mwh = levels_mwh[t] = level_mwh - spilt_mwh[t]
        self.put(storage, **{ENERGY[storage.kind].level: levels_mwh})
        if storage.kind == "storage_units":
            self.put(storage, p_dispatch=np.maximum(p_mw, 0), p_store=np.maximum(-p_mw, 0))
            self.put(storage, spill=spilt_mwh / hours[self.window])
        if (beyond_mwh := np.maximum(low_mwh - levels_mwh, levels_mwh - high_mwh)).max() > 0.01:
            self.notes.append(
                f"By PyPSA's own data, the energy of {storage.name} passes its limits by {beyond_mwh.max():.2f} MWh in "
                f"period {beyond_mwh.argmax() + 1}, so the schedule cannot be kept as it is."
            )

    def add_buses(self) -> None:
        """Each load, and what each bus injects into the lines and transformers."""
        injected_mw: dict[str, Floats] = defaultdict(lambda: np.zeros(self.case.periods))
        for load in self.network.active("loads"):
            self.put(load, p=load.values("p_set")[self.window], q=load.values("q_set")[self.window])
        for component in self.network.active("generators", "storage_units", "stores", "loads"):
            injected_mw[component.text("bus")] += component.number("sign") * self.got(component, "p")
        for link in self.network.active("links"):
            for end in "01":
                injected_mw[link.text(f"bus{end}")] -= self.got(link, f"p{end}")
        for bus in self.network.every("buses"):
            self.put(bus, p=injected_mw[bus.name])


def _omissions(case: Case, plan: Schedule, elements: dict[Component, Element], is_whole: bool) -> list[str]:
    """What a reader of the copy alone would miss."""
    notes = []
    with_status = {element.name for component, element in elements.items() if component.flag("committable")}
    units = [unit.name for unit in case.units if unit.name not in with_status and unit.p_max_mw > 0]
    if idle := [name for name in units if (plan.series(name, "on") > (abs(plan.series(name)) > _TOLERANCE_MW)).any()]:
        notes.append(
            f"The schedule keeps {listing(idle)} on at 0 MW. They are not committable, so their status means nothing "
            "to PyPSA, and they count as off then if the copy is judged."
        )
    if held := [quantity for quantity in _OURS_ALONE if np.nan_to_num(getattr(plan, quantity)).any()]:
        notes.append(f"PyPSA has no place for these columns of the schedule: {listing(held)}.")
    if not is_whole:
        notes.append("The snapshots outside the case's horizon have no results.")
    return notes


def write_pypsa(source: Path, target: Path, plan: Schedule, points: Sequence[OperatingPoint], cost: float) -> list[str]:
    """Copy a network with a balanced schedule as its results. Returns sentences on what the copy lacks."""
    case, notes = points[0].case, []
    network = read_network(source, notes)
    layout, names = Layout.of(network), ElementNames(case, notes)
    matching = match(network, layout, case, names)
    names.note()
    copy = _Copy(network, case, plan, _window(network, case, matching))
    _require_places(network, case, plan, matching)
    for component in network.every("generators", "storage_units", "stores"):
        copy.put(component, p=np.zeros(case.periods))
    for link in network.every("links"):
        copy.put(link, **dict.fromkeys(("p", "p0", "p1"), np.zeros(case.periods)))
    for component, element in matching.injections.items():
        copy.add_injection(component, element)
    for link, (element, is_reversed) in matching.links.items():
        copy.add_link(link, element, is_reversed)
    for battery, element in matching.batteries:
        copy.add_battery(battery, element)
    for supply in layout.supplies.values():
        copy.put(supply.source, p=np.sum([copy.got(link, "p0") for link in supply.links], axis=0))
    elements = matching.injections | {link: element for link, (element, _) in matching.links.items()}
    for component in matching.unknown:
        if component.flag("committable"):
            copy.put(component, **dict.fromkeys(("status", "start_up", "shut_down"), np.zeros(case.periods)))
    for component, element in elements.items():
        copy.add_status(component, element)
    stores = elements | {battery.store: element for battery, element in matching.batteries}
    for storage in network.active(*ENERGY):
        copy.add_level(storage, stores.get(storage))
    copy.add_buses()
    copy.results |= flow_results(network, layout, matching, points, copy.notes)
    results = {
        key: {name: copy.over_all_snapshots(values) for name, values in columns.items()}
        for key, columns in copy.results.items()
        if columns
    }
    write_copy(network, target, results, cost)
    return notes + copy.notes + _omissions(case, plan, elements, case.periods == len(network.snapshots))
