"""The dispatch in a solved PyPSA network's netCDF file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...case import Case, Element
from ...errors import InputError
from ...schema.converters import Link
from .series import ElementNames, ForeignSchedule, Series
from .timestamps import Stamp

if TYPE_CHECKING:
    import xarray


class _PypsaNetwork:
    """PyPSA leaves out an attribute or a series that is at its default throughout."""

    def __init__(self, data: "xarray.Dataset") -> None:
        self._data = data
        self.snapshots = data["generators_t_p"].shape[0]

    def names(self, component: str) -> list[str]:
        return self._data[f"{component}_i"].values.astype(str).tolist() if f"{component}_i" in self._data else []

    def static(self, component: str, attribute: str) -> dict[str, str | float]:
        if (key := f"{component}_{attribute}") not in self._data:
            return {}
        return dict(zip(self.names(component), self._data[key].values.tolist(), strict=True))

    def series(self, component: str, quantity: str) -> dict[str, Floats]:
        if (key := f"{component}_t_{quantity}") not in self._data:
            return {}
        return dict(zip(self.names(key), self._data[key].values.T, strict=True))

    def with_power(self, component: str, quantity: str) -> dict[str, Floats]:
        return {name: np.zeros(self.snapshots) for name in self.names(component)} | self.series(component, quantity)


def _areas_of_buses(network: _PypsaNetwork, case: Case) -> dict[str, set[int]]:
    """By PyPSA's bus: the case's areas that it stands for, by its name or else by the elements on it."""
    areas: dict[str, set[int]] = {}
    for component in ("generators", "storage_units"):
        for name, bus in network.static(component, "bus").items():
            if name.strip() not in case.position:
                continue
            element = case.element(name.strip())
            if not isinstance(element, Link):
                areas.setdefault(str(bus).strip(), set()).add(case.area_of(element))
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


def _powers(
    network: _PypsaNetwork, case: Case, names: ElementNames, where: str, notes: list[str], directed: set[str]
) -> Iterator[tuple[str, Floats]]:
    """Links whose buses show their direction are added to `directed`."""
    for component in ("generators", "storage_units"):
        signs = network.static(component, "sign")
        for name, p_mw in network.with_power(component, "p").items():
            element = case.element(names.element(name, where))
            injected_mw = p_mw * np.sign(signs.get(name, 1))
            if isinstance(element, Link) and element.to_bus is None:
                notes.append(f"PyPSA's {name} injects at the export's from_bus, so its sign is reversed.")
                injected_mw = -np.where(injected_mw < 0, injected_mw * (1 - element.loss_fraction), injected_mw)
            yield element.name, injected_mw
    areas, at_bus1 = _areas_of_buses(network, case), network.series("links", "p1")
    buses = [network.static("links", f"bus{end}") for end in (0, 1)]
    for name, p0_mw in network.with_power("links", "p0").items():
        element, p1_mw = case.element(names.element(name, where)), at_bus1.get(name, -p0_mw)
        reverse = _is_reversed(case, element, [str(end.get(name, "")).strip() for end in buses], areas)
        if reverse is not None:
            directed.add(element.name)
        if reverse:
            notes.append(f"PyPSA draws the link {name} the other way round, so its sign is reversed.")
            p0_mw, p1_mw = p1_mw, p0_mw
        elif reverse is None:
            notes.append(f"The buses of PyPSA's link {name} do not show its direction, so it is taken for the case's.")
        # PyPSA gives what each end takes out of its bus. Any element but a link is its injection.
        if isinstance(element, Link):
            yield element.name, np.where(p0_mw < 0, p0_mw, -p1_mw)
        else:
            yield element.name, -p1_mw


def _statuses(network: _PypsaNetwork, names: ElementNames, where: str) -> Iterator[tuple[str, Floats]]:
    for component in ("generators", "links"):
        active, given = network.static(component, "active"), network.series(component, "status")
        for name, committable in network.static(component, "committable").items():
            if committable and active.get(name, True):
                status = given.get(name, np.ones(network.snapshots))
                yield names.element(name, where), np.where(abs(status - status.round()) < 1e-4, status.round(), status)


def read_pypsa(path: Path, case: Case, names: ElementNames, notes: list[str]) -> ForeignSchedule:
    import xarray

    try:
        data = xarray.load_dataset(path, engine="h5netcdf")
        index = next(key for key in ("snapshots_snapshot", "snapshots_timestep", "snapshots") if key in data)
        times, network = data[index].values, _PypsaNetwork(data)
    except (OSError, KeyError, ValueError, StopIteration):
        raise InputError("it is not a solved PyPSA network", "Export it as netCDF-4.", where=str(path)) from None
    if "scenario" in data.coords or "scenarios" in data.coords:
        raise InputError("the network has scenarios", "Export one of them as a network of its own.", where=str(path))
    texts = (times.astype("datetime64[s]") if times.dtype.kind == "M" else times).astype(str).tolist()
    # A network that was given no snapshots has this one.
    texts = ["1"] if texts == ["now"] else texts
    directed: set[str] = set()
    found = {
        "p_mw": _powers(network, case, names, str(path), notes, directed),
        "on": _statuses(network, names, str(path)),
    }
    series = [
        Series(quantity, name, values.astype(float).tolist().__getitem__, lambda i: f"{path}, snapshot {texts[i]}")
        for quantity, pairs in found.items()
        for name, values in pairs
    ]
    return ForeignSchedule([Stamp(text, str(path)) for text in texts], "snapshot", series, directed)
