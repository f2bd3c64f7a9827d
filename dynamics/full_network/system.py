"""An empty ANDES system that touches none of the user's files, and refuses what stock ANDES would ignore."""

import logging
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...scenarios.files import cache_folder

_GENERATE = """
import compileall, sys, andes
andes.System(default_config=True, no_output=True, no_undill=True, pycode_path=sys.argv[1]).prepare(quick=True)
compileall.compile_dir(sys.argv[1], quiet=2)
"""


class SimulationError(RuntimeError):
    """ANDES did not start from the operating point that it was given."""


def generated_code() -> Path:
    """The folder of ANDES's generated equations. ANDES writes it with no lock, so it is made here, once."""
    home = cache_folder() / f"andes-{version('andes')}"
    if not (home / "complete").exists():
        with FileLock(f"{home}.lock"):
            if not (home / "complete").exists():
                shutil.rmtree(home, ignore_errors=True)
                (home / "pycode").mkdir(parents=True)
                command = [sys.executable, "-P", "-c", _GENERATE, str(home / "pycode")]
                done = subprocess.run(command, capture_output=True, text=True, check=False)
                if done.returncode or not (home / "pycode" / "__init__.py").exists():
                    raise SimulationError(f"ANDES could not generate its code in {home}: {done.stderr[-300:]}")
                (home / "complete").touch()
    return home / "pycode"


@contextmanager
def quiet() -> Iterator[None]:
    """Silence ANDES's log; every failure is reported through a response."""
    logger = logging.getLogger("andes")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def configure(owner: Any, **options: Any) -> None:
    """Set options as attributes, since `config_option` would rewrite the generated code."""
    for name, value in options.items():
        if not hasattr(owner.config, name):
            raise SimulationError(f"ANDES has no option {name!r}")
        setattr(owner.config, name, value)


def add(system: Any, model: str, /, **parameters: Any) -> Any:
    if model not in system.models:
        raise SimulationError(f"ANDES has no model {model!r}")
    if unknown := parameters.keys() - system.models[model].params.keys():
        raise SimulationError(f"ANDES's {model} has no parameter {min(unknown)!r}")
    return system.add(model, parameters)


@cache
def _equations() -> Any:
    """Stock ANDES reloads every model's module for each new system, and takes any that was imported before."""
    from andes.system.codegen import _import_pycode_from

    for name in [name for name in sys.modules if name.partition(".")[0] == "pycode"]:
        del sys.modules[name]
    return _import_pycode_from(str(generated_code()))


def new_system(base_mva: float, frequency_hz: float) -> Any:
    import andes  # Takes a second, which only simulations should pay.

    system: Any = andes.System(default_config=True, no_output=True, no_undill=True)
    system.codegen._expand_pycode(_equations())
    system.with_calls = True
    # Every load is given its meter, and ANDES's search for them takes quadratic time.
    meters = system.FLoad.busfreq
    meters.find_or_add = lambda _: setattr(meters, "v", list(meters.u.v))
    configure(system, mva=base_mva, freq=frequency_hz)
    # Stock loads turn into impedances, which makes every nadir far too shallow.
    configure(system.PQ, p2p=1.0, p2i=0.0, p2z=0.0, q2q=0.0, q2i=0.0, q2z=1.0)
    # The stock synchronism check watches one island only, and fires on a unit trip.
    configure(system.TDS, criteria=0, no_tqdm=1, check_conn=0)
    configure(system.PFlow, report=0)
    return system
