"""The tables of a pandapower net. Its own JSON loader imports what a file names, so only the tables are taken."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..common.documents import parse_json

_PLAIN_TYPES = {"bool", "boolean", "float64", "float32", "int64", "Int64", "int32", "uint32", "uint64"}
#: Tables of numbers that an empty net does not have.
_FURTHER_TABLES = ("trafo_characteristic_table", "shunt_characteristic_table", "q_capability_curve_table")
#: Those of a net's own options for its power flow that change the grid's equations.
_OPTIONS = ("trafo_model", "switch_rx_ratio", "voltage_depend_loads", "distributed_slack")
_BUS_COLUMN = re.compile(r"(?:from_|to_|hv_|mv_|lv_)?(bus|bus_dc)")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
#: pandapower makes arrays as long as the highest index.
_MOST_INDEX = 20_000_000
#: A solution with a voltage outside this range is no operating point.
_PLAUSIBLE_PU = (0.75, 1.5)


@contextmanager
def refusing(problem: str, remedy: str, where: str) -> Iterator[None]:
    """pandapower has no error of its own for bad tables, and gives its advice as warnings and logs."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError, Warning) as error:
        raise InputError(f"{problem}: {error!r}", remedy, where=where) from None
    finally:
        logger.setLevel(level)


def net_from_json(path: Path, document: dict[str, Any]) -> Any:
    import pandapower
    import pandas

    net: Any = pandapower.create_empty_network()
    with refusing("it is not a pandapower net", "Save it with to_json.", str(path)):
        content: Any = document.get("_object")
        content = parse_json(content, str(path)) if isinstance(content, str) else content
        for key, value in content.items():
            if key in ("f_hz", "sn_mva", "version", "format_version") and isinstance(value, str | int | float):
                net[key] = value
            elif key == "user_pf_options" and isinstance(value, dict):
                net[key] = {name: value[name] for name in _OPTIONS if isinstance(value.get(name), str | int | float)}
            elif (
                isinstance(value, dict)
                and value.get("_class") == "DataFrame"
                and (key in _FURTHER_TABLES or isinstance(net.get(key), pandas.DataFrame))
            ):
                split = parse_json(value["_object"], f"{path}, table {key}")
                table = pandas.DataFrame(split["data"], pandas.Index(split["index"], dtype="int64"), split["columns"])
                types = {name: kind for name, kind in value.get("dtype", {}).items() if kind in _PLAIN_TYPES}
                # Controllers are objects, of which only the number matters.
                net[key] = table.iloc[:, :0] if key == "controller" else table.astype(types, errors="ignore")
        if "format_version" not in content:
            net["format_version"] = net["version"]
        for kind in ("trafo", "trafo3w"):
            if net[kind].get("tap_dependent_impedance", pandas.Series()).eq(True).any():
                problem = "its transformers have the spline characteristics of pandapower 2, which are code"
                remedy = "Give them a trafo_characteristic_table in pandapower 3, or pass the net in Python."
                raise InputError(problem, remedy, where=str(path), field="tap_dependent_impedance")
        controllers, net["controller"] = len(net.controller), pandapower.create_empty_network().controller
        pandapower.convert_format(net)
        net["controller_count"] = controllers
    return net


def value_of(row: Any, column: str, default: float) -> float:
    import pandas

    value = row.get(column)
    return default if pandas.isna(value) else float(value)


def names_of(table: Any, kind: str) -> dict[Any, str]:
    """The table's own names, if every row has a different one."""
    own = [
        str(name).strip()
        for name in table.name
        if isinstance(name, str | int | float | np.number) and name == name and str(name).strip()
    ]
    unique = len(set(own)) == len(table)
    return dict(zip(table.index, own if unique else (f"{kind} {i}".strip() for i in table.index), strict=True))


def result_of(net: Any, kind: str, index: Any, column: str, default: float) -> float:
    results = net[f"res_{kind}"]
    return value_of(results.loc[index], column, default) if index in results.index else default


def _check_tables(net: Any, where: str) -> None:
    """pandapower's compiled code trusts its indices and flags, and a bad one would end the process."""
    import pandas

    tables: dict[str, Any] = {kind: table for kind, table in net.items() if isinstance(table, pandas.DataFrame)}
    for kind, table in tables.items():
        if table.empty or kind.startswith(("res_", "_")):
            continue
        place = f"{where}, table {kind}"
        if (
            kind not in _FURTHER_TABLES
            and table.index.dtype.kind in "iu"
            and not 0 <= table.index.min() <= table.index.max() < _MOST_INDEX
        ):
            problem = f"an index is outside 0 to {_MOST_INDEX:,}"
            raise InputError(problem, "Renumber with create_continuous_elements_index.", where=place)
        if not table.index.is_unique or not table.columns.is_unique:
            raise InputError("an index or a column appears twice", "Remove one.", where=place)
        known = {column: net[match[1]].index for column in table if (match := _BUS_COLUMN.fullmatch(str(column)))}
        known |= {column: [True, False] for column in ("in_service", "closed", "slack") if column in table}
        checks = [(table[column], allowed) for column, allowed in known.items()]
        if kind == "switch":
            checks += [(table.element[table.et == code], net[name].index) for code, name in _SWITCHED.items()]
        for values, allowed in checks:
            if len(bad := values[~values.isin(allowed)]):
                problem = f"{bad.tolist()[0]!r} names nothing in the net, or is neither true nor false"
                raise InputError(problem, "Correct it.", where=f"{where}, {kind} {bad.index[0]}", field=values.name)
        for column in known:
            table[column] = table[column].astype(bool if isinstance(known[column], list) else "int64")


def _apply_capability_curves(net: Any, notes: list[str]) -> None:
    if "reactive_capability_curve" not in net.gen:
        return
    for index, row in net.gen[net.gen.reactive_capability_curve.eq(True).fillna(False)].iterrows():
        table = net.q_capability_curve_table
        curve = table[table.id_q_capability_curve == row.id_q_capability_characteristic].sort_values("p_mw")
        for own, column in (("min_q_mvar", "q_min_mvar"), ("max_q_mvar", "q_max_mvar")):
            net.gen.loc[index, own] = np.interp(row.p_mw, curve.p_mw.to_numpy(float), curve[column].to_numpy(float))
        notes.append("Generators with a capability curve keep the reactive limits that it gives at their own output.")
    net.gen["reactive_capability_curve"] = net.sgen["reactive_capability_curve"] = False


def _give_each_island_a_slack(net: Any, notes: list[str]) -> None:
    from pandapower.topology import connected_components, create_nxgraph

    running, grids = net.gen[net.gen.in_service], net.ext_grid[net.ext_grid.in_service]
    graph = create_nxgraph(net, include_dclines=False, include_vsc=False, include_line_dc=False)
    for island in connected_components(graph):
        own = running[running.bus.isin(island)]
        if len(own) and not own.slack.any() and not grids.bus.isin(island).any():
            largest = max(own.index, key=lambda i: value_of(running.loc[i], "max_p_mw", running.p_mw[i]))
            net.gen.loc[largest, "slack"] = True
            notes.append(f"An island has no slack, so its largest generator, {names_of(net.gen, 'gen')[largest]}, is.")


def solved_copy(net: Any, where: str, notes: list[str]) -> Any:
    """The net with fresh results, as those that it holds may be older than its data. It has none if that fails."""
    import pandapower

    net = deepcopy(net)
    net["user_pf_options"] = {name: value for name, value in net.user_pf_options.items() if name in _OPTIONS}
    _check_tables(net, where)
    _apply_capability_curves(net, notes)
    _give_each_island_a_slack(net, notes)
    # With an SVC or the like "auto" starts flat, and behind a phase shift it may then end at a low-voltage root.
    starts = ["dc", "auto", "flat", *(["results"] if len(net.res_bus) == len(net.bus) else [])]
    for limited in (True, False):
        for start in starts:
            trial = deepcopy(net)
            with suppress(pandapower.LoadflowNotConverged, np.linalg.LinAlgError, NotImplementedError):
                pandapower.runpp(trial, numba=False, lightsim2grid=False, enforce_q_lims=limited, init=start)
                if trial.res_bus.vm_pu.dropna().between(*_PLAUSIBLE_PU).all():
                    return trial
    notes.append(
        "pandapower finds no power flow with plausible voltages. An SVC or SSC that controls its voltage holds it in "
        "ours, with no limit, and other compensators and converters are at their set points or at 0."
    )
    for key in [key for key in net if key.startswith("res_")]:
        net[key] = net[key].iloc[:0]
    return net
