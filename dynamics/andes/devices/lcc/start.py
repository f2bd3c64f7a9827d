"""The parameters of a line-commutated link's diagram at an operating point."""

from math import cos, radians, sqrt

import numpy as np

from .....scenarios.schema.converter_models import LccModel
from .....scenarios.schema.converters import Link
from .....scenarios.schema.derived.converter_models import limit_curve
from ...models.lcc import CURVE_POINTS
from ..base import Run
from ..machines.translation import Values

NO_CEILING_PU = 1e3


def direction_of(run: Run, link: Link) -> int:
    """1 or −1. It cannot reverse within a run, and an idle one stands ready for positive power if it can carry any."""
    p_mw = run.point.p_mw[run.case.position[link.name]]
    return -1 if p_mw < 0 or (p_mw == 0 and link.p_max_mw <= 0) else 1


def ends_of(run: Run, link: Link) -> tuple[int | None, int | None]:
    """The buses of its inverter and its rectifier, within the run. None for one outside the case."""
    buses = [None if bus is None else run.case.network.position[bus] for bus in (link.to_bus, link.from_bus)]
    return (buses[0], buses[1]) if direction_of(run, link) > 0 else (buses[1], buses[0])


def _limit_curve(link: Link, model: LccModel, current_pu: float) -> tuple[Values, bool]:
    """And whether it had to be raised to the starting current."""
    points = limit_curve(link, model)
    points += [(points[-1][0] + k, points[-1][1]) for k in range(1, CURVE_POINTS)]
    voltages_pu, currents_pu = np.array(points[:CURVE_POINTS]).T
    lacking_pu = max(current_pu - float(np.interp(1, voltages_pu, currents_pu)), 0)
    values = {f"limit_v{k}": voltages_pu[k] for k in range(CURVE_POINTS)}
    return values | {f"limit_i{k}": currents_pu[k] + lacking_pu for k in range(CURVE_POINTS)}, lacking_pu > 1e-3


def lcc_values(run: Run, link: Link, model: LccModel, base_mw: float) -> tuple[Values, bool]:
    """The taps give the stated angles, the losses are the link's, and the filters make up its reactive power."""
    current_pu = abs(float(run.point.p_mw[run.case.position[link.name]])) / base_mw
    loss_pu = link.loss_fraction / (1 - link.loss_fraction)
    # If the line had all the losses of a lightly loaded link, it could carry little more.
    resistance_pu = loss_pu / max(current_pu, 1)
    values, is_moved = _limit_curve(link, model, current_pu)
    values |= {
        "resistance": resistance_pu,
        "loss": loss_pu - resistance_pu * current_pu,
        "compounding": model.compounding_pu,
        "margin": model.current_margin,
        "voltage_s": model.voltage_time_s,
        "current_s": model.current_time_s,
        "least_current": min(model.current_min_pu, current_pu),
    }
    values |= {
        "filters_on": 1,
        "fires": 1,
        "conducts": 1,
        "voltage_ceiling": NO_CEILING_PU,
        "current_ceiling": NO_CEILING_PU,
    }
    injected_mva = dict(run.point.injections_mva(link))
    inverter, rectifier = ends_of(run, link)
    for end, bus, dc_pu, drop_pu, angle_deg, least_deg in (
        ("", inverter, 1.0, model.inverter_drop_pu, model.extinction_deg, model.extinction_min_deg),
        (
            "far_",
            rectifier,
            1 + loss_pu,
            model.rectifier_drop_pu,
            model.firing_deg,
            model.firing_min_deg,
        ),
    ):
        source_pu = (dc_pu + drop_pu * current_pu) / cos(radians(angle_deg))
        values |= {f"{end}e": source_pu, f"{end}drop": drop_pu, f"{end}cos_least": cos(radians(least_deg))}
        if bus is not None:
            drawn_mvar = base_mw * current_pu * sqrt(source_pu**2 - dc_pu**2 + 1e-6)
            filters_pu = (drawn_mvar + injected_mva[bus].imag) / run.case.settings.base_mva
            values |= {f"{end}inside": 1, f"{end}filters": filters_pu / abs(run.flow.voltage_pu[bus]) ** 2}
    return values, is_moved
