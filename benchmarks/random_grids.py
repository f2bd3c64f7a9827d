"""`validate` against an independent fine-step simulator, on seeded random grids of 1 to 12 buses.

    python benchmarks/random_grids.py                        # 500 grids; exits 1 if a target is missed
    python benchmarks/random_grids.py --first 500 --count 50 --passes-to 300
    python benchmarks/random_grids.py --seed 17 -o case17    # one grid in detail, and as a case folder

A disagreement counts unless the reference is within the product's stated error of the limit that decides the verdict.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

from ridethrough.scenarios import write_case
from ridethrough.scenarios.schedule import QUANTITIES

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from drawn import Pair, compare, draw_study

MOST_UNVERIFIED = 0.01
#: By metric: the unit of its error, and the stated error in that unit.
ERRORS = {
    "nadir_hz": ("% of the allowed fall", 0.5),
    "zenith_hz": ("% of the allowed rise", 0.5),
    "rocof_hz_per_s": ("% of the limit", 1.0),
    "settled_hz": ("% of the band", 0.5),
    "max_loading_pct": ("% of the rating", 0.5),
    "v_min_pu": ("pu", 0.002),
    "v_max_pu": ("pu", 0.002),
    "shed_mw": ("MW", 0.001),
    "bus_nadir_hz": ("% of the allowed fall", 1.0),
    "bus_rocof_hz_per_s": ("% of the RoCoF limit", 5.0),
    "lowest_v_pu": ("pu", 0.005),
    "highest_v_pu": ("pu", 0.005),
    "scr": ("1", 1e-6),
}


def one_grid(seed: int, passes_to_s: float) -> tuple[list[Pair], str, float]:
    """The pairs of verdicts, the error that `validate` raised instead if any, and the CPU time."""
    began_s, study = time.process_time(), draw_study(seed)
    try:
        pairs, crash = compare(study, passes_to_s), ""
    except Exception as error:
        pairs, crash = [], f"seed {seed}: {type(error).__name__}: {error}"
    return pairs, crash, time.process_time() - began_s


def beyond_stated_error(pair: Pair) -> list[str]:
    return [f"{name} {error:+.3g}" for name, error in pair.errors.items() if abs(error) > ERRORS[name][1]]


def describe(pair: Pair) -> str:
    ours, (limit, excess) = pair.ours, max(pair.reference.excess.items(), key=lambda item: item[1])
    text = f"seed {pair.seed}, {ours.event}, area {ours.area}: {ours.verdict}, and the reference says "
    text += f"{pair.reference.verdict} ({limit}: {excess:+.1f} stated errors)"
    return "; ".join(part for part in (text, ", ".join(beyond_stated_error(pair)), ours.cause) if part)


def print_errors(pairs: list[Pair]) -> None:
    print("\n| Metric | Error in | Values | Median | 99th percentile | Largest | Beyond the stated error |")
    print("|---|---|---|---|---|---|---|")
    for name, (unit, stated) in ERRORS.items():
        if len(errors := np.abs([pair.errors[name] for pair in pairs if name in pair.errors])):
            cells = " | ".join(f"{value:.2g}" for value in np.percentile(errors, [50, 99, 100]))
            print(f"| `{name}` | {unit} | {len(errors)} | {cells} | {(errors > stated).sum()} |")


def report(pairs: list[Pair], crashes: list[str], grids: int) -> bool:
    """Whether every target is met."""
    unverified = [pair for pair in pairs if pair.ours.verdict == "unverified"]
    wrong = [pair for pair in pairs if pair.is_wrong]
    for title, lines in (
        ("Beyond the stated error", [describe(pair) for pair in pairs if beyond_stated_error(pair)]),
        ("Unverified", [describe(pair) for pair in unverified]),
        ("Wrong", [describe(pair) for pair in wrong]),
        ("Raised an error", crashes),
    ):
        if lines:
            print(f"\n{title}:", *lines, sep="\n  ")
    simulated = [pair for pair in pairs if pair.ours.model != "steady-state"]
    print("\n| `validate` | Reference | Verdicts |\n|---|---|---|")
    for (ours, theirs), count in Counter(
        (pair.ours.verdict, pair.reference.verdict) for pair in simulated
    ).most_common():
        print(f"| {ours} | {theirs} | {count} |")
    print_errors(pairs)
    near = sum(abs(max(pair.reference.excess.values())) < 10 for pair in simulated)
    print(f"\n{grids} grids and {len(simulated)} verdicts, of which {near} are within ten stated errors of a limit.")
    for name, false in (
        ("secure", [pair for pair in pairs if pair.is_false_secure]),
        ("insecure", [pair for pair in pairs if pair.is_false_insecure]),
    ):
        print(f"False {name}: {sum(pair.is_wrong for pair in false)} beyond the stated error, {len(false)} in all.")
    # An area that collapses ends the run for the others too, but the grid is then insecure.
    insecure = {pair.seed for pair in pairs if pair.ours.verdict == "insecure"}
    with_any = {pair.seed for pair in unverified}
    doubted = len(with_any - insecure)
    print(
        f"Unverified: {doubted} grids ({doubted / grids:.1%}), and {len(unverified)} verdicts in {len(with_any)} grids."
    )
    print(f"Errors raised: {len(crashes)}.")
    return not wrong and not crashes and doubted <= MOST_UNVERIFIED * grids


def detail(seed: int, folder: Path | None) -> bool:
    study = draw_study(seed)
    case, schedule = study.case, study.schedule
    print(case.settings.given())
    for row in (*case.areas, *case.buses, *case.branches, *case.elements, *case.relays, *case.events):
        fields = {name: float(f"{v:.4g}") if isinstance(v, float) else v for name, v in row.given().items() if v}
        print(type(row).__name__, *(f"{name}={value}" for name, value in fields.items()))
    table = pd.DataFrame({"period": 1, "element": schedule.elements, **schedule.in_period(1)})
    table = table[["period", "element", *QUANTITIES]].dropna(axis=1, how="all")
    print(table.to_string(index=False, na_rep=""))
    if folder is not None:
        write_case(case, folder)
        table.to_csv(folder / "schedule.csv", index=False)
    for event, run in study.runs.items():
        print(f"{event}: the reference reached {run.time_s[-1]:.3f} s", run.ending, end="; ")
        print(f"lowest voltage {run.lowest_pu.min():.3f} pu; relays picked up at {run.picked_up_s}")
    for pair in (pairs := compare(study)):
        print(describe(pair))
        for name, value in pair.reference.metrics.items():
            print(f"    {name:16} {getattr(pair.ours, name, np.nan):10.4f} against {value:10.4f}")
    return not any(pair.is_wrong for pair in pairs)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=500, help="how many grids")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=1, help="how many processes")
    parser.add_argument("--passes-to", type=float, default=0, help="check each pass up to so many seconds")
    parser.add_argument("--seed", type=int, help="show this grid alone, in detail")
    parser.add_argument("-o", "--output", type=Path, help="with --seed: write the case and its schedule here")
    arguments = parser.parse_args()
    if arguments.seed is not None:
        return detail(arguments.seed, arguments.output)
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = list(
            pool.map(one_grid, range(arguments.first, arguments.first + arguments.count), repeat(arguments.passes_to))
        )
    pairs, crashes, times_s = zip(*results, strict=True)
    met = report([pair for each in pairs for pair in each], [crash for crash in crashes if crash], arguments.count)
    print(f"CPU time: {sum(times_s):.0f} s.")
    return met


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
