"""The limits, costs and commitment of a generator that becomes a unit. PyPSA counts its times in snapshots."""

from itertools import pairwise
from math import isnan
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...schema.record import RawFields
from ..common.cost_curves import add_cost_points
from ..common.generators import PLACEHOLDER_MW
from .attributes import COMMITMENT
from .links import ramp_mw, tell_of_steps
from .network import Component
from .reading import Reading, varies


class Output(NamedTuple):
    """What a component gives its bus. Series are by snapshot."""

    bus: str
    #: The MW for each unit of its `p`.
    scale: float
    size_mw: float
    low_mw: Floats
    high_mw: Floats
    per_mwh: Floats


def _limit_fields(reading: Reading, unit: Component, output: Output) -> RawFields:
    low_mw, high_mw = output.low_mw, output.high_mw
    fields: RawFields = {"p_min_mw": float(low_mw.min()), "p_max_mw": float(high_mw.max())}
    if varies(high_mw) or high_mw.max() <= 0:
        fields["p_max_mw"] = max(output.size_mw, fields["p_max_mw"])
        fields["p_max_profile"] = reading.profile(unit, "p_max", high_mw)
    if varies(low_mw):
        fields["p_min_profile"] = reading.profile(unit, "p_min", low_mw)
    if low_mw.min() < 0 and (varies(low_mw) or high_mw.min() <= 0):
        problem = "a generator that both gives and takes power must have a constant minimum and a maximum above 0"
        raise unit.refusal("p_min_pu", problem, "Split it into two generators, one for each direction.")
    return fields


def _initial_status_h(reading: Reading, unit: Component) -> float:
    up, down = unit.number("up_time_before"), unit.number("down_time_before")
    if down > 0 and up > 0:
        reading.tell("These have both a down_time_before and an up_time_before, and begin off: {}.", unit)
    if down <= 0 < up:
        return up * reading.clock.period_h
    # With neither, it has been off for long enough.
    return -(down or max(unit.number("min_down_time"), 1)) * reading.clock.period_h


def _switching_fields(reading: Reading, unit: Component, output: Output, fields: RawFields) -> RawFields:
    """The limits on the first and the last period of a run. Where PyPSA has none, a ramp does not apply either."""
    changes: RawFields = {}
    for ours, theirs, ramp, lock, verb in (
        ("start_ramp_mw", "ramp_limit_start_up", "ramp_mw_per_h", "min_down_h", "start"),
        ("stop_ramp_mw", "ramp_limit_shut_down", "ramp_down_mw_per_h", "min_up_h", "stop"),
    ):
        limit_pu = unit.number(theirs)
        if isnan(limit_pu) and ramp not in fields:
            continue
        limit_mw = round((1.0 if isnan(limit_pu) else limit_pu) * output.size_mw, 9)
        changes[ours] = max(limit_mw, fields["p_min_mw"])
        if limit_mw < fields["p_min_mw"]:
            changes[lock] = unit.snapshots * reading.clock.period_h + abs(fields["initial_status_h"])
            reading.tell(f"The {theirs} of {{}} is below the minimum output, so they can never {verb}.", unit)
        elif limit_mw < output.low_mw.max():
            reading.tell(f"Where the minimum output of {{}} exceeds {theirs}, they may still {verb}.", unit)
        # PyPSA's row for the ramp up also binds a stop, and that for the ramp down a start.
        if limit_mw - fields.get(ramp, np.inf) * reading.clock.period_h > fields["p_min_mw"] + 1e-6:
            reading.tell(
                "PyPSA's ramp constraints keep {} above their minimum output next to a start or a stop. Here they "
                "may start and stop at it, which can cost less.",
                unit,
            )
    return changes


def _commitment_fields(reading: Reading, unit: Component, output: Output) -> RawFields:
    if unit.number("p_nom_mod"):
        raise unit.refusal("p_nom_mod", "its modules are committed one by one", "Give each a generator of its own.")
    period_h, is_set = reading.clock.period_h, ~np.isnan(reading.set_points(unit))
    fields: RawFields = {
        "initial_status_h": _initial_status_h(reading, unit),
        "min_up_h": unit.number("min_up_time") * period_h,
        "min_down_h": unit.number("min_down_time") * period_h,
        "start_cost": reading.steady(unit, "start_up_cost", "mean"),
        "stop_cost": reading.steady(unit, "shut_down_cost", "mean"),
        "no_load_cost_per_h": reading.steady(unit, "stand_by_cost", "mean", reading.weighted(unit, "stand_by_cost")),
    }
    if is_set.any() and not reading.is_power_flow:
        fields["must_run"] = bool(is_set.all())
        if not is_set.all():
            reading.tell("These have a p_set in only some snapshots, and may also be off in those: {}.", unit)
    is_out = (output.high_mw <= 0) | (output.high_mw < output.low_mw)
    if is_out[reading.window].any():
        reading.tell("While their p_max_pu leaves them no output, {} are off, whatever their minimum up time.", unit)
    return fields


def _dispatchable_fields(reading: Reading, unit: Component, output: Output) -> RawFields:
    unit.asked.update(COMMITMENT)
    if output.low_mw.any():
        return {"must_run": True}
    reading.tell(
        "These are not committable and have no minimum output, so a schedule may keep them on at 0 MW, for their "
        "inertia and at no cost: {}.",
        unit,
    )
    return {}


def _ramp_fields(reading: Reading, unit: Component, output: Output) -> RawFields:
    up_mw, down_mw = (ramp_mw(reading, unit, f"ramp_limit_{way}", output.size_mw) for way in ("up", "down"))
    tell_of_steps(reading, unit, [up_mw, down_mw], output.low_mw, output.high_mw)
    if up_mw is not None and down_mw is None:
        # In a case, the ramp down would follow the ramp up.
        down_mw = max(output.size_mw, float(output.high_mw.max() - output.low_mw.min()))
    ramps_mw = {"ramp_mw_per_h": up_mw, "ramp_down_mw_per_h": down_mw}
    return {field: mw / reading.clock.period_h for field, mw in ramps_mw.items() if mw is not None}


def _initial_output_fields(reading: Reading, unit: Component, output: Output, fields: RawFields) -> RawFields:
    initial_mw, status_h = unit.number("p_init") * output.scale, fields.get("initial_status_h", reading.clock.period_h)
    if isnan(initial_mw) or status_h < 0:
        return {}
    within_mw = min(max(initial_mw, fields["p_min_mw"], 0), fields["p_max_mw"])
    if abs(within_mw - initial_mw) > 1e-6:
        reading.tell("The p_init of {} lies outside their range, and is put at its nearest end.", unit)
    return {"initial_status_h": status_h, "initial_p_mw": within_mw}


def _add_cost_curve(reading: Reading, unit: Component, output: Output, row: RawFields) -> None:
    """Each breakpoint gives the marginal cost of the segment that ends at it."""
    breakpoints = unit.curves.pop("marginal_cost")
    weights = reading.network.weightings["objective"] / reading.clock.period_h
    weight = reading.steady(unit, "weighted cost curve", "mean", weights) / output.scale
    points = [(breakpoints[0][0] * output.size_mw, 0.0)]
    for (from_pu, _), (to_pu, per_mwh) in pairwise(breakpoints):
        points.append((to_pu * output.size_mw, points[-1][1] + (to_pu - from_pu) * output.size_mw * per_mwh * weight))
    if points[0][0] > row["p_min_mw"] + 1e-6 or points[-1][0] < output.high_mw.max() - 1e-6:
        raise unit.refusal("marginal_cost", "its curve does not span the output's range", "Extend the curve.")
    add_cost_points(reading.draft, unit.where, row["name"], points, (row["p_min_mw"], row["p_max_mw"]))


def add_unit(reading: Reading, unit: Component, output: Output, kind_fields: RawFields) -> None:
    fields = _limit_fields(reading, unit, output) | _ramp_fields(reading, unit, output)
    if unit.flag("committable"):
        fields |= _commitment_fields(reading, unit, output)
        fields |= _switching_fields(reading, unit, output, fields)
    else:
        fields |= _dispatchable_fields(reading, unit, output)
    fields |= _initial_output_fields(reading, unit, output, fields)
    quadratic = reading.weighted(unit, "marginal_cost_quadratic") / output.scale**2
    fields["cost_per_mw2h"] = reading.steady(unit, "marginal_cost_quadratic", "mean", quadratic)
    bus = reading.network.tables["buses"][output.bus]
    if bus.states("v_mag_pu_set"):
        fields["v_set_pu"] = reading.steady(bus, "v_mag_pu_set", "mean")
    if fields["p_max_mw"] >= PLACEHOLDER_MW:
        # Its default rating would give it a huge inertia.
        fields["unsupported_model"] = "no rating"
        reading.tell("These are too large to be one machine, so no simulation with them counts as secure: {}.", unit)
    fields = kind_fields | fields | reading.price_fields(unit, output.per_mwh)
    row = reading.add("units", unit, bus=output.bus, **fields)
    if "marginal_cost" in unit.curves:
        _add_cost_curve(reading, unit, output, row)
