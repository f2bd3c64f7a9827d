"""A PyPSA network as a case."""

from collections import defaultdict

from ...errors import InputError, listing
from ..common.draft import Draft
from ..common.request import Request
from .attributes import is_custom
from .branches import BASE_MVA, add_branches
from .buses import add_buses, add_stand_ins
from .csv_folder import is_csv_folder
from .energy import add_global_constraint
from .files import read_network
from .generators import add_fuel_supply, add_generator, add_injecting_load
from .layout import Layout, only_injects
from .links import add_link
from .network import Network
from .reading import Reading
from .snapshots import IN_ORDER, Clock
from .storage import add_bare_store, add_battery, add_storage_unit

_ADDERS = {"generators": add_generator, "storage_units": add_storage_unit, "stores": add_bare_store, "links": add_link}
_BRANCHES = ("lines", "transformers", "links")
_CONNECTED = (*_ADDERS, "lines", "transformers", "loads", "shunt_impedances")
#: Leaving these out would make another system of it.
_REFUSED = {
    "maintainable": ("its maintenance is yet to be planned", "Put the outage in p_max_pu, and clear it."),
    "delay": ("power cannot arrive late", "Clear it."),
}


def is_pypsa_folder(request: Request) -> bool:
    return is_csv_folder(request.path)


def _require_operation(network: Network) -> None:
    """Refuse what is no single horizon of one power system."""
    if not network.tables["buses"]:
        raise InputError("it is no PyPSA network with buses", "Check the file.", where=str(network.path))
    if network.has_investment_periods:
        remedy = "Export one period as a network of its own, with what is built by then."
        raise InputError("the network has investment periods", remedy, where=str(network.path), field="snapshots")
    for process in network.active("processes"):
        raise process.refusal("name", "a process cannot be read", "Write it as a link, or clear `active`.")
    for component in network.active(*_CONNECTED):
        ports = ("bus0", "bus1") if component.kind in _BRANCHES else ("bus",)
        for port in ports:
            network.named("buses", component.text(port), component.where, port)
        for port in sorted(component.ports.keys() - set(ports)):
            remedy = "Keep the electricity alone: remove the further ends, and add their cost to marginal_cost."
            raise component.refusal(port, "it joins more than two buses", remedy)
        for attribute, (problem, remedy) in _REFUSED.items():
            if component.states(attribute):
                raise component.refusal(attribute, problem, remedy)


def _require_one_sector(network: Network, layout: Layout) -> None:
    known = layout.batteries.keys() | layout.supplies.keys()
    for bus in network.every("buses"):
        if bus.name not in layout.off_grid or not layout.attached[bus.name]:
            continue
        links = [each for each in layout.attached[bus.name] if each.kind == "links"]
        others = {other for link in links for other in link.ports.values()} - {bus.name}
        if bus.name in known and layout.off_grid.isdisjoint(others):
            continue
        if bus.text("carrier").lower() == "dc":
            remedy = "Replace each DC connection with one link between its AC buses."
            raise bus.refusal("carrier", f"{bus.name!r} is part of a DC grid, which is not read from PyPSA", remedy)
        problem = (
            f"{bus.name!r} carries {bus.text('carrier')}, and is neither one store behind its links to the grid nor "
            "one supply of fuel"
        )
        remedy = "Replace that sector with the loads and generators that the grid sees, or set the carrier to AC."
        raise bus.refusal("carrier", problem, remedy)


def _add_settings(reading: Reading) -> None:
    network, clock, draft = reading.network, reading.clock, reading.draft
    name = network.attributes.get("name", "")
    draft.settings = {
        "name": network.path.resolve().stem if name in ("", "Unnamed Network") else name,
        "base_mva": BASE_MVA,
        "flow_limit": "mw",
        "periods": clock.snapshots,
        "period_minutes": round(60 * clock.period_h, 9),
    }
    if clock.start is not None:
        draft.settings["start"] = clock.start
    if clock.in_order:
        draft.notes.append(IN_ORDER)
    if odd := [name for name, hours in network.weightings.items() if (abs(hours - clock.period_h) > 1e-9).any()]:
        draft.notes.append(
            f"A period lasts {clock.period_h:g} h, but the snapshots' weightings differ from that for: {listing(odd)}. "
            "Prices and energies are scaled, so that they count as in PyPSA."
        )
    draft.notes.append(
        "Branch ratings bound active power, and every unit holds its bus's voltage whatever its control."
    )


def _list_the_rest(reading: Reading) -> None:
    """Whatever a component states and no part of the reader has asked for."""
    network = reading.network
    for component in network.every("buses", *_CONNECTED):
        if not component.is_active:
            reading.leave_out(component, "they are not active")
        if component in reading.left_out:
            continue
        if component.kind == "generators":
            # It only turns power into emissions.
            component.asked.add("efficiency")
            component.curves.pop("efficiency", None)
        for attribute in sorted(component.curves.keys() - {"capital_cost"}):
            raise component.refusal(attribute, "only a unit's marginal_cost may be a curve", "Give one value.")
        for attribute in component.unasked():
            reading.tell(f"A case cannot state the {attribute} of {{}}, so it is left out.", component)
    custom: dict[str, list[str]] = defaultdict(list)
    held = [(each.kind, attribute) for each in network.every("buses", *_CONNECTED) for attribute in each.static]
    for kind, attribute in dict.fromkeys(held + network.series_held):
        if is_custom(kind, attribute):
            custom[kind].append(attribute)
    reading.draft.notes += reading.sentences()
    for kind, attributes in custom.items():
        reading.draft.notes.append(f"These columns of the {kind} are not read: {listing(attributes, 30)}.")


def read_pypsa_case(request: Request) -> Draft:
    network = read_network(request.path, request.notes)
    _require_operation(network)
    layout, clock = Layout.of(network), Clock.of(network)
    _require_one_sector(network, layout)
    # A horizon that does not fit is refused when the profiles are cut to it.
    window = clock.window(request.horizon, request.zone) or slice(0, clock.snapshots)
    reading = Reading(network, layout, clock, window, Draft(str(request.path), notes=request.notes))
    _add_settings(reading)
    add_branches(reading, add_buses(reading))
    for component in network.active(*_ADDERS):
        if layout.on_grid(component):
            _ADDERS[component.kind](reading, component)
    for load in filter(only_injects, network.active("loads")):
        add_injecting_load(reading, load)
    for bus, supply in layout.supplies.items():
        add_fuel_supply(reading, bus, supply)
    for battery in layout.batteries.values():
        add_battery(reading, battery)
    for constraint in network.every("global_constraints"):
        add_global_constraint(reading, constraint)
    add_stand_ins(reading)
    _list_the_rest(reading)
    return reading.draft
