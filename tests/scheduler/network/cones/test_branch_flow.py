import numpy as np
import pyscipopt
import pytest
from grids import unit

from ridethrough.scenarios import Branch, Bus, Case, Profile, Settings
from ridethrough.validation import schedule

pytestmark = pytest.mark.filterwarnings("ignore")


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
