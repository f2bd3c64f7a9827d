"""What a network's buses stand for: the grid, a battery behind its links, or a supply of fuel."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple, Self

from ...arrays import Floats
from .network import Component, Network

_ELECTRIC = ("ac", "electricity", "electric", "elec", "power", "low voltage")
_BRANCHES = ("lines", "transformers")
_ELEMENTS = ("generators", "storage_units", "stores", "links")


class Battery(NamedTuple):
    """A store on a bus of its own, which one reversible link, or one link each way, joins to `bus`."""

    store: Component
    bus: str
    links: list[Component]

    def is_inward(self, link: Component) -> bool:
        return link.text("bus0") == self.bus


class FuelSupply(NamedTuple):
    """A generator or a store whose bus only feeds links, each of which is a power station."""

    source: Component
    links: list[Component]


def _can_reverse(link: Component) -> bool:
    return bool((link.settings("p_min_pu") < 0).any())


def drawn(load: Component, attribute: str) -> Floats:
    """By snapshot: what a load takes from its bus."""
    return -load.number("sign") * load.values(attribute)


def only_injects(load: Component) -> bool:
    """Such a load is a source that can be lost, so it must not vanish in its bus's sum."""
    return load.kind == "loads" and drawn(load, "p_set").max() <= 0 > drawn(load, "p_set").min()


def _is_added_shedding(component: Component) -> bool:
    """PyPSA's `add_load_shedding` puts one on every bus, even on that of a battery or a fuel."""
    return component.kind == "generators" and component.text("carrier").lower() in ("load", "load shedding")


def _battery(bus: str, store: Component, links: list[Component]) -> Battery | None:
    others = {other for link in links for other in link.ports.values()} - {bus}
    outward = [link for link in links if link.text("bus0") == bus]
    is_pair = len(links) == 2 and len(outward) == 1
    is_reversible = len(links) == 1 and _can_reverse(links[0])
    return Battery(store, others.pop(), links) if len(others) == 1 and (is_pair or is_reversible) else None


def _unique_names(components: list[Component]) -> dict[Component, str]:
    """PyPSA keeps names apart only within a table."""
    names, taken = {}, set()
    for component in sorted(components, key=lambda component: not component.is_active):
        name = component.name
        while name in taken:
            name = f"{name} ({component.kind.removesuffix('s').replace('_', ' ')})"
        names[component] = name
        taken.add(name)
    return names


@dataclass(frozen=True)
class Layout:
    #: By bus: the active components on it.
    attached: dict[str, list[Component]]
    #: The buses that carry no AC power, or that belong to a battery or a supply of fuel.
    off_grid: set[str]
    #: Both by their own bus.
    batteries: dict[str, Battery]
    supplies: dict[str, FuelSupply]
    #: What each element and branch is called in a case.
    names: dict[Component, str]

    @classmethod
    def of(cls, network: Network) -> Self:
        attached: dict[str, list[Component]] = defaultdict(list)
        for component in network.active(*_ELEMENTS, *_BRANCHES, "loads", "shunt_impedances"):
            for bus in component.ports.values():
                attached[bus].append(component)
        off_grid, batteries, supplies = set(), {}, {}
        for name, bus in network.tables["buses"].items():
            carrier = bus.text("carrier").lower()
            has_branch = any(each.kind in _BRANCHES for each in attached[name])
            if carrier == "dc" or not (carrier in _ELECTRIC or has_branch):
                off_grid.add(name)
            links = [each for each in attached[name] if each.kind == "links"]
            others = [each for each in attached[name] if each.kind != "links" and not _is_added_shedding(each)]
            if len(others) != 1 or not links:
                continue
            (source,) = others
            only_feeds = all(link.text("bus0") == name and not _can_reverse(link) for link in links)
            is_fuel = source.kind == "generators" and name in off_grid and carrier != "dc"
            if source.kind == "stores" and (battery := _battery(name, source, links)):
                batteries[name] = battery
            elif only_feeds and (is_fuel or source.kind == "stores"):
                supplies[name] = FuelSupply(source, links)
        elements = [*network.every(*_ELEMENTS), *filter(only_injects, network.active("loads"))]
        names = _unique_names(elements) | _unique_names([*network.every(*_BRANCHES)])
        return cls(attached, off_grid | batteries.keys() | supplies.keys(), batteries, supplies, names)

    def on_grid(self, component: Component) -> bool:
        return self.off_grid.isdisjoint(component.ports.values())
