"""The whole day of each 14-bus case on the AC network, beside its reference cost and confirmed by pandapower.

The references enumerate every commitment and solve each by Ipopt.

    python benchmarks/ac_days.py
"""

import logging
import runpy
import warnings
from pathlib import Path

from ridethrough.scenarios import load_case
from ridethrough.validation import schedule

REFERENCE_COSTS = {"ieee14": 62_690.94, "ieee14-lcc": 57_679.00, "ieee14-mtdc": 47_743}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    confirm = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "peer.py"))["confirm"]
    for name, reference in REFERENCE_COSTS.items():
        result = schedule(load_case(name), network="ac")
        print(f"{name}: {result.cost:,.2f}, {result.cost / reference - 1:+.3%} from the reference,", end=" ")
        print(f"lower bound {result.lower_bound:,.0f}, {result.timings_s['total']:.0f} s", flush=True)
        confirm(result)
    print("pandapower finds the same voltages and flows, within their limits.")
