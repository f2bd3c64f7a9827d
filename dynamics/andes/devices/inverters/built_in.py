"""The parameters of the built-in inverters, from their rows of the case."""

from math import hypot

from .....scenarios.schema.converter_models import Inverter
from .....scenarios.schema.converters import Converter
from ..base import Run
from ..machines.translation import Values

#: The share of a grid-forming inverter's droop that acts at once, which damps its swing, and at most this.
_LEAD_PU = 0.01
_FILTER_S = 0.01
#: REGFM_A1's usual integral gain on the voltage, per second.
_VOLTAGE_GAIN = 5.86


def needed_current_pu(ends: list[tuple[float, complex]]) -> float:
    """From each end's voltage and power at the start."""
    return max(hypot(power.real, power.imag) / voltage_pu for voltage_pu, power in ends)


def follower(inverter: Inverter, ends: list[tuple[float, complex]], far_factor: float) -> Values:
    return {
        "two": len(ends) - 1,
        "far": far_factor,
        "q0": ends[0][1].imag,
        "far_q0": ends[-1][1].imag,
        "gain": inverter.voltage_control / inverter.voltage_droop_pu,
        "voltage_s": inverter.voltage_time_s,
        "qmax": inverter.q_max_pu,
        "support": inverter.support_gain,
        "band": inverter.support_band_pu,
        "recovery": inverter.recovery_pu_per_s,
    }


def former(run: Run, inverter: Inverter, base_mva: float, q_pu: float) -> Values:
    element, row = run.case.element(inverter.name), run.case.position[inverter.name]
    assert isinstance(element, Converter)
    scale, lead_pu, damping = element.rating_mw / base_mva, _LEAD_PU, 0.0
    if element.droop_pu is not None:
        droop_pu = element.droop_pu / scale
        lead_pu = min(_LEAD_PU, droop_pu / 2)
        damping = 1 / (droop_pu - lead_pu)
    return {
        "q0": q_pu,
        "x": inverter.x_pu,
        "mass": max(2 * element.inertia_s * scale, _FILTER_S * damping),
        "damping": damping,
        "band": element.dead_band_hz / float(run.case.nominal_hz[run.case.area_of(element)]),
        "lead": lead_pu,
        "up": run.point.scheduled_room_mw("up")[row] / base_mva,
        "down": run.point.scheduled_room_mw("down")[row] / base_mva,
        "voltage_gain": _VOLTAGE_GAIN * inverter.voltage_control,
        "q_gain": _VOLTAGE_GAIN * (inverter.voltage_droop_pu if inverter.voltage_control else inverter.x_pu),
    }
