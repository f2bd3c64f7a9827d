import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pydantic
import pytest
from grids import dispatch, triangle, two_areas, unit

from ridethrough.scenarios import Area, DynamicModel, InputError, LimitOverride, load_case, read_schedule, write_case
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv


@pytest.fixture
def folder(tmp_path):
    write_case(load_case("ieee39-hvdc"), tmp_path / "case")
    return tmp_path / "case"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_the_bundled_case_has_its_published_totals():
    case = load_case("ieee39-hvdc")
    assert (len(case.buses), len(case.branches), len(case.units), case.periods) == (39, 46, 10, 24)
    assert case.load_mw.sum(axis=0).max() == pytest.approx(6254.23)
    assert [event.name for event in case.studied_events] == ["HVDC1", "HVDC2", "PV1"]
    assert case.assumptions == case.notes


def test_a_case_cannot_be_changed():
    case = triangle()
    with pytest.raises(FrozenInstanceError):
        case.units = ()
    with pytest.raises(pydantic.ValidationError):
        case.units[0].p_max_mw = 1
    with pytest.raises(ValueError, match="read-only"):
        case.load_mw[0, 0] = 1


def test_a_case_reaches_a_worker_after_its_matrices_were_factorised():
    case = load_case("ieee39-hvdc")
    case.network.ptdf(0)
    assert pickle.loads(pickle.dumps(case)).digest == case.digest


@pytest.mark.parametrize("name", ["=1+1", "<script>", "'=x", "-a", "Müller, G", "机组"])
def test_a_case_round_trips_with_its_assumptions(tmp_path, name):
    case = triangle(settings={"name": name, "start": "2021-03-04T05:00", "period_minutes": 15})
    case = case.replace(units=[*case.units, unit(name)])
    write_case(case, tmp_path / "copy")
    copy = load_case(tmp_path / "copy")
    assert (copy.digest, copy.assumptions) == (case.digest, case.assumptions)
    assert not any(line[0] in "=-" for line in (tmp_path / "copy" / "units.csv").read_text("utf-8").splitlines())


def test_writing_never_replaces_a_case(folder):
    with pytest.raises(InputError, match="not an empty folder"):
        write_case(triangle(), folder)
    assert len(load_case(folder).buses) == 39


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("units.csv", "880,264", "200,264", ["units.csv, line 2", "p_min_mw", "above p_max_mw"]),
        ("units.csv", "G31,31", "G31,99", ["units.csv, line 3", "field bus", "no bus '99'"]),
        ("units.csv", "G31,31", "G30,31", ["line 3", "already used"]),
        ("units.csv", ",0.04,", ",4,", ["line 2", "droop_pu", "0.05 for 5%"]),
        ("units.csv", "1040", "NaN", ["line 2", "rating_mva", "not a finite number"]),
        ("units.csv", "inertia_s", "inertia", ["field inertia", "Did you mean 'inertia_s'"]),
        ("units.csv", "G32,32,", "G32,", ["line 4", "cells"]),
        ("branches.csv", "0.0411", "0", ["branches.csv, line 2", "x_pu"]),
        ("events.csv", "0.7", "70", ["events.csv, line 4", "0.7 for 70%"]),
        ("events.csv", "block,HVDC2", "block,HVDC3", ["line 3", "Did you mean"]),
        ("profiles.csv", "\n3,", "\n4,", ["profiles.csv, line 4", "period"]),
        ("profiles.csv", "842", "942", ["plants.csv", "above capacity_mw in period 12"]),
        ("case.toml", "format_version = 1", "format_version = 2", ["format_version", "upgrade"]),
        ("case.toml", "load_damping", "load_dampin", ["Did you mean 'load_damping'"]),
        ("case.toml", "nadir_hz = 49.2", "nadir_hz = 59.3", ["limits.nadir_hz", "50 Hz"]),
        ("case.toml", "nadir_hz", "nadir", ["limits.nadir", "Did you mean 'nadir_hz'"]),
        ("case.toml", "[limits]", "[limits", ["not valid TOML", "line"]),
    ],
)
def test_bad_input_names_its_place(folder, file, old, new, words):
    edit(folder / file, old, new)
    with pytest.raises(InputError) as caught:
        load_case(folder)
    assert [word for word in words if word not in str(caught.value)] == []


def test_an_island_without_a_source_is_refused(folder):
    edit(folder / "branches.csv", "12-11,12,11", "12-11,13,11")
    edit(folder / "branches.csv", "12-13,12,13", "12-13,11,13")
    with pytest.raises(InputError, match=r"buses.csv, line 13.*island"):
        load_case(folder)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: ("Units of the grid\n\n" + text.replace("\n", "\n,,,\n")).encode(),
        lambda text: text.replace("p_max_mw", "P Max MW").replace("steam", "Steam").encode(),
    ],
)
def test_tables_read_alike_however_they_were_saved(folder, save):
    before = load_case(folder).digest
    (folder / "units.csv").write_bytes(save((folder / "units.csv").read_text()))
    assert load_case(folder).digest == before


@pytest.mark.parametrize(("name", "encoding"), [("Müller", "cp1252"), ("三峡一号", "gb18030")])
def test_a_guessed_code_page_is_listed(folder, name, encoding):
    (folder / "links.csv").write_bytes((folder / "links.csv").read_bytes() + f"{name},4,9,0,9,9\n".encode(encoding))
    case = load_case(folder)
    assert case.links[-1].name == name
    assert f"links.csv is not UTF-8 and was read as {encoding}." in case.assumptions


def test_a_layer_adds_to_its_base_and_changes_only_what_it_gives(tmp_path):
    (tmp_path / "more.toml").write_text(
        'format_version = 1\nbase = "ieee39-hvdc"\n[limits]\nnadir_hz = 49.0\n'
        '[[units]]\nname = "G30"\ninertia_s = 2\n[[links]]\nname = "HVDC3"\nto_bus = 4\np_max_mw = 500\n'
    )
    case = load_case(tmp_path / "more.toml", periods=3, settings={"limits.rocof_hz_per_s": "0.5"})
    assert (case.units[0].inertia_s, case.units[0].p_max_mw, len(case.units), case.periods) == (2, 880, 10, 3)
    limits = case.limits(0)
    assert (limits.nadir_hz, limits.zenith_hz, limits.rocof_hz_per_s) == (49.0, 50.8, 0.5)
    assert case.studied_events[-1].name == "HVDC3 block"
    assert any("HVDC3 blocks" in line for line in case.assumptions)


def test_a_circle_of_bases_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text('format_version = 1\nbase = "."\n')
    with pytest.raises(InputError, match="circle"):
        load_case(tmp_path)


BERLIN = 'time_zone = "Europe/Berlin"\n'
OWN_PROFILE = '[[profiles]]\nname = "own"\nvalues = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\n'


@pytest.mark.parametrize(
    ("in_base", "in_layer", "settings", "skipped"),
    [
        ({}, BERLIN, {}, 3),
        ({}, "", {"time_zone": "Europe/Berlin"}, 3),
        ({"time_zone": "Europe/Berlin"}, "", {}, 3),
        ({}, BERLIN, {"time_zone": "UTC"}, 4),
        ({"period_minutes": 30}, "", {}, 8),
    ],
)
def test_a_base_and_its_layers_are_cut_by_one_clock(tmp_path, in_base, in_layer, settings, skipped):
    """Berlin's clock skips an hour between midnight and 04:00."""
    write_case(triangle(800 + np.arange(10), settings={"start": "2026-03-29"} | in_base), tmp_path / "base")
    (tmp_path / "inner.toml").write_text('format_version = 1\nbase = "base"\n')
    head = 'format_version = 1\nbase = "inner.toml"\nstart = 2026-03-29T00:00:00\n'
    (tmp_path / "outer.toml").write_text(head + in_layer + OWN_PROFILE)
    case = load_case(tmp_path / "outer.toml", start="2026-03-29T04:00", periods=2, settings=settings)
    assert case.load_mw.sum(axis=0).tolist() == [800 + skipped, 801 + skipped]
    assert case.series("own", 0).tolist() == [skipped, skipped + 1]


def test_a_layers_undated_profiles_begin_with_the_horizon_and_that_is_listed(tmp_path):
    write_case(triangle(800 + np.arange(10), settings={"start": "2026-03-29"}), tmp_path / "base")
    (tmp_path / "layer.toml").write_text('format_version = 1\nbase = "base"\n' + OWN_PROFILE)
    case = load_case(tmp_path / "layer.toml", start="2026-03-29T04:00", periods=2)
    assert case.series("own", 0).tolist() == [0, 1]
    assert any("begin at 2026-03-29 04:00" in note for note in case.assumptions)


def test_a_case_keeps_the_digest_that_the_first_release_gave_it():
    case = load_case("ieee14")
    modelled = case.replace(dynamic_models=[DynamicModel(unit=case.units[0].name, model="SEXS")])
    assert case.digest.startswith("104693eada23b3fd")
    assert modelled.digest.startswith("88ec6bc632bad999")
    assert load_case("ieee39-hvdc").digest.startswith("72f0b255c833a5f1")
    assert load_case("ieee14-mtdc").digest.startswith("301339a95a5fd0ed")
    assert case.replace(units=[case.units[0].replace(q_set_mvar=0), *case.units[1:]]).digest != case.digest


def test_a_later_start_takes_later_values_and_frees_the_initial_state(tmp_path):
    case = triangle((900, 800, 700), {"initial_status_h": 2}, {"start": "2021-01-01", "period_minutes": 30})
    write_case(case, tmp_path / "case")
    later = load_case(tmp_path / "case", start="2021-01-01T00:30")
    assert later.load_mw.sum(axis=0).tolist() == [800, 700]
    assert later.units[0].initial_status_h is None
    for options in ({"start": "2021-01-01T00:10"}, {"start": "2021-01-02"}, {"periods": 4}, {"periods": 0}):
        with pytest.raises(InputError):
            load_case(tmp_path / "case", **options)


def test_defaults_by_technology_are_applied_and_listed():
    case = triangle(events=[], settings={"frequency_hz": 60})
    case = case.replace(units=[*case.units, unit("W", technology="hydro")])
    assert [event.name for event in case.studied_events] == ["DC block", "PV drop system", "largest unit"]
    assert case.limits(0).nadir_hz == 59.3
    text = "\n".join(case.assumptions)
    for words in (
        "nadir_hz = 59.3",
        "Units W:",
        "governor = hydro",
        "water_time_s = 1",
        "load_damping = 1",
        "DC blocks",
    ):
        assert words in text


def test_each_area_and_event_gets_its_own_limits():
    overrides = [
        LimitOverride(event="block", area="sending", zenith_hz=61.5),
        LimitOverride(area="sending", zenith_hz=61),
    ]
    case = two_areas(
        settings={"limits": {"nadir_hz": 49.5}},
        areas=[Area(name="sending", frequency_hz=60)],
        limit_overrides=overrides,
    )
    assert (case.limits(0, "block").zenith_hz, case.limits(0).zenith_hz) == (61.5, 61)
    assert (case.limits(0).nadir_hz, case.limits(1).nadir_hz) == (59.3, 49.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,G1,", "1,G11,", "line 3.*Did you mean 'G1'"),
        ("2,PV,1,0\n", "", "missing for PV"),
        ("1,G1,", "1,G0,", "line 3.*second row"),
        ("2,PV,", "3,PV,", "no period 3"),
        ("1,G1,1", "1,G1,0", "line 3.*while it is off"),
        ("1,G1,1", "1,G1,0.5", "not 0 or 1"),
        ("1,DC,1,100", "1,DC,1,301", "outside 0 to 300"),
    ],
)
def test_a_bad_schedule_names_its_place(tmp_path, old, new, words):
    case = triangle((900, 800))
    schedule = dispatch(case, DC=100)
    (path := tmp_path / "schedule.csv").write_text(schedule_csv(schedule))
    assert read_schedule(path, case) == schedule
    assert np.array_equal(read_schedule(tmp_path, case).p_mw, schedule.p_mw)
    edit(path, old, new)
    with pytest.raises(InputError, match=words):
        read_schedule(path, case)
