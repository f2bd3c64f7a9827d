"""The chance constraint on committed capacity: (20) in Jiang et al."""

from ...scenarios.case import Case
from ...scenarios.cut import Cut


def capacity_cuts(case: Case) -> list[Cut]:
    if case.settings.capacity_sigmas is None:
        return []
    cuts = []
    for index, area in enumerate(case.network.areas):
        units = [(row, unit) for row, unit in enumerate(case.units) if case.unit_area[row] == index]
        for t, needed_mw in enumerate(case.required_capacity_mw(index).tolist()):
            terms = {("on", unit.name): -float(case.p_max_mw[row, t]) for row, unit in units}
            cuts.append(Cut(t + 1, "capacity", area, "", "schedule", terms, -needed_mw))
    return cuts
