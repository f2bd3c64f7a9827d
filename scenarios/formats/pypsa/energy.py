"""Limits on energy over the horizon: a generator's own, a reservoir's, and global constraints."""

from collections.abc import Mapping
from math import inf, isinf

import numpy as np

from ..common.tables import heading
from .network import Component
from .reading import Reading, varies

_NOT_STATED = "A case cannot state the limit that {} put on energy or emissions, since %s. A schedule may break it."


def limit_energy(
    reading: Reading,
    owner: Component,
    weights: Mapping[Component, float],
    least: float,
    most: float,
    weighting: str = "generators",
) -> None:
    """Bound the sum over the snapshots of each component's `p` times its weight."""
    per_mwh = {each: weight / reading.scales[each] for each, weight in weights.items() if each in reading.scales}
    if not per_mwh or (isinf(least) and isinf(most)):
        return
    factors = np.array(list(per_mwh.values()))
    if varies(factors):
        reading.tell(_NOT_STATED % "it weighs their generators differently", owner)
        return
    low_mwh, high_mwh = sorted(bound * reading.energy_scale(weighting) / float(factors[0]) for bound in (least, most))
    name = reading.layout.names.get(owner) or f"global {owner.name}"
    bounds = {"min_mwh": None if isinf(low_mwh) else low_mwh, "max_mwh": None if isinf(high_mwh) else high_mwh}
    elements = [reading.layout.names[each] for each in per_mwh]
    reading.draft.add("energy_limits", owner.where, name=name, elements=elements, **bounds)
    if owner.kind != "storage_units" and reading.window != slice(0, owner.snapshots):
        reading.tell("The energy limits of {} are for all snapshots, and hold in full over this horizon.", owner)


def _counted_carriers(reading: Reading, constraint: Component) -> dict[str, float]:
    attribute = constraint.text("carrier_attribute")
    if constraint.text("type") == "operational_limit":
        return {attribute: 1.0}
    carriers = reading.network.every("carriers")
    if not any(attribute in carrier.static for carrier in carriers):
        # The headings of a CSV file are read in lower case.
        attribute = heading(attribute)
    return {carrier.name: carrier.number(attribute) for carrier in carriers if carrier.number(attribute)}


def add_global_constraint(reading: Reading, constraint: Component) -> None:
    kind, constant, sense = constraint.text("type"), constraint.number("constant"), constraint.text("sense")
    if kind not in ("operational_limit", "primary_energy"):
        reading.leave_out(constraint, "global constraints that are not about operation")
        return
    if sense not in ("<=", ">=", "==", "="):
        raise constraint.refusal("sense", f"{sense!r} is no sense", "Write <=, >= or ==.")
    carriers = _counted_carriers(reading, constraint)
    weights = {}
    for each in reading.network.active("generators", "storage_units", "stores"):
        carrier = each.text("carrier")
        if each.kind == "stores" and not carrier:
            carrier = reading.network.tables["buses"][each.text("bus")].text("carrier")
        is_cyclic = each.flag("e_cyclic") or each.flag("cyclic_state_of_charge")
        if carrier not in carriers or is_cyclic:
            continue
        if each.kind != "generators" or not reading.layout.on_grid(each):
            reading.tell(_NOT_STATED % "it counts stores or fuel", constraint)
            return
        efficiency = reading.steady(each, "efficiency", "lowest") if kind == "primary_energy" else 1.0
        if efficiency <= 0 or "efficiency" in each.curves:
            reading.tell(_NOT_STATED % "an efficiency is 0 or a curve", constraint)
            return
        weights[each] = carriers[carrier] / efficiency
    limit_energy(reading, constraint, weights, -inf if sense == "<=" else constant, inf if sense == ">=" else constant)
