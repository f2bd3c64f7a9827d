"""What a DYR file's records mean: their bases, their limits, and those that belong to no generator."""

import numpy as np
import pytest
import reference
from grids import DATA, needs_data

from ridethrough.dynamics import simulate
from ridethrough.scenarios import EventStep, load_case, write_case
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.validation import validate

STEP = EventStep(name="step", kind="load_step", element="3", mw=60)


def grid(mbase_mva=600, p_max_mw=500):
    """Two machines feed a load."""
    buses = [f"{bus},'B{bus}',230,{kind},1,1,1,1.0,0" for bus, kind in ((1, 3), (2, 2), (3, 1))]
    machines = [f"{bus},'1',250,0,300,-300,1.0,0,{mbase_mva},0,0.25,0,0,1,1,100,{p_max_mw},0" for bus in (1, 2)]
    lines = [f"{bus},3,'1',0,0.02,0" for bus in (1, 2)]
    sections = [
        "0,100,33,0,0,60\n\n\n" + "\n".join(buses),
        "3,'1',1,1,1,500,100",
        "",
        "\n".join(machines),
        "\n".join(lines),
    ]
    return "".join(f"{section}\n0\n" if section else "0\n" for section in sections) + "Q\n"


def genrou(ratio=1.0):
    """On a base of 600 MVA over `ratio`."""
    reactances = " ".join(f"{x / ratio:.9g}" for x in (1.8, 1.7, 0.3, 0.5, 0.22, 0.15))
    return f"'GENROU' 1 7 0.03 0.6 0.05 {5 * ratio} 0 {reactances} 0 0"


SEXS = "'SEXS' 1 0.2 10 100 0.05 -4 5"
TGOV1 = "'TGOV1' 1 0.05 0.3 0.9 0 2.1 7 0"


def read(tmp_path, *records, others="", **raw):
    (tmp_path / "grid.raw").write_text(grid(**raw))
    (tmp_path / "grid.dyr").write_text("".join(f"{bus} {each} /\n" for bus in (1, 2) for each in records) + others)
    settings = {"default_events": False, "limits.duration_s": 12}
    return load_case(tmp_path / "grid.raw", dyr=tmp_path / "grid.dyr", settings=settings).replace(events=[STEP])


def run(case, model="andes"):
    response = simulate(case, own_schedule(case), 1, "step", model=model)
    assert response.failure == ""
    return response


def trace_hz(case, model="andes"):
    response = run(case, model)
    return np.interp(np.arange(12.0), response.time_s, response.deviation_hz[0])


@pytest.mark.parametrize("mbase_mva", [100, 10, 3000])
def test_the_base_of_a_machines_data_changes_nothing(tmp_path, mbase_mva):
    def case_on(base_mva):
        r = 600 / base_mva
        governor = f"'TGOV1' 1 {0.05 / r} 0.3 {0.9 * r} 0 2.1 7 {0.2 * r}"
        exciter = f"'ESST4B' 1 0.02 4 4 1 -0.87 0.01 1 0 1 -0.87 0 2 {0.5 / r} 9 0.1 {0.1 / r} 0"
        return read(tmp_path, genrou(r), governor, exciter, mbase_mva=base_mva)

    own, other = case_on(600), case_on(mbase_mva)
    assert [unit.p_max_mw for unit in other.units] == pytest.approx([500, 500])
    for model in ("andes", "single-bus"):
        assert trace_hz(other, model) == pytest.approx(trace_hz(own, model), abs=1e-5)
    assert run(other).voltage_pu == pytest.approx(run(own).voltage_pu, abs=1e-3)
    write_case(other, tmp_path / "copy")
    assert load_case(tmp_path / "copy") == other


def test_a_placeholder_for_the_highest_output_gives_way_to_the_machines_size(tmp_path):
    for mbase_mva in (600, 100):
        case = read(tmp_path, genrou(600 / mbase_mva), SEXS, mbase_mva=mbase_mva, p_max_mw=9999)
        assert case.units[0].p_max_mw == pytest.approx(600)


def test_ieeeg1s_fractions_count_as_given_and_wsieg1_is_the_same_governor(tmp_path):
    def ieeeg1(gain, share, p_max):
        return f"1 0 0 {gain} 0 0 0.2 9 -9 {p_max} 0 0.2 {0.3 * share} 0 7 {0.7 * share} 0 0 0 0 0 0 0"

    records = [f"'IEEEG1' {ieeeg1(10, 1, 0.45)}", f"'IEEEG1' {ieeeg1(20, 0.5, 0.9)}", f"'WSIEG1' {ieeeg1(10, 1, 0.45)}"]
    whole, *others = (read(tmp_path, genrou(), SEXS, record) for record in records)
    for case in others:
        assert (case.units[0].droop_pu, case.units[0].p_max_mw) == pytest.approx((0.1, 270))
        assert trace_hz(case) == pytest.approx(trace_hz(whole), abs=1e-5)


@pytest.mark.parametrize("band", [0.0006, 0.036])
def test_wsieg1s_dead_band_is_read_per_unit_or_in_hz(tmp_path, band):
    case = read(tmp_path, genrou(), SEXS, f"'WSIEG1' 1 0 0 20 0 0 0.2 9 -9 1 0 0.2 1 0 0 0 0 0 0 0 0 0 0 {band}")
    assert case.units[0].dead_band_hz == pytest.approx(0.036)
    # 60 MW against 400 MW/Hz of droop beyond the band, and 8.33 MW/Hz of load.
    assert trace_hz(case)[-1] == pytest.approx(-(60 + 400 * 0.036) / (400 + 500 / 60), rel=2e-3)


def test_a_turbine_at_its_limit_also_covers_its_armatures_loss(tmp_path):
    case = read(tmp_path, genrou(), SEXS, TGOV1.replace("0.9", f"{250 / 600}"))
    models = [
        own.replace(parameters=(*own.parameters, ("ra", 0.01))) if own.model == "GENROU" else own
        for own in case.dynamic_models
    ]
    case = case.replace(dynamic_models=models, events=[STEP.replace(mw=-30)])
    assert validate(case, "own", workers=1).status == "secure"


def test_ieel_gives_the_load_its_dependence_on_voltage_and_frequency(tmp_path):
    plain = read(tmp_path, genrou(), SEXS, TGOV1)
    case = read(tmp_path, genrou(), SEXS, TGOV1, others="0 'IEELAL' * 0 1 0 1 0 0 1.8 0 0 1.5 0 2 0 0 /\n")
    assert case.settings.load_damping == 1.8
    alike = plain.replace(settings=plain.settings.replace(load_damping=1.8, load_voltage_exponent=1.5))
    assert trace_hz(case) == pytest.approx(trace_hz(alike), abs=1e-6)
    assert abs(trace_hz(case) - trace_hz(plain)).max() > 0.01


def test_relays_and_unknown_models_are_kept_with_the_case(tmp_path):
    others = """
        7 'FRQTPAT' 3 2 '1' 59.5 61 0.1 0.05 /
        8 'VTGTPAT' 9 9 '1' 0.5 1.2 0.1 0.05 /
        0 'LDSHAL' * 59.3 0.1 0.1 59 0.2 0.1 0 0 0 0.08 /
        3 'LVSHBL' 1 0 0.8 1 0.2 0 0 0 0 0 0 0.05 /
        3 'USRLOD' 1 'UVUFBLU1' 13 2 0 13 0 3 8 /
        0 'CLODAL' * 30 30 0 0 20 2 0 0 /
    """
    case = read(tmp_path, genrou(), "'ESST6B' 1 0.1", "'PSS4B' 1 0.1", "'MAXEX1' 1 0.1", TGOV1, others=others)
    assert [(r.model, r.bus, r.low, r.trips, r.sheds_at, r.fraction) for r in case.bus_relays] == [
        ("FRQTPAT", "3", 59.5, "2_1", None, 1),
        ("LDSHAL", "3", 59.3, None, "3", 0.1),
        ("LDSHAL", "3", 59, None, "3", 0.1),
        ("LVSHBL", "3", 0.8, None, "3", 0.2),
    ]
    assert [(r.model, r.bus, r.low) for r in case.watched_relays] == [
        ("UVUFBLU1", "3", pytest.approx(59.52)),
        ("UVUFBLU1", "3", 0.8),
    ]
    roles = {row.model: row.role for row in case.omitted_models}
    assert roles == {"CLODAL": "load", "ESST6B": "exciter", "PSS4B": "stabiliser", "MAXEX1": "limiter"}
    assert any("VTGTPAT at 8" in note for note in case.notes)
    write_case(case, tmp_path / "copy")
    assert load_case(tmp_path / "copy") == case


@needs_data
@pytest.mark.parametrize(
    ("raw", "dyr", "nadir_hz"),
    [
        ("hawaii40/Hawaii40_20231026.RAW", "hawaii40/Hawaii40_20231026.dyr", 58.91),
        ("wecc240/240busWECC_2018_PSS32_fixed_shunts.raw", "wecc240/240busWECC_2018_PSS.dyr", 59.634),
    ],
)
def test_a_public_pair_runs_to_the_end(raw, dyr, nadir_hz):
    """The nadirs are those of separate simulations of the standard block diagrams."""
    case = load_case(DATA / "psse-cases" / raw, dyr=DATA / "psse-cases" / dyr)
    response = simulate(case, own_schedule(case), 1, "largest unit")
    assert (response.failure, response.time_s[-1]) == ("", pytest.approx(30))
    assert 60 + response.deviation_hz.min() == pytest.approx(nadir_hz, abs=0.004)


@needs_data
def test_kundur_s_system_falls_apart_once_its_field_is_limited_as_it_does_in_the_reference():
    folder = DATA / "psse-cases" / "kundur-gridpack"
    case = load_case(folder / "kundur-twoarea_v33.raw", dyr=folder / "kundur-twoarea.dyr")
    response = simulate(case, own_schedule(case), 1, "largest unit")
    run = reference.simulate(reference.start_of(case, own_schedule(case)), case.studied_events[0].steps)
    assert (response.out_of_step, run.ending, list(run.limited_s)) == (0, "synchronism is lost", ["4_1"])
    assert response.time_s[-1] == pytest.approx(run.time_s[-1], abs=0.3)
    assert 60 + response.deviation_hz.min() == pytest.approx(run.frequency_hz.min(), abs=0.004)


@pytest.mark.parametrize(
    "record",
    [
        "3 'LDS3BL' '1' 0 '1' 0 59.9 0.1 0.05 0.1" + " 0" * 17,
        "3 'USRLOD' '1' 'MYUFLS' 13 2 0 3 0 1 0 59.9 0.1 0.2",
    ],
)
def test_a_relay_that_is_set_inside_the_usual_band_leaves_a_pass_unverified(tmp_path, record):
    def status(others):
        return validate(read(tmp_path, genrou(), SEXS, TGOV1, others=others), "own", workers=1).status

    assert status(f"{record} /\n") == "unverified"
    assert status(f"{record.replace('59.9', '58.9')} /\n") == "secure"


def test_a_relay_whose_timer_outlasts_the_run_is_waited_for(tmp_path):
    case = read(tmp_path, genrou(), SEXS, TGOV1, others="201 'FRQTPAT' 2 2 '1' 59.9 60.5 35 0.05 /\n")
    (verdict,) = validate(case, "own", workers=1).verdicts
    assert (verdict.verdict, verdict.simulated_s > 35, "2_1 trips" in verdict.remarks) == ("insecure", True, True)


def test_a_load_model_for_another_load_changes_nothing(tmp_path):
    ieel = "3 'IEELBL' '{}' 1 0 0 1 0 0 2 0 2 0 0 2 0 0 /\n"
    other, own = (read(tmp_path, genrou(), others=ieel.format(identifier)) for identifier in "21")
    assert (other.load_models, other.settings.load_damping) == ((), 1)
    assert (own.load_models[0].p_exponent, own.settings.load_damping) == (2, 2)


@pytest.mark.parametrize(("inertia_s", "mbase_mva"), [(9999, 600), (5, 1e8)])
def test_a_machine_that_no_loss_can_move_is_an_infinite_bus(tmp_path, inertia_s, mbase_mva):
    case = read(tmp_path, f"'GENCLS' 1 {inertia_s} 0", mbase_mva=mbase_mva)
    assert {unit.unsupported_model for unit in case.units} == {"infinite bus"}


def test_the_cheap_governor_follows_an_ieeeg1_with_a_long_lead_and_lag(tmp_path):
    ieeeg1 = "'IEEEG1' 1 0 0 20 6 3 0.2 1 -1 1 0 0.2 0.3 0 7 0.7 0 0 0 0 0 0 0"
    case = read(tmp_path, genrou(), SEXS, ieeeg1)
    assert trace_hz(case, "single-bus").min() == pytest.approx(trace_hz(case).min(), rel=0.05)


def test_an_exciter_whose_limits_are_zero_proves_no_violation_of_voltage(tmp_path):
    def status(exciter):
        case = read(tmp_path, genrou(), exciter, TGOV1)
        limits = case.settings.limits.replace(v_min_pu=0.97)
        return validate(case.replace(settings=case.settings.replace(limits=limits)), "own", workers=1)

    assert status(SEXS).status == "secure"
    pinned = status("'SEXS' 1 0.2 10 100 0.05 0 0")
    assert (pinned.status, "SEXS beyond its limit" in pinned.message) == ("unverified", True)


def test_a_relay_setting_that_is_never_reached_stands_for_none(tmp_path):
    records = "7 'FRQTPAT' 2 2 '1' 1 61 0.1 0.05 /\n8 'VTGTPAT' 2 2 '1' 0.5 99 0.1 0.05 /\n"
    case = read(tmp_path, genrou(), SEXS, TGOV1, others=records)
    assert [(relay.low, relay.high) for relay in case.bus_relays] == [(None, 61), (0.5, None)]
