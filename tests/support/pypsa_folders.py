"""PyPSA networks for the tests: those that PyPSA wrote, by `benchmarks/pypsa_networks.py`, and small typed ones."""

import tarfile
from pathlib import Path

import pandas as pd

from ridethrough.scenarios import load_case

ARCHIVE = Path(__file__).with_name("pypsa_files") / "networks.tar.xz"


def written_by_pypsa(folder, *names):
    """Unpack these files and folders, and give the path of the first."""
    with tarfile.open(ARCHIVE) as archive:
        members = [each for each in archive if Path(each.name).parts[:1] in [(name,) for name in names]]
        archive.extractall(folder, members, filter="data")
    return folder / names[0]


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def typed(folder, snapshots=None, series=None, **tables):
    """Three hours with a load of 100 MW and a coal unit on bus a. `tables` add rows to those, or change them."""
    folder = folder / "network"
    folder.mkdir()
    snapshots = {"snapshot": pd.date_range("2026-07-15", periods=3, freq="h")} | (snapshots or {})
    pd.DataFrame(snapshots).to_csv(folder / "snapshots.csv")
    rows = {
        "buses": {"a": {"v_nom": 220}},
        "loads": {"town": {"bus": "a", "p_set": 100}},
        "generators": {"G": {"bus": "a", "carrier": "coal", "p_nom": 200, "marginal_cost": 10}},
    }
    for kind, given in tables.items():
        for name, fields in given.items():
            rows.setdefault(kind, {})[name] = rows.get(kind, {}).get(name, {}) | fields
    for kind, by_name in rows.items():
        pd.DataFrame(by_name.values(), pd.Index(by_name, name="name")).to_csv(folder / f"{kind}.csv")
    for name, columns in (series or {}).items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv")
    return folder


def typed_case(folder, **arguments):
    return load_case(typed(folder, **arguments))


def notes_of(case):
    return " ".join(case.notes)
