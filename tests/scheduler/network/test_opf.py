import numpy as np
import pandas as pd
import pyscipopt
import pytest
from grids import DATA, needs_data, unit
from peer import confirm

from ridethrough.scenarios import Branch, Bus, Case, Control, Profile, Settings, load_case
from ridethrough.validation import opf, schedule
from ridethrough.validation.papers.zhou import opf_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("name", "ac_cost", "cone_cost"),
    [
        ("case9", 373.83, 373.85),
        ("case14", 5371.50, 5371.61),
        ("case_ieee30", 5927.59, 5927.96),
        ("case57", 25337.79, 25336.96),
    ],
)
def test_zhous_cases_meet_their_references(name, ac_cost, cone_cost):
    exact, cones = opf(opf_case(name)), opf(opf_case(name), network="soc")
    assert (exact.cost, cones.cost) == pytest.approx((ac_cost, cone_cost), rel=2e-4)
    assert 0.999 * exact.cost < exact.lower_bound <= exact.cost
    assert name == "case57" or cones.cone_slack_mva < 1e-3


def published(problem):
    rows = pd.read_csv(DATA / "acdc" / "expected.csv")
    return rows[(rows.problem == problem) & (rows.formulation == "ACP")].groupby("case")


def close_to(row):
    return pytest.approx(row.value, **{"rel" if row.tol_kind == "rtol" else "abs": row.tol})


@needs_data
def test_ac_dc_objectives_equal_those_of_powermodelsacdc():
    cases = published("solve_acdcopf")
    assert len(cases) == 4
    for name, rows in cases:
        result = opf(load_case(DATA / "acdc" / name))
        assert [result.cost] * len(rows) == [close_to(row) for row in rows.itertuples()], name
        assert result.lower_bound <= result.cost


@needs_data
def test_ac_dc_power_flows_equal_those_of_powermodelsacdc():
    cases = published("solve_acdcpf")
    assert len(cases) == 3
    for name, rows in cases:
        case = load_case(DATA / "acdc" / name)
        result = opf(case, power_flow=True)
        plan, state = result.schedule, result.to_dataset().isel(period=0)
        v_dc = {each.dc_bus: plan.series(each.name, "v_dc_pu")[0] for each in case.terminals}
        ours = {f"busdc.{bus}.vm": v for bus, v in v_dc.items()}
        ours |= {f"gen.{each.name[1:]}.pg": plan.series(each.name)[0] / 100 for each in case.units}
        for bus in case.buses:
            ours[f"bus.{bus.name}.vm"] = state.base_voltage_pu.sel(bus=bus.name).item()
            ours[f"bus.{bus.name}.va"] = np.radians(state.base_angle_deg.sel(bus=bus.name).item())
        for each in case.terminals:
            lines = [line for line in case.dc_lines if each.dc_bus in (line.from_bus, line.to_bus)]
            v = v_dc[each.dc_bus]
            ours[f"convdc.{each.name[1:]}.pgrid"] = -plan.series(each.name)[0] / 100
            ours[f"convdc.{each.name[1:]}.pdc"] = sum(
                line.poles * v * (v_dc[line.from_bus] + v_dc[line.to_bus] - 2 * v) / line.r_pu for line in lines
            )
        for row in rows.itertuples():
            assert ours[row.quantity] == close_to(row), (name, row.quantity)


@pytest.mark.parametrize(
    "control",
    [
        Control(name="c", kind="tap", element="4-9", minimum=0.9, maximum=1.1),
        Control(name="c", kind="shift", element="5-6", minimum=-10, maximum=10),
        Control(name="c", kind="shunt", element="9", minimum=0, maximum=40),
    ],
    ids=lambda control: control.kind,
)
def test_a_control_lowers_the_cost_and_pandapower_agrees(control):
    case = load_case("ieee14", periods=1)
    fixed, free = (schedule(each, network="ac", gap=0) for each in (case, case.replace(controls=[control])))
    assert free.cost < fixed.cost - 0.01
    assert control.minimum <= free.schedule.series("c", "setting")[0] <= control.maximum
    confirm(free)


def test_a_load_beyond_the_lines_is_infeasible_and_named():
    case = opf_case("case9")
    result = opf(case.replace(branches=[branch.replace(rating_mva=55) for branch in case.branches]))
    assert (result.status, result.schedule) == ("infeasible", None)
    assert "MVA is left, most at bus" in result.message


def scip_cost(case):
    """The relaxation in products of voltages, which equals the branch-flow one, with exact cones."""
    model, cost, was_on = pyscipopt.Model(), 0, dict.fromkeys(case.position, 0)
    model.hideOutput()
    for t in range(case.periods):
        w = {bus.name: model.addVar(lb=bus.v_min_pu**2, ub=bus.v_max_pu**2) for bus in case.buses}
        p = {bus.name: -case.load_mw[i, t] / 100 for i, bus in enumerate(case.buses)}
        q = {bus.name: -case.load_mvar[i, t] / 100 for i, bus in enumerate(case.buses)}
        for each in case.units:
            on, start, mw, mvar = model.addVar(vtype="B"), model.addVar(), model.addVar(), model.addVar(lb=None)
            for x, low, high in ((mw, each.p_min_mw, each.p_max_mw), (mvar, each.q_min_mvar, each.q_max_mvar)):
                model.addConss([x >= low * on, x <= high * on])
            model.addCons(start >= on - was_on[each.name])
            cost += each.cost_per_mwh * mw + each.no_load_cost_per_h * on + each.start_cost * start
            p[each.bus], q[each.bus], was_on[each.name] = p[each.bus] + mw / 100, q[each.bus] + mvar / 100, on
        for line in case.branches:
            y, cos, sin = 1 / complex(line.r_pu, line.x_pu), model.addVar(), model.addVar(lb=None)
            model.addCons(cos**2 + sin**2 <= w[line.from_bus] * w[line.to_bus])
            for bus, sign in ((line.from_bus, 1), (line.to_bus, -1)):
                p[bus] = p[bus] - (y.real * (w[bus] - cos) - sign * y.imag * sin)
                q[bus] = q[bus] + (y.imag * (w[bus] - cos) + sign * y.real * sin) + line.b_pu / 2 * w[bus]
        model.addConss([balance == 0 for balance in (*p.values(), *q.values())])
    model.setObjective(cost)
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


@pytest.mark.parametrize("seed", range(3))
def test_the_cone_commitment_equals_scips(seed):
    draw = np.random.default_rng(seed).uniform
    buses = [
        Bus(name=x, load_mw=draw(20, 60), load_mvar=draw(5, 25), load_profile="load", v_min_pu=0.96, v_max_pu=1.04)
        for x in "abcd"
    ]
    lines = [
        Branch(name=x + y, from_bus=x, to_bus=y, r_pu=draw(0.02, 0.08), x_pu=draw(0.1, 0.25), b_pu=0.02)
        for x, y in ("ab", "bc", "cd", "da")
    ]
    limits = {"p_min_mw": 20, "p_max_mw": 140, "q_min_mvar": -30, "q_max_mvar": 50, "initial_status_h": -5}
    units = [
        unit(f"G{x}", x, cost_per_mwh=draw(10, 40), no_load_cost_per_h=draw(50, 300), start_cost=draw(0, 400), **limits)
        for x in "abc"
    ]
    case = Case(Settings(periods=3), buses, lines, units=units, profiles=[Profile(name="load", values=(0.5, 1.4, 0.8))])
    assert schedule(case, network="soc", loop_constraint=False, gap=0).cost == pytest.approx(scip_cost(case), rel=2e-5)
