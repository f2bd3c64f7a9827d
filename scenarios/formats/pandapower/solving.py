"""Checks a net, and has pandapower solve a copy of it."""

import re
from contextlib import suppress
from copy import deepcopy

import numpy as np

from ...errors import InputError
from .tables import FLOW_OPTIONS, FURTHER_TABLES, Net, names_of, value_of

_BUS_COLUMN = re.compile(r"(?:from_|to_|hv_|mv_|lv_)?(bus|bus_dc)")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
#: pandapower makes arrays as long as the highest index.
_MOST_INDEX = 20_000_000
#: A solution with a voltage outside this range is no operating point.
_PLAUSIBLE_PU = (0.75, 1.5)


def _check_tables(net: Net, where: str) -> None:
    """pandapower's compiled code trusts its indices and flags, and a bad one would end the process."""
    import pandas

    for kind in [kind for kind in net if isinstance(net[kind], pandas.DataFrame)]:
        table = net[kind]
        if table.empty or kind.startswith(("res_", "_")):
            continue
        place = f"{where}, table {kind}"
        if (
            kind not in FURTHER_TABLES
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
            bad = values[~values.isin(allowed)]
            if len(bad):
                problem = f"{bad.tolist()[0]!r} names nothing in the net, or is neither true nor false"
                raise InputError(problem, "Correct it.", where=f"{where}, {kind} {bad.index[0]}", field=values.name)
        for column in known:
            table[column] = table[column].astype(bool if isinstance(known[column], list) else "int64")


def _apply_capability_curves(net: Net, notes: list[str]) -> None:
    if "reactive_capability_curve" not in net.gen:
        return
    for index, row in net.gen[net.gen.reactive_capability_curve.eq(True).fillna(False)].iterrows():
        table = net.q_capability_curve_table
        curve = table[table.id_q_capability_curve == row.id_q_capability_characteristic].sort_values("p_mw")
        for own, column in (("min_q_mvar", "q_min_mvar"), ("max_q_mvar", "q_max_mvar")):
            net.gen.loc[index, own] = np.interp(row.p_mw, curve.p_mw.to_numpy(float), curve[column].to_numpy(float))
        notes.append("Generators with a capability curve keep the reactive limits that it gives at their own output.")
    net.gen["reactive_capability_curve"] = net.sgen["reactive_capability_curve"] = False


def _give_each_island_a_slack(net: Net, notes: list[str]) -> None:
    from pandapower.topology import connected_components, create_nxgraph

    running, grids = net.gen[net.gen.in_service], net.ext_grid[net.ext_grid.in_service]
    graph = create_nxgraph(net, include_dclines=False, include_vsc=False, include_line_dc=False)
    for island in connected_components(graph):
        own = running[running.bus.isin(island)]
        if len(own) and not own.slack.any() and not grids.bus.isin(island).any():
            largest = max(own.index, key=lambda i: value_of(running.loc[i], "max_p_mw", running.p_mw[i]))
            net.gen.loc[largest, "slack"] = True
            notes.append(
                f"An island has no slack, so its largest generator, {names_of(net, 'gen', 'gen')[largest]}, is."
            )


def solved_copy(net: Net, where: str, notes: list[str]) -> Net:
    """The net with fresh results, as those that it holds may be older than its data. It has none if that fails."""
    import pandapower

    net = deepcopy(net)
    net["user_pf_options"] = {name: value for name, value in net.user_pf_options.items() if name in FLOW_OPTIONS}
    _check_tables(net, where)
    _apply_capability_curves(net, notes)
    _give_each_island_a_slack(net, notes)
    # With an SVC or the like "auto" starts flat, and behind a phase shift it may then end at a low-voltage root.
    starts = ["dc", "auto", "flat"]
    if len(net.res_bus) == len(net.bus):
        starts.append("results")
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
