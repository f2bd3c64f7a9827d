"""Solves a pglib-uc file with Egret's tight model on HiGHS: the baseline for scheduling, and a check of our costs.

python benchmarks/plain_egret.py FILE GAP SECONDS
"""

import json
import logging
import sys

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.solver.solvers.highs import Highs

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    model = create_tight_unit_commitment_model(
        create_ModelData(sys.argv[1]), network_constraints="copperplate_power_flow"
    )
    # Egret's own `solve_unit_commitment` does not pass its gap on to HiGHS, so the solver is called directly.
    results = Highs().solve(
        model,
        rel_gap=float(sys.argv[2]),
        time_limit=float(sys.argv[3]),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    print(json.dumps({"cost": results.incumbent_objective, "bound": results.objective_bound}))
