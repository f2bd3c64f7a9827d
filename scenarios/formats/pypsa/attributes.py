"""PyPSA's attributes: the defaults of those that bear on a schedule, and the names of those that do not."""

import re
from math import inf, nan

Value = str | float | bool

#: By table: the name that PyPSA before 1.0 gave its first column.
KINDS = {
    "buses": "Bus",
    "carriers": "Carrier",
    "generators": "Generator",
    "global_constraints": "GlobalConstraint",
    "line_types": "LineType",
    "lines": "Line",
    "links": "Link",
    "loads": "Load",
    "processes": "Process",
    "shunt_impedances": "ShuntImpedance",
    "storage_units": "StorageUnit",
    "stores": "Store",
    "transformer_types": "TransformerType",
    "transformers": "Transformer",
}
#: By table: the attribute that holds a component's size.
SIZES = {
    **dict.fromkeys(("generators", "links", "storage_units"), "p_nom"),
    **dict.fromkeys(("lines", "transformers"), "s_nom"),
    "stores": "e_nom",
}
#: PyPSA uses these only where a component is committable.
COMMITMENT = (
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time", "up_time_before"),
    *("down_time_before", "ramp_limit_start_up", "ramp_limit_shut_down", "p_nom_mod"),
)


def _each(names: str, default: Value) -> dict[str, Value]:
    return dict.fromkeys(names.split(), default)


#: Whichever of these a component states must be used, listed or refused.
_DEFAULTS: dict[str, Value] = {
    **_each("bus bus0 bus1 carrier", ""),
    **_each("committable maintainable cyclic_state_of_charge e_cyclic", False),
    **_each("p_nom_extendable s_nom_extendable e_nom_extendable", False),
    **_each("p_nom s_nom e_nom p_nom_mod p_min_pu e_min_pu q_set delay v_mag_pu_min", 0.0),
    **_each("marginal_cost marginal_cost_quadratic marginal_cost_storage spill_cost stand_by_cost", 0.0),
    **_each("start_up_cost shut_down_cost min_up_time min_down_time down_time_before", 0.0),
    **_each("state_of_charge_initial e_initial standing_loss inflow constant", 0.0),
    **_each("r x g b tap_side phase_shift phase_shift_min phase_shift_max", 0.0),
    **_each("p_max_pu e_max_pu s_max_pu sign up_time_before max_hours tap_ratio v_nom v_mag_pu_set", 1.0),
    **_each("efficiency efficiency_store efficiency_dispatch", 1.0),
    **_each("p_set p_init p_dispatch_set p_store_set state_of_charge_set e_set", nan),
    **_each("ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down", nan),
    **_each("e_sum_max v_ang_max v_mag_pu_max", inf),
    "e_sum_min": -inf,
    "active": True,
}
#: These matter only together with one of those above, which then has them read.
_SUPPORTING: dict[str, Value] = {
    **_each("type control", ""),
    **_each("p_nom_opt s_nom_opt e_nom_opt length tap_position x_pu", 0.0),
    **_each("p_nom_set s_nom_set e_nom_set", nan),
    **_each("r_per_length x_per_length c_per_length vsc vscr pfe i0 tap_neutral tap_step", 0.0),
    "num_parallel": 1.0,
    "f_nom": 50.0,
    "model": "t",
    "sense": "==",
    "carrier_attribute": "co2_emissions",
}
_OF_ONE_KIND: dict[tuple[str, str], Value] = {
    ("buses", "carrier"): "AC",
    ("global_constraints", "type"): "primary_energy",
    ("loads", "p_set"): 0.0,
    ("loads", "sign"): -1.0,
    ("shunt_impedances", "sign"): -1.0,
    ("storage_units", "p_min_pu"): -1.0,
}
#: Labels, derived values, and what concerns only investment, several periods or maintenance that is not asked for.
_NO_BEARING = re.compile(
    r"[pse]_nom_(min|max|mod)|(capital|overnight|fom)_cost|discount_rate|build_year|lifetime|terrain_factor|weight"
    r"|\w+_per_period|maintenance_\w+|cyclic_delay\d*|[rxgb]_pu(_eff)?|v_ang_min|y|unit|location|generator"
    r"|sub_network|investment_period|(bus|efficiency|delay)([2-9]|\d\d+)"
)
_RESULT = re.compile(
    r"[pq]\d*|e|mu(_\w+)?|status|start_up|shut_down|maintenance(_start)?|p_dispatch|p_store|state_of_charge|spill"
    r"|v_mag_pu|v_ang|marginal_price|loss|\w+_piecewise_opt|phase_shift_opt"
)
_READ_RESULTS = ("p", "p0", "p1", "status", "state_of_charge", "e")


def default_of(kind: str, attribute: str) -> Value | None:
    """None for an attribute that is never read."""
    return _OF_ONE_KIND.get((kind, attribute), _DEFAULTS.get(attribute, _SUPPORTING.get(attribute)))


def has_bearing(kind: str, attribute: str) -> bool:
    """Whether leaving an attribute out could change a schedule."""
    is_position = (kind, attribute) == ("buses", "x")
    is_derived = attribute == "v_nom" and kind != "buses"
    return attribute in _DEFAULTS and attribute != "carrier" and not is_position and not is_derived


def is_result(attribute: str) -> bool:
    return bool(_RESULT.fullmatch(attribute))


def is_custom(kind: str, attribute: str) -> bool:
    """Whether it is none of the attributes that PyPSA 1.4 has."""
    return default_of(kind, attribute) is None and not is_result(attribute) and not _NO_BEARING.fullmatch(attribute)


def is_wanted_series(kind: str, attribute: str) -> bool:
    """Most results are large and of no use here."""
    return attribute in _DEFAULTS or (attribute in _READ_RESULTS and kind in SIZES and SIZES[kind] != "s_nom")
