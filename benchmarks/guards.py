"""The share of a study's CPU time that its guards take: the checks of the start and the physics, and the cross-check.

python benchmarks/guards.py ieee39-hvdc
python benchmarks/guards.py RTS --start 2020-07-15
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

from ridethrough.dynamics.andes.equations import Equations
from ridethrough.dynamics.andes.physics import Physics
from ridethrough.scenarios import load_case
from ridethrough.validation import Result, secure, validate
from ridethrough.validation.security import examiner

GUARDS = ((Equations, "not_at_rest"), (Physics, "__init__"), (Physics, "check"), (examiner, "cross_checked"))
spent_s: list[float] = []


def timed(guard: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        began_s = time.process_time()
        result = guard(*arguments)
        spent_s.append(time.process_time() - began_s)
        return result

    return run


def measured(study: Callable[[], Result]) -> Result:
    spent_s.clear()
    began_s = time.process_time()
    result = study()
    total_s = time.process_time() - began_s
    share = f"the guards took {sum(spent_s):.2f} of {total_s:.1f} s, or {sum(spent_s) / total_s:.1%}"
    print(f"{result.command}: {result.status} at ${result.cost or 0:,.0f}; {share}")
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("--start")
    arguments = parser.parse_args()
    for owner, name in GUARDS:
        setattr(owner, name, timed(getattr(owner, name)))
    case = load_case(arguments.case, start=arguments.start)
    # With one worker, all of the time is spent in this process.
    if (schedule := measured(lambda: secure(case, workers=1)).schedule) is not None:
        measured(lambda: validate(case, schedule, workers=1))
