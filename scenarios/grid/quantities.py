"""The value in one period of every quantity that a cut may name."""

import numpy as np

from ..arrays import Floats
from ..cut import RESPONSE_SLICES, Term, slice_quantity
from ..schema.derived.services import supplies
from .dispatch import Dispatch


def _response_mw(dispatch: Dispatch, direction: str) -> dict[str, Floats]:
    """By quantity: the slices of the units' response, and each element's whole response."""
    case, count = dispatch.case, len(dispatch.case.units)
    room_mw = dispatch.scheduled_room_mw(direction)
    full_mw = np.array([case.full_response_mw(unit, direction) for unit in case.units])
    width_mw = full_mw / RESPONSE_SLICES * dispatch.regulating
    slices_mw = [np.clip(room_mw[:count] - k * width_mw, 0, width_mw) for k in range(RESPONSE_SLICES)]
    arrays = {slice_quantity(direction, k): mw for k, mw in enumerate(slices_mw)}
    arrays[f"response_{direction}_mw"] = np.concatenate([np.sum(slices_mw, axis=0), room_mw[count:]])
    return arrays


def quantities(dispatch: Dispatch) -> dict[Term, float]:
    """Every unit offers all the response that it has room for."""
    case, network = dispatch.case, dispatch.case.network
    by_element = {name: np.nan_to_num(values) for name, values in dispatch.values.items()}
    by_element |= {"regulating": dispatch.regulating, "secondary_mw": dispatch.secondary_mw}
    by_element |= _response_mw(dispatch, "up") | _response_mw(dispatch, "down")
    by_area = {"inertia_mws": dispatch.inertia_mws, "losses_mw": network.by_area(dispatch.injection_mw)}
    known: dict[Term, float] = {}
    for quantity, values in by_element.items():
        # Some are for the units alone, which come first.
        known |= {(quantity, name): value for name, value in zip(case.position, values, strict=False)}
    known |= {supply.term: dispatch.held_mw[supply.row] for supply in supplies(case)}
    known |= {("injection_mw", bus): mw for bus, mw in zip(network.position, dispatch.injection_mw, strict=True)}
    for quantity, values in by_area.items():
        known |= {(quantity, area): value for area, value in zip(network.areas, values, strict=True)}
    return known
