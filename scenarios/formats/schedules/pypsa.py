"""The dispatch in a solved PyPSA network, as netCDF or a CSV folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing, suggest
from ...schema.converters import Link, Store
from ..pypsa.buses import NO_MACHINE
from ..pypsa.files import read_network
from ..pypsa.layout import Layout, drawn
from ..pypsa.matching import Matching, match
from ..pypsa.network import Component, Network
from ..pypsa.snapshots import IN_ORDER
from .series import ElementNames, ForeignSchedule, Series
from .timestamps import Stamp

#: A solver leaves traces of power where there is none.
_TRACE_MW = 1e-4


def _taken_mw(link: Component) -> tuple[Floats, Floats]:
    """What a link takes out of `bus0` and out of `bus1`."""
    p0_mw = link.result("p0")
    return p0_mw, link.result("p1") if "p1" in link.series else -p0_mw * link.settings("efficiency")


def _require_known(matching: Matching, case: Case, notes: list[str]) -> None:
    """What the case lacks may be passed over only if it does nothing."""
    for component in matching.unknown:
        p_mw = component.result("p0" if component.kind == "links" else "p")
        if (abs(p_mw) > _TRACE_MW).any():
            problem, remedy = f"the case has no element {component.name!r}", suggest(component.name, case.position)
            raise component.refusal("element", problem, remedy)
    if matching.unknown:
        names = listing(component.name for component in matching.unknown)
        notes.append(f"The case lacks these of PyPSA's components, which carry no power: {names}.")


def _injections(matching: Matching, notes: list[str]) -> Iterator[tuple[str, Floats]]:
    for component, element in matching.injections.items():
        injected_mw = component.result("p") * component.number("sign")
        if isinstance(element, Link) and element.to_bus is None:
            notes.append(f"PyPSA's {component.name} injects at the export's from_bus, so its sign is reversed.")
            injected_mw = -np.where(injected_mw < 0, injected_mw * (1 - element.loss_fraction), injected_mw)
        yield element.name, injected_mw
    for load, element in matching.loads.items():
        yield element.name, -drawn(load, "p_set")
    for battery, element in matching.batteries:
        taken_mw = [_taken_mw(link)[0 if battery.is_inward(link) else 1] for link in battery.links]
        yield element.name, -np.sum(taken_mw, axis=0)


def _link_powers(matching: Matching, notes: list[str]) -> Iterator[tuple[str, Floats]]:
    for link, (element, reverse) in matching.links.items():
        p0_mw, p1_mw = _taken_mw(link)
        if reverse:
            notes.append(f"PyPSA draws the link {link.name} the other way round, so its sign is reversed.")
            p0_mw, p1_mw = p1_mw, p0_mw
        elif reverse is None:
            notes.append(
                f"The buses of PyPSA's link {link.name} do not show its direction, so it is taken for the case's."
            )
        # Any element but a link is its injection.
        yield element.name, np.where(p0_mw < 0, p0_mw, -p1_mw) if isinstance(element, Link) else -p1_mw


def _statuses(network: Network, matching: Matching) -> Iterator[tuple[str, Floats]]:
    """PyPSA leaves out a status that is 1 throughout, but a dispatch that was never optimised has none either."""
    is_optimised = any(value for key, value in network.attributes.items() if key.strip("_") == "objective")
    elements = matching.injections | {link: element for link, (element, _) in matching.links.items()}
    for component, element in elements.items():
        if component.flag("committable") and component.is_active and (is_optimised or "status" in component.series):
            status = component.series.get("status", np.ones(component.snapshots))
            yield element.name, np.where(abs(status - status.round()) < 1e-4, status.round(), status)


def _require_within_rating(case: Case, network: Network, powers_mw: dict[str, Floats]) -> None:
    """The reader of cases takes the lower of a store's two limits, which PyPSA's own dispatch need not keep."""
    if not any(note.startswith("A store has one power limit") for note in case.notes):
        return
    for name, p_mw in powers_mw.items():
        store, most_mw = case.element(name), np.nan_to_num(abs(p_mw)).max()
        if isinstance(store, Store) and most_mw > store.p_max_mw + 0.01:
            problem = (
                f"{name} reaches {most_mw:g} MW, but a case has one limit for charging and discharging, and took the "
                f"lower, {store.p_max_mw:g} MW"
            )
            remedy = f"To judge this dispatch, give the store p_max_mw = {most_mw:g} in a layer."
            raise InputError(problem, remedy, where=str(network.path), field="p_mw")


def read_pypsa(path: Path, case: Case, names: ElementNames, notes: list[str]) -> ForeignSchedule:
    network = read_network(path, notes)
    if not network.has_dispatch:
        raise InputError("it is not a solved PyPSA network", "Solve it, and export it again.", where=str(path))
    matching = match(network, Layout.of(network), case, names)
    _require_known(matching, case, notes)
    stamps = network.snapshots
    # A network that was given no snapshots has one called "now".
    if IN_ORDER in case.notes or [stamp.text for stamp in stamps] in (["now"], list(map(str, range(len(stamps))))):
        stamps = [Stamp(str(t + 1), stamp.where) for t, stamp in enumerate(stamps)]
    powers = [*_injections(matching, notes), *_link_powers(matching, notes)]
    _require_within_rating(case, network, dict(powers))
    found = {"p_mw": powers, "on": list(_statuses(network, matching))}
    for unit in case.units:
        if unit.unsupported_model == NO_MACHINE:
            found["p_mw"].append((unit.name, np.zeros(len(stamps))))
            found["on"].append((unit.name, np.ones(len(stamps))))
    series = [
        Series(quantity, name, values.tolist().__getitem__, lambda i: f"{path}, snapshot {stamps[i].text}")
        for quantity, pairs in found.items()
        for name, values in pairs
    ]
    directed = {element.name for element, reverse in matching.links.values() if reverse is not None}
    directed |= {element.name for _, element in matching.batteries}
    return ForeignSchedule(stamps, "snapshot", series, directed)
