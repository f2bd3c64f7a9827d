"""Changes to a case that mean nothing must change no verdict and no metric."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest
from drawn import draw_study
from reference.events import Story
from typer.testing import CliRunner

from ridethrough.cli.main import app
from ridethrough.scenarios import Branch, Bus, Profile, Schedule, load_case, write_case
from ridethrough.scenarios.case import TABLES
from ridethrough.scenarios.schedule import QUANTITIES
from ridethrough.validation import validate

#: Between them these have several areas, DC grids that share out a block, relays, a store and controls.
SEEDS = (25, 164)
#: By metric: how far rounding and the solver's tolerance may move it.
TOLERANCES = {
    **dict.fromkeys(("nadir_hz", "zenith_hz", "settled_hz"), 2e-4),
    **dict.fromkeys(("v_min_pu", "v_max_pu"), 1e-4),
    **dict.fromkeys(("lost_mw", "shed_mw", "tripped_mw", "max_loading_pct"), 0.02),
    "rocof_hz_per_s": 5e-4,
}
_NAMING = (
    "name",
    "bus",
    "from_bus",
    "to_bus",
    "dc_bus",
    "area",
    "zone",
    "element",
    "event",
    "profile",
    "p_max_profile",
)


def judged(case, schedule):
    verdicts = validate(case, schedule, workers=1).verdicts
    return {(verdict.event, verdict.area): verdict for verdict in verdicts if verdict.model == "andes"}


@cache
def original(seed):
    study = draw_study(seed)
    return study, judged(study.case, study.schedule)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for key, verdict in expected.items():
        assert found[key].verdict == verdict.verdict != "unverified", key
        for metric, tolerance in TOLERANCES.items():
            wanted = pytest.approx(getattr(verdict, metric), abs=tolerance, nan_ok=True)
            assert getattr(found[key], metric) == wanted, (key, metric)


def with_rows_changed(case, change, **others):
    return case.replace(**{table: change(getattr(case, table)) for table in (*TABLES, "profiles")} | others)


@pytest.mark.parametrize("seed", SEEDS)
def test_names_do_not_matter(seed):
    def renamed(name):
        # Reversed, so that the names also sort differently.
        return f"{name[::-1]} é"

    def rename(rows):
        return [row.replace(**{k: renamed(v) for k, v in row.given().items() if k in _NAMING and v}) for row in rows]

    study, expected = original(seed)
    schedule = replace(study.schedule, elements=tuple(map(renamed, study.schedule.elements)))
    found = judged(with_rows_changed(study.case, rename), schedule)
    assert_same(found, {(renamed(event), renamed(area)): verdict for (event, area), verdict in expected.items()})


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_rows_does_not_matter(seed):
    study, expected = original(seed)
    assert_same(judged(with_rows_changed(study.case, lambda rows: rows[::-1]), study.schedule), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_base_does_not_matter(seed):
    study, expected = original(seed)
    case, ratio = study.case, Random(seed).choice([0.05, 20])
    rebased = case.replace(
        settings=case.settings.replace(base_mva=case.settings.base_mva * ratio),
        branches=[b.replace(r_pu=b.r_pu * ratio, x_pu=b.x_pu * ratio, b_pu=b.b_pu / ratio) for b in case.branches],
        dc_lines=[line.replace(r_pu=line.r_pu * ratio) for line in case.dc_lines],
        terminals=[t.replace(dc_droop_pu=t.dc_droop_pu and t.dc_droop_pu * ratio) for t in case.terminals],
    )
    assert_same(judged(rebased, study.schedule), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_unit_may_be_split_in_two(seed):
    study, expected = original(seed)
    case, start = study.case, study.runs["first"].start
    tripped = {name for event in case.studied_events for name in Story(start, event.steps).trips_s}
    tripped |= {row.element for row in (*case.relays, *case.events)}
    whole = max((unit for unit in start.units if unit.name not in tripped), key=lambda unit: unit.p_max_mw)
    row = case.position[whole.name]
    units, machines, profiles = list(case.units), list(case.machines), list(case.profiles)
    arrays = {name: np.vstack([values := getattr(study.schedule, name), values[row]]) for name in QUANTITIES}
    units.remove(whole)
    for name, share, at in ((whole.name, 0.3, row), ("twin", 0.7, -1)):
        sizes = ("p_max_mw", "p_min_mw", "rating_mva", "q_min_mvar", "q_max_mvar")
        fields = {field: share * getattr(whole, field) for field in sizes}
        profiles.append(Profile(name=f"{name} part", values=share * case.p_max_mw[row]))
        units.append(whole.replace(name=name, p_max_profile=f"{name} part", **fields))
        arrays["p_mw"][at] *= share
    machines.append(case.machine(whole).replace(name="twin"))
    schedule = Schedule((*study.schedule.elements, "twin"), **arrays)
    assert_same(judged(case.replace(units=units, machines=machines, profiles=profiles), schedule), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_empty_bus_changes_nothing(seed):
    study, expected = original(seed)
    case = study.case
    x_pu = 0.1 * case.settings.base_mva / case.units[0].rating_mva
    spur = Branch(name="spur", from_bus="empty", to_bus=case.buses[-1].name, x_pu=x_pu)
    larger = case.replace(buses=[Bus(name="empty"), *case.buses], branches=[*case.branches, spur])
    assert_same(judged(larger, study.schedule), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_convert_changes_nothing(seed, tmp_path):
    study, expected = original(seed)
    write_case(study.case, tmp_path / "written")
    assert CliRunner().invoke(app, ["convert", str(tmp_path / "written"), "-o", str(tmp_path / "copy")]).exit_code == 0
    assert_same(judged(load_case(tmp_path / "copy"), study.schedule), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_is_the_same_alone_as_in_a_stack(seed):
    study, expected = original(seed)
    found = {}
    for event in study.case.studied_events:
        overrides = [row for row in study.case.limit_overrides if row.event == event.name]
        found |= judged(study.case.replace(events=event.steps, limit_overrides=overrides), study.schedule)
    assert_same(found, expected)
