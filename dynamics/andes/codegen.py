"""ANDES turns each model's equations into code. That is done once, in a folder of our own, under a lock."""

import compileall
import os
import shutil
import subprocess
import sys
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import andes
import numpy as np
from andes.system.codegen import _import_pycode_from
from andes.utils.paths import get_pycode_path
from filelock import FileLock

from ...scenarios.files import cache_folder
from .errors import SimulationError
from .models import MODELS
from .models.machine import MACHINE

_GENERATE = f"import sys; from {__name__} import _generate; _generate(sys.argv[1])"


def bare_system(pycode_path: str | None = None) -> Any:
    """ANDES's models and ours, with no equations loaded."""
    # A new system sets numpy's warnings, which are not its to change.
    with np.errstate():
        system: Any = andes.System(default_config=True, no_output=True, no_undill=True, pycode_path=pycode_path)
    for kind in MODELS:
        name, model = kind.__name__, kind(system, None)
        system.__dict__[name] = system.models[name] = model
        system.groups[model.group].add_model(name, model)
    # Our machine must start before ANDES's own controls do.
    names = list(system.models)
    for name in names[names.index("GENROU") + 1 :]:
        if name != MACHINE:
            system.models.move_to_end(name)
    return system


def _generate(folder: str) -> None:
    system = bare_system(pycode_path=folder)
    ours = [system.models.pop(kind.__name__) for kind in MODELS]
    for model in ours:
        del system.groups[model.group].models[model.class_name]
        model.prepare(quick=True, pycode_path=get_pycode_path(folder))
        # The derivative of Abs, which ANDES's generated modules do not import.
        with (Path(folder) / f"{model.class_name}.py").open("a", encoding="utf-8") as module:
            module.write("\nfrom numpy import sign\n")
    system.prepare(quick=True)
    with (Path(folder) / "__init__.py").open("a", encoding="utf-8") as index:
        index.writelines(f"from . import {model.class_name}\n" for model in ours)
    compileall.compile_dir(folder, quiet=2)


@cache
def _code_name() -> str:
    sources = sorted((Path(__file__).parent / "models").glob("*.py"))
    return f"andes-{version('andes')}-{sha256(b''.join(path.read_bytes() for path in sources)).hexdigest()[:12]}"


def generated_code() -> Path:
    """The folder of the generated equations. ANDES writes it with no lock, so it is made here, once."""
    home = cache_folder() / _code_name()
    if not (home / "complete").exists():
        with FileLock(f"{home}.lock"):
            if not (home / "complete").exists():
                shutil.rmtree(home, ignore_errors=True)
                (home / "pycode").mkdir(parents=True)
                command = [sys.executable, "-P", "-c", _GENERATE, str(home / "pycode")]
                # The child must find this very package, however the caller found it.
                environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
                done = subprocess.run(command, capture_output=True, text=True, check=False, env=environment)
                if done.returncode or not (home / "pycode" / "__init__.py").exists():
                    raise SimulationError(f"ANDES could not generate its code in {home}: {done.stderr[-300:]}")
                (home / "complete").touch()
    return home / "pycode"


@cache
def generated_equations() -> ModuleType | None:
    """Stock ANDES reloads every model's module for each new system, and takes any that was imported before."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "pycode"]:
        del sys.modules[name]
    return _import_pycode_from(str(generated_code()))
