"""The power that each bus injects, and the balance of each AC area and DC grid."""

from ...scenarios.case import Case
from ...scenarios.cut import Cut
from .variables import Model

#: Makes curtailing free power cheaper than calling it a loss.
_WASTE_COST = 1e-3


def _dc_grids(case: Case) -> list[str]:
    return list(dict.fromkeys(case.dc_grids.values()))


def _grids(case: Case) -> list[str]:
    return [*case.network.areas, *_dc_grids(case)]


def add_injections(model: Model) -> None:
    """A bus injects its supply less its load, and an area's injections add up to its losses."""
    case, network = model.case, model.case.network
    for bus, load_mw in zip(case.buses, case.load_mw.tolist(), strict=True):
        model.define(("injection_mw", bus.name), [sum(model.injected[bus.name, t]) - load_mw[t] for t in model.periods])
    for index, area in enumerate(network.areas):
        injections = [model["injection_mw", bus.name] for bus in case.buses if network.area_at(bus.name) == index]
        model.define(("losses_mw", area), [sum(series[t] for series in injections) for t in model.periods])
    for grid in _dc_grids(case):
        powers = [model["p_mw", each.name] for each in case.terminals if case.dc_grids[each.dc_bus] == grid]
        load_mw = sum(bus.load_mw for bus in case.dc_buses if case.dc_grids[bus.name] == grid)
        model.define(("losses_mw", grid), [-sum(p[t] for p in powers) - load_mw for t in model.periods])


def balance_cut(period: int, area: str, losses_mw: float) -> Cut:
    return Cut(period, "balance", area, "", "schedule", {("losses_mw", area): 1.0}, losses_mw, equality=True)


def lossless_balances(model: Model) -> list[Cut]:
    """A check replaces each of these once it knows the losses."""
    grids = _grids(model.case)
    return [balance_cut(t + 1, grid, 0.0) for t in model.periods for grid in grids]


def add_free_losses(model: Model) -> list[Cut]:
    """Losses that are only kept from being negative, for the AC subproblem's cuts to raise."""
    cuts = []
    for grid in _grids(model.case):
        for t in model.periods:
            model.program.charge(_WASTE_COST, model["losses_mw", grid][t])
            cuts.append(Cut(t + 1, "balance", grid, "", "schedule", {("losses_mw", grid): -1.0}, 0.0))
    return cuts
