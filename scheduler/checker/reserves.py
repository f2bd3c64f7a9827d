"""The reserve products and the committed capacity."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from scipy import sparse

from ...scenarios.arrays import Floats
from ...scenarios.case import Case, Element
from ...scenarios.schedule import Schedule
from ...scenarios.schema.requirements import Reserve
from .breach import TOLERANCE_MW, Breach, over


def _offers_due(offers: Sequence[tuple[Reserve, Element]], deadlines: set[float]) -> dict[tuple[str, float], list[int]]:
    """By supplier and deadline in minutes: the positions of its offers that are due by then."""
    due: dict[tuple[str, float], list[int]] = {}
    for column, (product, supplier) in enumerate(offers):
        for minutes in deadlines:
            if (product.response_minutes or inf) <= minutes:
                due.setdefault((supplier.name, minutes), []).append(column)
    return due


def reserve_breaches(case: Case, room_mw: Floats, direction: str) -> Iterator[Breach]:
    """Whether the room in each period can be shared among the products: a transport problem."""
    products = [reserve for reserve in case.reserves if reserve.direction == direction]
    if not products:
        return
    from scipy.optimize import linprog  # Slow to import, and only cases with reserves need it.

    # Columns: each offer, then each product's shortfall. Rows: each supplier and deadline, then each product.
    offers = [(product, supplier) for product in products for supplier in case.suppliers(product)]
    due = _offers_due(offers, {product.response_minutes or inf for product in products} | {inf})
    matrix = sparse.lil_array((len(due) + len(products), len(offers) + len(products)))
    ramp_field = "ramp_mw_per_h" if direction == "up" else "ramp_down_mw_per_h"
    reach_mw = []
    for index, ((name, minutes), columns) in enumerate(due.items()):
        matrix[index, columns] = 1
        reach_mw.append((getattr(case.element(name), ramp_field, None) or inf) * minutes / 60)
    for index, product in enumerate(products):
        columns = [column for column, (offered, _) in enumerate(offers) if offered is product]
        matrix[len(due) + index, [len(offers) + index, *columns]] = -1
    costs = np.concatenate([np.zeros(len(offers)), np.ones(len(products))])
    supplier_rows = [case.position[name] for name, _ in due]
    needed_mw = np.array([case.reserve_mw(product) for product in products])
    for t in range(case.periods):
        limits_mw = np.minimum(np.maximum(room_mw[supplier_rows, t], 0), reach_mw)
        short_mw = linprog(costs, matrix, np.concatenate([limits_mw, -needed_mw[:, t]])).x[len(offers) :]
        for product, mw in zip(products, short_mw, strict=True):
            if mw > TOLERANCE_MW:
                yield Breach(t + 1, product.name, "requirement (MW)", float(mw))


def capacity_breaches(case: Case, schedule: Schedule) -> Iterator[Breach]:
    if case.settings.capacity_sigmas is None:
        return
    committed_mw = (case.p_max_mw * schedule.on)[: len(case.units)]
    for index, area in enumerate(case.network.areas):
        lacking_mw = case.required_capacity_mw(index) - committed_mw[case.unit_area == index].sum(axis=0)
        yield from over(area, "committed capacity (MW)", lacking_mw)
