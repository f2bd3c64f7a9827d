"""Turns a network file's generator into a unit."""

from collections.abc import Sequence

from ...schema.record import RawFields
from .draft import Draft, Entry
from .generator_kinds import UNKNOWN_KIND, kind_of, unknown_labels
from .imported import UNLIMITED

#: Files write this or more for a highest output that they do not know.
PLACEHOLDER_MW = 9900
#: A condenser's highest output is below this.
_NO_OUTPUT_MW = 1.0


def _finite(limit: float) -> float:
    return min(max(limit, -UNLIMITED), UNLIMITED)


def _kind_fields(draft: Draft, labels: Sequence[str], produces: bool) -> RawFields:
    kind, unknown = kind_of(labels, produces), unknown_labels(labels, produces)
    if kind is None and unknown and produces:
        draft.notes += [
            f"The fuel or type {label!r} names no known kind of producer, so the default machine stands in for it. "
            "Give such a unit its technology in a layer."
            for label in unknown
        ]
        return {"unsupported_model": f"{UNKNOWN_KIND} {unknown[0]}"}
    draft.notes += [f"The fuel or type {label!r} is not known, and is not used." for label in unknown]
    if kind == "inverter":
        draft.notes.append("Wind, solar and storage generators are read as machines of 1 s with no governor.")
        return {"unsupported_model": "inverter", "governor": "none", "inertia_s": 1}
    return {} if kind in (None, "machine") else {"technology": kind}


def add_unit(
    draft: Draft,
    where: str,
    name: str,
    bus: str,
    in_service: bool,
    p_mw: float,
    p_range_mw: Sequence[float],
    q_range_mvar: Sequence[float],
    labels: Sequence[str] = (),
    **fields: object,
) -> None:
    """A unit out of service is off in the file's own operating point, and may be started by a schedule.

    `labels` are those of its fuel and type.
    """
    low_mw, high_mw = map(_finite, p_range_mw)
    low_mvar, high_mvar = map(_finite, q_range_mvar)
    if not in_service and low_mw > high_mw:
        low_mw = high_mw
        draft.notes.append("Where a unit out of service has a minimum above its maximum, the maximum is both.")
    if low_mw < 0 and high_mw <= 0:
        high_mw = 0
        fields["governor"] = "none"
        draft.notes.append("Machines that can only consume, such as pumps, have no governor unless a model gives one.")
    elif in_service and low_mw < 0 and p_mw <= -_NO_OUTPUT_MW:
        fields["governor"] = "none"
        draft.notes.append("Machines that consume in the file's power flow have no governor unless a model gives one.")
    fields |= _kind_fields(draft, labels, produces=high_mw >= _NO_OUTPUT_MW)
    if low_mw == high_mw == 0:
        fields["technology"] = "condenser"
    if fields.get("rating_mva") is None and high_mw >= PLACEHOLDER_MW and not fields.get("unsupported_model"):
        # The default rating follows the highest output, and would give it a huge inertia.
        fields["unsupported_model"] = "no rating"
    limits = {"p_min_mw": low_mw, "p_max_mw": high_mw, "q_min_mvar": low_mvar, "q_max_mvar": high_mvar}
    if fields.get("rating_mva") is None and high_mw <= 0:
        fields["rating_mva"] = min(max(1.0, *map(abs, limits.values())), 1000.0)
    fields = limits | fields
    draft.add(
        "units",
        where,
        name=name,
        bus=bus,
        p_set_mw=p_mw if in_service else None,
        initial_status_h=24 if in_service else -24,
        **fields,
    )


def take_unit(draft: Draft, entry: Entry) -> RawFields:
    """Remove a unit, and the rows that belong to it."""
    draft.tables["units"] = [other for other in draft.tables["units"] if other is not entry]
    for table, key in (("cost_points", "unit"), ("dynamic_models", "unit"), ("machines", "name")):
        draft.tables[table] = [row for row in draft.tables[table] if row.values.get(key) != entry.values["name"]]
    return entry.values
