"""The tables and first states that the equations run on."""

from math import inf, pi

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ridethrough.scenarios import Link, Plant, Store

from .equations import BUS, BUS_STATE, CONVERTER, CONVERTER_STATE, LOAD_TERM, UNIT_STATE, Network, States, System
from .exciters import EXCITER, describe_exciter, inner_loop_s, start_exciter
from .governors import GOVERNOR, governor_lags_s, start_governor
from .machine import MACHINE, base_of, describe_machine, start_machine
from .stabilisers import STABILISER, start_stabiliser
from .start import link_ends


def _table(count, dtype):
    return np.zeros(count, dtype).view(np.recarray)


def new_states(system):
    parts = ((system.machines, UNIT_STATE), (system.buses, BUS_STATE), (system.converters, CONVERTER_STATE))
    ends = np.cumsum([len(table) * dtype.itemsize // 8 for table, dtype in parts])
    vector = np.zeros(ends[-1])
    pieces = np.split(vector, ends[:-1])
    return States(vector, *(piece.view(dtype) for piece, (_, dtype) in zip(pieces, parts, strict=True)))


def responders(case):
    return [each for each in (*case.links, *case.plants, *case.stores) if each.responds]


def _stored_mwh(now, store):
    """What a store can give, and what it can take, at whichever end of the period has less."""
    one_way, energy_mwh = store.efficiency**0.5, [store.initial_energy_mwh]
    for p_mw in now.schedule.series(store.name)[: now.number]:
        energy_mwh.append(energy_mwh[-1] - now.case.period_h * (p_mw / one_way if p_mw > 0 else p_mw * one_way))
    return max(min(energy_mwh[-2:]), 0) * one_way, max(store.energy_mwh - max(energy_mwh[-2:]), 0) / one_way


def _describe_converter(c, start, converter):
    now, grid = start.period, start.grid
    p_mw, (low_mw, high_mw) = now.value(converter), now.range_mw(converter)
    if isinstance(converter, Plant) and converter.curtailable:
        low_mw = 0
    up_mw = min(high_mw - p_mw, now.value(converter, "response_up_mw", inf))
    down_mw = min(p_mw - low_mw, now.value(converter, "response_down_mw", inf))
    c.energy_up = c.energy_down = inf
    if isinstance(converter, Store):
        held_mwh, free_mwh = _stored_mwh(now, converter)
        # Giving up a scheduled charge takes no energy, and giving up a discharge takes no room.
        charging_mw, discharging_mw = max(-p_mw, 0), max(p_mw, 0)
        up_mw = min(up_mw, held_mwh / converter.response_duration_h + charging_mw)
        down_mw = min(down_mw, free_mwh / converter.response_duration_h + discharging_mw)
        c.charging, c.discharging = charging_mw / grid.base_mva, discharging_mw / grid.base_mva
        c.energy_up, c.energy_down = held_mwh * 3600 / grid.base_mva, free_mwh * 3600 / grid.base_mva
    if isinstance(converter, Link):
        ends = link_ends(converter, p_mw)
        c.bus, factor = grid.index[converter.supported_bus], ends.pop(converter.supported_bus)
        up_mw, down_mw = (factor * up_mw, factor * down_mw) if factor > 0 else (-factor * down_mw, -factor * up_mw)
        for bus, far in ends.items():
            c.far_bus, c.far_factor = grid.index[bus], far / factor
    else:
        c.bus = grid.index[converter.bus]
    size, c.area = converter.rating_mw / grid.base_mva, grid.area[c.bus]
    c.gain, c.inertia = size / converter.droop_pu if converter.droop_pu else 0, 2 * converter.inertia_s * size
    c.band = converter.dead_band_hz / start.case.nominal_hz[c.area]
    c.delay_s, c.lag_s, c.share = converter.response_delay_s, converter.response_time_s, 1
    c.up, c.down = max(up_mw, 0) / grid.base_mva, max(down_mw, 0) / grid.base_mva


def _start_unit(start, k, tables, x):
    case, now, unit = start.case, start.period, start.units[k]
    m, e, g, s = (table[k] for table in tables)
    m.bus = start.grid.index[unit.bus]
    m.area = start.grid.area[m.bus]
    nominal_hz, voltage = case.nominal_hz[m.area], complex(start.voltage[m.bus])
    describe_machine(m, case, unit, nominal_hz)
    machine_mva, g["size"] = m["size"] * start.grid.base_mva, 1
    current = complex(start.unit_mva[k] / machine_mva / voltage).conjugate()
    rated, _ = start_machine(m, x, 1, complex(unit.p_max_mw, -max(unit.q_max_mvar, 0)) / machine_mva)
    field, g.order = start_machine(m, x, voltage, current)

    if own := case.own_models.get((unit.name, "exciter")):
        describe_exciter(e, own.model, dict(own.parameters))
    elif (unit.name, "machine") not in case.own_models:
        data = case.machine(unit)
        values = {"K": data.exciter_gain, "TATB": data.exciter_lead_ratio, "TB": data.exciter_lag_s}
        values |= {"TE": data.exciter_time_s, "EMIN": data.field_min_pu, "EMAX": data.field_max_pu}
        describe_exciter(e, "SEXS", values)
    start_exciter(e, x, field, voltage, current)
    m.field_limit = max(rated * unit.field_limit_pct / 100, field + 1e-3) if e.kind else inf
    m.field_delay_s = unit.field_delay_s
    if own := case.own_models.get((unit.name, "stabiliser")):
        start_stabiliser(s, own, (0.0, 0.0, float(g.order), 0.0, abs(voltage)))
    if unit.governor != "none" and now.value(unit, "regulating", unit.regulation == "always"):
        own = case.own_models.get((unit.name, "governor"))
        turbine_mva, turbine_mw = base_of(own, unit), g.order * machine_mva
        armature_mw = turbine_mw - start.unit_mva[k].real
        low, high = ((mw + armature_mw) / turbine_mva for mw in now.range_mw(unit))
        g["size"] = turbine_mva / machine_mva
        power = turbine_mw / turbine_mva
        start_governor(g, x, unit, own, nominal_hz, power, start.unit_mva[k].real / turbine_mva, low, high)


def _load_terms(start):
    """By bus and term. The weights are scaled to add up to 1 at the starting voltage."""
    case, rows = start.case, {bus.name: [] for bus in start.case.buses}
    for row in case.load_models:
        rows[row.bus].append((row.p_weight, row.p_exponent, row.q_weight, row.q_exponent))
    terms = _table((len(rows), max(1, *map(len, rows.values()))), LOAD_TERM)
    for own, given, magnitude in zip(terms, rows.values(), abs(start.voltage), strict=True):
        for k, term in enumerate(given):
            own[k] = term
        if not own.p_weight.any():
            own.p_weight[0], own.p_exponent[0] = 1, case.settings.load_voltage_exponent
        if not own.q_weight.any():
            own.q_weight[0], own.q_exponent[0] = 1, 2
        own.p_weight /= (own.p_weight * magnitude**own.p_exponent).sum()
        own.q_weight /= (own.q_weight * magnitude**own.q_exponent).sum()
    return terms


def assemble(start):
    """The system and its steady state."""
    case, grid, count = start.case, start.grid, len(start.units)
    tables = [_table(count, dtype) for dtype in (MACHINE, EXCITER, GOVERNOR, STABILISER)]
    buses, converters = _table(grid.size, BUS), _table(len(responders(case)), CONVERTER)
    buses.area, buses.v0 = grid.area, abs(start.voltage)
    buses.damping, buses.rad_per_s = case.load_damping[grid.area], 2 * pi * case.nominal_hz[grid.area]
    for row, converter in zip(converters, responders(case), strict=True):
        _describe_converter(row, start, converter)
    room = np.zeros((2, grid.size), complex), np.zeros(grid.size), np.zeros(count, complex)
    system = System(
        *tables,
        buses,
        _load_terms(start),
        converters,
        case.settings.psse_torque,
        start.voltage.copy(),
        np.zeros(grid.areas),
        *room,
    )
    x = new_states(system)
    x.buses["angle"] = np.angle(start.voltage)
    for k, state in enumerate(x.units.view(np.recarray)):
        _start_unit(start, k, tables, state)
    return system, x


def shortest_lag_s(system):
    """Of all the lags, with the fast loops around some of them closed. The step must stay below about twice this."""
    lags_s = [
        system.machines.Td20 * system.machines.xd2 / system.machines.xd1,
        system.machines.Tq20 * system.machines.xd2 / system.machines.xq1,
        *governor_lags_s(system.governors),
        *(system.exciters[name] for name in ("TR", "TA", "TB", "TB1", "TE", "TF", "TF2", "Td", "TA2", "TA4", "TH")),
        *(system.stabilisers[name] for name in ("T1", "T2", "T3", "T4", "T5", "T6", "T7", "T8", "T9", "T10", "T11")),
        *(system.stabilisers[name] ** 0.5 for name in ("A2", "A4")),
        [inner_loop_s(exciter) for exciter in system.exciters],
    ]
    return min(lag_s for lag_s in np.concatenate(lags_s) if lag_s > 0)


def factorise(grid, system):
    """The network with the machines that are on, and each bus's load and injections as they now are."""
    buses, machines = system.buses, system.machines[system.machines.on > 0]
    shunt = (buses.load - buses.p) / np.maximum(abs(system.voltage), 0.7) ** 2 + 1j * (
        buses.q - buses.load_q
    ) / buses.v0**2
    diagonal = shunt.copy()
    np.add.at(diagonal, machines.bus, machines["size"] / (machines.ra + 1j * machines.xd2))
    factors = splu((grid.admittance + sparse.diags_array(diagonal)).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    lower, upper = sparse.tril(factors.L, -1, "csr"), sparse.triu(factors.U, 1, "csr")
    rows = [(part.indptr.astype(np.uint32), part.indices.astype(np.uint32), part.data) for part in (lower, upper)]
    orders = factors.perm_r.astype(np.uint32), factors.perm_c.astype(np.uint32)
    return Network(shunt, *orders, *rows, 1 / factors.U.diagonal())
