"""A RAW or MATPOWER file's own operating point, against closed forms for lossless lines of 0.1 pu."""

import re
from math import asin, cos, radians, sin, sqrt

import numpy as np
import pytest
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case, write_case
from ridethrough.scenarios.formats.psse.records import RawFile
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation import opf, schedule, validate
from ridethrough.validation.studies.given import own_dispatch

SWING = "1,'1',0,0,300,-300,1,0,600,0,0.2,0,0,1,1,100,500,0"
SLACK = "1 0 0 300 -300 1 600 1 500 0"
ORDINARY_FUELS = "biomass dfo geothermal jetfuel refuse rfo wasteheat wood other unknown BIT SUB MSW Non-renewable"


def raw(loads, generators=(SWING,), kinds=(3, 1), header="0,100,33", facts=(), bus="'B',230,{kind},1,1,1,1,0"):
    """A chain of buses, saved with flat voltages."""
    buses = [f"{i + 1},{bus.format(kind=kind)}" for i, kind in enumerate(kinds)]
    lines = [f"{i},{i + 1},'1',0,0.1" for i in range(1, len(kinds))]
    sections = [buses, loads, [], generators, lines, *[[]] * (10 + ("34" in header)), facts]
    return f"{header}\na\nb\n" + "".join("\n".join([*rows, "0 / END\n"]) for rows in sections) + "Q\n"


def matpower(generators=(SLACK,), kinds=(3, 1), load="200 0", more=""):
    """The same chain, with its load at bus 2."""
    buses = [f"{i + 1} {kind} {load if i == 1 else '0 0'} 0 0 1 1 0 230 1 1.1 0.9" for i, kind in enumerate(kinds)]
    lines = [f"{i} {i + 1} 0 0.1 0 0 0 0 0 0 1" for i in range(1, len(kinds))]
    tables = {"bus": buses, "gen": generators, "branch": lines}
    return "mpc.baseMVA = 100;\n" + "".join(f"mpc.{k} = [{';'.join(v)}];\n" for k, v in tables.items()) + more


@pytest.fixture
def solve(tmp_path):
    """Reads a file, checks that it survives conversion, and gives its own operating point."""

    def solve(text, layer=""):
        (path := tmp_path / ("grid.m" if text.startswith("mpc") else "grid.raw")).write_text(text)
        (tmp_path / "layer.toml").write_text(f'format_version = 1\nbase = "{path.name}"\n{layer}')
        case = load_case(tmp_path / "layer.toml")
        write_case(case, copy := tmp_path / f"copy {len(list(tmp_path.iterdir()))}")
        assert load_case(copy) == case
        return OperatingPoint.of(case, own_dispatch(case, []), 1)

    return solve


def load_voltage_pu(p_pu, q_pu):
    half = 0.5 - 0.1 * q_pu
    return sqrt(half + sqrt(half**2 - 0.01 * (p_pu**2 + q_pu**2)))


def voltages_pu(point):
    return abs(point.flow.voltage_pu)


def says(point, words):
    return any(words in note for note in point.case.assumptions)


@pytest.mark.parametrize("kinds", [(3, 1, 2), (2, 1, 2)], ids=["a slack", "none"])
def test_the_slack_takes_the_balance_of_an_unsolved_file(solve, kinds):
    other = "3,'1',50,0,99,-99,1,0,200,0,0.2,0,0,1,1,100,150,0"
    for text in (
        raw(["2,'1',1,1,1,200,0"], [SWING, other], kinds),
        matpower([SLACK, "3 50 0 99 -99 1 200 1 150 0"], kinds),
    ):
        point = solve(text)
        assert point.p_mw == pytest.approx([150, 50])
        assert says(point, "-150.0 MW out of balance")


def test_the_slack_balances_the_case_with_its_layers_unless_one_sets_it(solve):
    link = '[[links]]\nname = "DC"\nto_bus = "2"\np_max_mw = 80\np_set_mw = 80\n'
    assert solve(matpower(), link).p_mw == pytest.approx([120, 80])
    assert solve(matpower(), link + '[[units]]\nname = "G1"\np_set_mw = 118').p_mw == pytest.approx([118, 80])


def test_two_swing_buses_keep_their_angles(solve):
    text = raw(["1,'1',1,1,1,300,0"], [SWING, SWING.replace("1,", "2,", 1)], (3, 3))
    sent_mw = 1000 * sin(radians(5))
    assert solve(text.replace("2,'B',230,3,1,1,1,1,0", "2,'B',230,3,1,1,1,1,5")).p_mw == pytest.approx(
        [300 - sent_mw, sent_mw], abs=0.01
    )


def test_a_swing_bus_has_no_reactive_limit_but_a_matpower_slack_keeps_one_that_its_qg_respects(solve):
    point = solve(raw(["2,'1',1,1,1,200,50"], [SWING.replace("300,-300", "10,-10")]))
    assert voltages_pu(point)[1] == pytest.approx(load_voltage_pu(2, 0.5))
    point = solve(matpower(["1 200 100 10 -10 1 600 1 500 0"], load="200 50"))
    assert voltages_pu(point)[1] == pytest.approx(load_voltage_pu(2, 0.5))
    point = solve(matpower(["1 200 0 10 -10 1 600 1 500 0"], load="200 50"))
    assert not says(point, "beyond its reactive limit")
    assert point.flow is None or point.unit_q_mvar(point.flow) == pytest.approx([10])


def test_loads_of_constant_current_and_admittance_follow_their_voltage(solve):
    point = solve(raw(["2,'1',1,1,1,0,0,300,0"]))
    assert voltages_pu(point)[1] == pytest.approx(v_pu := sqrt(1 - 0.3**2), abs=1e-5)
    assert point.p_mw == pytest.approx([300 * v_pu], abs=0.01)
    assert says(point, "constant-current loads at buses 2")
    point = solve(raw(["2,'1',1,1,1,0,0,0,0,300,-50"]))
    assert voltages_pu(point)[1] == pytest.approx(1 / abs(1 + 0.1j * (3 - 0.5j)))
    assert says(point, "constant-admittance loads at buses 2")


@pytest.mark.parametrize(("version", "mode", "load_mw"), [(34, 1, 170), (34, 0, 200), (33, 1, 200)])
def test_distributed_generation_is_netted_where_it_is_in_service(solve, version, mode, load_mw):
    point = solve(raw([f"2,'1',1,1,1,200,0,0,0,0,0,1,1,0,30,0,{mode}"], header=f"0,100,{version}"))
    assert point.load_mw[1] == load_mw
    assert says(point, "Distributed generation") == (load_mw < 200)


def test_a_remote_bus_and_a_statcom_get_their_voltages(solve):
    remote = "3,'1',50,0,300,-300,1.01,2,200,0,0.2,0,0,1,1,100,150,0"
    loads = ["2,'1',1,1,1,200,50"]
    assert voltages_pu(solve(raw(loads, [SWING, remote], (3, 1, 2))))[1] == pytest.approx(1.01, abs=1e-4)
    assert voltages_pu(solve(raw(loads, facts=["'S',2,0,1,0,0,1.01,200"])))[1] == pytest.approx(1.01, abs=1e-6)
    weak = solve(raw(loads, facts=["'S',2,0,1,0,0,1.01,20"]))
    assert voltages_pu(weak)[1] == pytest.approx(load_voltage_pu(2, 0.3), abs=1e-6)


def test_a_generator_at_a_load_bus_is_off_in_psse_and_holds_its_mvar_in_matpower(solve):
    point = solve(raw(["2,'1',1,1,1,200,50"], [SWING, "2,'1',40,0,99,-99,1,0,200,0,0.2,0,0,1,1,100,150,0"]))
    assert (point.unit_on.tolist(), point.p_mw.tolist()) == ([1, 0], [200, 0])
    point = solve(matpower([SLACK, "2 40 20 99 -99 1.05 200 1 150 0"], load="200 50"))
    assert voltages_pu(point)[1] == pytest.approx(v_pu := load_voltage_pu(1.6, 0.3))
    assert point.unit_q_mvar(point.flow)[1] == pytest.approx(20)
    assert opf(point.case, power_flow=True).to_dataset().base_voltage_pu.values.ravel()[1] == pytest.approx(v_pu)
    held = point.with_values(v_set_pu=np.array([1, 1.0]))
    assert voltages_pu(held)[1] == pytest.approx(1)


@pytest.mark.parametrize(("worth", "load_mw"), [(30, 90), (10, 0)])
def test_a_dispatchable_load_is_no_machine_and_buys_only_below_its_price(solve, worth, load_mw):
    costs = f"mpc.gencost = [2 0 0 2 20 0 0 0; 1 0 0 2 -90 {-90 * worth} 0 0];"
    point = solve(matpower([SLACK, "2 -60 -15 0 -22.5 1 100 1 0 -90"], more=costs))
    assert [unit.name for unit in point.case.units] == ["G1"]
    assert voltages_pu(point)[1] == pytest.approx(load_voltage_pu(2.6, 0.15))
    for result in (opf(point.case, lower_bound=False), schedule(point.case, network="none")):
        assert result.schedule.series("G2")[0] == pytest.approx(-load_mw, abs=1e-3)
        assert result.cost == pytest.approx(20 * (200 + load_mw) - worth * load_mw, abs=0.1)


@pytest.mark.parametrize(
    "table",
    [
        "mpc.genfuel = {'hydro'; 'Wind'};",
        "mpc.genfuel = {'hydrops', 'ess'};",
        "mpc.gentype = {'HY'; 'PV'};",
        "mpc.gentype = {'PS'; 'W4'};",
        "mpc.genfuel = {'water'; 'unknown'};\nmpc.iwind = 2;",
        "%column_names% name Fuel_Type\nmpc.gen_data = {'Windy Gorge' 'Pumped storage'; 'Coal Creek' 'Offshore_Wind'};",
        "%column_names% technology cost\nmpc.gen_extra = {'Hydro' 1; 'Battery Storage' 2};",
        "mpc.gen_name = {'A' 'ROR' 'Hydro'; 'B' 'RTPV' 'Solar'};",
        "mpc.gen_name = {'Wind' 'hydro'; 'B' 'wind'};",
        *(f"mpc.fuel = {{'WAT'; '{label}'}};" for label in ("WND", "SUN", "MWH", "UPV", "UtilityPV", "PV1", "RES")),
        "%column_names% class fuel\nmpc.gen_data = {'Renewable' 'Hydro'; 'Renewable' 'other'};",
        "%column_names% is_hydro is_wind res\nmpc.gen_data = [1 0 1; 0 1 1];",
        "%column_names% hydro synchronous\nmpc.gen_data = {'yes' 'true'; 'no' 'false'};",
        "mpc.gen_data = {'Windy Gorge' 1 'Hydro'; 'Coal Creek' 2 'Solar'};",
        "%column_names% group\nmpc.plants = {'Run of river'; 'Offshore wind'};",
    ],
)
def test_wind_solar_and_storage_have_no_governor_however_they_are_marked(solve, table):
    units = solve(matpower([SLACK, "3 50 0 99 -99 1 200 1 150 0"], (3, 1, 2), more=table)).case.units
    assert [(unit.governor, unit.unsupported_model) for unit in units] == [("hydro", None), ("none", "inverter")]


@pytest.mark.parametrize(
    ("table", "technology"),
    [
        *((f"mpc.genfuel = {{'{label}'}};", "steam") for label in ORDINARY_FUELS.split()),
        *((f"mpc.gentype = {{'{label}'}};", "steam") for label in ("UN", "OT", "ST", "CT", "IC", "SC", "")),
        ("mpc.genfuel = {'ng'};\nmpc.gentype = {'SC'};", "gas_turbine"),
        ("mpc.genfuel = {'NUC'};", "nuclear"),
        ("mpc.gentype = {'NP'};", "nuclear"),
        ("%column_names% bus_type exciter_type fuel_use state\nmpc.gen_data = {'PV' 'SEXS' 7 'ES'};", "steam"),
        ("mpc.gen_name = {'Wind'};", "steam"),
    ],
)
def test_an_ordinary_label_leaves_a_unit_in_no_doubt(solve, table, technology):
    (unit,) = (point := solve(matpower(more=table))).case.units
    assert (unit.technology, unit.unsupported_model) == (technology, None)
    assert not says(point, "The fuel or type")


def test_only_a_machine_with_next_to_no_output_is_a_condenser(solve):
    generators = [SLACK, "3 0 0 99 -99 1 200 1 0.1 0"]
    units = solve(matpower(generators, (3, 1, 2), more="mpc.gentype = {'SC'; 'SC'};")).case.units
    assert [(unit.technology, unit.governor) for unit in units] == [("steam", "steam"), ("condenser", "none")]


@pytest.mark.parametrize("label", ["'Eolica'", "3", "'syncgen'"])
def test_no_pass_rests_on_a_label_that_is_not_known(solve, label):
    text, name = matpower(more=f"mpc.genfuel = {{{label}}};\nmpc.gentype = {{'UN'}};"), label.strip("'")
    step = '[[events]]\nname = "step"\nkind = "load_step"\nelement = "2"\nmw = 5\n'
    point = solve(text, step)
    assert says(point, f"The fuel or type '{name}'")
    assert validate(point.case, "own", model="single-bus", workers=1).status == "unverified"
    point = solve(text, step + '[[units]]\nname = "G1"\ntechnology = "steam"')
    assert validate(point.case, "own", model="single-bus", workers=1).status == "secure"


def test_an_unknown_label_beside_a_known_one_and_columns_that_are_not_read_are_listed(solve):
    point = solve(matpower(more="mpc.genfuel = {'coal'};\nmpc.gentype = {'USC'};\nmpc.gen_data = [7];"))
    assert point.case.units[0].unsupported_model is None
    assert says(point, "'USC' is not known")
    assert says(point, "further fields of the file: gen_data")
    text = matpower([SLACK, SLACK], more="mpc.gen_name = {'A' 'north'; 'B' 'south'};")
    assert says(solve(text), "Of gen_name, only the names are read")


def test_a_layer_may_take_a_dispatchable_load_for_a_unit(solve):
    load, row = "2 -60 0 0 0 1 100 1 0 -90", '[[units]]\nname = "G2"\n'
    for text, p_mw in ((load, [260, -60]), (load.replace("100 1", "100 0"), [200])):
        point = solve(matpower([SLACK, text]), row + 'governor = "none"\ninertia_s = 0.1\n[[machines]]\nname = "G2"')
        assert point.p_mw == pytest.approx(p_mw)
        assert says(point, "G2 is a dispatchable load and no unit")
    assert solve(matpower([SLACK, load]), row + "p_set_mw = -20").p_mw == pytest.approx([220, -20])
    assert solve(matpower([SLACK, load]), row + "remove = true").p_mw == pytest.approx([200])
    case = solve(matpower([SLACK, load]), '[[events]]\nname = "off"\nkind = "unit_trip"\nelement = "G2"').case
    assert validate(case, "own", model="single-bus", workers=1).verdicts[0].zenith_hz > case.nominal_hz[0] + 0.1


def test_a_layers_voltage_is_held_by_a_generator_at_a_pq_bus(solve):
    point = solve(matpower([SLACK, "2 0 5 300 -300 1 200 1 150 0"]), '[[units]]\nname = "G2"\nv_set_pu = 1.05')
    assert voltages_pu(point)[1] == pytest.approx(1.05)
    assert says(point, "hold a layer's v_set_pu")


@pytest.mark.parametrize(
    ("slack_range", "layer", "p_mw"),
    [
        ("40 0", "", [40, 90, 70]),
        ("500 160", "", [160, 20, 20]),
        ("40 0", '[[units]]\nname = "G3"\np_set_mw = 30', [40, 130, 30]),
    ],
)
def test_what_the_slack_has_no_room_for_is_shared_by_the_others(solve, slack_range, layer, p_mw):
    generators = [f"1 0 0 300 -300 1 600 1 {slack_range}", *(f"3 50 0 99 -99 1 200 1 {mw} 0" for mw in (150, 100))]
    assert solve(matpower(generators, (3, 1, 2)), layer).p_mw == pytest.approx(p_mw)


def test_a_shortfall_that_no_unit_has_room_for_is_listed(solve):
    point = solve(matpower(["1 0 0 300 -300 1 600 1 40 0", "3 50 0 99 -99 1 200 1 150 0"], (3, 1, 2)))
    assert point.p_mw == pytest.approx([40, 150])
    assert says(point, "no room for 10.0 MW")


def test_fuels_that_do_not_match_the_generators_are_refused(solve):
    with pytest.raises(InputError, match="line 5, field genfuel: it has 2 entries for 1 generators"):
        solve(matpower(more="mpc.genfuel = {'coal'; 'wind'};"))


def test_a_dc_line_holds_each_ends_voltage_within_that_ends_own_range(solve):
    line = "mpc.dcline = [3 2 1 100 100 0 0 0.9 1 0 150 -5 5 -200 200 0 0];"
    (link,) = (point := solve(matpower(kinds=(3, 1, 1), load="200 50", more=line))).case.links
    assert voltages_pu(point)[1] == pytest.approx(1)
    assert link.q_from_set_mvar == pytest.approx(-5)
    v_pu, line_mvar = load_voltage_pu(1, 0.05), 1000 * (1 - cos(asin(0.2)))
    assert link.q_set_mvar == pytest.approx(50 + line_mvar + 5 + 10 * (1 + 0.05**2) / v_pu**2, abs=1e-3)


def test_matacdcs_droop_is_for_each_mw(solve):
    """With no DC resistance to speak of, one voltage serves both: (V − 1.01) / 0.001 + 10 + (V − 1) / 0.003 = 0."""
    station = "1 99 0 1 0 0.01 0 0 0.01 230 1.2 0.8 4 1 0 0 0 0"
    grid = f"""busdc = [1 1 1 0 1 320 1.1 0.9 0; 2 2 1 0 1 320 1.1 0.9 0];
    convdc = [1 3 {station} 0.001 -30 1.01 0; 2 3 {station} 0.003 70 1 0];
    branchdc = [1 2 1e-5 0 0 400 400 400 1];"""
    v_pu = (1010 + 1000 / 3 - 40) / (1000 + 1000 / 3)
    received_mw = 70 + (v_pu - 1) / 0.003
    assert solve(matpower(more=grid)).p_mw == pytest.approx([200, -received_mw, received_mw], abs=0.01)


@pytest.mark.parametrize(
    ("header", "bus"),
    [
        ("1,100,33", "'B',230,{kind},1,1,1,1,0"),
        ("0,100 / PSS(R)E-33.4", "'B',230,{kind},1,1,1,1,0"),
        ("0,100", "'B',230,{kind},1,1,1,1,0,1.1,0.9,1.1,0.9"),
        ("0,100 / PSS/E-30.0", "'B',230,{kind},1,1,1,1,0"),
        ("0,100,33", "'KING''S ''X'' / 2',230,{kind},1,1,1,1,0"),
        ("0,100,33", "'O'NEIL  ',230,{kind},1,1,1,1,0,9.999,0,9.999,0"),
    ],
)
def test_raw_files_are_read_as_other_programs_write_them(solve, header, bus):
    point = solve(raw(["2,'1',1,1,1,200,50"], header=header, bus=bus).replace("0 / END", "'0' / END"))
    assert voltages_pu(point)[1] == pytest.approx(load_voltage_pu(2, 0.5))
    assert {(each.base_kv, each.v_min_pu) for each in point.case.buses} == {(230, 0 if "9.999" in bus else 0.9)}


def test_a_small_machine_on_the_default_base_does_not_get_its_inertia(solve):
    (unit,) = solve(raw(["2,'1',1,1,1,5,0"], ["1,'1',5,0,9,-9,1,0,100,0,1,0,0,1,1,100,10,0"])).case.units
    assert unit.rating_mva == 11.5


def test_a_power_flow_that_fails_says_where(solve):
    big = ["1 0 0 9000 -9000 1 3000 1 2500 0"]
    why = solve(matpower(big, (3, 1), "1000 0")).why_no_flow
    # The line can carry 1 / (2 × 0.1) pu.
    assert re.search("at about (47|50)% of this dispatch", why)
    assert "bus 2 in area system" in why
    assert "branch 1-2" in solve(matpower([*big, "2 0 0 9000 -9000 1 3000 1 1 0"], (3, 2), "1500 0")).why_no_flow
    assert solve(matpower()).why_no_flow == ""


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "activsg200/ACTIVSg200.RAW",
        "activsg2000/case_ACTIVSg2000_1.RAW",
        "saudi/saudi.raw",
        "savnw/savnw.raw",
        "wecc240/240busWECC_2018_PSS32_fixed_shunts.raw",
    ],
)
def test_a_solved_public_file_keeps_its_voltages(name):
    case = load_case(path := DATA / "psse-cases" / name)
    stored = {row.bus("I"): row.number("VM") for row in RawFile(path, []).section("I NAME KV IDE AREA ZONE OWNER VM")}
    found = dict(
        zip(case.network.position, voltages_pu(OperatingPoint.of(case, own_dispatch(case, []), 1)), strict=True)
    )
    assert max(abs(found[bus] - stored[bus]) for bus in found.keys() & stored.keys()) < 5e-4


@needs_data
def test_the_australian_grid_has_a_power_flow_and_its_wind_and_solar_no_governors():
    case = load_case(DATA / "snem" / "snem2000_acdc.m")
    text = (DATA / "snem" / "snem2000_acdc.m").read_text()
    inverters = sum(line.rstrip().endswith(("'Wind'", "'Solar'")) for line in text.splitlines())
    assert sum(unit.unsupported_model == "inverter" for unit in case.units) == inverters > 100
    assert OperatingPoint.of(case, own_dispatch(case, []), 1).flow is not None


def test_a_unit_just_beyond_its_limit_is_put_at_it_and_one_far_beyond_is_refused(solve):
    assert solve(matpower([SLACK, "3 52 0 99 -99 1 200 1 50 0"], (3, 1, 2))).p_mw == pytest.approx([148, 50])
    with pytest.raises(InputError, match="G2 gives 90 MW in period 1, outside 0 to 50 MW"):
        solve(matpower([SLACK, "3 90 0 99 -99 1 200 1 50 0"], (3, 1, 2)))


def test_units_at_a_swing_bus_share_its_balance_and_matpowers_first_takes_it(solve):
    assert solve(raw(["2,'1',1,1,1,200,0"], [SWING, SWING.replace("'1'", "'2'")])).p_mw == pytest.approx([100, 100])
    assert solve(matpower([SLACK, SLACK])).p_mw == pytest.approx([200, 0])


def test_a_branch_of_almost_no_impedance_leaves_the_power_flow_solvable(solve):
    text = matpower(kinds=(3, 1, 1), load="200 50").replace("2 3 0 0.1", "2 3 0 1e-9")
    assert voltages_pu(solve(text))[1:] == pytest.approx([load_voltage_pu(2, 0.5)] * 2, abs=1e-5)


@pytest.mark.parametrize(("p_mw", "governor"), [(-50, "none"), (50, "steam")])
def test_a_reversible_machine_has_no_governor_while_it_pumps(solve, p_mw, governor):
    point = solve(matpower([SLACK, f"3 {p_mw} 0 99 -99 1 200 1 150 -150"], (3, 1, 2)))
    assert point.case.units[1].governor == governor
