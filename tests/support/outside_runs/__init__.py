"""Runs of other simulators, repeated by the driver and the stepper that every study uses."""

from . import openipsl, powerfactory, psse
from .recording import Comparison

#: By picture: the simulator, and by name a function from the data's folder to the run's comparisons.
GROUPS = {
    "psse": ("PSS/E", psse.RUNS),
    "openipsl": ("OpenIPSL", openipsl.RUNS),
    "powerfactory": ("PowerFactory", powerfactory.RUNS),
}

__all__ = ["GROUPS", "Comparison"]
