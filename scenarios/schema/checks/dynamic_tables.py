"""Checks that load models, omitted models and watched relays fit the rest of their case."""

from collections import defaultdict

from ...errors import RowError
from ..tables import Tables
from .names import require_known


def check_dynamic_tables(case: Tables) -> None:
    require_known(case, "load_models", "bus", case.network.position, "bus")
    require_known(case, "omitted_models", "unit", {unit.name for unit in case.units}, "unit")
    require_known(case, "watched_relays", "bus", case.network.position, "bus")
    require_known(case, "watched_relays", "trips", case.position, "element")
    for field in ("p_weight", "q_weight"):
        totals: dict[str, float] = defaultdict(float)
        for term in case.load_models:
            totals[term.bus] += getattr(term, field)
        for row, term in enumerate(case.load_models):
            if totals[term.bus] <= 0 and getattr(term, field):
                problem = f"the weights of bus {term.bus!r} do not add up to more than 0"
                raise RowError("load_models", row, field, problem, "Correct them.")
