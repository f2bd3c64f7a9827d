"""The imports show the architecture."""

import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from imports import FOLDERS, imports_of, loaded_by, sources, with_packages

MAY_IMPORT = {
    "scenarios": set(),
    "scheduler": {"scenarios"},
    "dynamics": {"scenarios"},
    "validation": {"scenarios", "scheduler", "dynamics"},
    "cli": {"scenarios", "scheduler", "dynamics", "validation"},
}
#: Each room may import only those before it.
ROOMS = {
    "dynamics": ["events", "reduced", "andes"],
    "validation": ["security", "plots", "results", "analysis", "studies", "regression", "campaign", "papers"],
}
#: Those that `benchmarks/imports.py` finds to take a tenth of a second or more.
HEAVY = {
    *("andes", "casadi", "distributed", "matplotlib", "numba", "openpyxl"),
    *("pandapower", "pandas", "pyomo", "scipy.optimize", "xarray"),
}


def own_imports(module):
    return {each.module for each in imports_of(module) if each.module in sources()}


def modules_in(package):
    return [name for name in sources() if f"{name}.".startswith(f"{package}.")]


@pytest.mark.parametrize("folder", FOLDERS)
def test_folders_import_relatively_and_one_way(folder):
    used = {each.module.partition(".")[0] for module in modules_in(folder) for each in imports_of(module)}
    assert "ridethrough" not in used
    assert (used & set(FOLDERS)) - {folder} <= MAY_IMPORT[folder]


@pytest.mark.parametrize("folder", ROOMS)
def test_rooms_import_one_way(folder):
    for position, room in enumerate(ROOMS[folder]):
        later = {module for other in ROOMS[folder][position + 1 :] for module in modules_in(f"{folder}.{other}")}
        wrong = {module: own_imports(module) & later for module in modules_in(f"{folder}.{room}")}
        assert wrong
        assert {module: names for module, names in wrong.items() if names} == {}


def test_there_is_no_circle_even_through_functions_or_type_hints():
    graph = {
        module: {name for imported in own_imports(module) for name in with_packages(imported, module)}
        for module in sources()
    }
    # It raises an error that names the circle, if there is one.
    assert set(TopologicalSorter(graph).static_order()) == set(sources())


def test_an_import_within_a_function_puts_off_a_heavy_library():
    needless = []
    for module in sources():
        # `--help` and pytest's start load these, and must load next to nothing else.
        if module.startswith("cli") or module == "validation.testing":
            continue
        for each in imports_of(module):
            if each.where == "function" and not (loaded_by(each.module) - loaded_by(module)) & HEAVY:
                needless.append(f"{module}, line {each.line}: {each.module}")
    assert needless == []


@pytest.mark.parametrize("module", ["cli.main", "validation.testing"])
def test_the_command_and_the_plugin_start_light(module):
    assert loaded_by(module) & {*HEAVY, "numpy", "pydantic"} == set()


def test_the_checker_shares_no_code_with_the_model():
    parts = modules_in("scheduler.checker")
    imported = {name for part in parts for name in own_imports(part)} - set(parts)
    assert {name.partition(".")[0] for name in imported} == {"scenarios"}


def test_reading_a_result_does_not_import_andes():
    code = "import sys, ridethrough.validation.results.dataset; sys.exit('andes' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
