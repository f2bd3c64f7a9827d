"""What the readers of other tools' network files have in common."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..network import components
from .draft import Draft

#: Stands in for a limit that a file gives as infinite.
_UNLIMITED = 1e5
_FUELS = {
    "coal": "steam",
    "oil": "steam",
    "nuclear": "nuclear",
    "hydro": "hydro",
    "ng": "gas_turbine",
    "syncgen": "condenser",
}


def note_left_out(draft: Draft, what: str, names: Sequence[object]) -> None:
    if names:
        draft.notes.append(f"Left out, as {what}: {listing(names)}.")


def add_unit(
    draft: Draft,
    where: str,
    name: str,
    bus: str,
    in_service: bool,
    p_mw: float,
    p_range_mw: tuple[float, float],
    q_range_mvar: tuple[float, float],
    fuel: str | None = None,
    **fields: Any,
) -> None:
    """A unit out of service is off in the file's own operating point, and may be started by a schedule."""
    limits = [min(max(limit, -_UNLIMITED), _UNLIMITED) for limit in (*p_range_mw, *q_range_mvar)]
    if fields.get("rating_mva") is None and limits[1] <= 0:
        fields["rating_mva"] = min(max(1.0, *map(abs, limits)), 1000.0)
    technology = "condenser" if limits[:2] == [0, 0] else _FUELS.get((fuel or "").lower())
    fields = (
        dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), limits, strict=True))
        | {"technology": technology}
        | fields
    )
    draft.add(
        "units",
        where,
        name=name,
        bus=bus,
        p_set_mw=p_mw if in_service else None,
        initial_status_h=24 if in_service else -24,
        **fields,
    )


def add_cost_points(
    draft: Draft, where: str, unit: str, points: list[tuple[float, float]], span_mw: tuple[float, float]
) -> None:
    """Extend the end segments over the unit's range, and drop points that only rounding puts above the convex hull."""
    points = sorted(dict(points).items())
    if len(points) < 2:
        points = [(mw, points[0][1] if points else 0.0) for mw in dict.fromkeys(span_mw)]
    for end, (a, b), mw in ((0, (points * 2)[:2], span_mw[0]), (-1, (points * 2)[-2:], min(span_mw[1], _UNLIMITED))):
        if (mw < a[0] if end == 0 else mw > b[0]) and a[0] != b[0]:
            points[end] = (mw, a[1] + (b[1] - a[1]) / (b[0] - a[0]) * (mw - a[0]))
    hull: list[tuple[float, float]] = []
    for point in points:
        hull.append(point)
        while len(hull) > 2 and np.diff([(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(hull[-3:])])[0] < 0:
            del hull[-2]
    if any(cost - np.interp(mw, *np.array(hull).T) > 1e-4 * abs(cost) + 1e-9 for mw, cost in points):
        problem = f"the cost curve of {unit} is not convex"
        raise InputError(problem, "Each segment must be as steep as the last.", where=where, field="cost")
    for mw, cost in hull:
        draft.add("cost_points", where, unit=unit, p_mw=mw, cost_per_h=cost)


def drop_dead_islands(draft: Draft) -> None:
    """Leave out buses that are cut off with no load and nothing attached, as de-energised parts of a snapshot are."""
    buses = draft.tables["buses"]
    at = {entry.values["name"]: i for i, entry in enumerate(buses)}
    pairs = [[at.get(entry.values[end], -1) for end in ("from_bus", "to_bus")] for entry in draft.tables["branches"]]
    island = components(len(buses), *np.array([pair for pair in pairs if min(pair) >= 0], dtype=int).reshape(-1, 2).T)
    used = [i for i, entry in enumerate(buses) if entry.values.get("load_mw") or entry.values.get("load_mvar")]
    for table in ("units", "links", "plants", "stores", "terminals"):
        used += [
            at[bus]
            for entry in draft.tables[table]
            for end in ("bus", "from_bus", "to_bus")
            if (bus := entry.values.get(end)) in at
        ]
    dead = {
        entry.values["name"] for entry, alive in zip(buses, np.isin(island, island[used]), strict=True) if not alive
    }
    note_left_out(draft, "buses cut off with nothing attached", sorted(dead))
    buses[:] = [entry for entry in buses if entry.values["name"] not in dead]
    draft.tables["branches"] = [entry for entry in draft.tables["branches"] if entry.values["from_bus"] not in dead]
