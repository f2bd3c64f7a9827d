"""Which element a column of another tool's schedule belongs to, and which way its power flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from grids import dispatch, triangle, two_areas, unit

from ridethrough.scenarios import InputError, Link, Profile, Schedule, Store, read_schedule
from ridethrough.scenarios.formats.schedules.schedule_csv import schedule_csv
from ridethrough.validation import validate


def wide(plan, path, **factors):
    frame = pd.DataFrame(plan.p_mw.T, columns=plan.elements)
    frame = frame.assign(**{name: frame[name] * factor for name, factor in factors.items()})
    frame.insert(0, "period", range(1, plan.periods + 1))
    frame.to_csv(path / "plan.csv", index=False)
    return path / "plan.csv"


def long(plan, path, **factors):
    frame = pd.read_csv(wide(plan, path, **factors)).melt("period", var_name="element", value_name="p_mw")
    frame.assign(on=1).to_csv(path / "plan.csv", index=False)
    return path / "plan.csv"


def told(case, names):
    return case.replace(settings=case.settings.replace(schedule_reversed=names))


def test_outer_spaces_are_no_part_of_a_name():
    plan = dispatch(triangle().replace(units=[unit("Öl 1 ", p_max_mw=900, rating_mva=1000)]), DC=100)
    assert plan.series("Öl 1 ") == plan.series("Öl 1") == [800]
    assert replace(plan, elements=("Öl 1 ", "DC", "PV")) == plan


def test_names_that_nearly_match_each_other_or_a_heading_keep_their_own_columns(tmp_path):
    names = ["Mill 1-2", "MILL 1-2", "mill_1_2", "Hour", "Generator"]
    case = triangle().replace(units=[unit(name, p_max_mw=200 + 40 * i) for i, name in enumerate(names)])
    plan, notes = dispatch(case, DC=100), []
    path = wide(plan, tmp_path)
    assert read_schedule(path, case).p_mw == pytest.approx(plan.p_mw)
    path.write_text((text := path.read_text()).replace("DC", "dc"))
    assert read_schedule(path, case, notes).p_mw == pytest.approx(plan.p_mw)
    assert "These names are read in another letter case: dc as DC." in notes
    for wrong, words in (("mill 1-2", "could be 'Mill 1-2' or 'MILL 1-2'"), ("Mill 1-2", "appears twice")):
        path.write_text(text.replace("MILL 1-2", wrong))
        with pytest.raises(InputError, match=words):
            read_schedule(path, case)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("losses", [1, 1.02])
def test_a_table_that_balances_only_with_a_link_reversed_is_refused_until_the_sign_is_stated(tmp_path, losses, layout):
    case = two_areas({"p_min_mw": -400})
    plan, units = dispatch(case, DC=10), dict.fromkeys((each.name for each in case.units), losses)
    path = layout(plan, tmp_path, **units)
    assert read_schedule(path, case).series("DC") == [10]
    with pytest.raises(InputError, match="only if schedule_reversed does not name DC"):
        read_schedule(path, told(case, "DC"))
    path = layout(plan, tmp_path, DC=-1, **units)
    with pytest.raises(InputError, match=r"only if DC had the opposite sign.*schedule_reversed=DC"):
        read_schedule(path, case)
    for stated, p_mw in (("DC", 10), ("", -10)):
        assert read_schedule(path, told(case, stated)).series("DC") == [p_mw]
    with pytest.raises(InputError, match="no link, store or terminal 'S0'"):
        read_schedule(path, told(case, "S0"))


def test_naming_one_element_leaves_the_others_checked(tmp_path):
    case = two_areas({"p_min_mw": -400}, stores=[Store(name="A", bus="r1", p_max_mw=50, energy_mwh=200)])
    with pytest.raises(InputError, match=r"only if DC had.*schedule_reversed=DC\|A"):
        read_schedule(wide(dispatch(case, DC=10, A=10), tmp_path, DC=-1, A=-1), told(case, "A"))


def test_what_ridethrough_wrote_is_not_reversed_again(tmp_path):
    case, notes = told(two_areas({"p_min_mw": -400}), "DC"), []
    plan = dispatch(case, DC=10)
    given = long(plan, tmp_path, DC=-1)
    validate(case, given, model="single-bus", workers=1).write(tmp_path / "out")
    assert read_schedule(tmp_path / "out", case, notes).series("DC") == [10]
    assert "schedule_reversed is not applied to DC" in notes[0]
    # A result that is written into the folder of its input leaves that file as it was.
    given.replace(tmp_path / "out" / "schedule.csv")
    assert read_schedule(tmp_path / "out", case).series("DC") == [10]
    given.write_text(schedule_csv(plan.changed("S0", response_up_mw=5)))
    assert read_schedule(given, case).series("DC") == [10]


def with_losses(periods, seed, noise, link_mw, store_mw):
    """Two areas whose losses differ and rise with the square of the load. The store discharges at the peak."""
    rng, wave = np.random.default_rng(seed), np.cos(2 * np.pi * np.arange(periods) / periods)
    load, base = 1 + 0.1 * wave, two_areas({"p_min_mw": -400})
    case = base.replace(
        settings=base.settings.replace(periods=periods),
        buses=[bus.replace(load_profile="load") for bus in base.buses],
        profiles=[Profile(name="load", values=load)],
        plants=(),
        stores=[Store(name="A", bus="r1", p_max_mw=50, energy_mwh=900)],
    )
    losses = np.array([[0.01], [0.025]]) * load**2 + noise * rng.uniform(-1, 1, (2, periods))
    sending_mw, receiving_mw = np.array([[600], [900]]) * (load + losses)
    units_mw = [(sending_mw + link_mw) / 3] * 3 + [(receiving_mw - link_mw - store_mw * wave) / 3] * 3
    p_mw = np.array([*units_mw, np.full(periods, link_mw), store_mw * wave])
    return case, Schedule.of(case, np.ones_like(p_mw), p_mw)


@pytest.mark.parametrize(("periods", "noise"), [(2, 0), (4, 0), (24, 0), (24, 0.008)])
@pytest.mark.parametrize("name", ["DC", "A"])
def test_losses_do_not_hide_a_reversed_sign(tmp_path, periods, noise, name):
    case, plan = with_losses(periods, 0, noise, link_mw=-20, store_mw=25)
    with pytest.raises(InputError, match=f"only if {name} had the opposite sign"):
        read_schedule(wide(plan, tmp_path, **{name: -1}), case)


@pytest.mark.parametrize("periods", [1, 2, 4, 24])
def test_losses_and_small_errors_are_not_blamed_on_a_sign(tmp_path, periods):
    for seed, (link_mw, store_mw) in enumerate(np.random.default_rng(0).uniform(-1, 1, (30, 2)) ** 3 * 40):
        case, plan = with_losses(periods, seed, 0.008, link_mw, store_mw)
        assert read_schedule(wide(plan, tmp_path), case).p_mw == pytest.approx(plan.p_mw)


def test_stores_that_count_charging_as_positive_are_noticed_but_a_plain_imbalance_is_not_blamed_on_them(tmp_path):
    case = triangle(stores=[Store(name=name, bus="c", p_max_mw=50, energy_mwh=200) for name in "AB"])
    plan = dispatch(case, A=10, B=8)
    with pytest.raises(InputError, match=r"schedule_reversed=A\|B"):
        read_schedule(wide(plan, tmp_path, A=-1, B=-1), case)
    assert read_schedule(wide(dispatch(case, A=-20), tmp_path, G0=0.9), case).series("A") == [-20]


def pypsa_file(path, generators, links, **static):
    """`generators` are (bus, MW) and `links` (bus0, bus1, p0, p1), by name, laid out as PyPSA 1 writes them."""
    data = xr.Dataset({"snapshots_snapshot": ("snapshots", ["now"])}, {"snapshots": [0]})
    for component, rows, fields in (
        ("generators", generators, ["bus", "p"]),
        ("links", links, ["bus0", "bus1", "p0", "p1"]),
    ):
        data.coords[f"{component}_i"] = list(rows)
        for field, values in zip(fields, zip(*rows.values(), strict=True), strict=False):
            if field.startswith("bus"):
                data[f"{component}_{field}"] = (f"{component}_i", list(values))
            else:
                key = f"{component}_t_{field}"
                data.coords[f"{key}_i"] = list(rows)
                data[key] = (("snapshots", f"{key}_i"), np.array([values], dtype=float))
    for key, values in static.items():
        data[key] = ("generators_i", values)
    data.to_netcdf(path / "network.nc", engine="h5netcdf")
    return path / "network.nc"


@pytest.mark.parametrize("ends", [("s1", "r1"), ("s0", "r0"), ("sending", "receiving"), ("north", "south")])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("p_mw", [9.5, -9.5])
def test_a_pypsa_link_is_turned_to_the_cases_direction(tmp_path, ends, turned, p_mw):
    case = two_areas({"p_min_mw": -400, "loss_fraction": 0.05})
    plan, taken_mw, notes = dispatch(case, DC=p_mw), (10, -9.5) if p_mw > 0 else (-9.5, 10), []
    sources = {e.name: (ends[case.area_of(e)], plan.series(e.name)[0]) for e in (*case.units, *case.plants)}
    order = -1 if turned else 1
    path = pypsa_file(tmp_path, sources, {"DC": (*ends[::order], *taken_mw[::order])})
    assert read_schedule(path, case, notes) == plan
    assert any("the other way round" in note for note in notes) == turned
    assert read_schedule(path, told(case, "DC"), notes) == plan
    assert any("schedule_reversed is not applied to DC" in note for note in notes)


def test_pypsa_may_model_an_export_as_a_generator_and_a_unit_as_a_link(tmp_path):
    case = triangle(links=[Link(name="DC", from_bus="c", p_max_mw=300, loss_fraction=0.2)], plants=())
    sources = {"G0": ("a", 400), "G1": ("b", 400), "G2": ("a", 0), "DC": ("c", 100)}
    static = {"generators_sign": [1, 1, 1, -1], "generators_committable": [True, True, True, False]}
    path = pypsa_file(tmp_path, sources, {"G3": ("gas", "b", 500, -200)}, generators_active=[1, 1, 0, 1], **static)
    plan = read_schedule(path, case)
    assert (plan.p_mw.ravel().tolist(), plan.on.ravel().tolist()) == ([400, 400, 0, 200, 80], [1, 1, 0, 1, 1])
