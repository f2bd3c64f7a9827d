"""Simulates every credible loss that the screen passed, to see whether any of them fails. It exits 1 if one does.

python benchmarks/credible_losses.py RTS SCHEDULE --start 2020-07-15
"""

import argparse
import sys
from collections import Counter

from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.scenarios import load_case
from ridethrough.validation import validate
from ridethrough.validation.options import Clock
from ridethrough.validation.security.examiner import Examiner


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("schedule")
    parser.add_argument("--start")
    parser.add_argument("--periods", type=int)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    case = load_case(arguments.case, start=arguments.start, periods=arguments.periods)
    result = validate(case, arguments.schedule, workers=arguments.workers)
    assert result._scope is not None
    screened, events = result._scope.screened, {event.name: event for event in case.screened_events}
    counts = Counter(loss.outcome for loss in screened)
    simulated = counts["simulated"] / len(screened)
    print(f"{result.status}: of {len(screened)} losses, {dict(counts)}; {simulated:.1%} simulated")

    examiner, missed, least_pct = Examiner("andes", arguments.workers, Clock(None)), 0, 100.0
    for point in result._points:
        passed = [loss.event for loss in screened if loss.period == point.period and loss.outcome == "passed"]
        for trial in examiner.try_out([apply_event(point, events[name]) for name in passed]):
            for verdict in trial.verdicts:
                least_pct = min(least_pct, verdict.margin_pct)
                if verdict.verdict != "secure":
                    missed += 1
                    print(f"Period {verdict.period}, {verdict.event}: {verdict.verdict}, {verdict.cause}", flush=True)
    print(f"{missed} of the {counts['passed']} that it passed are not secure. Their least margin is {least_pct:.1f}%.")
    return not missed


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
