"""The voltages at which a converter's own model stops giving its power, though no relay has picked up."""

from math import cos, radians

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.converter_models import LccModel
from ....scenarios.schema.converters import Link
from ....scenarios.schema.derived.converter_models import SURGE_PER_DIP


def _least_share(model: LccModel, current_pu: float) -> float:
    """The share of its starting voltage down to which an LCC's inverter is not bypassed, in a sudden dip."""
    drop_pu = model.inverter_drop_pu * current_pu
    source_pu = (1 + drop_pu) / cos(radians(model.extinction_deg))
    room_pu = source_pu * cos(radians(model.failure_deg)) - (1 - drop_pu)
    fails = 1 - (room_pu - 2 * drop_pu) / (room_pu + 2 * model.inverter_drop_pu * SURGE_PER_DIP)
    is_low = (model.bypass_dc_pu + drop_pu) / (1 + drop_pu)
    return max(fails * bool(model.failure_deg), is_low * bool(model.bypass_dc_pu))


def undisturbed_range_pu(point: OperatingPoint) -> tuple[Floats, Floats]:
    """By bus. NaN where nothing bounds it."""
    assert point.flow is not None
    case, start_pu = point.case, abs(point.flow.voltage_pu)
    low_pu, high_pu = np.full((2, len(case.buses)), np.nan)
    for model in case.lcc_models:
        link, p_mw = case.element(model.name), float(point.p_mw[case.position[model.name]])
        assert isinstance(link, Link)
        for name, factor in link.ends(p_mw) if p_mw else ():
            bus = case.network.position[name]
            if factor * p_mw > 0:
                least_pu = start_pu[bus] * _least_share(model, abs(p_mw) / (model.base_mw or link.rating_mw))
            else:
                # The rectifier's voltage bounds the DC voltage too.
                least_pu = max(model.pause_ac_pu, start_pu[bus] * model.bypass_dc_pu)
            low_pu[bus] = np.fmax(low_pu[bus], least_pu)
    for own in case.dynamic_models:
        if own.model == "DERA1" and (v := dict(own.parameters))["VtripFlag"]:
            bus = case.network.position[case.bus_of(case.element(own.unit)) or ""]
            low_pu[bus], high_pu[bus] = np.fmax(low_pu[bus], v["vl1"]), np.fmin(high_pu[bus], v["vh1"])
    return low_pu, high_pu
