"""A PyPSA network in a netCDF file: reading it, and copying it with other results."""

from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..common.text import MAX_FILE_MB
from ..schedules.timestamps import Stamp
from .attributes import KINDS, SIZES, is_result, is_wanted_series
from .network import WEIGHTINGS, Network, Results

if TYPE_CHECKING:
    from xarray import Dataset

#: A compressed file may hold far more than its size shows.
_MOST_UNPACKED_MB = 8 * MAX_FILE_MB


def _not_pypsa(path: Path) -> InputError:
    remedy = "Write it with export_to_netcdf or export_to_csv_folder."
    return InputError("it is not a PyPSA network in netCDF-4", remedy, where=str(path))


def _load(path: Path) -> "Dataset":
    import xarray

    if not path.is_file():
        raise InputError("there is no such file", "Check the path.", where=str(path))
    try:
        with xarray.open_dataset(path, engine="h5netcdf", decode_timedelta=False) as data:
            if data.nbytes <= _MOST_UNPACKED_MB * 2**20:
                return data.load()
    except (OSError, KeyError, ValueError, RuntimeError):
        raise _not_pypsa(path) from None
    raise InputError(f"it holds more than {_MOST_UNPACKED_MB} MB", "Export fewer snapshots.", where=str(path))


def _texts(data: "Dataset", key: str) -> list[str]:
    values = data[key].values
    return (values.astype("datetime64[s]") if values.dtype.kind == "M" else values).astype(str).tolist()


def _without_tables(data: "Dataset", path: Path) -> Network:
    index = next(key for key in ("snapshots_snapshot", "snapshots_timestep", "snapshots") if key in data)
    snapshots = [Stamp(text, str(path)) for text in _texts(data, index)]
    weightings = {}
    for name in WEIGHTINGS:
        # Early versions had one weighting for everything.
        key = next((key for key in (f"snapshots_{name}", "snapshots_weightings") if key in data), None)
        weightings[name] = np.ones(len(snapshots)) if key is None else data[key].values.astype(float)
    attributes = {str(key).removeprefix("network_"): str(value) for key, value in data.attrs.items()}
    return Network(path, attributes, snapshots, weightings, "snapshots_period" in data)


def _read_table(network: Network, data: "Dataset", kind: str) -> None:
    path = network.path
    # A file of results alone names its components only in their series.
    indexes = [f"{kind}_i"] if f"{kind}_i" in data else [str(key) for key in data.coords if f"{kind}_t_" in str(key)]
    names = dict.fromkeys(name for index in indexes for name in _texts(data, index))
    components = [network.add(kind, name, f"{path}, {kind} {name!r}") for name in names]
    for key in map(str, data.data_vars):
        if key.startswith(f"{kind}_t_"):
            attribute = key.removeprefix(f"{kind}_t_")
            network.series_held.append((kind, attribute))
            if is_wanted_series(kind, attribute):
                columns = data[key].transpose(f"{key}_i", "snapshots").values.astype(float)
                for name, values in zip(_texts(data, f"{key}_i"), columns, strict=True):
                    network.named(kind, name, str(path), key).series[attribute] = values
        elif key.startswith(f"{kind}_pw_"):
            attribute = key.removeprefix(f"{kind}_pw_")
            axes = _texts(data, f"{key}_attr_i")
            curves = data[key].transpose(f"{key}_i", ..., f"{key}_attr_i").values.astype(float)
            for name, curve in zip(_texts(data, f"{key}_i"), curves, strict=True):
                points = curve[~np.isnan(curve).any(axis=1)].tolist()
                pairs = [(y, x) if axes[0] == attribute else (x, y) for x, y in points]
                network.named(kind, name, str(path), key).curves[attribute] = pairs
        elif data[key].dims == (f"{kind}_i",):
            for component, value in zip(components, data[key].values.tolist(), strict=True):
                if value not in ("", None) and not (isinstance(value, float) and isnan(value)):
                    component.static[key.removeprefix(f"{kind}_")] = value


def read_netcdf(path: Path) -> Network:
    data = _load(path)
    if "scenario" in data.coords or "scenarios" in data.coords:
        raise InputError("the network has scenarios", "Export one of them as a network of its own.", where=str(path))
    try:
        network = _without_tables(data, path)
        for kind in KINDS:
            _read_table(network, data, kind)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, StopIteration):
        raise _not_pypsa(path) from None
    return network


def netcdf_with(network: Network, results: Results, sizes: dict[str, list[float]], objective: float) -> bytes:
    """The network's file with these results in place of all that it had. `sizes` are the optimal ones, by table."""
    data = _load(network.path).drop_encoding()
    stale = [f"{kind}_t_{attribute}" for kind, attribute in network.series_held if is_result(attribute)]
    data = data.drop_vars([*stale, *(f"{key}_i" for key in stale), "global_constraints_mu"], errors="ignore")
    for (kind, attribute), columns in results.items():
        key = f"{kind}_t_{attribute}"
        spelling = {name.strip(): name for name in _texts(data, f"{kind}_i")}
        data.coords[f"{key}_i"] = [spelling[name] for name in columns]
        data[key] = (("snapshots", f"{key}_i"), np.column_stack(list(columns.values())))
    for kind, values in sizes.items():
        data[f"{kind}_{SIZES[kind]}_opt"] = (f"{kind}_i", values)
    for key in ("objective", "objective_constant", "_objective_constant"):
        data.attrs.pop(f"network_{key}", None)
    data.attrs["network__objective"] = objective
    packed = {key: {"zlib": True} for key, array in data.data_vars.items() if array.ndim > 1 and array.dtype == float}
    return bytes(data.to_netcdf(engine="h5netcdf", encoding=packed))
