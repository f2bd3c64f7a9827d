"""The voltages at the end of the run."""

from collections.abc import Iterable, Mapping

from ..cuts.voltage import VoltageCuts
from .base import AreaRun, Criterion, Use


class Voltage(Criterion):
    limit = "voltage"
    rule = "At the end of the run, each bus is between the limits `v_min_pu` and `v_max_pu`."
    quantity = "voltage {:.3f} pu"
    columns = {"v_min_pu": "The lowest bus voltage at the end of the run.", "v_max_pu": "The highest."}
    cuts = VoltageCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        if run.end_voltage_pu is None:
            return {}
        magnitude_pu = abs(run.end_voltage_pu[run.buses])
        return {"v_min_pu": float(magnitude_pu.min()), "v_max_pu": float(magnitude_pu.max())}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        if run.end_voltage_pu is None:
            return
        limits, magnitude_pu = run.case.settings.limits, abs(run.end_voltage_pu[run.buses])
        for worst, limit_pu in ((magnitude_pu.argmin(), limits.v_min_pu), (magnitude_pu.argmax(), limits.v_max_pu)):
            voltage_pu, bus = float(magnitude_pu[worst]), run.case.buses[run.buses[worst]]
            text = f"bus {bus.name} ends at {voltage_pu:.3f} pu, beyond {limit_pu:g}"
            yield Use(self.limit, (voltage_pu - 1) / (limit_pu - 1), voltage_pu, limit_pu, text)
