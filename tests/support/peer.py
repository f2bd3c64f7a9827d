"""A schedule's period in pandapower, built from the case's tables and the schedule's set points alone."""

import numpy as np
import pandapower as pp
import pytest
from pandapower.converter.pypower import from_ppc


def as_pandapower(case, schedule, period):
    """The last online unit is the slack. Links must be lossless and draw no reactive power."""

    def scheduled(name, quantity, usual=0.0):
        value = schedule.series(name, quantity)[period - 1]
        return usual if np.isnan(value) else value

    def setting(kind, name, usual):
        controls = (control.name for control in case.controls if (control.kind, control.element) == (kind, name))
        return next((scheduled(control, "setting", usual) for control in controls), usual)

    at = {bus.name: i for i, bus in enumerate(case.buses)}
    load_mva = case.load_mw[:, period - 1] + 1j * case.load_mvar[:, period - 1]
    for each in (*case.links, *case.plants, *case.stores, *case.terminals):
        if bus := getattr(each, "bus", None) or getattr(each, "to_bus", None):
            load_mva[at[bus]] -= scheduled(each.name, "p_mw") + 1j * scheduled(each.name, "q_mvar")
    online = [unit for unit in case.units if scheduled(unit.name, "on")]
    kinds = {unit.bus: 2 for unit in online} | {online[-1].bus: 3}
    buses = [
        [i, kinds.get(bus.name, 1), mva.real, mva.imag, bus.shunt_mw, shunt_mvar, 1, 1, 0, bus.base_kv, 1, 2, 0]
        for i, (bus, mva) in enumerate(zip(case.buses, load_mva, strict=True))
        for shunt_mvar in [setting("shunt", bus.name, bus.shunt_mvar)]
    ]
    units = [
        [at[u.bus], scheduled(u.name, "p_mw"), 0, u.q_max_mvar, u.q_min_mvar, v_set_pu, 100, 1, 1e4, 0]
        for u in online
        for v_set_pu in [scheduled(u.name, "v_set_pu", u.v_set_pu)]
    ]
    branches = [
        [at[b.from_bus], at[b.to_bus], b.r_pu, b.x_pu, b.b_pu, 1e3, 0, 0, *ratio, 1, -360, 360]
        for b in case.branches
        for ratio in [(setting("tap", b.name, b.tap), setting("shift", b.name, b.shift_deg))]
    ]
    tables = {"bus": np.array(buses), "gen": np.array(units), "branch": np.array(branches)}
    return from_ppc({"version": "2", "baseMVA": 100, **tables}, f_hz=50)


def confirm(result):
    """Assert that pandapower finds a result's voltages and flows in every period, and that they keep their limits."""
    case, plan, ours = result.case, result.schedule, result.to_dataset()
    for t in range(case.periods):
        net = as_pandapower(case, plan, t + 1)
        pp.runpp(net, enforce_q_lims=True, tolerance_mva=1e-9, numba=False, trafo_model="pi", init="dc")
        voltage_pu = net.res_bus.vm_pu.values
        assert ours.base_voltage_pu.values[t] == pytest.approx(voltage_pu, abs=2e-5)
        assert all(
            bus.v_min_pu - 1e-5 <= v <= bus.v_max_pu + 1e-5 for bus, v in zip(case.buses, voltage_pu, strict=True)
        )
        slack = [unit for unit in case.units if plan.series(unit.name, "on")[t]][-1]
        assert net.res_ext_grid.p_mw.item() == pytest.approx(plan.series(slack.name)[t], abs=0.05)
        assert slack.q_min_mvar - 0.05 <= net.res_ext_grid.q_mvar.item() <= slack.q_max_mvar + 0.05
        lookup = net._from_ppc_lookups["branch"]
        for i, (branch, row, table) in enumerate(zip(case.branches, lookup.element, lookup.element_type, strict=True)):
            flows = net[f"res_{table}"].loc[int(row)]
            ends = ("hv", "lv") if table == "trafo" else ("from", "to")
            apparent = case.settings.flow_limit == "mva"
            flow_mva = max(np.hypot(flows[f"p_{end}_mw"], apparent * flows[f"q_{end}_mvar"]) for end in ends)
            if branch.rating_mva:
                assert flow_mva <= branch.rating_mva + 0.02
                assert ours.base_loading_pct.values[t, i] * branch.rating_mva / 100 == pytest.approx(flow_mva, abs=0.05)
