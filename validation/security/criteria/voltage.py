"""The voltages at the end of the run."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.schema.derived.protection import bus_relays
from ..cuts.voltage import VoltageCuts
from ..use import Use
from .base import SETTLED_SHARE, AreaRun, Criterion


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

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        """A bus that ends beyond the level of a dip or a swell has not stayed there long enough only so far."""
        if run.end_voltage_pu is None or not run.later_voltages_pu:
            return
        limits, magnitude_pu = run.case.settings.limits, abs(np.array(run.later_voltages_pu))
        low_pu, high_pu = max(limits.v_min_pu, run.limits.dip_pu), min(limits.v_max_pu, run.limits.swell_pu)
        shares = np.maximum((magnitude_pu - 1) / (low_pu - 1), (magnitude_pu - 1) / (high_pu - 1)).max(axis=0)
        if shares[bus := run.worst_bus(shares)] > run.usable + SETTLED_SHARE:
            yield f"the voltage at bus {run.case.buses[bus].name} is still moving towards its limit"
        for relay in bus_relays(run.case):
            if relay.quantity == "voltage_pu" and run.case.network.area_at(relay.bus) == run.area:
                bus = run.case.network.position[relay.bus]
                end_pu, reach_pu = abs(run.end_voltage_pu[bus]), magnitude_pu[:, bus]
                if reach_pu.min() < (relay.low or 0) <= end_pu or reach_pu.max() > (relay.high or np.inf) >= end_pu:
                    yield f"the voltage at bus {relay.bus} may still trip its {relay.model} relay"
