"""The generators of a MATPOWER case with their costs, and the dispatchable loads among them."""

import numpy as np

from ...errors import InputError, listing
from ...schema.record import RawFields
from ..common.cost_curves import add_cost_points
from ..common.draft import USUAL_SOURCE_X_PU, Draft, Nameplate
from ..common.generators import add_unit
from ..common.imported import UNLIMITED, note_left_out, rating
from ..native.layering import IDLE_LOADS
from .tables import PQ_BUS, CaseFile, MatrixRow

#: The codes of `gencost`'s models.
_PIECEWISE, _POLYNOMIAL = 1, 2


def _cost_data(row: list[float]) -> list[float] | None:
    """The points or coefficients after MODEL, STARTUP, SHUTDOWN and NCOST. None if the row is no whole cost."""
    if len(row) < 4:
        return None
    model, _, _, terms, *data = row
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 0 <= terms < 1e6:
        return None
    count = 2 * int(terms) if model == _PIECEWISE else int(terms)
    return data[:count] if count <= len(data) else None


def _cost_fields(draft: Draft, name: str, row: list[float], where: str, span_mw: tuple[float, float]) -> RawFields:
    data = _cost_data(row)
    if data is None:
        problem = "it is not a cost of model 1 or 2 with all its values"
        raise InputError(problem, "Correct it.", where=where, field="gencost")
    model, start_cost, stop_cost = row[:3]
    fields = {"start_cost": start_cost, "stop_cost": stop_cost}
    if model == _PIECEWISE:
        add_cost_points(draft, where, name, list(zip(data[::2], data[1::2], strict=True)), span_mw)
        return fields
    rising = data[::-1]
    if any(rising[3:]):
        raise InputError("the cost is above second order", "Give a quadratic or points.", where=where, field="gencost")
    return fields | dict(zip(("no_load_cost_per_h", "cost_per_mwh", "cost_per_mw2h"), rising, strict=False))


def _add_dispatchable_load(row: MatrixRow, name: str, cost: tuple[list[float], str] | None, draft: Draft) -> None:
    """A link out of the case: it can be scheduled, and has neither inertia nor a governor."""
    low_mw, high_mw, worth_per_mwh = max(row["pmin"], -UNLIMITED), row["pmax"], 0.0
    if cost is not None and low_mw < high_mw:
        scratch = Draft(draft.where)
        terms = _cost_fields(scratch, name, *cost, (low_mw, high_mw))
        worth_per_mwh = terms.get("cost_per_mwh", 0)
        if points := scratch.rows("cost_points"):
            points_mw, costs = [point["p_mw"] for point in points], [point["cost_per_h"] for point in points]
            at_lowest, at_highest = np.interp([low_mw, high_mw], points_mw, costs)
            worth_per_mwh += float(at_highest - at_lowest) / (high_mw - low_mw)
        worth_per_mwh += terms.get("cost_per_mw2h", 0) * (low_mw + high_mw)
    values = {"p_min_mw": min(low_mw, row["pg"]), "p_max_mw": high_mw, "cost_per_mwh": -worth_per_mwh}
    values |= {"q_min_mvar": max(row["qmin"], -UNLIMITED), "q_max_mvar": min(row["qmax"], UNLIMITED)}
    values |= {"p_set_mw": min(row["pg"], high_mw), "q_set_mvar": row["qg"]}
    draft.add("links", row.where, name=name, to_bus=row.label("bus"), is_load=True, **values)


def read_units(
    file: CaseFile, buses: dict[str, MatrixRow], base_mva: float, kinds: list[list[str]], draft: Draft
) -> None:
    rows, costs = list(file.rows("gen")), list(file.numbers("gencost"))
    if len(costs) not in (0, len(rows), 2 * len(rows)):
        problem = f"there are {len(costs)} costs for {len(rows)} generators"
        raise InputError(problem, "Give one for each.", where=str(file.path), field="gencost")
    if len(costs) != len(rows):
        draft.notes.append("Reactive costs are not used." if costs else "The file has no costs, so all energy is free.")
    names = file.texts("gen_name", len(rows))
    every_bus = {row.label("bus_i") for row in file.rows("bus")}
    stranded, loads, idle_loads, at_load_buses = [], [], [], []
    for i, row in enumerate(rows):
        name, bus, running = names[i] or f"G{i + 1}", row.label("bus"), row["status"] > 0
        if bus not in buses and bus in every_bus:
            stranded.append(name)
            continue
        if row["pmin"] < 0 and row["pmax"] <= 0:
            if running:
                loads.append(name)
                _add_dispatchable_load(row, name, costs[i] if costs else None, draft)
            else:
                idle_loads.append(name)
                draft.add(IDLE_LOADS, row.where, name=name)
            continue
        fields = _cost_fields(draft, name, *costs[i], (row["pmin"], row["pmax"])) if costs else {}
        fields |= {"v_set_pu": row["vg"], "ramp_mw_per_h": rating(60 * row.get("ramp_agc", 0))}
        if bus in buses and buses[bus]["type"] == PQ_BUS:
            fields["v_set_pu"] = buses[bus]["vm"]
            fields["q_set_mvar"] = row["qg"]
            at_load_buses.append(name)
        # Most files repeat the system base here, which says nothing about the machine.
        fields["rating_mva"] = row["mbase"] if row["mbase"] != base_mva and row["mbase"] >= row["pmax"] > 0 else None
        q_mvar = row["qg"] * (1 if running else 0)
        draft.nameplates[name] = Nameplate(row["mbase"] or base_mva, USUAL_SOURCE_X_PU, q_mvar)
        p_range_mw, q_range_mvar = (row["pmin"], row["pmax"]), (row["qmin"], row["qmax"])
        add_unit(draft, row.where, name, bus, running, row["pg"], p_range_mw, q_range_mvar, kinds[i], **fields)
    note_left_out(draft, "generators at isolated buses", stranded)
    note_left_out(draft, "dispatchable loads out of service", idle_loads)
    if loads:
        draft.notes.append(
            f"The dispatchable loads {listing(loads)} are links out of the case, with no inertia, response or load "
            "damping. Each has the mean price of its range, and its power factor is not held."
        )
    if at_load_buses:
        draft.notes.append(f"Generators at a PQ bus give their Qg and hold no voltage: {listing(at_load_buses)}.")
    if any(row.get("pc1", 0) != row.get("pc2", 0) for row in rows):
        draft.notes.append("The generators' sloped capability curves are not used, only their P and Q limits.")
