"""A net that was saved as JSON. pandapower's own loader imports what a file names, so only the tables are taken."""

from pathlib import Path
from typing import Any

from ...errors import InputError
from ...schema.record import RawFields
from ..common.documents import parse_json
from .tables import FLOW_OPTIONS, FURTHER_TABLES, Net, refusing

_PLAIN_TYPES = {"bool", "boolean", "float64", "float32", "int64", "Int64", "int32", "uint32", "uint64"}


def _add_table(net: Net, key: str, saved: RawFields, path: Path) -> None:
    import pandas

    if key not in FURTHER_TABLES and not isinstance(net.get(key), pandas.DataFrame):
        return
    split: Any = parse_json(saved["_object"], f"{path}, table {key}")
    table = pandas.DataFrame(split["data"], pandas.Index(split["index"], dtype="int64"), split["columns"])
    types = {name: kind for name, kind in saved.get("dtype", {}).items() if kind in _PLAIN_TYPES}
    # Controllers are objects, of which only the number matters.
    net[key] = table.iloc[:, :0] if key == "controller" else table.astype(types, errors="ignore")


def _refuse_splines(net: Net, path: Path) -> None:
    for kind in ("trafo", "trafo3w"):
        if "tap_dependent_impedance" in net[kind] and net[kind].tap_dependent_impedance.eq(True).any():
            problem = "its transformers have the spline characteristics of pandapower 2, which are code"
            remedy = "Give them a trafo_characteristic_table in pandapower 3, or pass the net in Python."
            raise InputError(problem, remedy, where=str(path), field="tap_dependent_impedance")


def net_from_json(path: Path, document: RawFields) -> Net:
    import pandapower

    net = pandapower.create_empty_network()
    with refusing("it is not a pandapower net", "Save it with to_json.", str(path)):
        saved = document.get("_object")
        # Content of another shape fails where it is used, and is refused.
        content: Any = parse_json(saved, str(path)) if isinstance(saved, str) else saved
        for key, value in content.items():
            if key in ("f_hz", "sn_mva", "version", "format_version") and isinstance(value, str | int | float):
                net[key] = value
            elif key == "user_pf_options" and isinstance(value, dict):
                net[key] = {
                    name: value[name] for name in FLOW_OPTIONS if isinstance(value.get(name), str | int | float)
                }
            elif isinstance(value, dict) and value.get("_class") == "DataFrame":
                _add_table(net, key, value, path)
        if "format_version" not in content:
            net["format_version"] = net["version"]
        _refuse_splines(net, path)
        controllers = len(net["controller"])
        net["controller"] = pandapower.create_empty_network().controller
        pandapower.convert_format(net)
        net["controller_count"] = controllers
    return net
