"""Plants' own models, against hand calculations, stock ANDES and a run of PSS/E."""

from functools import cache
from itertools import product

import andes
import numpy as np
import pytest
from converter_runs import NOTHING, event, fault, load_step, traces, two_grids
from grids import unit

from ridethrough.dynamics.andes.codegen import generated_code
from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import Branch, DynamicModel, InputError, Plant, load_case, write_case


def parameters(text, **changes):
    return {name: float(value) for name, value in (each.split("=") for each in text.split())} | changes


REGC = (
    "Lvplsw=1 Tg=0.02 Rrpwr=10 Brkpt=0.9 Zerox=0.4 Lvpl1=1.22 Volim=1.2 Lvpnt1=0.8 Lvpnt0=0.4 Iolim=-1.3 Tfltr=0.02 "
    "Khv=0.7 Iqrmax=999 Iqrmin=-999"
)
REECB = (
    "PFFLAG=0 VFLAG=0 QFLAG=0 PQFLAG=0 Vdip=0.9 Vup=1.1 Trv=0.02 dbd1=-0.05 dbd2=0.05 Kqv=2 Iqh1=1.05 Iql1=-1.05 "
    "Vref0=0 Tp=0.05 QMax=0.44 QMin=-0.44 VMAX=1.1 VMIN=0.9 Kqp=0.1 Kqi=2 Kvp=1 Kvi=40 Tiq=0.02 dPmax=99 dPmin=-99 "
    "PMAX=1 PMIN=0 Imax=1.1 Tpord=0.02"
)
TEXTS = {
    "REGCA1": REGC,
    "REECB1": REECB,
    "REECA1": f"{REECB} PFLAG=0",
    "REPCA1": "VCFlag=0 RefFlag=1 Fflag=1 Tfltr=0.02 Kp=1 Ki=30 Tft=0 Tfv=0.05 Vfrz=0.7 Rc=0 Xc=0 Kc=0.04 emax=0.1 "
    "emin=-0.1 dbd1=0 dbd2=0 Qmax=0.44 Qmin=-0.44 Kpg=0.5 Kig=5 Tp=0.05 fdbd1=0 fdbd2=0 femax=9 femin=-9 Pmax=1 "
    "Pmin=0 Tg=0.05 Ddn=20 Dup=20",
    "WTDTA1": "H=5 DAMP=0 Htfrac=0.86 Freq1=2 Dshaft=1",
    "WTARA1": "Ka=0.007 theta0=0",
    "WTPTA1": "Kiw=25 Kpw=150 Kic=30 Kpc=3 Kcc=0 Tp=0.3 thmax=27 thmin=0 dthmax=10 dthmin=-10",
    "WTTQA1": "Tflag=0 Kpp=3 Kip=0.6 Tp=0.05 Twref=30 Temax=1.2 Temin=0.08 p1=0.2 spd1=0.58 p2=0.4 spd2=0.72 p3=0.6 "
    "spd3=0.86 p4=0.8 spd4=1",
    "DERA1": "PFFLAG=1 Fflag=0 PQFLAG=0 GenFlag=1 VtripFlag=1 FtripFlag=1 Trv=0.02 Trf=0.02 Tp=0.02 Tiq=0.02 Tg=0.02 "
    "Tpord=0.02 Tv=0.02 dbd1=-99 dbd2=99 Kqv=0 Vref0=0 Iqh1=1 Iql1=-1 Ddn=20 Dup=0 fdbd1=-0.0006 fdbd2=0.0006 "
    "femax=99 femin=-99 Kpg=0.1 Kig=10 PMIN=0 PMAX=1.1 dPmax=99 dPmin=-99 Imax=1.2 Rrpwr=10 vl0=0.4 vl1=0.8 vh0=1.2 "
    "vh1=1.15 tvl0=0.16 tvl1=0.16 tvh0=0.16 tvh1=0.16 Vrfrac=0.5 Vpr=0.8 fl=47 fh=52 tfl=0.16 tfh=0.16",
    "CSVGN1": "K=20 T1=0 T2=1 T3=0.154833 T4=1 T5=0.005167 RMIN=0 VMAX=1 VMIN=0 CBASE=60",
}
LINE_PU = 0.03


def plant_case(models, duration_s=2, **tables):
    """`models` has each one's changes of parameters."""
    records = [
        DynamicModel(unit="P", model=name, parameters=parameters(TEXTS[name], **v)) for name, v in models.items()
    ]
    plants = [Plant(name="P", bus="r1", capacity_mw=400, q_set_mvar=30)]
    return two_grids(duration_s, LINE_PU, plants=plants, dynamic_models=records, **tables)


def run_of(models, step, p_mw=300, **fields):
    return event(plant_case(models, **fields), {"P": p_mw}, step)


def control(**changes):
    return {"REGCA1": {}, "REECA1": changes}


TURBINE = {"WTDTA1": {}, "WTARA1": {}, "WTPTA1": {}}
KINDS = {
    "PV": {"REGCA1": {}, "REECB1": {}, "REPCA1": {"Dup": 0, "Ddn": 0}},
    "type 3": control() | TURBINE | {"WTTQA1": {}},
    "type 3 on power": control() | TURBINE | {"WTTQA1": {"Tflag": 1}},
    "type 4": control(PFLAG=1) | {"WTDTA1": {}},
    "DER": {"DERA1": {"Vrfrac": 1}},
}
#: Each step, and the MW that it leaves of 300.
CHANGES = {
    "nothing": (NOTHING, 300),
    "drop": ({"kind": "pv_drop", "element": "P", "fraction": 0.5}, 150),
    "rise": ({"kind": "pv_rise", "element": "P", "mw": 90}, 390),
    "part": ({"kind": "plant_trip", "element": "P", "fraction": 0.25}, 225),
}
FLAGS = list(product((0, 1), repeat=3))
#: It lasts to the end, and leaves the voltage above Vdip.
SAG = fault("r1", 9, 1.5)
DIP = fault("r1", 0.4, 0.06)
DER_FAULTS_PU = (0.2, 0.08, 0.045, 0.01)


@cache
def runs():
    each = {}
    for kind, models in KINDS.items():
        each |= {(kind, name): run_of(models, step) for name, (step, _) in CHANGES.items()}
        each |= {(kind, bus, p_mw): run_of(models, fault(bus), p_mw) for bus in ("r0", "r1") for p_mw in (0, 300)}
    for flags in FLAGS:
        models = control(**dict(zip(("PFFLAG", "VFLAG", "QFLAG"), flags, strict=True)))
        each["sag", flags] = run_of(models, SAG)
        each["drop", flags] = run_of(models, CHANGES["drop"][0], duration_s=4)
    each |= {("priority", flag): run_of(control(PQFLAG=flag), DIP) for flag in (0, 1)}
    each["frozen"] = run_of(control(Thld=0.3, Iqfrz=0.1), DIP)
    each["held"] = run_of(control(Thld2=0.3, Vp2=1, Ip2=0.8), DIP)
    each["curve"] = run_of(control(Vp2=1, Ip2=1), DIP)
    each["step in curve"] = run_of(control(Vp1=0.85, Ip1=0.1, Vp2=0.85, Ip2=1.1), DIP)
    each["droop ends"] = run_of(control() | {"REPCA1": {}}, CHANGES["part"][0])
    each["droop"] = run_of(control() | {"REPCA1": {}}, load_step("r0", 100), duration_s=4)
    each |= {("DER", x_pu): run_of({"DERA1": {}}, fault("r1", 0.3, x_pu)) for x_pu in DER_FAULTS_PU}
    for blocked_pu in (0.8, 0):
        models = {"DERA1": {"VtripFlag": 0, "fh": 50.02, "tfh": 0, "Vpr": blocked_pu}}
        each["Vpr", blocked_pu] = run_of(models, fault("r0", 0.3, 0.01))
    each["SVC"] = run_of({"CSVGN1": {}}, fault("r1"), 20)
    return traces(each)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("change", CHANGES)
def test_a_plant_holds_the_power_that_an_event_leaves_it(kind, change):
    run = runs()[kind, change]
    assert run.mw("Renewable")[run.time_s > 0.3] == pytest.approx(
        CHANGES[change][1], abs=1e-3 if change == "nothing" else 2
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("bus", "p_mw"), list(product(("r0", "r1"), (0, 300))))
def test_a_plant_returns_after_a_bolted_fault(kind, bus, p_mw):
    run = runs()[kind, bus, p_mw]
    assert run.at(0.19, run.mw("Renewable")) == pytest.approx(0, abs=2)
    assert run.mw("Renewable")[-1] == pytest.approx(p_mw, abs=30 if "type" in kind else 1)


@pytest.mark.parametrize("flags", FLAGS)
def test_the_flags_choose_what_is_held(flags):
    by_power_factor, through_q, by_voltage = flags
    sag, drop = runs()["sag", flags], runs()["drop", flags]
    if by_voltage and not through_q:
        assert sag.voltage_pu("r1")[-1] == pytest.approx(sag.voltage_pu("r1")[0], abs=5e-4)
    else:
        assert sag.voltage_pu("r1")[-1] < sag.voltage_pu("r1")[0] - 0.01
        assert 400 * sag.of("Renewable", "qe")[-1] == pytest.approx(30, abs=0.5)
        assert 400 * drop.of("Renewable", "qe")[-1] == pytest.approx(15 if by_power_factor else 30, abs=0.5)


def in_dip(run, at_s=0.48):
    return [run.at(at_s, each) for each in (run.voltage_pu("r1"), run.of("Renewable", "ip"), run.of("Renewable", "iq"))]


def test_the_priority_shares_out_the_current():
    run = runs()["priority", 0]
    voltage_pu, active_pu, reactive_pu = in_dip(run)
    start_pu = run.voltage_pu("r1")[0]
    assert reactive_pu == pytest.approx(30 / 400 / start_pu + 2 * (start_pu - voltage_pu - 0.05), abs=0.01)
    assert active_pu == pytest.approx(min(np.sqrt(1.1**2 - reactive_pu**2), 1.22 * (voltage_pu - 0.4) / 0.5), abs=0.01)
    voltage_pu, _, reactive_pu = in_dip(runs()["priority", 1])
    assert reactive_pu == pytest.approx(np.sqrt(1.1**2 - min(0.75 / voltage_pu, 1.1) ** 2), abs=0.02)


def test_the_holds_after_a_dip_last_their_time():
    frozen, plain, held = runs()["frozen"], runs()["priority", 0], runs()["held"]
    assert [in_dip(frozen, at_s)[2] - in_dip(plain, at_s)[2] for at_s in (0.75, 1)] == pytest.approx([0.1, 0], abs=5e-3)
    voltage_pu, active_pu, _ = in_dip(held)
    assert active_pu == pytest.approx(0.8 * voltage_pu, abs=2e-3)
    assert in_dip(held, 0.75)[1] == pytest.approx(active_pu, abs=2e-3)
    assert held.at(1, held.mw("Renewable")) == pytest.approx(300, abs=1)


def test_a_current_curve_may_begin_at_zero_or_have_a_step():
    run = runs()["curve"]
    assert in_dip(run)[1] == pytest.approx(in_dip(run)[0], abs=1e-3)
    run = runs()["step in curve"]
    assert [in_dip(run)[1], run.mw("Renewable")[-1]] == pytest.approx([0.1, 300], rel=0.01)


def test_the_plant_control_gives_its_droop():
    run = runs()["droop"]
    fall_pu = -run.response.deviation_hz[1, -1] / 50
    assert run.mw("Renewable")[-1] - 300 == pytest.approx(400 * 20 * fall_pu, rel=0.04)
    assert runs()["droop ends"].mw("Renewable")[-1] == pytest.approx(225, abs=0.1)


@cache
def measuring():
    """The plant's control measures one of its two lines, which each carry half of its output."""
    lines = [Branch(name=name, from_bus=f"{name[0]}0", to_bus=f"{name[0]}1", x_pu=0.06) for name in ("s", "r", "r2")]
    steps = {name: step for name, (step, _) in CHANGES.items()}
    steps |= {"opens": {"kind": "branch_trip", "element": "r"}, "load": load_step("r1", 40)}
    case = plant_case(control() | {"REPCA1": {"Dup": 0, "Ddn": 0}}, 6, branches=lines)
    case = case.replace(dynamic_models=[*case.dynamic_models[:-1], case.dynamic_models[-1].replace(branch="-r")])
    return traces({name: event(case, {"P": 300}, step) for name, step in steps.items()})


@pytest.mark.parametrize(
    ("change", "p_mw"), [*((name, p_mw) for name, (_, p_mw) in CHANGES.items()), ("load", 340), ("opens", 400)]
)
def test_a_plant_control_holds_its_branchs_flow_but_undoes_no_event(change, p_mw):
    assert measuring()[change].mw("Renewable")[-1] == pytest.approx(p_mw, abs=0.5)


def test_a_turbine_stores_what_a_fault_holds_back():
    run = runs()["type 4", "r1", 300]
    turbine, generator, twist = (run.of("WindTurbine", name) for name in ("turbine", "generator", "twist"))
    momentum = 2 * 5 * (0.86 * turbine + 0.14 * generator)
    early = run.time_s < 0.4
    torque = 0.75 / turbine - run.of("Renewable", "pe") / generator
    assert momentum[early][-1] - momentum[0] == pytest.approx(np.trapezoid(torque[early], run.time_s[early]), rel=0.01)
    # Its shaft rings at Freq1.
    crossings_s = run.time_s[1:][(np.diff(np.sign(turbine - generator)) != 0) & (run.time_s[1:] > 0.4)]
    assert (len(crossings_s) > 4, np.diff(crossings_s).mean()) == (True, pytest.approx(0.25, rel=0.05))
    assert twist[0] == pytest.approx(0.75)


def test_a_type_3_turbine_starts_on_its_curve_of_speed():
    assert runs()["type 3", "nothing"].of("WindTurbine", "generator") == pytest.approx(0.86 + 0.14 * 0.75)


@pytest.mark.parametrize("x_pu", DER_FAULTS_PU)
def test_a_share_of_dera1_trips_by_the_depth_of_the_dip(x_pu):
    run = runs()["DER", x_pu]
    windows_s = np.add.outer(np.linspace(0.101, 0.239, 50), np.linspace(0, 0.16, 50))
    highest_pu = np.interp(windows_s, run.time_s, run.voltage_pu("r1")).max(axis=1).min()
    # Half of what has ceased does not return, rounded up to fifths.
    share = 1 if highest_pu < 0.4 else 0.5 * np.ceil(5 * max(0.8 - highest_pu, 0) / 0.4) / 5
    assert run.response.tripped_mw[1] == pytest.approx(300 * share)
    assert run.mw("Renewable")[-1] == pytest.approx(300 * (1 - share), abs=0.5)


def test_dera1_does_not_trip_on_frequency_below_vpr():
    assert runs()["Vpr", 0].operations[0][1] < 0.4
    assert [time_s for _, time_s in runs()["Vpr", 0.8].operations if time_s < 0.4] == []


def test_a_dip_follows_stock_andes():
    changes = {"Trv": 0.002, "Vup": 1.3}
    units = [unit(area.upper(), f"{area}0", p_max_mw=4000, rating_mva=5e6) for area in "sr"]
    ours = traces({"": run_of({"REGCA1": {}, "REECA1": changes}, fault("r1", 0.3, 0.09), units=units)})[""]

    stock = andes.System(default_config=True, no_output=True, autogen_stale=False, pycode_path=str(generated_code()))
    # It does not convert Kqv, so its system has the plant's base.
    stock.config.mva = 400
    for bus in (0, 1):
        stock.add("Bus", {"idx": bus})
    stock.add("Line", {"bus1": 0, "bus2": 1, "x": LINE_PU})
    stock.add("Slack", {"bus": 0, "v0": ours.voltage_pu("r0")[0]})
    stock.add("PV", {"idx": "P", "bus": 1, "p0": 0.75, "v0": ours.voltage_pu("r1")[0], "Sn": 400})
    stock.add("REGCA1", parameters(REGC) | {"idx": "P", "bus": 1, "gen": "P", "Sn": 400})
    curves = {f"V{axis}{k}": 0.2 * k for axis in "pq" for k in (1, 2, 3, 4)}
    curves |= {f"I{axis}{k}": 1.1 for axis in "pq" for k in (1, 2, 3, 4)}
    stock.add("REECA1", parameters(TEXTS["REECA1"], **changes) | curves | {"reg": "P"})
    stock.add("Fault", {"bus": 1, "tf": 0.1, "tc": 0.4, "xf": 4 * 0.09})
    stock.setup()
    stock.TDS.config.update({"tf": 0.7, "tstep": 0.005, "no_tqdm": 1, "criteria": 0})
    assert stock.PFlow.run()
    assert stock.TDS.run()

    at_s = [0.05, 0.2, 0.39, 0.5, 0.69]
    for theirs, found, within in (
        (stock.Bus.v.a[1], ours.voltage_pu("r1"), 0.003),
        (stock.REGCA1.Pe.a[0], ours.mw("Renewable") / 400, 0.0075),
    ):
        expected = np.interp(at_s, stock.dae.ts.t, stock.dae.ts.y[:, theirs])
        assert np.interp(at_s, ours.time_s, found) == pytest.approx(expected, abs=within)


def test_a_compensator_with_active_power_survives_a_bolted_fault():
    run = runs()["SVC"]
    assert [run.at(0.15, run.mw("StaticCompensator")), run.mw("StaticCompensator")[-1]] == pytest.approx(
        [0, 20], abs=1e-3
    )


def test_a_run_alone_gives_what_it_gives_in_a_stack():
    (alone,) = AndesModel(workers=1).simulate([run_of(KINDS["type 3"], fault("r0"))])
    assert alone.deviation_hz == pytest.approx(runs()["type 3", "r0", 300].response.deviation_hz, abs=1e-9)


def test_the_records_are_written_and_read_again(tmp_path):
    case = plant_case(KINDS["type 3"] | {"REPCA1": {}})
    *others, plant_control = case.dynamic_models
    case = case.replace(dynamic_models=[*others, plant_control.replace(bus="r0", branch="-r")])
    write_case(case, tmp_path / "case")
    again = load_case(tmp_path / "case")
    assert again.dynamic_models == case.dynamic_models
    assert traces({"": event(again, {"P": 300}, NOTHING)})[""].mw("Renewable") == pytest.approx(300, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"QFLAG": 2}, "its QFLAG is 2"),
        ({"dbd1": 0.1}, "its dbd1 is above its dbd2"),
        ({"Vp1": 0.9, "Ip1": 1, "Vp2": 0.5, "Ip2": 1}, "go back from 0.9 to 0.5"),
    ],
)
def test_a_record_that_makes_no_sense_is_not_simulated(changes, text):
    (response,) = AndesModel(workers=1).simulate([run_of(control(**changes), NOTHING)])
    assert text in response.failure


@pytest.mark.parametrize(
    ("changes", "text"),
    [({"tvl0": -1}, "tvl0 is negative"), ({"fl": 57, "fh": 62}, "either side of 50 Hz"), ({"Vrfrac": 70}, "Vrfrac")],
)
def test_bad_trip_settings_are_refused(changes, text):
    with pytest.raises(InputError, match=text):
        plant_case({"DERA1": changes})
