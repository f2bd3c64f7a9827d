import json
import sys
from datetime import datetime, timedelta
from itertools import product

import andes
import numpy as np
import openpyxl
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
import xarray as xr
from grids import DATA, dispatch, needs_data, triangle

from ridethrough.scenarios import InputError, load_case, read_schedule, write_case
from ridethrough.scheduler import check_schedule
from ridethrough.validation import opf, schedule

pytestmark = pytest.mark.filterwarnings("ignore")


def voltages_pu(case):
    return opf(case, power_flow=True).to_dataset().base_voltage_pu.isel(period=0)


@pytest.mark.parametrize("name", ["case14", "example_simple", "case89pegase"])
def test_a_pandapower_net_has_pandapowers_voltages_live_and_saved(name, tmp_path):
    net = getattr(pandapower.networks, name)()
    net.bus["name"] = net.bus.index.astype(str)
    pp.runpp(net, numba=False)
    pp.to_json(net, tmp_path / "net.json")
    for source in (net, tmp_path / "net.json"):
        ours = voltages_pu(load_case(source)).to_series()
        ours = ours[~ours.index.str.startswith("inner")]
        assert ours.values == pytest.approx(net.res_bus.vm_pu[ours.index.astype(int)].values, abs=1e-6)


def test_pandapower_branches_keep_their_own_ratings():
    net = pandapower.networks.example_simple()
    lines_mva = 3**0.5 * net.line.max_i_ka.values * net.bus.vn_kv[net.line.from_bus].values
    assert [branch.rating_mva for branch in load_case(net).branches] == pytest.approx([*lines_mva, *net.trafo.sn_mva])


def test_a_pandapower_file_cannot_import_what_it_names(tmp_path):
    document = json.loads(pp.to_json(pandapower.networks.case9()))
    document["_object"]["name"] = {"_module": "this", "_class": "s", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert len(load_case(tmp_path / "net.json").buses) == 9
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"), [("[" * 10**5, "nested"), ('{"a": 1, "a": 2}', "twice"), ("{}", "no case")]
)
def test_unusable_json_is_refused(tmp_path, text, message):
    (tmp_path / "case.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "case.json")


@needs_data
def test_rts_gmlc_is_one_network_in_its_three_forms():
    names = ("MATPOWER/RTS_GMLC.m", "pandapower/pandapower_net.json", "PSSE/RTS-GMLC_Hooman.raw")
    first, *others = (voltages_pu(load_case(DATA / "rts-gmlc/FormattedData" / name)).values for name in names)
    assert others == [pytest.approx(first, abs=1e-4)] * 2


@pytest.mark.parametrize("name", ["ieee14/ieee14.json", "kundur/kundur_full.xlsx"])
def test_an_andes_case_has_andess_voltages(name):
    from ridethrough.dynamics.andes.codegen import generated_code

    options = {"default_config": True, "no_output": True, "autogen_stale": False, "pycode_path": str(generated_code())}
    system = andes.load(andes.get_case(name), **options)
    system.PFlow.run()
    case = load_case(andes.get_case(name))
    assert voltages_pu(case).values == pytest.approx(system.Bus.v.v, abs=1e-5)
    assert case.unit_inertia_mws.sum() == pytest.approx(system.GENROU.M.v.sum() / 2 * 100)


def test_a_workbook_equals_the_folder_and_needs_its_formulas_values(tmp_path):
    write_case(case := triangle((800, 900)), tmp_path / "grid")
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in (["Key", "Value"], ["format_version", 1], ["name", "grid"], ["frequency_hz", 50]):
        book.active.append(row)
    for path in (tmp_path / "grid").glob("*.csv"):
        table, sheet = pd.read_csv(path), book.create_sheet(path.stem.title())
        for row in (["A title"], list(table), *table.astype(object).where(table.notna(), None).values.tolist()):
            sheet.append(row)
    book.save(tmp_path / "grid.xlsx")
    assert load_case(tmp_path / "grid.xlsx") == case.replace(settings=case.settings.replace(name="grid"))
    book["Units"]["C3"] = "=2*200"
    book.save(tmp_path / "grid.xlsx")
    with pytest.raises(InputError, match=r"sheet Units, line 3.*formula"):
        load_case(tmp_path / "grid.xlsx")


def by_the_specification(data):
    """The cheapest of all commitments, each dispatched under pglib-uc's own inequalities."""
    from scipy.optimize import linprog

    units, hours, best = list(data["thermal_generators"].values()), data["time_periods"], np.inf
    unit_rows = np.eye(2 * len(units) * hours).reshape(2, len(units), hours, -1)
    for flags in product((0, 1), repeat=len(units) * hours):
        on, rows, fixed, prices = np.reshape(flags, (len(units), hours)), [], 0, 0
        for g, u in enumerate(units):
            (p, r), low, high = unit_rows[:, g], u["power_output_minimum"], u["power_output_maximum"]
            status, first_mw = [u["unit_on_t0"], *on[g], on[g, -1]], u["unit_on_t0"] * (u["power_output_t0"] - low)
            ends = [point["cost"] for point in u["piecewise_production"]]
            rows.append(
                (
                    0 * p[0],
                    (high - low) * status[0] - (high - u["ramp_shutdown_limit"]) * (status[0] > status[1]) - first_mw,
                )
            )
            for t in range(hours):
                starts, stops_next = status[t + 1] > status[t], status[t + 2] < status[t + 1]
                before, before_mw = (p[t - 1], 0) if t else (0, first_mw)
                rows += [
                    (p[t] + r[t], (high - low) * on[g, t] - (high - u["ramp_startup_limit"]) * starts),
                    (p[t] + r[t], (high - low) * on[g, t] - (high - u["ramp_shutdown_limit"]) * stops_next),
                    (p[t] + r[t] - before, u["ramp_up_limit"] + before_mw),
                    (before - p[t], u["ramp_down_limit"] - before_mw),
                ]
                fixed += ends[0] * on[g, t] + u["startup"][0]["cost"] * starts
                prices = prices + p[t] * (ends[1] - ends[0]) / (high - low)
        rows += zip(-unit_rows[1].sum(axis=0), -np.array(data["reserves"]), strict=True)
        above_mw = data["demand"] - np.array([u["power_output_minimum"] for u in units]) @ on
        found = linprog(prices, *zip(*rows, strict=True), unit_rows[0].sum(axis=0), above_mw)
        best = min(best, fixed + found.fun) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(2))
def test_pglib_uc_costs_what_its_specification_gives(seed, tmp_path):
    draw, units = np.random.default_rng(seed).uniform, {}
    for name, on in zip("abc", (1, 1, 0), strict=True):
        points = [{"mw": 20, "cost": draw(300, 600)}, {"mw": 100, "cost": draw(1500, 4000)}]
        units[name] = {"must_run": 0, "power_output_minimum": 20, "power_output_maximum": 100, "unit_on_t0": on}
        units[name] |= {"ramp_up_limit": draw(25, 40), "ramp_down_limit": 45, "power_output_t0": 50 * on}
        units[name] |= {"ramp_startup_limit": draw(40, 70), "ramp_shutdown_limit": 55, "piecewise_production": points}
        units[name] |= {"time_up_minimum": 1, "time_down_minimum": 1, "time_up_t0": on, "time_down_t0": 1 - on}
        units[name]["startup"] = [{"lag": 1, "cost": draw(50, 300)}]
    data = {"time_periods": 3, "demand": [110, 165, 120], "reserves": [25, 25, 25], "thermal_generators": units}
    (tmp_path / "uc.json").write_text(json.dumps(data))
    result = schedule(case := load_case(tmp_path / "uc.json"), gap=0)
    assert (result.cost, check_schedule(case, result.schedule)) == (pytest.approx(by_the_specification(data)), [])


@pytest.fixture
def given():
    case = triangle((700, 800, 900, 850), settings={"start": "2020-11-01 00:00"})
    plan = dispatch(case, off=("G3",), DC=200, PV=50)
    return case, plan, pd.DataFrame(plan.p_mw.T, columns=plan.elements)


@pytest.mark.parametrize(
    "stamps",
    [
        [1, 2, 3, 4],
        [0, 1, 2, 3],
        [f"2020-11-01T0{hour}:00:00" for hour in range(4)],
        [f"01.11.2020 {hour}:00" for hour in range(4)],
        [f"11/1/2020 {hour or 12}:00 AM" for hour in range(4)],
        [f"2020年11月1日 {hour}:00" for hour in range(4)],
        [f"2020-11-01 0{hour}:00" for hour in (0, 1, 1, 2)],
        [f"2020-11-01 0{hour}:00-0{offset}:00" for hour, offset in ((0, 4), (1, 4), (1, 5), (2, 5))],
    ],
    ids=lambda stamps: str(stamps[2]),
)
def test_wide_and_long_schedules_are_read_however_time_is_written(given, stamps, tmp_path):
    case, plan, table = given
    table.insert(0, "Time", stamps)
    table.to_csv(tmp_path / "wide.csv", index=False, sep=";", decimal=",")
    table.melt("Time", var_name="Generator", value_name="MW").to_csv(tmp_path / "long.csv", index=False)
    table.to_excel(tmp_path / "wide.xlsx", index=False)
    for name in ("wide.csv", "long.csv", "wide.xlsx"):
        found = read_schedule(tmp_path / name, case)
        assert (found.p_mw, found.on.tolist()) == (pytest.approx(plan.p_mw), plan.on.tolist())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.rename(columns={"G1": "G_1"}), "no element 'G_1'.*Did you mean 'G1'"),
        (lambda table: table.drop(columns="G1"), "missing for G1"),
        (lambda table: table.drop(columns="PV"), "does not name PV, and period 1 lacks 50.0 MW"),
        (lambda table: table.assign(hour=range(4)), "could each be the time"),
        (lambda table: table.melt("time", var_name="unit")[1:], "only some elements"),
        (lambda table: table[:3], "missing for G0.*period 4"),
        (lambda table: table.assign(time=table.time + timedelta(days=9)), "none of its rows"),
        (lambda table: table.assign(time=table.time + timedelta(minutes=30)), "no period of 60 minutes begins"),
        (lambda table: table.assign(G0=np.nan), "line 2, field G0"),
    ],
)
def test_a_schedule_that_does_not_fit_is_refused(given, change, message, tmp_path):
    case, _, table = given
    change(table.assign(time=pd.date_range(datetime(2020, 11, 1), periods=4, freq="h"))).to_csv(
        tmp_path / "s.csv", index=False
    )
    with pytest.raises(InputError, match=message):
        read_schedule(tmp_path / "s.csv", case)


def test_a_pypsa_network_gives_its_dispatch(given, tmp_path):
    case, plan, table = given
    sources, link = table[["G0", "G1", "G2", "PV"]], table[["DC"]]
    series = {"generators_t_p": sources, "links_t_p0": link * 1.03, "links_t_p1": -link}
    data = xr.Dataset(
        {key: (("snapshots", f"{key}_i"), frame.values) for key, frame in series.items()},
        {f"{key}_i": list(frame) for key, frame in series.items()} | {"generators_i": [*sources, "G3"]},
    )
    data["snapshots_snapshot"] = ("snapshots", pd.date_range("2020-11-01", periods=4, freq="h"))
    data.to_netcdf(tmp_path / "network.nc", engine="h5netcdf")
    assert read_schedule(tmp_path / "network.nc", case) == plan


@needs_data
def test_the_plexos_schedule_is_read_as_published():
    case, notes = load_case(DATA / "rts-gmlc", start="2020-07-06", periods=24), []
    plan = read_schedule(DATA / "rts-gmlc/FormattedData/PLEXOS/DA_solution_allTX", case, notes)
    assert plan.p_mw.sum(axis=0) == pytest.approx(case.load_mw.sum(axis=0), abs=0.1)
    assert "does not name DC1, 212_CSP_1, 313_STORAGE_1" in " ".join(notes)
