"""The buses and branches of a net. pandapower converts its switches, transformers and wards."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy

from ...arrays import Complexes
from ...schema.record import RawFields
from ..common.draft import Draft
from ..common.imported import numbered, rating, voltage_limits
from .tables import BusRows, Net, names_of, value_of

#: Tables that are read here, and so are kept from pandapower's conversion.
_READ_APART = ("sgen", "storage", "dcline", "svc", "tcsc", "ssc", "xward")
_DC_TABLES = ("vsc", "vsc_stacked", "vsc_bipolar", "bus_dc", "line_dc", "source_dc", "load_dc")
_RATED = ("line", "trafo", "trafo3w")

#: The columns of the converted matrices, which are MATPOWER's.
_BUS_COLUMNS = ("bus_i", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "basekv")
_BRANCH_COLUMNS = ("fbus", "tbus", "r", "x", "b", "ratea", "rateb", "ratec", "ratio", "angle")
_REFERENCE_BUS = 3


def _named(matrix: Complexes, columns: Sequence[str]) -> list[dict[str, float]]:
    return [dict(zip(columns, row, strict=False)) for row in matrix.real.tolist()]


class _Conversion:
    """The passive part of a net as pandapower's matrices."""

    def __init__(self, net: Net) -> None:
        from pandapower.converter.pypower import to_ppc

        passive = deepcopy(net)
        for kind in (*_READ_APART, *_DC_TABLES):
            if kind in net:
                passive[kind] = passive[kind].iloc[:0]
        # Without this column, and for other kinds of branch, the conversion writes a rating that means nothing.
        for kind in _RATED:
            table = passive[kind]
            table["max_loading_percent"] = [value_of(row, "max_loading_percent", 100) for _, row in table.iterrows()]
        options = {
            name: value for name, value in net.user_pf_options.items() if name in ("trafo_model", "switch_rx_ratio")
        }
        ppc: RawFields = to_ppc(passive, init="flat", mode="pf", check_connectivity=False, **options)
        lookups, kept = passive._pd2ppc_lookups, ppc["internal"]["branch_is"]
        self.buses = _named(ppc["bus"], _BUS_COLUMNS)
        self.branches = _named(ppc["branch"], _BRANCH_COLUMNS)
        in_service = net.bus.index[net.bus.in_service]
        #: By the index of a bus in service: its position in `buses`.
        self.position = {
            index: int(lookups["bus"][index]) for index in in_service if lookups["bus"][index] < len(self.buses)
        }
        spans = [range(*span) for kind, span in lookups["branch"].items() if kind in _RATED]
        self.rated = [any(k in span for span in spans) for k, is_kept in enumerate(kept) if is_kept]
        #: By branch, or empty if none has one.
        self.conductances_pu: list[float] = ppc["branch_g"][kept].real.tolist() if "branch_g" in ppc else []
        self.is_symmetrical = not any(key.endswith("_asym") for key in ppc)


def _add_buses(net: Net, converted: _Conversion, draft: Draft) -> None:
    names = names_of(net, "bus", "")
    first_index = {position: index for index, position in reversed(converted.position.items())}
    for position, row in enumerate(converted.buses):
        if position in first_index:
            index = first_index[position]
            name, given = names[index], net.bus.loc[index]
            values = voltage_limits(value_of(given, "min_vm_pu", 0), value_of(given, "max_vm_pu", 0))
        else:
            name, values = f"inner {position}", voltage_limits(0, 2)
        values |= {"load_mw": row["pd"], "load_mvar": row["qd"], "shunt_mw": row["gs"], "shunt_mvar": row["bs"]}
        reference = True if row["type"] == _REFERENCE_BUS else None
        draft.add(
            "buses", f"{draft.where}, bus {name}", name=name, base_kv=row["basekv"], reference=reference, **values
        )


def _add_branches(net: Net, converted: _Conversion, draft: Draft) -> None:
    buses, seen = draft.rows("buses"), Counter[str]()
    for k, row in enumerate(converted.branches):
        start, end, tap = buses[int(row["fbus"])], buses[int(row["tbus"])], row["ratio"] or 1
        name = numbered(f"{start['name']}-{end['name']}", seen)
        draft.add(
            "branches",
            f"{draft.where}, branch {name}",
            name=name,
            from_bus=start["name"],
            to_bus=end["name"],
            r_pu=row["r"],
            x_pu=row["x"],
            b_pu=row["b"],
            tap=tap,
            shift_deg=(row["angle"] + 180) % 360 - 180,
            rating_mva=rating(row["ratea"]) if converted.rated[k] else None,
        )
        if converted.conductances_pu:
            half_pu = converted.conductances_pu[k] / 2
            start["shunt_mw"] += half_pu * tap**-2 * net.sn_mva
            end["shunt_mw"] += half_pu * net.sn_mva


def read_network(net: Net, draft: Draft) -> BusRows:
    converted = _Conversion(net)
    _add_buses(net, converted, draft)
    _add_branches(net, converted, draft)
    if not converted.is_symmetrical:
        draft.notes.append("Unsymmetrical branches are read with the values of their from end.")
    buses = draft.rows("buses")
    return {index: buses[position] for index, position in converted.position.items()}
