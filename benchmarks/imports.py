"""What each library that is imported within a function would add to the start of a command that does without it.

python benchmarks/imports.py
"""

import subprocess
import sys

LIBRARIES = (
    "andes casadi distributed matplotlib.figure numba openpyxl pandapower pandas pyomo.core scipy.optimize xarray"
)
SCRIPT = (
    "import ridethrough.scenarios, time; began = time.process_time(); import {}; print(time.process_time() - began)"
)

if __name__ == "__main__":
    for library in LIBRARIES.split():
        runs_s = [float(subprocess.check_output([sys.executable, "-c", SCRIPT.format(library)])) for _ in range(3)]
        print(f"{library:20} {min(runs_s):.2f} s")
