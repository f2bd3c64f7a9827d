"""Other simulators' traces beside ours: PSS/E's, OpenIPSL's and PowerFactory's. It prints each one's largest error.

python benchmarks/trajectories.py DATA docs/images [NAME ...]
"""

import argparse
import sys
from pathlib import Path

from matplotlib.figure import Figure

from ridethrough.validation.plots.style import BLUE, panels, styled

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from outside_runs import GROUPS, Comparison

_COLUMNS = 4


@styled
def draw(compared: dict[str, Comparison], source: str) -> Figure:
    """Of each run, the trace with the largest error."""
    rows = -(-len(compared) // _COLUMNS)
    figure, axes = panels(rows, _COLUMNS, 2.1 * rows)
    figure.set_figwidth(12)
    for (name, each), panel in zip(compared.items(), axes, strict=False):
        panel.plot(each.time_s, each.theirs, color="black", linewidth=2.5, alpha=0.35, label=source)
        panel.plot(each.time_s, each.ours, color=BLUE, linewidth=1, label="Ridethrough")
        panel.set(title=f"{name}: {each.error_pct:.1f}%", xlabel="Time, s", ylabel=each.quantity)
    for panel in axes[len(compared) :]:
        panel.set_visible(False)
    axes[0].legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds psse-trajectories and fault-trajectories")
    parser.add_argument("pictures", type=Path, help="the folder for the plots")
    parser.add_argument("names", nargs="*", help="only the runs whose names begin so")
    arguments = parser.parse_args()
    for group, (source, runs) in GROUPS.items():
        worst = {}
        for name, run in runs.items():
            if not arguments.names or name.startswith(tuple(arguments.names)):
                compared = run(arguments.data)
                worst[name] = max(compared, key=lambda each: each.error_pct)
                errors = "; ".join(f"{each.quantity} {each.error_pct:.1f}%" for each in compared)
                print(f"| {source} | {name} | {errors} |", flush=True)
        if worst:
            draw(worst, source).savefig(arguments.pictures / f"{group}.png", dpi=80)


if __name__ == "__main__":
    main()
