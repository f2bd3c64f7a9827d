"""Which element of a case each of a network's components is. The case need not have been read from that network."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...case import Case, Element
from ...schema.converters import Link
from ..schedules.series import ElementNames
from .layout import Battery, Layout, only_injects
from .network import Component, Network


@dataclass
class Matching:
    #: Generators, storage units and stores, which inject their `p`.
    injections: dict[Component, Element] = field(default_factory=dict)
    #: The element, and whether the link runs from where that delivers. None if nothing tells.
    links: dict[Component, tuple[Element, bool | None]] = field(default_factory=dict)
    batteries: list[tuple[Battery, Element]] = field(default_factory=list)
    #: The loads that only give power, where the case has them as elements.
    loads: dict[Component, Element] = field(default_factory=dict)
    #: What is connected to the grid but has no element.
    unknown: list[Component] = field(default_factory=list)


def _areas_of_buses(network: Network, case: Case) -> dict[str, set[int]]:
    """By PyPSA's bus: the case's areas that it stands for, by its name or else by the elements on it."""
    areas: dict[str, set[int]] = {}
    for component in network.every("generators", "storage_units"):
        if component.name in case.position and not isinstance(element := case.element(component.name), Link):
            areas.setdefault(component.text("bus"), set()).add(case.area_of(element))
    areas.pop("", None)
    named: dict[str, set[int]] = {}
    for bus in case.buses:
        area = case.network.area_at(bus.name)
        for place in (case.network.areas[area], bus.zone or ""):
            named.setdefault(place, set()).add(area)
    return areas | named | {bus.name: {case.network.area_at(bus.name)} for bus in case.buses}


def _share_an_end(theirs: Sequence[object], ours: Sequence[object]) -> bool:
    return any(their_end is not None and their_end == our_end for their_end, our_end in zip(theirs, ours, strict=True))


def _is_reversed(case: Case, element: Element, ends: list[str], areas: dict[str, set[int]]) -> bool | None:
    """Whether a PyPSA link runs from where the element delivers. None if neither its buses nor its areas tell."""
    own = (element.from_bus, element.to_bus) if isinstance(element, Link) else (None, case.bus_of(element))
    own_areas = [None if bus is None else {case.network.area_at(bus)} for bus in own]
    for theirs, ours in ((ends, own), ([areas.get(bus) for bus in ends], own_areas)):
        same, opposite = _share_an_end(theirs, ours), _share_an_end(theirs, ours[::-1])
        if same != opposite:
            return opposite
    return None


def match(network: Network, layout: Layout, case: Case, names: ElementNames) -> Matching:
    known = {name.lower() for name in case.position}

    def element_named(component: Component, *others: str) -> Element | None:
        name = next((name for name in (layout.names[component], *others) if name.lower() in known), None)
        return None if name is None else case.element(names.element(name, component.where))

    matching, within_batteries = Matching(), set()
    for bus, battery in layout.batteries.items():
        # A case may also have the links as elements of their own.
        if not any(element_named(link) for link in battery.links) and (element := element_named(battery.store, bus)):
            matching.batteries.append((battery, element))
            within_batteries |= {battery.store, *battery.links}
    areas = _areas_of_buses(network, case)
    for component in network.every("generators", "storage_units", "stores", "links"):
        is_fuel = component.kind == "generators" and component.text("bus") in layout.supplies
        if component in within_batteries or (is_fuel and layout.names[component] not in case.position):
            continue
        if (element := element_named(component)) is None:
            if any(bus not in layout.off_grid for bus in component.ports.values()) or not component.ports:
                matching.unknown.append(component)
        elif component.kind == "links":
            ends = [component.text("bus0"), component.text("bus1")]
            matching.links[component] = element, _is_reversed(case, element, ends, areas)
        elif component.kind != "stores" or layout.on_grid(component):
            matching.injections[component] = element
    for load in filter(only_injects, network.active("loads")):
        if layout.names[load] in case.position:
            matching.loads[load] = case.element(layout.names[load])
    return matching
