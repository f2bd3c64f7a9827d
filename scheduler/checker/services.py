"""What is held of each response product."""

from collections.abc import Iterator

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.services import Supply, supplies, supplies_of
from .breach import Breach, over
from .units import running


def _runs(supply: Supply, runs: Floats) -> Floats | float:
    return 1.0 if supply.supplier is None else runs[supply.supplier]


def holdings_mw(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """By offer and period. An empty cell stands for what is contracted."""
    runs, held_mw = running(case, schedule), {}
    for supply in supplies(case):
        stated_mw = getattr(schedule, supply.service.quantity)[supply.row]
        stated_mw = np.where(np.isnan(stated_mw), supply.least_mw * _runs(supply, runs), stated_mw)
        held_mw[supply.offer.name] = stated_mw * schedule.on[supply.row]
    return held_mw


def taken_mw(case: Case, held_mw: dict[str, Floats], direction: str) -> Floats:
    """By element and period: the room that its services take."""
    taken = np.zeros(case.p_max_mw.shape)
    for supply in supplies(case):
        if supply.supplier is not None and supply.moves == direction:
            taken[supply.supplier] += held_mw[supply.offer.name]
    return taken


def taken_mwh(case: Case, held_mw: dict[str, Floats], store: str, direction: str, endless_h: float) -> Floats:
    """By period: the energy that a store's services need. `endless_h` stands for the duration of one that has none."""
    needed_mwh = np.zeros(case.periods)
    for supply in supplies_of(case, store, direction):
        duration_s = supply.service.duration_s
        needed_mwh += held_mw[supply.offer.name] * (endless_h if duration_s is None else duration_s / 3600)
    return needed_mwh


def service_breaches(case: Case, schedule: Schedule, held_mw: dict[str, Floats]) -> Iterator[Breach]:
    runs = running(case, schedule)
    for supply in supplies(case):
        name = supply.offer.name
        yield from over(name, "most that it offers (MW)", held_mw[name] - supply.most_mw * _runs(supply, runs))
        yield from over(name, "contract (MW)", supply.least_mw * _runs(supply, runs) - held_mw[name])
    for bus in dict.fromkeys(offer.load_bus for offer in case.offers if offer.load_bus):
        total_mw = np.sum([held_mw[offer.name] for offer in case.offers if offer.load_bus == bus], axis=0)
        yield from over(
            bus, "load for services (MW)", total_mw - np.maximum(case.load_mw[case.network.position[bus]], 0)
        )
    for service in case.services:
        own_mw = [held_mw[offer.name] for offer in case.offers if offer.service == service.name]
        yield from over(service.name, "requirement (MW)", service.requirement_mw - sum(own_mw, np.zeros(case.periods)))
