"""Links between two buses of the grid. PyPSA limits and prices what enters at `bus0`, and a case what is delivered."""

from math import isnan

import numpy as np

from ...arrays import Floats
from ...schema.record import RawFields
from .attributes import COMMITMENT
from .network import Component
from .reading import Reading, varies

#: Stands for a ramp of 0, which a case does not allow.
_LEAST_RAMP_MW = 1e-9


def ramp_mw(reading: Reading, component: Component, attribute: str, size_mw: float) -> float | None:
    """The most that its power may change in one period. PyPSA gives that per unit of the size and for a snapshot."""
    limits_pu = component.settings(attribute)
    if np.isnan(limits_pu[reading.window]).all():
        return None
    limit_pu = reading.steady(component, attribute, "lowest", np.nan_to_num(limits_pu, nan=1.0, posinf=1e3))
    return max(limit_pu * size_mw, _LEAST_RAMP_MW)


def tell_of_steps(reading: Reading, component: Component, ramps_mw: list[float | None], *limits_mw: Floats) -> None:
    slowest_mw = min((mw for mw in ramps_mw if mw is not None), default=np.inf)
    if any((abs(np.diff(limit_mw[reading.window])) > slowest_mw).any() for limit_mw in limits_mw):
        reading.tell(
            "The limits of {} move faster than their ramps. Unlike in PyPSA, they may step to them.", component
        )


def link_fields(
    reading: Reading, link: Component, range_mw: tuple[Floats, Floats], per_mwh: Floats, size_mw: float, scale: float
) -> RawFields:
    """The limits, ramp and price of a link, or of a generator that becomes one. `scale` turns its `p` into MW."""
    low_mw, high_mw = range_mw
    if link.flag("committable"):
        low_mw, high_mw = np.minimum(low_mw, 0), np.maximum(high_mw, 0)
        reading.tell("A link has no commitment in a case, so these may carry any power from 0: {}.", link)
    else:
        link.asked.update(COMMITMENT)
    fields: RawFields = {"p_min_mw": float(low_mw.min()) + 0.0, "p_max_mw": float(high_mw.max()) + 0.0}
    for limit, values in (("p_min", low_mw), ("p_max", high_mw)):
        if varies(values):
            fields[f"{limit}_profile"] = reading.profile(link, limit, values)
    # A case prices the power's size, and PyPSA its signed value.
    if high_mw.max() <= 0:
        per_mwh = -per_mwh
    elif low_mw.min() < 0 and per_mwh.any():
        reading.tell("PyPSA credits the marginal_cost of {} in reverse. Here it is charged both ways.", link)
    ramps_mw = [ramp_mw(reading, link, f"ramp_limit_{way}", size_mw) for way in ("up", "down")]
    if stated_mw := [mw for mw in ramps_mw if mw is not None]:
        fields["ramp_mw_per_h"] = min(stated_mw) / reading.clock.period_h
        if ramps_mw[0] != ramps_mw[1]:
            reading.tell("A link has one ramp in a case, so the slower applies both ways to {}.", link)
        tell_of_steps(reading, link, ramps_mw, low_mw, high_mw)
    if not isnan(initial := link.number("p_init")):
        fields["initial_p_mw"] = initial * scale
    return fields | reading.price_fields(link, per_mwh)


def add_link(reading: Reading, link: Component) -> None:
    if not (size := reading.size(link)):
        reading.leave_out(link, "they have no capacity")
        return
    efficiency = reading.steady(link, "efficiency", "lowest")
    if not 0.5 < efficiency <= 1:
        problem = f"{efficiency:g} is no efficiency of an HVDC link, which lies above 0.5 and at most at 1"
        raise link.refusal(
            "efficiency", problem, "Correct it, or give the bus that is no part of the grid its carrier."
        )
    low, high = reading.power_range(link, size)
    # In reverse, `p` is what arrives at bus0.
    low_mw, high_mw = (np.where(limit > 0, limit * efficiency, limit) for limit in (low, high))
    if efficiency < 1 and low.min() < 0:
        reading.tell("In PyPSA, a link with losses gains power in reverse. Here {} lose it both ways.", link)
    scale = efficiency if high.max() > 0 else 1.0
    per_mwh = reading.weighted(link, "marginal_cost") / scale
    fields = link_fields(reading, link, (low_mw, high_mw), per_mwh, size * scale, scale)
    ends = {"from_bus": link.text("bus0"), "to_bus": link.text("bus1")}
    reading.add("links", link, loss_fraction=round(1 - efficiency, 12), **ends, **fields)
    reading.tell("These links are read as HVDC, which can block and shares no inertia between its ends: {}.", link)
