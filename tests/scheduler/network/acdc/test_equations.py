import numpy as np
import pandas as pd
import pytest
from grids import DATA, needs_data
from peer import confirm

from ridethrough.scenarios import Control, load_case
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
