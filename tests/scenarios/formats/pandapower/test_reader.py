"""Each net is read live and from JSON, and must have the voltages of pandapower's own power flow."""

from copy import deepcopy

import pandapower as pp
import pandas as pd
import pytest

from ridethrough.scenarios import InputError, load_case, write_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation import opf, validate
from ridethrough.validation.studies.given import own_dispatch

pytestmark = pytest.mark.filterwarnings("ignore")


def add_island(net):
    """Two generators, of which the first is the slack, and two loads. Returns the buses."""
    buses = [pp.create_bus(net, 230, name=f"b{len(net.bus)}") for _ in range(4)]
    for start, end in ((0, 1), (1, 2), (2, 3)):
        pp.create_line_from_parameters(net, buses[start], buses[end], 40, 0.05, 0.4, 9, 2)
    limits = {"min_p_mw": 0, "max_p_mw": 500, "min_q_mvar": -300, "max_q_mvar": 300}
    pp.create_gen(net, buses[0], 0, 1.02, slack=True, slack_weight=1, **limits)
    pp.create_gen(net, buses[1], 100, 1.01, slack_weight=1, **limits)
    pp.create_load(net, buses[2], 150, 40)
    pp.create_load(net, buses[3], 100, 30, scaling=0.8)
    return buses


def limited_slack(net):
    net.gen.loc[0, ["min_q_mvar", "max_q_mvar"]] = -1, 1


def second_slack(net):
    pp.create_gen(net, 3, 0, 1.0, slack=True, min_p_mw=0, max_p_mw=500)


def distributed_slack(net):
    pp.set_user_pf_options(net, distributed_slack=True)


def stale_results(net):
    pp.runpp(net, numba=False)
    net.load.p_mw *= 1.3


def load_models(net):
    net.load.loc[1, ["const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent"]] = (
        30,
        50,
        60,
        20,
    )


def tap_table(net):
    low = pp.create_bus(net, 110, name="b4")
    pp.create_load(net, low, 60, 20)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -1, "tap_max": 1, "tap_pos": 1, "tap_step_percent": 1}
    table = {"tap_changer_type": "Ratio", "tap_dependency_table": True, "id_characteristic_table": 0}
    pp.create_transformer_from_parameters(net, 3, low, 100, 230, 110, 0.3, 10, 30, 0.1, **tap, **table)
    steps = {"step": [-1, 0, 1], "voltage_ratio": [1.03, 1, 0.96], "vk_percent": [9, 10, 16], "vkr_percent": 0.4}
    net["trafo_characteristic_table"] = pd.DataFrame({"id_characteristic": 0, "angle_deg": 0.0, **steps})


def shunt_table(net):
    pp.create_shunt(net, 3, -5, step=2, max_step=2, step_dependency_table=True, id_characteristic_table=0)
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-5.0, -45.0], "p_mw": 0.1}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)


def compensators(net):
    pp.create_svc(net, 3, 200, -400, 1.0, 140)
    pp.create_asymmetric_load(net, 2, 5, 6, 7, 1, 1, 1)


def statcom(net):
    pp.create_ssc(net, 3, 0, 20, 1.0)


def extended_ward(net):
    pp.create_xward(net, 3, 10, 3, 5, 2, 1, 50, 1.02)


def series_capacitor(net):
    far = pp.create_bus(net, 230, name="b4")
    pp.create_line_from_parameters(net, 0, far, 120, 0.05, 0.4, 9, 2)
    pp.create_tcsc(net, far, 3, 1, -10, 50, 170, controllable=False)


def dc_line(net):
    pp.create_dcline(net, 2, add_island(net)[3], 80, 2, 0.5, 1.0, 1.01, max_p_mw=100)


def converters(net, ac_mode="q_mvar", ac_value=10):
    far, ends = add_island(net)[3], [pp.create_bus_dc(net, 320) for _ in range(2)]
    pp.create_line_dc_from_parameters(net, *ends, 100, 0.02, 2)
    pp.create_vsc(net, 2, ends[0], 0.2, 15, 0.5, 0.4, ac_mode, ac_value, "vm_pu", 1.02)
    pp.create_vsc(net, far, ends[1], 0.2, 15, 0.5, 0.4, "q_mvar", -20, "p_mw", 90)


def converters_that_hold_a_voltage(net):
    converters(net, "vm_pu", 1.0)


def net_with(change):
    net = pp.create_empty_network(sn_mva=100)
    add_island(net)
    change(net)
    return net


@pytest.mark.parametrize(
    "change",
    [
        limited_slack,
        second_slack,
        distributed_slack,
        stale_results,
        load_models,
        tap_table,
        shunt_table,
        compensators,
        statcom,
        extended_ward,
        series_capacitor,
        dc_line,
        converters,
        converters_that_hold_a_voltage,
    ],
)
def test_an_unsolved_net_gets_pandapowers_power_flow(change, tmp_path):
    net = net_with(change)
    pp.to_json(net, tmp_path / "net.json")
    pp.runpp(solved := deepcopy(net), numba=False)
    case = load_case(tmp_path / "net.json")
    point = OperatingPoint.of(case, own_dispatch(case, []), 1)
    voltages_pu = abs(point.flow.voltage_pu)[[case.network.position[name] for name in net.bus.name]]
    assert voltages_pu == pytest.approx(solved.res_bus.vm_pu.values, abs=2e-5)
    assert point.unit_p_mw == pytest.approx(solved.res_gen.p_mw.values, abs=0.05)
    assert point.p_mw[len(case.elements) - len(net.vsc) :] == pytest.approx(-solved.res_vsc.p_mw.values, abs=0.05)
    write_case(case, tmp_path / "copy")
    assert load_case(tmp_path / "copy") == case


@pytest.mark.parametrize("kind", ["svc", "ssc"])
def test_a_compensator_beside_a_phase_shift_is_not_left_at_a_low_voltage_root(kind):
    net = pp.create_empty_network(sn_mva=100)
    buses = [pp.create_bus(net, kv) for kv in (380, 110, 20)]
    pp.create_gen(net, buses[0], 100, slack=True, min_p_mw=0, max_p_mw=600)
    pp.create_transformer(net, buses[0], buses[1], "160 MVA 380/110 kV")
    pp.create_transformer(net, buses[1], buses[2], "63 MVA 110/20 kV")
    pp.create_load(net, buses[1], 80, 20)
    pp.create_load(net, buses[2], 30, 10)
    # A generator of no power holds the voltage just as they do.
    pp.create_gen(held := deepcopy(net), buses[1], 0, 1.0)
    pp.runpp(held, numba=False)
    if kind == "svc":
        pp.create_svc(net, buses[1], 1, -10, 1.0, 130)
    else:
        pp.create_ssc(net, buses[1], 0, 5, 1.0)
    case = load_case(net)
    point = OperatingPoint.of(case, own_dispatch(case, []), 1)
    assert abs(point.flow.voltage_pu) == pytest.approx(held.res_bus.vm_pu.values, abs=1e-4)
    assert case.buses[1].shunt_mvar == pytest.approx(held.res_gen.q_mvar[1], abs=0.05)


@pytest.mark.parametrize(("label", "model"), [("WND", "inverter"), ("WKA", "unknown kind WKA"), ("sync", None)])
def test_a_generators_type_is_read_or_doubted(label, model):
    net = net_with(lambda net: None)
    net.gen.loc[1, "type"] = label
    assert [unit.unsupported_model for unit in load_case(net).units] == [None, model]


def test_a_slacks_reactive_limit_still_binds_the_optimal_power_flow():
    result = opf(load_case(net_with(limited_slack)), lower_bound=False)
    assert abs(result.schedule.series("gen 0", "q_mvar")[0]) <= 1.001


def test_a_converters_block_loses_what_pandapower_delivers():
    pp.runpp(net := net_with(converters), numba=False)
    verdicts = validate(load_case(net), "own", model="single-bus", workers=1).verdicts
    lost_mw = [each.lost_mw for each in verdicts if each.event == "vsc 1 block"]
    assert lost_mw[1] == pytest.approx(-net.res_vsc.p_mw[1], abs=0.1)


def test_a_net_with_no_slack_is_balanced_by_its_largest_generator():
    net = net_with(lambda net: None)
    net.gen["slack"], net.gen["max_p_mw"], net.gen["type"] = False, [400, 500], ["WT", "sync"]
    case = load_case(net)
    assert [unit.p_set_mw for unit in case.units] == pytest.approx([0, 230], abs=4)
    assert [unit.unsupported_model for unit in case.units] == ["inverter", None]


def test_a_bipole_of_stacked_converters_is_refused_by_name():
    net = net_with(converters)
    net.vsc.loc[0, "control_mode_dc"] = "vm_pu_diff_p"
    with pytest.raises(InputError, match="vsc 0, field control_mode_dc"):
        load_case(net)
