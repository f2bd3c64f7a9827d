"""A PyPSA network in either of its forms."""

from pathlib import Path

from ...errors import InputError
from ...files import replace_together, write_folder
from .attributes import SIZES
from .csv_folder import csv_files_with, is_csv_folder, read_csv_folder
from .netcdf import netcdf_with, read_netcdf
from .network import Component, Network, Results


def read_network(path: Path, notes: list[str]) -> Network:
    if path.is_dir() and not is_csv_folder(path):
        raise InputError("it is not a PyPSA network", "Give its netCDF file or its CSV folder.", where=str(path))
    network = read_csv_folder(path, notes) if path.is_dir() else read_netcdf(path)
    if not network.snapshots:
        raise InputError("the network has no snapshots", "Give it at least one.", where=str(path))
    return network


def _optimal_size(component: Component) -> float:
    size = SIZES[component.kind]
    return component.number(f"{size}_opt" if component.flag(f"{size}_extendable") else size)


def write_copy(network: Network, target: Path, results: Results, objective: float) -> None:
    """A new file or folder, in the network's own form, that appears whole."""
    is_folder = network.path.is_dir()
    if is_folder == (target.suffix.lower() == ".nc"):
        form, remedy = ("a CSV folder", "a folder") if is_folder else ("netCDF", "a file that ends in .nc")
        raise InputError(f"the copy is {form}, as the network is", f"Name {remedy}.", where=str(target))
    # PyPSA's statistics take capacities from these, which an unsolved network lacks.
    sizes = {kind: list(map(_optimal_size, network.every(kind))) for kind in SIZES if network.tables[kind]}
    if is_folder:
        write_folder(target, csv_files_with(network, results, sizes, objective))
    elif target.exists():
        raise InputError("it exists", "Choose a new file.", where=str(target))
    else:
        replace_together(target.parent, {target.name: netcdf_with(network, results, sizes, objective)})
