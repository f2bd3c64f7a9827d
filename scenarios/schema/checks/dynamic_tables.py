"""Checks that load models, omitted models and watched relays fit the rest of their case."""

from collections import defaultdict
from typing import TYPE_CHECKING

from ...errors import RowError, suggest

if TYPE_CHECKING:
    from ...case import Case


def check_dynamic_tables(case: "Case") -> None:
    buses, units = case.network.position, {unit.name for unit in case.units}
    for table, field, names, what in (
        ("load_models", "bus", buses, "bus"),
        ("omitted_models", "unit", units, "unit"),
        ("watched_relays", "bus", buses, "bus"),
        ("watched_relays", "trips", case.position, "element"),
    ):
        for row, record in enumerate(getattr(case, table)):
            if (name := getattr(record, field)) is not None and name not in names:
                raise RowError(table, row, field, f"there is no {what} {name!r}", suggest(name, names))
    for field in ("p_weight", "q_weight"):
        totals: dict[str, float] = defaultdict(float)
        for term in case.load_models:
            totals[term.bus] += getattr(term, field)
        for row, term in enumerate(case.load_models):
            if totals[term.bus] <= 0 and getattr(term, field):
                problem = f"the weights of bus {term.bus!r} do not add up to more than 0"
                raise RowError("load_models", row, field, problem, "Correct them.")
