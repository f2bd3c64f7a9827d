"""Damaged copies of a small file of each format. Each must be read, and then survive `convert`, or be refused."""

import json
import re
import shutil
import warnings
from functools import cache
from io import BytesIO
from zipfile import ZipFile

import numpy as np
from grids import triangle

from ridethrough.scenarios import InputError, load_case, write_case

RAW = """0,100,{version},0,1,60 / a comment
a
b
1,'A',230,3,1,1,1,1.02,0,1.1,0.9,1.1,0.9
2,'B',230,2,1,1,1,1.0,-2,1.1,0.9,1.1,0.9
3,'C',115,1,1,1,1,0.99,-4,1.1,0.9,1.1,0.9
4,'D',115,3,2,1,1,1.0,-3,1.1,0.9,1.1,0.9
5,'E',115,1,2,1,1,1.0,-3,1.1,0.9,1.1,0.9
0
3,'1',1,1,1,90,30,10,2,5,-1,1,1,0,4,0,1
5,'1',1,1,1,150,10
0
3,'1',1,0,12
0
1,'1',140,0,300,-300,1.02,0,400,0,0.2,0,0,1,1,100,360,0,1,1,0,1,0,1,0,1,0,1
2,'1',60,0,90,-90,1.0,3,120,0,0.2,0,0,1,1,100,100,0,1,1,0,1,0,1,0,1,0,1
2,'W',20,0,9,-9,1.0,3,40,0,0.2,0,0,1,1,100,30,0,1,1,0,1,0,1,0,1,2,0.95
4,'1',60,0,90,-90,1.0,0,200,0,0.2,0,0,1,1,100,180,0
0
1,2,'1',0.01,0.1,0.02,250,300,0,0,0,0,0,1
3,5,'1',0.01,0.1,0.02,250,300,0,0,0,0,0,1
0
1,2,3,'1',1,2,1,0,0,2,'T',1
0,0.2,200,0,0.3,100,0,0.3,100
1.02,0,0,250,0,0,0,0,1.1,0.9,1.1,0.9,33,1
1,0,0,250,0,0,0,0,1.1,0.9,1.1,0.9,33,0
1,0,0,250,0,0,0,0,1.1,0.9,1.1,0.9,33,0
2,4,0,'1',2,3,2,9000,0.002,2,'U',1
90000,0.1,200
230,230,0,250,0,0,0,0,1.1,0.9,1.1,0.9,33,0
115,115
0
0
'L',1,5,30,400,0,0
1,2,20,5,0.1,8,230,0.7,1,1.3,0.7,0.01
2,2,25,15,0.1,8,230,0.7,1,1.3,0.7,0.01
0
'V',1,2
2,1,2,300,0.95,100,1,50,200,900,1,80,-80
5,2,1,20,1.0,100,1,50,200,900,1,80,-80
0
1,0.9,1.1,1.1,0.9
0
'M',2,2,1,1,2,0,0
1,2,20,5,0,8,230,0.9,1,1.3,0.7,0.01,20,1,0,1
2,2,25,15,0,8,230,0.9,1,1.3,0.7,0.01,500,1,0,1
1,1
2,2
1,2,'1',1,10
0
0
0
0
0
'S',3,0,1,0,0,1.0,50
0
5,1,0,1,1.05,0.95,0,100,'',20,2,20
0
Q
"""
MATPOWER = """function mpc = grid
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1.02 0 230 1 1.1 0.9;
2 1 90 30 0 5 1 1 -2 230 1 1.1 0.9;
3 2 60 10 0 0 2 1 -3 230 1 1.1 0.9;
4 1 40 10 0 0 2 1 -3 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 300 -300 1.02 300 1 250 10;
2 20 5 30 -30 1 100 1 50 0;
3 50 0 90 -90 1 100 1 120 0;
4 -10 -2 0 -4 1 100 1 0 -20;
];
mpc.branch = [
1 2 0.01 0.1 0.02 250 0 0 0 0 1 -360 360;
2 3 0.01 0.1 0.02 250 260 270 1.02 2 1 -30 30;
3 4 0.01 0.1 0.02 0 0 0 0 0 1 0 0;
];
mpc.gencost = [2 0 0 3 0.1 5 150 0; 1 0 0 2 0 0 50 250; 2 9 9 2 7 0 0 0; 1 0 0 2 -20 -900 0 0];
mpc.dcline = [1 4 1 20 19 0 0 1.02 1 0 50 -20 20 -20 20 0.5 0.01];
mpc.gen_name = {'A'; 'B'; 'C'; 'D'};
mpc.genfuel = {'coal'; 'wind'; 'hydro'; 'dl'};
mpc.iwind = [2];
%column_names% name fuel
mpc.gen_data = {'a' 'Coal'; 'b' 'Wind'; 'c' 'Water'; 'd' 'Load'};
mpc.storage = [2 1 0 20 100 50 70 0.8 0.9 100 -50 70 0.1 0 0 0 1];
pol = 2;
busdc = [1 1 1 0 1 320 1.1 0.9 0; 2 2 1 0 1 320 1.1 0.9 0];
convdc = [
1 2 1 0 0 1 0.001 0.1 0.08 0.001 0.1 230 1.2 0.8 2 1 1 0.8 2 4 0.005 0 1 0;
2 3 2 20 0 1 0.001 0.1 0.08 0.001 0.1 230 1.2 0.8 2 1 1 0.8 2 4 0.005 20 1 0;
];
branchdc = [1 2 0.05 0 0 100 100 100 1];
"""
DYR = """1 'GENROU' 1 7 0.03 0.6 0.05 5 0 1.8 1.7 0.3 0.5 0.22 0.15 0.1 0.3 /
1 'SEXS' 1 0.2 10 100 0.05 -4 5 /
1 'IEEEG1' 1 0 0 20 0.1 0 0.2 0.1 -0.1 0.9 0 0.3 0.3 0 7 0.4 0 0.5 0.3 0 0 0 0 /
2 'GENSAL' 1 7 0.05 0.1 4 0 0.9 0.6 0.3 0.2 0.1 0.1 0.3 /
2 'HYGOV' 1 0.05 0.4 5 0.05 0.5 0.2 1 0 1 1.2 0.5 0.08 /
2 'IEEET1' 1 0.02 50 0.05 5 -5 1 0.5 0.05 1 0 2.8 0.1 3.7 0.3 /
2 'REGCA1' W 0 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 99 -99 0.7 /
2 'REPCA1' W 0 0 0 '0' 0 1 1 0.02 2 5 0 0.2 0.7 0 0 0 0.1 -0.1 0 0 0.6 -0.6 1 5 0.05 -0.0006 0.0006 99 -99 1 0
  0.1 20 20 /
2 'REECB1' W 0 0 0 0 0 -99 99 0.02 0 0 0 1.1 -1.1 0 0.05 0.6 -0.6 1.1 0.9 0 0.1 0 40 0.02 99 -99 1 0 1.2 0.02 /
1 'PSS2A' 1 1 0 3 0 5 1 2 2 0 2 0 2 0.2 1 0.5 0.1 10 0.2 0.03 0.2 0.03 0.1 -0.1 /
7 'VTGTPAT' 2 2 W 0.5 1.2 0.1 0.05 /
4 'GENCLS' 1 4 0 /
4 'GGOV1' 1 1 0 0.04 1 0.05 -0.05 10 2 0 1 1 0.15 0.5 1.5 0.2 0.1 0 0
  3 2 0.67 1 0 0.1 -0.1 0 0.01 10 0.1 0 0 4 5 99 -99 / a comment
"""
_THERMAL = {"must_run": 0, "power_output_minimum": 20, "power_output_maximum": 100, "unit_on_t0": 1}
_THERMAL |= {"ramp_up_limit": 30, "ramp_down_limit": 45, "ramp_startup_limit": 50, "ramp_shutdown_limit": 55}
_THERMAL |= {"time_up_minimum": 1, "time_down_minimum": 1, "time_up_t0": 1, "time_down_t0": 0, "power_output_t0": 50}
_THERMAL |= {"piecewise_production": [{"mw": 20, "cost": 400}, {"mw": 100, "cost": 2000}]}
_THERMAL |= {"startup": [{"lag": 1, "cost": 50}, {"lag": 4, "cost": 90}]}
PGLIB_UC = {"time_periods": 2, "demand": [60, 80], "reserves": [5, 5], "thermal_generators": {"a": _THERMAL}}
PGLIB_UC["renewable_generators"] = {"w": {"power_output_maximum": [9, 9], "power_output_minimum": [0, 0]}}
ANDES = {
    "Bus": [{"idx": 1, "Vn": 110, "vmax": 1.1, "vmin": 0.9}, {"idx": 2, "Vn": 110, "area": 1}],
    "PQ": [{"idx": 1, "bus": 2, "p0": 1, "q0": 0.2, "u": 1}],
    "Slack": [{"idx": "G", "bus": 1, "p0": 1, "v0": 1.0, "pmax": 2, "pmin": 0, "qmax": 1, "qmin": -1, "Sn": 200}],
    "Line": [{"idx": 1, "bus1": 1, "bus2": 2, "r": 0.01, "x": 0.1, "b": 0.02, "tap": 1, "Sn": 100, "Vn1": 110}],
    "GENCLS": [{"idx": 1, "bus": 1, "gen": "G", "Sn": 200, "Vn": 110, "M": 8, "D": 0, "xd1": 0.3, "fn": 60}],
    "TGOV1": [{"idx": 1, "syn": 1, "R": 0.05, "T1": 0.3, "T2": 2, "T3": 7, "VMAX": 1, "VMIN": 0}],
}
FORMATS = ("raw", "dyr", "matlab", "tables", "toml", "pglib-uc", "andes", "pandapower", "xlsx")

_NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "4",
    "0.5",
    "-0.0",
    "1e-300",
    "1e-9",
    "1e9",
    "-1e14",
    "1e308",
    "1e999",
    "9" * 5000,
]
_WORDS = [
    "",
    "NaN",
    "Inf",
    "-Inf",
    "Infinity",
    "null",
    "true",
    "[]",
    "{}",
    '"x"',
    "'x'",
    "''",
    "Q",
    "²",
    "٣",
    "=1",
    "[[1]]",
]
_MARKS = [*",;'\"/%[]{}=-.|\\ \n\t\0", "...", "%{", "@!", "\r", "\ud800"]
_TOKEN = re.compile(r"-?[\d.]+(?:e-?\d+)?|'[^'\n]*'|[A-Za-z_]+")
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*")


def _damaged(text, rng):
    """Mostly with other values, which get past the parser to what uses them."""
    for _ in range(rng.integers(1, 4)):
        kind, at, lines = rng.integers(10), rng.integers(len(text) + 1), text.split("\n")
        line, tokens = rng.integers(len(lines)), list((_NUMBER if kind < 5 else _TOKEN).finditer(text))
        if kind < 7 and tokens:
            token, choices = tokens[rng.integers(len(tokens))], _NUMBERS if kind < 5 else _WORDS
            text = text[: token.start()] + choices[rng.integers(len(choices))] + text[token.end() :]
        elif kind == 7:
            text = (
                text[:at] + _MARKS[rng.integers(len(_MARKS))] * rng.choice([1, 1, 3000]) + text[at + rng.integers(3) :]
            )
        elif kind == 8:
            text = "\n".join(lines[:line] + [lines[line]] * rng.choice([0, 2]) + lines[line + 1 :])
        else:
            text = text[:at] + text[at + rng.choice([5, 50, len(text)]) :]
    return text.encode(errors="surrogatepass")


@cache
def _pandapower_text():
    import pandapower as pp
    import pandapower.networks

    net = pandapower.networks.example_simple()
    pp.create_dcline(net, 3, 6, 1, 2, 0.01, 1.0, 1.0)
    pp.create_pwl_cost(net, 0, "gen", [[0, 3, 5], [3, 9, 7]])
    document = json.loads(pp.to_json(net))
    kept = ("bus", "line", "trafo", "load", "gen", "sgen", "ext_grid", "shunt", "switch", "dcline", "pwl_cost")
    document["_object"] = {
        key: document["_object"][key] for key in (*kept, "f_hz", "sn_mva", "version", "format_version")
    }
    return json.dumps(document, indent=0)


def _workbook(folder):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.title = "settings"
    for row in (["key", "value"], ["format_version", 1], ["frequency_hz", 50], ["limits.nadir_hz", 49]):
        book.active.append(row)
    for path in sorted(folder.glob("*.csv")):
        sheet = book.create_sheet(path.stem)
        for line in path.read_text().splitlines():
            sheet.append([float(cell) if _NUMBER.fullmatch(cell) else cell or None for cell in line.split(",")])
    book.save(data := BytesIO())
    return ZipFile(data)


def write_input(kind, seed, folder):
    """Returns the arguments of `load_case`. A seed of None leaves the file whole."""
    rng = np.random.default_rng([FORMATS.index(kind), seed or 0])

    def put(name, text):
        (folder / name).write_bytes(text.encode() if seed is None else _damaged(text, rng))
        return {"source": folder / name}

    if kind in ("tables", "toml", "xlsx"):
        write_case(triangle((800, 900), settings={"start": "2020-01-01", "limits": {"nadir_hz": 49}}), folder / "grid")
    match kind:
        case "raw":
            return put("grid.raw", RAW.format(version=rng.choice(["33", "32", ""])))
        case "dyr":
            (folder / "grid.raw").write_text(RAW.format(version=33))
            return {"source": folder / "grid.raw", "dyr": put("grid.dyr", DYR)["source"]}
        case "matlab":
            return put("grid.m", MATPOWER)
        case "tables":
            path = rng.choice(sorted((folder / "grid").glob("*.csv")))
            put(f"grid/{path.name}", path.read_text())
            return {"source": folder / "grid"}
        case "toml":
            rows = '[[units]]\nname = "G1"\ninertia_s = 3\n[[profiles]]\nname = "sun"\nvalues = [90, 80]\n'
            return put("layer.toml", 'base = "grid"\n' + (folder / "grid" / "case.toml").read_text() + rows)
        case "xlsx":
            book = _workbook(folder / "grid")
            part = rng.choice([name for name in book.namelist() if "theme" not in name])
            with ZipFile(folder / "grid.xlsx", "w") as copy:
                for name in book.namelist():
                    whole = seed is None or name != part
                    copy.writestr(name, book.read(name) if whole else _damaged(book.read(name).decode(), rng))
            return {"source": folder / "grid.xlsx"}
        case "pandapower":
            return put("grid.json", _pandapower_text())
    return put("grid.json", json.dumps(PGLIB_UC if kind == "pglib-uc" else ANDES, indent=0))


def is_read(kind, seed, folder):
    """False for a refusal. Any other error, and any warning about numbers, is raised."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    arguments = write_input(kind, seed, folder)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            case = load_case(**arguments)
        except InputError as error:
            assert error.where and error.remedy, f"the refusal lacks a place or a remedy: {error}"
            assert len(str(error)) < 2000, "the refusal is too long to read"
            return False
    write_case(case, folder / "copy")
    assert load_case(folder / "copy") == case, "it does not survive conversion"
    return True
