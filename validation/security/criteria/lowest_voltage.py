"""The deepest dip of a run. It is measured, and no limit bounds it."""

from collections.abc import Mapping

from .base import AreaRun, Criterion


class LowestVoltage(Criterion):
    columns = {"lowest_v_pu": "The lowest bus voltage at any instant of the run."}

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        lowest_pu = run.trace("lowest_voltage_pu")
        return {} if lowest_pu is None else {"lowest_v_pu": float(lowest_pu[run.buses].min())}
