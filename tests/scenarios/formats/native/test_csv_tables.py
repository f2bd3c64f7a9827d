"""A case's tables as people keep them. Each way must give the clean tables' case, or be refused."""

import csv
import io

import openpyxl
import pytest

from ridethrough.scenarios import InputError, load_case

UNITS = "name,bus,p_max_mw,droop_pu,must_run\n"
CLEAN = {
    "buses": "name,load_mw,load_profile\n1,0,\n2,1300,demand\n",
    "branches": "name,from_bus,to_bus,x_pu\nAB,1,2,0.02\n",
    "units": f"{UNITS}G1,1,1200,0.05,\nG2,2,400,0.04,1\n",
    "plants": "name,bus,capacity_mw,profile\nPV,2,1500,sun\n",
    "events": "name,kind,element\ntrip,unit_trip,G2\n",
    "profiles": "period,demand,sun\n1,0.5,0\n2,1,1250\n3,0.8,40\n",
}
SETTINGS = 'format_version = 1\nname = "grid"\nstart = 2026-07-15T00:00:00\n'


@pytest.fixture
def load(tmp_path):
    def load(settings="", **tables):
        (tmp_path / "case.toml").write_text(SETTINGS + settings, encoding="utf-8")
        for name, text in (CLEAN | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return load_case(tmp_path)

    return load


def workbook(path, tables, settings=()):
    book = openpyxl.Workbook(write_only=True)
    sheets = {"Cover": [["A study", "=1+1"]]}
    sheets["Settings"] = [["Key", "Value"], ["format_version", 1], ["Name", "grid"], ["start", 46218], *settings]
    for name, rows in (sheets | {name: csv.reader(io.StringIO(text)) for name, text in tables.items()}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "grid.xlsx")
    return load_case(path / "grid.xlsx")


def profiles(header, *times):
    return header + ",demand,sun\n" + "".join(map("{},{}\n".format, times, ("0.5,0", "1,1250", "0.8,40")))


#: By what is tested: the table, its text, and what the notes must say.
SAVED = {
    "remarks": ("units", UNITS[:-1] + ',Remarks\nG1,1,1200,0.05,,\nG2,2,400,0.04,1,"heat, 1,5 MW"\n', "Remarks"),
    "no comma for no remark": ("events", "name,kind,element,Notes\ntrip,unit_trip,G2\n", "Notes"),
    "a heading with #": ("units", f"# owner,{UNITS}Kim,G1,1,1200,0.05,\n7,G2,2,400,0.04,1\n", "# owner"),
    "an index": ("units", f",{UNITS}0,G1,1,1200,0.05,\n5,G2,2,400,0.04,1.0\n", "column 1"),
    "a row of units": ("units", f"{UNITS},,GW,%,-\nG1,1,1.2,5,\nG2,2,0.4,4,Yes\n", "GW, %"),
    "units in headings": ("units", "Name,Bus,P max (kW),Droop [%],MustRun\nG1,1,1200000,5,\nG2,2,4e5,4,TRUE\n", ""),
    "units in cells": ("units", f"{UNITS}G1,1,1.2 GW,5%,\nG2,2,400MW,0.04 pu,y\n", ""),
    "thousands": ("units", f'{UNITS}G1,1,"1,200",0.05,\nG2,2,400,0.04,1\n', ""),
    "thousands that other tables explain": ("buses", 'name,load_mw,load_profile\n1,0,\n2,"1,300",demand\n', "as 1300"),
    "a total": ("units", CLEAN["units"] + "Total,,1600,,\n", "line 4 (Total)"),
    "a total that would be a bus": ("buses", CLEAN["buses"] + "Total,1300,\n", "line 4 (Total)"),
    "a total with no label": ("buses", CLEAN["buses"] + ",1300,\n", "line 4"),
    "comments": ("buses", "name,Grid\n" + CLEAN["buses"] + "# checked\nSource: a model,,\n", "# checked"),
    "a column for each unit": ("units", "name,G1,G2\nbus,1,2\np_max_mw,1200,400\ndroop_pu,.05,.04\nmust_run,,1\n", ""),
    "a bus as a float": ("plants", "name,bus,capacity_mw,profile\nPV,2.0,1500,sun\n", "2.0 as 2"),
    "an element in lower case": ("events", "name,kind,element\ntrip,Unit trip,g2\n", "g2 as G2"),
    "profiles with margins": (
        "profiles",
        "A day\n,period,demand,sun,Weather\n,,%,GW,\n0,1,50,0,dark\n1,2,100,1.25,\n2,3,80,0.04,\n,Total,230,1.29,\n",
        "Weather",
    ),
    "profiles with units in headings": (
        "profiles",
        "Period,Demand (%),Sun [GW]\n1,50,0\n2,100,1.25\n3,80,0.04\n",
        "Sun [GW] as sun",
    ),
    "a total of the buses' numbers too": ("units", CLEAN["units"] + "Total,3,1600,0.09,1\n", "line 4 (Total)"),
    "profiles across": ("profiles", "profile,1,2,3,Total\ndemand,0.5,1,0.8,2.3\nsun,0,1250,40,1290\n", "Total"),
    "profiles from 0": ("profiles", profiles("", 0, 1, 2), "from 0"),
    "profiles by HE": ("profiles", profiles("Hour", "HE1", "HE2", "HE3"), ""),
    "profiles by time": ("profiles", profiles("time", *(f"2026-07-15 0{h}:00" for h in range(3))), "00:00"),
    "profiles by serial": ("profiles", profiles("time", 46218, 46218.04167, 46218.08333), "46218"),
    "profiles by date and hour": ("profiles", profiles("Date,HE", *(f"15/07/2026,{h}" for h in (1, 2, 3))), ""),
    "profiles by period and time": ("profiles", profiles("period,time", "1,0:00", "2,1:00", "3,2:00"), ""),
}


@pytest.mark.parametrize(("table", "text", "words"), SAVED.values(), ids=SAVED)
def test_each_way_gives_the_clean_case_and_lists_what_it_skips(load, tmp_path, table, text, words):
    clean = load().digest
    for case in (load(**{table: text}), workbook(tmp_path, CLEAN | {table: text})):
        assert case.digest == clean
        assert words in " ".join(case.notes)


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("units", CLEAN["units"].replace("must_run", "must_rnu"), "field must_rnu.*Did you mean 'must_run'"),
        ("units", f"govenor,{UNITS}gas,G1,1,1200,0.05,\n", "field govenor.*Did you mean 'governor'"),
        ("units", CLEAN["units"].replace("droop_pu", "droop"), "field droop.*Did you mean 'droop_pu'"),
        ("units", CLEAN["units"].replace("p_max_mw", "p_max_mw (kV)"), "field p_max_mw: it is in kV"),
        ("units", CLEAN["units"].replace("0.04,1", "0.04,2"), "must_run: '2' is not 0 or 1"),
        ("units", CLEAN["units"] + "Total,,1700,,\n", "line 4, field bus: a value is required"),
        ("units", UNITS[:-1] + ",Remarks\nG1,1,1200,0,05,1,\n", "line 2.*stray or decimal comma"),
        ("units", UNITS[:-1] + ",Remarks\nG1,1,1200,1,\n", "line 2.*5 cells"),
        ("units", "name;bus;p_max_mw;droop_pu\nG1;1;1.200;0,05\nG2;2;400.5;0,04\n", "does not fit.*decimal commas"),
        ("buses", "name;load_mw\n1;0\n2;1.300\n", "line 3.*thousands separator.*decimal_mark"),
        ("events", "name,kind,element\ntrip,unit_trip,g22\n", "Did you mean 'G2'"),
        (
            "profiles",
            "period,demand,sun\n,pu,pu\n1,0.5,0\n2,1,0.8\n",
            "field profile: the profile sun is stated as a s",
        ),
        ("profiles", CLEAN["profiles"].replace("1250", "n/a"), "line 3, field sun"),
        ("profiles", CLEAN["profiles"].replace("\n3,", "\n,"), "line 4, field period"),
        ("profiles", profiles("time", *(f"2026-07-16 0{h}:00" for h in range(3))), "the case starts at 2026-07-15"),
        ("profiles", profiles("time", "01:00", "02:00", "03:00"), "interval_ending"),
        ("profiles", profiles("time", "00:00", "00:30", "01:00"), "line 3.*set period_minutes"),
        ("profiles", profiles("HE", 2, 3, 4), "stands where 1 should"),
    ],
)
def test_what_could_be_a_mistake_is_refused(load, table, text, words):
    with pytest.raises(InputError, match=words):
        load(**{table: text})


def test_the_decimal_mark_comes_from_like_tables_or_from_the_key(load):
    clean, buses = load().digest, "name;load_mw;load_profile\n1;0;\n2;1.300;demand\n"
    assert load(buses=buses, branches="name;from_bus;to_bus;x_pu\nAB;1;2;0,02\n").digest == clean
    assert load('decimal_mark = "comma"', buses=buses).digest == clean
    assert load('decimal_mark = "point"', buses=buses).buses[1].load_mw == 1.3
    assert load(branches="name;from_bus;to_bus;x_pu\nAB;1;2;1.025\n").branches[0].x_pu == 1.025


def test_rows_and_profiles_keep_names_that_look_like_something_else(load):
    case = load(
        buses=CLEAN["buses"] + "Total,1300,\n",
        branches=CLEAN["branches"] + "BT,2,Total,0.02\n",
        units=CLEAN["units"] + "Sum,1,1600,,\n",
        profiles="period,demand,sun,hour,index,notes,Wind (MW)\n1,1,0,7,1,2,3\n",
    )
    assert (case.buses[-1].name, case.units[-1].name, case.notes) == ("Total", "Sum", ())
    assert [profile.name for profile in case.profiles][2:] == ["hour", "index", "notes", "Wind (MW)"]


def test_a_name_that_fits_two_rows_is_refused(load):
    with pytest.raises(InputError, match="no profile 'demand'"):
        rows = [f'[[profiles]]\nname = "{name}"\nvalues = [1, 1, 1]\n' for name in ("DEMAND", "Demand")]
        load("".join(rows), profiles=CLEAN["profiles"].replace("demand", "spare"))


def test_a_layer_changes_and_replaces_rows_in_another_letter_case(load, tmp_path):
    load(cost_points="unit,p_mw,cost_per_h\nG2,0,0\nG2,400,4000\n")
    points = "".join(f'[[cost_points]]\nunit = "g2"\np_mw = {mw}\ncost_per_h = {mw}\n' for mw in (0, 400))
    layer = f'format_version\xa0= 1\nbase = "."\n[[units]]\nname = "g1"\ninertia_s = 7\n{points}'
    layer += '[[profiles]]\nname = "Sun"\nvalues = [1, 2, 3]\n'
    (tmp_path / "layer.toml").write_text(layer, encoding="utf-8")
    case = load_case(tmp_path / "layer.toml")
    assert (len(case.units), case.units[0].inertia_s) == (2, 7)
    assert case.series("sun", 0).tolist() == [1, 2, 3]
    assert [(point.unit, point.cost_per_h) for point in case.cost_points] == [("G2", 0), ("G2", 400)]


def test_a_workbooks_settings_are_read_as_its_tables_are(tmp_path):
    case = workbook(tmp_path, CLEAN, [["Load damping", "1,5"], ["limits.nadir_hz", "59,4 Hz"], ["all_outages", "1,0"]])
    assert (case.settings.load_damping, case.settings.limits.nadir_hz, case.settings.all_outages) == (1.5, 59.4, True)
