"""A result's folder."""

import json
from collections.abc import Mapping
from dataclasses import astuple, fields
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from ...scenarios.errors import InputError
from ...scenarios.files import folder_lock, replace_together
from ...scenarios.formats.common.tables import to_csv
from ...scenarios.formats.schedules.schedule_csv import schedule_csv
from ...scheduler.model.least_change import Change
from ..security.verdict import Verdict
from .result import Result
from .summary import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray


_FURTHER = (
    "closest_schedule.csv",
    "voltages.csv",
    "flows.csv",
    "converters.csv",
    "changes.csv",
    "campaign.csv",
    "samples.csv",
)


def _written_before(folder: Path) -> list[str]:
    """An earlier result's further files, which would otherwise outlive it. A user's own files are never among them."""
    try:
        listed = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["further_files"]
        return [name for name in _FURTHER if name in listed]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _netcdf(dataset: "xarray.Dataset") -> bytes:
    """Made in memory, because HDF5 does not survive a full disk."""
    from xarray.backends import H5NetCDFStore

    encoding = {
        # Only text that is stored as characters can be compressed.
        name: {"zlib": True, "complevel": 1} | ({"dtype": "S1"} if variable.dtype.kind in "OU" else {})
        for name, variable in dataset.data_vars.items()
        if variable.size > 1000
    }
    # `to_netcdf` would import Dask wherever that is installed, which takes a second.
    with H5NetCDFStore.open(content := BytesIO(), mode="w", lock=False) as store:
        dataset.dump_to_store(store, encoding=encoding)
    return content.getvalue()


def result_texts(result: Result, dataset: "xarray.Dataset") -> dict[str, str]:
    """By file name: a result's tables."""
    from .dataset import stored_energy
    from .network import network_tables

    rows = ([round(v, 6) if isinstance(v, float) else v for v in astuple(verdict)] for verdict in result.verdicts)
    texts = {
        "schedule.csv": to_csv(["period", "element", "on", "p_mw"], []),
        "verdicts.csv": to_csv([field.name for field in fields(Verdict)], rows),
    } | network_tables(result, dataset)
    for name, schedule in (("schedule.csv", result.schedule), ("closest_schedule.csv", result.closest_schedule)):
        if schedule is not None:
            texts[name] = schedule_csv(schedule, {"energy_mwh": stored_energy(result.case, schedule)})
    if result.changes is not None:
        texts["changes.csv"] = to_csv(
            [field.name for field in fields(Change)], [astuple(change) for change in result.changes]
        )
    return texts


def result_files(dataset: "xarray.Dataset", texts: Mapping[str, str], report: bool = True) -> dict[str, bytes]:
    """By name: the files of a result or a campaign with these tables, the summary first."""
    summary = json.loads(dataset.attrs["summary"]) | {"further_files": [name for name in _FURTHER if name in texts]}
    texts = {"summary.json": json.dumps(summary, indent=2, ensure_ascii=False) + "\n", **texts}
    if report:
        from .report.page import render_report

        texts["report.html"] = render_report(dataset)
    return {name: text.encode() for name, text in texts.items()} | {"result.nc": _netcdf(dataset)}


def replace_files(folder: Path, files: Mapping[str, bytes], keep: Path | None = None) -> None:
    """The summary must come first, as it vouches for the others. `keep` is spared."""
    spared = keep.name if keep is not None and keep.resolve().parent == folder.resolve() else None
    with folder_lock(folder):
        replace_together(folder, files, _written_before(folder), spared)


def write_result(result: Result, folder: Path, keep: Path | None = None) -> None:
    dataset = result.to_dataset()
    replace_files(folder, result_files(dataset, result_texts(result, dataset)), keep)


def read_result(path: str | Path) -> "xarray.Dataset":
    """The dataset of a stored result, given its folder or its `result.nc`."""
    import xarray

    path = Path(path) / "result.nc" if Path(path).is_dir() else Path(path)
    try:
        dataset = xarray.load_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError):
        problem = "it is not a readable result" if path.exists() else "there is no such file"
        raise InputError(problem, "Give a folder that Ridethrough wrote with -o.", where=str(path)) from None
    if (version := dataset.attrs.get("format_version")) != FORMAT_VERSION or "summary" not in dataset.attrs:
        problem = (
            "it is not a Ridethrough result" if version is None else f"version {version} is unknown to this release"
        )
        raise InputError(problem, "Check the path, or upgrade Ridethrough.", where=str(path), field="format_version")
    return dataset
