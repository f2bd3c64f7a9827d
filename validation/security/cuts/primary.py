"""The primary-regulation constraint of Zhang et al. (2019), (10) and (11). It bounds the settled deviation only."""

from dataclasses import replace

import numpy as np

from ....dynamics.events.contingency import apply_event
from ....dynamics.reduced.lumped import Records, lump
from ....dynamics.reduced.services import curve_shares, terminals
from ....scenarios.case import Case
from ....scenarios.cut import RESPONSE_SLICES, Cut, Term, combine, slice_quantity
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.derived.services import supplies
from ....scenarios.schema.equipment import Unit
from ....scenarios.schema.limits import LONGEST_RUN_S


def _unit_terms(point: OperatingPoint, unit: Unit, direction: str, band_hz: float) -> dict[Term, float]:
    """K·Δf of a unit, as far as it has room: the slices of its response that the band reaches."""
    width_mw = point.case.full_response_mw(unit, direction) / RESPONSE_SLICES
    reach = point.case.gain_mw_per_hz(unit) * band_hz / width_mw if width_mw else 0.0
    return {(slice_quantity(direction, k), unit.name): min(reach - k, 1) for k in range(RESPONSE_SLICES) if reach > k}


def _service_terms(case: Case, rows: Records, area: int, change_hz: float) -> dict[Term, float]:
    """What each offer that outlasts the run gives against a change, for each MW held."""
    is_triggered = rows["trigger_hz"] * change_hz > rows["trigger_hz"] ** 2
    shares = curve_shares(rows, np.full(len(rows), change_hz)) + is_triggered
    lasts = (rows["area"] == area) & np.isinf(rows["off_s"]) & (rows["lasts_s"] >= LONGEST_RUN_S)
    net = 1 + rows["far_factor"] * (rows["far_area"] == area)
    worth = -np.sign(change_hz) * rows["mw_per_held"] * shares * lasts * net
    return {supply.term: float(each) for supply, each in zip(supplies(case), worth, strict=True) if each}


def primary_regulation_cuts(point: OperatingPoint) -> list[Cut]:
    """(Σ K·on + load damping) × the settled band ≥ each event's lasting loss, in each area."""
    case, cuts = point.case, []
    for event in case.studied_events:
        contingency = apply_event(point, event, balanced=False)
        lumped = lump(contingency, balanced=False)
        pulses = lumped.batch.pulses[0]
        for area, name in enumerate(case.network.areas):
            lasting = (pulses["area"] == area) & np.isinf(pulses["hold_s"])
            sign = np.sign(pulses["mw"][lasting].sum())
            direction, band_hz = "up" if sign < 0 else "down", case.limits(area, event.name).settled_band_hz
            band_hz -= sign * lumped.batch.areas["start_hz"][0, area]
            units = [u for i, u in enumerate(case.units) if case.unit_area[i] == area and i not in contingency.trips_s]
            response = combine(*((1, _unit_terms(point, unit, direction, band_hz)) for unit in units))
            for converter, row in zip(case.responders, lumped.batch.converters[0], strict=True):
                if row["area"] == area and np.isinf(row["off_s"]) and row["gain_mw_per_hz"]:
                    factor = terminals(converter, point.p_mw[case.position[converter.name]])[0][1]
                    moves = direction if factor > 0 else {"up": "down", "down": "up"}[direction]
                    net = 1 + row["far_factor"] * (row["far_area"] == area)
                    reach = row["gain_mw_per_hz"] * band_hz / max(case.most_response_mw(converter, moves), 1e-9)
                    response[f"response_{moves}_mw", converter.name] = net * min(reach, abs(factor))
            response |= _service_terms(case, lumped.batch.services[0], area, sign * band_hz)
            relief_mw = lumped.batch.areas["damping_mw_per_hz"][0, area] * band_hz + point.evaluate(response)
            if (spare_mw := relief_mw - abs(pulses["mw"][lasting].sum())) < -1e-3:
                size = combine(
                    *((sign * counts, terms) for counts, terms in zip(lasting, lumped.pulse_terms, strict=True))
                )
                cut = point.cut_through(
                    combine((1, size), (-1, response)), spare_mw, "settled", name, event.name, "primary"
                )
                cuts.append(replace(cut, variant=tuple(sorted(size.items()))))
    return cuts
