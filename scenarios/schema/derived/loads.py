"""The load of every bus in every period."""

from ...arrays import Floats, read_only_rows
from ..tables import Tables
from .once import once


@once
def load_mw(case: Tables) -> Floats:
    return read_only_rows([bus.load_mw * case.series(bus.load_profile, 1) for bus in case.buses], case.periods)


def load_mvar(case: Tables) -> Floats:
    rows = [bus.load_mvar * case.series(bus.load_mvar_profile or bus.load_profile, 1) for bus in case.buses]
    return read_only_rows(rows, case.periods)


@once
def net_load_mvar(case: Tables) -> Floats:
    """By bus and period: the reactive load, less what plants give."""
    net_mvar = load_mvar(case).copy()
    for plant in case.plants:
        net_mvar[case.network.position[plant.bus]] -= plant.q_set_mvar
    return net_mvar
