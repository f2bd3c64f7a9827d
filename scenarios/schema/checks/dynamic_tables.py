"""Checks that dynamic models and relays fit the rest of their case."""

from collections import defaultdict

from ...errors import RowError
from ..acdc import Terminal
from ..converters import Link, Plant, Store
from ..dynamic_models import BELOW_ANY_HZ, BEYOND_ANY_PU, DynamicModel
from ..equipment import Unit
from ..model_library import PLANT_COMPANIONS, PLANT_ROLES, ROLE_OF
from ..tables import Tables
from .names import require_known


def _trip_settings_problem(case: Tables, own: DynamicModel) -> str:
    """DERA1's, which become relays."""
    v, bus = dict(own.parameters), case.bus_of(case.element(own.unit)) or ""
    nominal_hz = float(case.nominal_hz[case.network.area_at(bus)])
    if negative := [name for name in ("tvl0", "tvl1", "tvh0", "tvh1", "tfl", "tfh") if v[name] < 0]:
        return f"{negative[0]} is negative"
    if v["VtripFlag"] and not v["vl0"] <= v["vl1"] < 1 < v["vh1"] <= v["vh0"]:
        return "vl0, vl1, 1, vh1 and vh0 do not rise in that order"
    if v["VtripFlag"] and not 0 <= v["Vrfrac"] <= 1:
        return "Vrfrac is not between 0 and 1"
    if v["FtripFlag"] and not v["fl"] < nominal_hz < v["fh"]:
        return f"fl and fh do not lie on either side of {nominal_hz:g} Hz"
    return "Vpr is not below 1" if v["FtripFlag"] and v["Vpr"] >= 1 else ""


def _check_own_models(case: Tables) -> None:
    require_known(case, "dynamic_models", "unit", {row.name for row in (*case.units, *case.plants)}, "unit or plant")
    require_known(case, "dynamic_models", "model", ROLE_OF, "supported model")
    require_known(case, "dynamic_models", "bus", case.network.position, "bus")
    branches = {sign + branch.name for branch in case.branches for sign in ("", "-")}
    require_known(case, "dynamic_models", "branch", branches, "branch")
    for row, own in enumerate(case.dynamic_models):
        role, converter = ROLE_OF[own.model], case.own_models.get((own.unit, "converter"))
        needed = ("electrical control",) if own.model == "REGCA1" else PLANT_COMPANIONS.get(role, ())
        problem = ""
        if case.own_models[own.unit, role] is not own:
            problem = f"{own.unit} has a second {role}"
        elif (role in PLANT_ROLES) != isinstance(case.element(own.unit), Plant):
            problem = (
                f"{own.model} is a model of a {'plant' if role in PLANT_ROLES else 'unit'}, and {own.unit} is none"
            )
        elif lacking := [each for each in needed if (own.unit, each) not in case.own_models]:
            problem = f"{own.unit}'s {own.model} needs a model of the {lacking[0]}"
        elif role == "electrical control" and converter is not None and converter.model != "REGCA1":
            problem = f"{own.unit}'s {converter.model} has its own control"
        elif (own.bus or own.branch) and own.model != "REPCA1":
            problem = "only REPCA1 takes a bus or a branch"
        if problem:
            raise RowError("dynamic_models", row, "model", problem, "Correct the models of that element.")
        if own.model == "DERA1" and (problem := _trip_settings_problem(case, own)):
            raise RowError("dynamic_models", row, "parameters", problem, f"Correct {own.unit}'s DERA1.")


def _is_inverter(element: object) -> bool:
    if isinstance(element, Terminal):
        return element.kind == "vsc" and element.bus is not None
    return isinstance(element, Plant | Store) or (isinstance(element, Link) and not element.mvar_per_mw)


def _check_converters(case: Tables) -> None:
    lccs = {link.name for link in case.links if link.mvar_per_mw}
    require_known(case, "lcc_models", "name", lccs, "link with mvar_per_mw")
    inverters = {element.name for element in case.elements if _is_inverter(element)}
    require_known(case, "inverters", "name", inverters, "plant, store, VSC link or VSC terminal")
    for row, inverter in enumerate(case.inverters):
        element = case.element(inverter.name)
        if (inverter.name, "converter") in case.own_models:
            raise RowError("inverters", row, "name", "the plant has its own dynamic models", "Remove one of the two.")
        if inverter.control != "forming":
            continue
        if not isinstance(element, Plant | Store):
            raise RowError("inverters", row, "control", "only a plant or a store can form the grid", "Use following.")
        if not element.responds:
            problem = "a grid-forming inverter needs a droop or an inertia"
            raise RowError("inverters", row, "control", problem, f"Give {inverter.name} its droop_pu or inertia_s.")
        if element.response_delay_s:
            problem = "a grid-forming inverter responds with no delay"
            raise RowError("inverters", row, "control", problem, f"Leave {inverter.name}'s response_delay_s empty.")


def _check_relays(case: Tables) -> None:
    trippable = case.position.keys() - {row.name for row in (*case.controls, *case.offers)}
    for table in ("watched_relays", "bus_relays"):
        require_known(case, table, "bus", case.network.position, "bus")
        require_known(case, table, "trips", trippable, "element")
    require_known(case, "bus_relays", "sheds_at", case.network.position, "bus")
    for row, relay in enumerate(case.bus_relays):
        nominal = 1.0 if relay.quantity == "voltage_pu" else float(case.nominal_hz[case.network.area_at(relay.bus)])
        for field, level, sign in (("low", relay.low, 1), ("high", relay.high, -1)):
            if relay.quantity == "frequency_hz" and level is not None and sign * (level - nominal) >= 0:
                problem = f"it would pick up at the nominal {nominal:g} Hz"
                raise RowError("bus_relays", row, field, problem, "Give it in absolute Hz.")
            if relay.quantity == "voltage_pu" and level is not None and level >= BEYOND_ANY_PU:
                problem = f"no voltage reaches {level:g} pu"
                raise RowError("bus_relays", row, field, problem, "Give it per unit, not in kV or per cent.")
        if relay.quantity == "frequency_hz" and 0 < (relay.low or 0) < BELOW_ANY_HZ:
            problem = f"no frequency falls to {relay.low:g} Hz"
            raise RowError("bus_relays", row, "low", problem, "Give it in absolute Hz.")
        if relay.fraction < 1 and relay.trips and isinstance(case.element(relay.trips), Unit | Link):
            raise RowError("bus_relays", row, "fraction", "a unit or a link trips whole", "Leave it empty.")


def check_dynamic_tables(case: Tables) -> None:
    _check_own_models(case)
    _check_converters(case)
    _check_relays(case)
    require_known(case, "load_models", "bus", case.network.position, "bus")
    require_known(case, "omitted_models", "unit", {row.name for row in (*case.units, *case.plants)}, "unit or plant")
    for field in ("p_weight", "q_weight"):
        totals: dict[str, float] = defaultdict(float)
        for term in case.load_models:
            totals[term.bus] += getattr(term, field)
        for row, term in enumerate(case.load_models):
            if totals[term.bus] <= 0 and getattr(term, field):
                problem = f"the weights of bus {term.bus!r} do not add up to more than 0"
                raise RowError("load_models", row, field, problem, "Correct them.")
