"""The error of the SFR and single-bus models, and of the 0.1 s step, against ANDES at 1/30 s, by governor type.

Every unit of ieee39-hvdc gets the governor in turn, and a schedule's HVDC blocks are simulated at a third of their
size, where governors have room, and at full size, where many saturate.

    python benchmarks/model_error.py out
"""

import argparse

import numpy as np

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.dynamics.reduced.sfr import SfrModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.dynamics.response import measure
from ridethrough.scenarios import load_case, read_schedule
from ridethrough.scenarios.grid.operating_point import OperatingPoint

PERIODS = (1, 4, 9, 13, 18, 21)


def main(folder: str) -> None:
    bundled = load_case("ieee39-hvdc")
    plan = read_schedule(folder, bundled)
    models = {"SFR": SfrModel(), "Single-bus": SingleBusModel(), "ANDES, 0.1 s": AndesModel()}
    print("| Governor | Block | Model | Nadir, % | RoCoF, % | Settled, % |\n|---|---|---|---|---|---|")
    for governor in ("steam", "gas", "hydro"):
        case = bundled.replace(units=[unit.replace(governor=governor) for unit in bundled.units])
        points = [OperatingPoint.of(case, plan, period) for period in PERIODS]
        for label, size in (("a third", 1 / 3), ("full", 1.0)):
            events = [apply_event(point, event).scaled(size) for point in points for event in case.studied_events[:2]]
            found = {}
            for name, model in (models | {"": AndesModel().fine()}).items():
                responses = model.simulate(events)
                if failure := next((response.failure for response in responses if response.failure), None):
                    raise RuntimeError(f"{governor}, {label}: {failure}")
                found[name] = np.array(
                    [np.ravel(measure(r.time_s, r.deviation_hz, case.settings.limits)) for r in responses]
                )
            for name in models:
                errors = 100 * (found[name][:, [0, 2, 3]] / found[""][:, [0, 2, 3]] - 1).T
                digits = 2 if name.startswith("ANDES") else 1
                cells = " | ".join(f"{error.min():+.{digits}f} to {error.max():+.{digits}f}" for error in errors)
                print(f"| {governor} | {label} | {name} | {cells} |".replace("-", "−").replace("e−bus", "e-bus"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="a result of `secure ieee39-hvdc`")
    main(parser.parse_args().folder)
