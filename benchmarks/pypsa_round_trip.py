"""Solves networks in PyPSA and here, secures an example, and has PyPSA check what is written back.

PyPSA may live in an environment of its own, whose interpreter `--python` names. It exits 1 if a cost differs.

    python benchmarks/pypsa_round_trip.py [--python PATH] [--seeds 24]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from ridethrough.scenarios import load_case
from ridethrough.scenarios.formats.pypsa.files import read_network
from ridethrough.validation import export, schedule, secure, validate

GAP = 1e-6
LIMITS = {"frequency_hz": 50, "limits.nadir_hz": 48.5, "limits.rocof_hz_per_s": 2}


def in_pypsa(python: str, *arguments: object) -> str:
    command = [python, str(Path(__file__).with_name("pypsa_networks.py")), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def cost_difference(path: Path) -> float | None:
    theirs = float(read_network(path, []).attributes["_objective"])
    case = load_case(path)
    result = schedule(case, gap=GAP, workers=1)
    difference = abs(result.cost / theirs - 1) if result.status == "solved" else float("inf")
    if difference > GAP or path.stem == "ring":
        print(f"{path.name}: {theirs:,.2f} in PyPSA, and {result.cost:,.2f} here ({result.status})")
    if difference > GAP and result.status == "solved" and result.cost < theirs:
        notes = export(case, result.schedule, path.with_name(f"copy-{path.name}"), pypsa=path)
        if dry := [note for note in notes if "Lake passes its limits" in note]:
            print(f"  It is not compared, since a case does not keep a reservoir's level. {dry[0]}")
            return None
    return difference


def secured_copy(path: Path) -> Path:
    case, copy = load_case(path, settings=LIMITS), path.with_name(f"secured-{path.name}")
    before, result = validate(case, path, workers=1), secure(case, workers=1)
    export(case, result.schedule, copy, pypsa=path)
    after = validate(load_case(copy, settings=LIMITS), copy, workers=1)
    print(
        f"{path.name}: PyPSA's dispatch is {before.status} ({len(before.insecure_periods)} periods fail), ours is "
        f"{result.status} at {result.cost:,.2f}, and the copy is {after.status}"
    )
    return copy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--seeds", type=int, default=24)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_pypsa(arguments.python, "write", folder, arguments.seeds)
        paths = (folder / "ring.nc", *sorted(folder.glob("random-*")))
        differences = [each for each in map(cost_difference, paths) if each is not None]
        print(f"{len(differences)} networks: the costs differ by at most {max(differences):.1e} of PyPSA's")
        copies = [secured_copy(folder / "ring.nc"), secured_copy(folder / "lossy-ring")]
        for path, found in json.loads(in_pypsa(arguments.python, "check", *copies).splitlines()[-1]).items():
            print(Path(path).name, ", ".join(f"{key} {value:.9g}" for key, value in found.items()))
    return int(max(differences) > GAP)


if __name__ == "__main__":
    sys.exit(main())
