"""The largest unit's trip on every pair of RAW and DYR files in a folder's subfolders.

It also gives the share of the capacity whose models all run as given, and how far an undisturbed run drifts.
A run that ends early is repeated in the reference simulator, which shares nothing with ANDES, to show that the grid
does collapse. It exits 1 if the reference does not confirm that, or a pair cannot be read.

    python benchmarks/public_pairs.py FOLDER [NAME ...] [--all]
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.events.contingency import Contingency
from ridethrough.scenarios import Case, InputError, load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.scenarios.schema.events import Event
from ridethrough.validation import validate
from ridethrough.validation.security.examiner import UNDISTURBED

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import reference

COLLAPSED_PU = 0.7
FLAT = 1e-4


def second_opinion(case: Case, event: Event, area: int) -> tuple[bool, str]:
    """Whether the grid collapses in the reference, and when and how."""
    try:
        run = reference.simulate(reference.start_of(case, own_schedule(case)), event.steps)
    except (reference.NoPowerFlowError, NotImplementedError) as error:
        return False, f"cannot start: {error}"
    text = f"{run.ending or 'ends'} at {run.time_s[-1]:.2f} s, nadir {run.frequency_hz[area].min():.3f} Hz"
    if len(low := np.flatnonzero(run.lowest_pu < COLLAPSED_PU)):
        weakest = case.buses[abs(run.voltage).argmin()].name
        text += f"; first below {COLLAPSED_PU} pu at {run.time_s[low[0]]:.2f} s"
        text += f", and bus {weakest} ends at {run.lowest_pu[-1]:.2f} pu"
    return run.ending_area is not None or run.lowest_pu[-1] < COLLAPSED_PU, text


def as_given_pct(case: Case) -> float:
    doubtful = {row.unit for row in case.omitted_models}
    units = [unit for unit in case.units if unit.p_set_mw is not None]
    capacities = [(unit.p_max_mw, not unit.unsupported_model and unit.name not in doubtful) for unit in units]
    capacities += [(plant.capacity_mw, plant.name not in doubtful) for plant in case.plants]
    return 100 * sum(mw for mw, is_given in capacities if is_given) / sum(mw for mw, _ in capacities)


def drift(case: Case) -> tuple[float, float]:
    """Of an undisturbed run, in Hz and in per unit."""
    point = OperatingPoint.of(case, own_schedule(case), 1)
    (response,) = AndesModel(workers=1).simulate([Contingency(point, UNDISTURBED)])
    if response.failure:
        return np.inf, np.inf
    traces = response._network.traces
    return abs(response.deviation_hz).max(), (traces["highest_voltage_pu"] - traces["lowest_voltage_pu"]).max()


def show(raw: Path, dyr: Path, always: bool) -> bool:
    """Prints a row for each area's largest unit. True if each run reached its end or is confirmed to collapse."""
    name, began_s = f"{dyr.parent.name}/{dyr.name}", time.process_time()
    try:
        case = load_case(raw, dyr=dyr)
        steps = [event.steps[0] for event in case.studied_events if event.steps[0].kind == "largest_unit_trip"]
        case = case.replace(events=steps, settings=case.settings.replace(default_events=False))
        result = validate(case, "own", workers=1)
    except InputError as error:
        print(f"| {name} | | | | refused | | | | | {error} | |", flush=True)
        return False
    took_s, (drift_hz, drift_pu) = time.process_time() - began_s, drift(case)
    explained = drift_hz < FLAT and drift_pu < FLAT
    name += f" | {as_given_pct(case):.1f} | {drift_hz:.0e} Hz, {drift_pu:.0e} pu"
    for trial in (trial for trial in result._trials if trial.contingency.event.steps):
        event = trial.contingency.event
        area = case.network.areas.index(event.steps[0].element)
        verdict, response = trial.verdicts[area], trial.response
        reached_s = response.time_s[-1] if response is not None and len(response.time_s) else 0.0
        ended_early, second = reached_s < case.settings.limits.duration_s - 1e-6, ""
        if ended_early or always:
            collapses, second = second_opinion(case, event, area)
            explained &= not ended_early or (collapses and verdict.verdict == "insecure")
        figures = f"{verdict.lost_mw:.0f} | {reached_s:.2f} | {verdict.nadir_hz:.3f} | {took_s:.0f}"
        print(
            f"| {name} | {len(case.buses)} | {verdict.verdict} | {figures} | {verdict.cause} | {second} |", flush=True
        )
    return explained


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="each subfolder has one RAW file and its DYR files")
    parser.add_argument("names", nargs="*", help="only these subfolders")
    parser.add_argument("--all", action="store_true", help="run the reference also where the run reaches its end")
    arguments = parser.parse_intermixed_args()
    print(
        "| Pair | As given, % | Drift | Buses | Verdict | Lost, MW | Reached, s | Nadir, Hz | CPU, s | Cause | Second |"
    )
    print("|---" * 11 + "|")
    explained = []
    for dyr in sorted(arguments.folder.glob("*/*.[dD][yY][rR]")):
        if not arguments.names or dyr.parent.name in arguments.names:
            explained.append(show(next(dyr.parent.glob("*.[rR][aA][wW]")), dyr, arguments.all))
    print(f"\n{sum(explained)} of {len(explained)} pairs run to their end or are confirmed to collapse.")
    return bool(explained) and all(explained)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
