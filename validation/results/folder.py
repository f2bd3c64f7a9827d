"""A result's folder."""

import json
from collections.abc import Hashable, Mapping
from io import BytesIO
from pathlib import Path

import xarray
from xarray.backends import H5NetCDFStore

from ...scenarios.errors import InputError
from ...scenarios.files import folder_lock, replace_together
from ...scenarios.versions import RESULT, check_version
from .data import ResultData
from .dataset import build_dataset
from .tables import result_tables

_FURTHER = (
    "closest_schedule.csv",
    "voltages.csv",
    "flows.csv",
    "converters.csv",
    "bought.csv",
    "changes.csv",
    "screen.csv",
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


def _netcdf(dataset: xarray.Dataset) -> bytes:
    """Made in memory, because HDF5 does not survive a full disk."""
    encoding: dict[Hashable, dict[str, object]] = {}
    for name, variable in dataset.data_vars.items():
        if variable.size > 1000:
            encoding[name] = {"zlib": True, "complevel": 1}
            if variable.dtype.kind in "OU":
                # Only text that is stored as characters can be compressed.
                encoding[name]["dtype"] = "S1"
    # `to_netcdf` would import Dask wherever that is installed, which takes a second.
    content = BytesIO()
    with H5NetCDFStore.open(content, mode="w", lock=False) as store:
        dataset.dump_to_store(store, encoding=encoding)
    return content.getvalue()


def result_files(dataset: xarray.Dataset, texts: Mapping[str, str], report: bool = True) -> dict[str, bytes]:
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


def write_result(result: ResultData, folder: Path, keep: Path | None = None) -> None:
    replace_files(folder, result_files(build_dataset(result), result_tables(result)), keep)


def read_result(path: str | Path) -> xarray.Dataset:
    """Open a stored result or campaign.

    Args:
        path: Its folder, or its `result.nc`.

    Returns:
        Its labelled arrays, which the plots take. The attribute `summary` holds `summary.json` as text.

    Raises:
        InputError: It is no result, or one of a later release.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import read_result, schedule
        >>> schedule(load_case("ieee39-hvdc", periods=1), network="none").write("out")
        >>> read_result("out").attrs["status"]
        'solved'
    """
    path = Path(path) / "result.nc" if Path(path).is_dir() else Path(path)
    try:
        dataset = xarray.load_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError):
        problem = "it is not a readable result" if path.exists() else "there is no such file"
        raise InputError(problem, "Give a folder that Ridethrough wrote with -o.", where=str(path)) from None
    check_version(RESULT, dataset.attrs.get("format_version") if "summary" in dataset.attrs else None, str(path))
    return dataset
