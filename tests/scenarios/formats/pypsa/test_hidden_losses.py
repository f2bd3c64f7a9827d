"""Nothing in a network gains inertia or damping that it lacks, loses its trip, or moves to another snapshot."""

import numpy as np
import pandas as pd
import pytest
from pypsa_folders import table, typed, typed_case

from ridethrough.scenarios import Link, Plant, load_case, read_schedule
from ridethrough.validation import export, schedule, validate


@pytest.mark.parametrize(("name", "kind"), [("HVDC import", Link), ("rooftops", Plant)])
def test_a_load_that_gives_power_can_be_lost_in_full(name, kind, tmp_path):
    folder = typed(tmp_path, loads={name: {"bus": "a", "p_set": -40}})
    case = load_case(folder)
    plan = schedule(case).schedule
    assert (type(case.element(name)), plan.series(name).tolist(), case.load_mw.max()) == (kind, [40] * 3, 100)
    assert any(step.element == name for event in (*case.studied_events, *case.screened_events) for step in event.steps)
    export(case, plan, tmp_path / "copy", pypsa=folder)
    assert read_schedule(tmp_path / "copy", case).p_mw == pytest.approx(plan.p_mw)


def test_a_dc_link_from_a_hydro_station_is_no_machine(tmp_path):
    case = typed_case(
        tmp_path,
        buses={"far": {"carrier": "external"}},
        generators={"dam": {"bus": "far", "carrier": "hydro", "p_nom": 50}},
        links={"cable": {"bus0": "far", "bus1": "a", "carrier": "DC", "p_nom": 50}},
    )
    assert type(case.element("cable")) is Link


@pytest.mark.parametrize("model", ["single-bus", "andes"])
def test_load_that_is_shed_gives_no_damping(model, tmp_path):
    nadirs_hz = []
    for shed_mw in (0, 100):
        (tmp_path / str(shed_mw)).mkdir()
        generators = {
            "DC": {"bus": "a", "carrier": "HVDC", "p_nom": 10},
            "short": {"bus": "a", "carrier": "load", "p_nom": 1e9},
        }
        series = {"generators-p": {"G": [90] * 3, "DC": [10] * 3, "short": [shed_mw] * 3}}
        folder = typed(
            tmp_path / str(shed_mw), None, series, generators=generators, loads={"town": {"p_set": 100 + shed_mw}}
        )
        case = load_case(folder, periods=1, settings={"default_events": False})
        case = case.replace(events=load_case(folder).studied_events[0].steps)
        nadirs_hz.append(validate(case, folder, model=model, workers=1).verdicts[0].nadir_hz)
    assert nadirs_hz[0] < 59.9
    assert nadirs_hz[1] == pytest.approx(nadirs_hz[0], abs=0.001)


@pytest.mark.parametrize(("committable", "p_mw"), [(True, 0), (False, 0.002)])
def test_neither_a_missing_status_nor_a_trace_of_power_commits_a_machine(committable, p_mw, tmp_path):
    generators = {"big": {"bus": "a", "carrier": "coal", "p_nom": 800, "committable": committable}}
    folder = typed(tmp_path, None, {"generators-p": {"G": [100] * 3, "big": [p_mw] * 3}}, generators=generators)
    assert not read_schedule(folder, load_case(folder)).series("big", "on").any()


@pytest.mark.parametrize(
    ("snapshots", "layer", "start", "rows"),
    [
        (pd.date_range("2026-10-25", periods=8, freq="h"), 'time_zone = "Europe/Berlin"', "2026-10-25T04:00", [5, 6]),
        (range(8), "start = 2026-07-15T00:00:00", "2026-07-15T02:00", [2, 3]),
    ],
)
def test_a_copy_has_its_results_in_the_snapshots_that_were_scheduled(snapshots, layer, start, rows, tmp_path):
    wind = {"W": {"bus": "a", "carrier": "wind", "p_nom": 80}}
    folder = typed(tmp_path, {"snapshot": snapshots}, {"generators-p_max_pu": {"W": np.arange(8) / 8}}, generators=wind)
    (tmp_path / "case.toml").write_text(f'format_version = 1\nbase = "network"\n{layer}\n')
    case = load_case(tmp_path, start=start, periods=2)
    export(case, schedule(case).schedule, tmp_path / "copy", pypsa=folder)
    assert table(tmp_path / "copy", "generators-p").W.dropna().to_dict() == {row: 10 * row for row in rows}


def test_shedding_on_a_batterys_own_bus_is_passed_over(tmp_path):
    case = typed_case(
        tmp_path,
        buses={"cells": {"carrier": "battery"}},
        stores={"B": {"bus": "cells", "e_nom": 40}},
        links={"inverter": {"bus0": "a", "bus1": "cells", "p_nom": 20, "p_min_pu": -1}},
        generators={"cells load shedding": {"bus": "cells", "carrier": "load", "p_nom": 1e9}},
    )
    assert [each.name for each in case.elements] == ["G", "B"]
