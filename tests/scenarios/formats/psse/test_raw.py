import numpy as np
import pytest
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case, write_case
from ridethrough.scenarios.formats.psse.records import RawFile
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.validation import opf

MULTI_TERMINAL = """'M',3,3,2,1,2,0,0
1,2,20,5,0,8,230,0.9,1,1.3,0.7,0.01,120,1,0,1
2,2,25,15,0,8,230,0.9,1,1.3,0.7,0.01,500,1,0,1
3,2,25,15,0,8,230,0.9,1,1.3,0.7,0.01,-40,1,0,1
1,1
2,2
3,3
1,2,'1',{met}10
1,3,'1',{met}10"""
DYR = """1 'GENSAL' A 7 0.05 0.1 4 0 0.9 0.6 0.3 0.2 0.1 0.1 0.3 /
1 'GGOV1' A 1 0 0.04 1 0.05 -0.05 10 2 0 1 1 0.15 0.5 1.5 0.2 0.1 0 0
  3 2 0.67 1 0 0.1 -0.1 0 0.01 10 0.1 0 0 4 5 99 -99 / a comment
"""


def raw(version, dc=""):
    """One grid in each version's layout: a line, a three-winding transformer and a switched shunt."""
    rates = "250,300,0" + ",0" * 9 * (version >= 34)
    buses = [
        f"{i},'B {i}',{kv},{kind},{'0,0,1,1,1.02,0,1' if version == 30 else '1,1,1,1.02,0'}"
        for i, kv, kind in ((1, 230, 3), (2, 230, 1), (3, 115, 1))
    ]
    later = ",0" * (version == 35)
    windings = [f"{ratio},0,0,{rates},0,0{later},1.1,0.9,1.1,0.9,33,0" for ratio in (1.05, 1, 1)]
    shunt = {30: "1,1.05,0.95,0,100,'',20,2,20", 35: "'1',1,0,1,1.05,0.95,0,0,100,'',20,1,2,20"}
    shunt = ["2," + shunt.get(30 if version == 31 else version, "1,0,1,1.05,0.95,0,100,'',20,2,20")]
    sections = [
        *[["GENERAL, THRSHZ=0.0001"]] * (version == 35),
        buses,
        ["2,'1',1,1,1,90,30", "3,'1',1,1,1,50,10", "3,'2',0,1,1,999,0"],
        *[[]] * (version > 30),
        [f"1,'A',140,0,300,-300,1.02,0{later},400,0,0.2,0,0,1,1,100,360,0"],
        [f"1,-2,'1',0.01,0.1,0.02,{'name,' * (version >= 34)}{rates},0,0,0,0,1"],
        *[[]] * (version >= 34),
        ["1,2,3,'1',1,2,1,0,0,2,'T',1", "0,0.2,200,0,0.3,100,0,0.3,100", *windings],
        *[[]] * 3,
        *[shunt] * (version == 30),
        [],
        [dc.format(met="1," * (version > 30))] * bool(dc),
        *[[]] * 5,
        *[shunt] * (version > 30),
    ]
    header = "0,100 / old\n" if version == 30 else f"@! IC, SBASE\n0,100,{version},0,0,60\n"
    return header + "a\n\n" + "".join("\n".join([*rows, "0 / END\n"]) for rows in sections) + "Q\n"


def read(tmp_path, text, dyr=None):
    (tmp_path / "grid.raw").write_text(text)
    (tmp_path / "grid.dyr").write_text(dyr or "")
    return load_case(tmp_path / "grid.raw", dyr=dyr and tmp_path / "grid.dyr")


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("version", range(30, 36))
def test_every_version_gives_the_same_grid(tmp_path, version, separator):
    case = read(tmp_path, raw(version, MULTI_TERMINAL).replace(",", separator))
    assert [(bus.load_mw, bus.shunt_mvar) for bus in case.buses] == [(0, 0), (90, 20), (50, 0), (0, 0)]
    assert [(branch.x_pu, branch.tap) for branch in case.branches] == [
        pytest.approx(pair) for pair in ((0.1, 1), (0.05, 1.05), (0.05, 1), (0.25, 1))
    ]
    assert {(branch.rating_mva, branch.emergency_rating_mva) for branch in case.branches} == {(250, 300)}
    assert [(unit.name, unit.rating_mva, unit.p_max_mw) for unit in case.units] == [("1_A", 400, 360)]
    assert [(control.minimum, control.maximum) for control in case.controls] == [(0, 40)]
    assert [(each.bus, each.p_set_mw) for each in case.terminals] == [("1", -120), ("2", 80), ("3", 40)]


def test_a_multi_terminal_line_loses_what_its_resistances_should(tmp_path):
    plan = opf(read(tmp_path, raw(33, MULTI_TERMINAL)), power_flow=True).schedule
    assert plan.series("M at 2")[0] == pytest.approx(80 - 10 * (0.16**2 + 0.08**2), abs=0.01)


def test_a_unit_keeps_its_own_models_and_takes_its_droop_and_limits_from_them(tmp_path):
    case = read(tmp_path, raw(33), DYR)
    (unit,) = case.units
    assert (unit.inertia_s, unit.droop_pu, unit.p_max_mw, unit.valve_time_s) == pytest.approx((4, 0.04, 360, 0.5))
    assert (unit.unsupported_model, [row.model for row in case.dynamic_models]) == (None, ["GENSAL", "GGOV1"])
    write_case(case, tmp_path / "copy")
    assert load_case(tmp_path / "copy") == case


@pytest.mark.parametrize(
    ("dyr", "message"),
    [
        (DYR.replace("0.1 0.3 /", "0.1 /"), "line 1.*11 values and needs 12"),
        (DYR.replace("/ a comment", ""), "line 2.*no closing slash"),
        (DYR.replace(" A ", " B "), "no record belongs"),
    ],
)
def test_a_broken_dyr_file_is_refused(tmp_path, dyr, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, raw(33), dyr)


def test_what_cannot_be_simulated_faithfully_is_marked_unsupported(tmp_path):
    assert read(tmp_path, raw(33).replace(",360,0", ",9999,0")).units[0].unsupported_model == "no rating"
    (unknown,) = read(tmp_path, raw(33), DYR.replace("GGOV1", "WEHGOV")).units
    assert (unknown.unsupported_model, unknown.governor) == ("WEHGOV", "none")


def test_an_infeed_does_not_shift_the_ids_of_the_generators_beside_it(tmp_path):
    generators = "1 0 0 9 -9 1 100 1 90 0;" * 2
    text = f"baseMVA = 100;\nbus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9];\ngen = [{generators}];\nbranch = [];"
    (tmp_path / "grid.m").write_text(text)
    (tmp_path / "grid.dyr").write_text("1 'GENCLS' 1 50 0 /\n1 'GENCLS' 2 2 0 /\n")
    case = load_case(tmp_path / "grid.m", dyr=tmp_path / "grid.dyr", infeeds=["G1"])
    assert [(unit.name, unit.inertia_s) for unit in case.units] == [("G2", 2)]


def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path):
    rng, refused = np.random.default_rng(0), 0

    def damaged(text):
        at = rng.integers(len(text))
        return text[:at] + rng.choice([*",'/-0 \nQ", "1e99", "nan", "99999999"]) + text[at + rng.integers(4) :]

    for k in range(600):
        text = raw(30 + k % 6, MULTI_TERMINAL)
        try:
            read(tmp_path, damaged(text)) if k % 3 else read(tmp_path, text, damaged(DYR))
        except InputError:
            refused += 1
    assert 0 < refused < 600
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path, raw(33)[:200].rpartition("\n")[0])


@needs_data
@pytest.mark.parametrize(
    ("name", "tolerance_mva"),
    [
        ("nordic44/N44_BC.raw", 2),
        ("rts-gmlc/FormattedData/PSSE/RTS-GMLC.RAW", 0.5),
        ("psse-trajectories/MultiGen/FourBusMulti.raw", 1),
        ("psse-trajectories/TGOV1/ThreeBusMulti.raw", 0.05),
        ("psse-dc-powsybl/twoTerminalDc.raw", 6),
    ],
)
def test_a_files_solved_voltages_balance_every_bus_without_a_generator(name, tolerance_mva):
    case = load_case(DATA / name)
    solved = {row.bus("I"): row for row in RawFile(DATA / name, []).section("I NAME KV IDE AREA ZONE OWNER VM VA")}
    voltage_pu = np.array(
        [solved[bus.name].number("VM") * np.exp(1j * np.radians(solved[bus.name].number("VA"))) for bus in case.buses]
    )
    point = OperatingPoint.of(case, own_schedule(case), 1)
    left_mva = voltage_pu * np.conj(case.network.admittance @ voltage_pu) * case.settings.base_mva
    left_mva -= point.converter_mva - point.load_mw - 1j * case.load_mvar[:, 0]
    left_mva[case.unit_bus[point.unit_on > 0]] = 0
    unbalanced = [bus.name for bus, mva in zip(case.buses, left_mva, strict=True) if abs(mva) > tolerance_mva]
    # RTS-GMLC's file was edited after it was solved; its network equals that of its MATPOWER form.
    assert unbalanced == (["111", "112"] if "GMLC" in name else [])


@needs_data
def test_dc_lines_keep_their_direction_and_power():
    def sent_and_received_mw(name):
        (link,) = load_case(DATA / name).links
        return link.from_bus, link.p_set_mw / (1 - link.loss_fraction), link.p_set_mw

    # The converters' copper losses are 0.17 MW at each end.
    assert sent_and_received_mw("psse-dc-powsybl/twoTerminalDc.raw")[:2] == ("4", pytest.approx(100.17, abs=0.01))
    reverse = sent_and_received_mw("psse-dc-powsybl/twoTerminalDc_with_negative_setvl.raw")
    assert (reverse[0], reverse[2]) == ("4", pytest.approx(99.83, abs=0.01))
    plan = opf(load_case(DATA / "psse-dc-powermodels/vsc-hvdc_test.raw"), power_flow=True).schedule
    assert plan.p_mw[1:, 0] == pytest.approx([20 - 2 * 1 - 2 * 0.2, -20], abs=0.03)
    old, new = (load_case(DATA / f"psse-dc-powsybl/IEEE_14_bus_completed{end}.raw") for end in ("", "_rev35"))
    assert (old.links, old.terminals, old.branches, old.units) == (new.links, new.terminals, new.branches, new.units)
    assert all(load_case(path).units for path in DATA.rglob("*.raw"))


def test_a_winding_whose_reactance_cancels_gets_the_least_one(tmp_path):
    case = read(tmp_path, raw(33).replace("0,0.2,200,0,0.3,100,0,0.3,100", "0,0.1,100,0,0.2,100,0,0.3,100"))
    assert [branch.x_pu for branch in case.branches[1:]] == pytest.approx([0.1, 1e-4, 0.2])
