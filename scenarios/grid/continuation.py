"""For a power flow that Newton's method does not find at once: a slower search, and where it breaks down."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import listing
from .power_flow import FlowProblem, PowerFlow, solve_power_flow

_LEAST_STEP = 1 / 40
#: From a rough start, Newton's method can end on a second root with a voltage this low.
_DOUBTFUL_PU = 0.75
#: A branch with more than this across it is near the most that it can carry.
_WIDE_ANGLE_DEG = 50.0
_MORE_MVAR = "Run another unit or add a shunt nearby, or check q_min_mvar, q_max_mvar and v_set_pu"


class FlowSearch(NamedTuple):
    """How far a search came: the share of its path, and the last solution on it."""

    share: float
    last: PowerFlow
    #: The solution without reactive limits, if there is one. The path then tightens those limits.
    unlimited: PowerFlow | None

    @property
    def flow(self) -> PowerFlow | None:
        return self.last if self.share == 1 and self.unlimited is not None else None


def is_doubtful(flow: PowerFlow | None) -> bool:
    """Whether the search may find a solution, or a better one."""
    return flow is None or bool(abs(flow.voltage_pu).min() < _DOUBTFUL_PU)


def _follow(problem_at: Callable[[float], FlowProblem], flow: PowerFlow) -> tuple[float, PowerFlow]:
    share, step = 0.0, 0.5
    while share < 1 and step >= _LEAST_STEP:
        step = min(step, 1 - share)
        if (further := solve_power_flow(problem_at(share + step), start=flow)) is None:
            step /= 2
        else:
            share, flow = share + step, further
    return share, flow


def _at_no_load(problem: FlowProblem) -> PowerFlow:
    """Flat voltages, with the injections that make them an exact solution."""
    network, controlled = problem.network, ~np.isnan(problem.v_set_pu)
    zero = np.zeros(len(network.buses))
    voltage_pu = np.exp(1j * network.dc_angle_rad(zero))
    injection_mva = voltage_pu * np.conj(network.admittance @ voltage_pu) * network.base_mva
    flat = replace(problem, injection_mva=injection_mva, v_set_pu=np.where(controlled, 1.0, np.nan))
    return PowerFlow(flat, voltage_pu, np.zeros(len(network.areas)), zero, controlled)


def search_power_flow(problem: FlowProblem) -> FlowSearch:
    """Load the grid step by step with no reactive limits, and then tighten those step by step."""
    everywhere = np.full(len(problem.share), np.inf)
    free = replace(problem, q_min_mvar=-everywhere, q_max_mvar=everywhere)
    unlimited = solve_power_flow(free)
    if unlimited is None or is_doubtful(unlimited):
        idle = _at_no_load(free)

        def loaded(share: float) -> FlowProblem:
            injection_mva = share * free.injection_mva + (1 - share) * idle.problem.injection_mva
            return replace(free, injection_mva=injection_mva, v_set_pu=share * free.v_set_pu + 1 - share)

        share, last = _follow(loaded, idle)
        if share == 1:
            unlimited = last
        elif unlimited is None:
            return FlowSearch(share, last, None)
    above_mvar = np.maximum(unlimited.q_mvar - problem.q_max_mvar, 0) * unlimited.controlled
    below_mvar = np.maximum(problem.q_min_mvar - unlimited.q_mvar, 0) * unlimited.controlled

    def limited(share: float) -> FlowProblem:
        low_mvar = problem.q_min_mvar - (1 - share) * below_mvar
        high_mvar = problem.q_max_mvar + (1 - share) * above_mvar
        return replace(problem, q_min_mvar=low_mvar, q_max_mvar=high_mvar)

    share, last = _follow(limited, unlimited)
    return FlowSearch(share, last, unlimited)


def _weakest_buses(flow: PowerFlow) -> list[int]:
    """Those whose voltage moves most with reactive load, which near the nose are those that collapse."""
    try:
        moved_pu = flow.moved(np.full((len(flow.controlled), 1), -1e-6j))[:, 0]
    except RuntimeError:
        return [int(abs(flow.voltage_pu).argmin())]
    fall_pu = abs(abs(flow.voltage_pu) - abs(moved_pu))
    return [bus for bus in np.argsort(-fall_pu)[:3].tolist() if fall_pu[bus] >= 0.5 * fall_pu.max()]


def describe_breakdown(problem: FlowProblem, search: FlowSearch) -> str:
    """Where and why there is no solution, with a remedy."""
    network, weakest = problem.network, _weakest_buses(search.last)
    area = int(network.bus_area[weakest[0]])
    names = listing(network.buses[bus].name for bus in weakest)
    place = f"the voltage gives way at {'bus' if len(weakest) == 1 else 'buses'} {names} in area {network.areas[area]}"
    if search.unlimited is not None:
        needed_mvar, held = search.unlimited.q_mvar, search.unlimited.controlled
        total_mvar = network.by_area(needed_mvar)
        most_mvar = np.clip(total_mvar, network.by_area(problem.q_min_mvar), network.by_area(problem.q_max_mvar))
        if (short_mvar := abs(total_mvar - most_mvar)).max() > 0.1:
            area = int(short_mvar.argmax())
            sources = (
                network.buses[bus].name for bus in np.flatnonzero(network.bus_area == area).tolist() if held[bus]
            )
            return (
                f"the units of area {network.areas[area]}, at bus {listing(sources, 3)}, would have to give "
                f"{total_mvar[area]:.0f} Mvar, and their reactive limits allow {most_mvar[area]:.0f}. {_MORE_MVAR}"
            )
        limit_mvar = np.clip(needed_mvar, problem.q_min_mvar, problem.q_max_mvar)
        excess_mvar = abs(needed_mvar - limit_mvar) * held
        own_area = excess_mvar * (network.bus_area == area)
        bus = int((own_area if own_area.any() else excess_mvar).argmax())
        return (
            f"{place} once the units keep to their reactive limits; without those limits, bus "
            f"{network.buses[bus].name} would give {needed_mvar[bus]:.0f} Mvar against its {limit_mvar[bus]:.0f}. "
            f"{_MORE_MVAR}"
        )
    voltage_pu = search.last.voltage_pu
    shift = np.exp(1j * np.radians(network.of_branches("shift_deg")))
    across_deg = abs(np.angle(voltage_pu[network.from_bus] / voltage_pu[network.to_bus] / shift, deg=True))
    if across_deg.max(initial=0) > _WIDE_ANGLE_DEG:
        branch = int(across_deg.argmax())
        name, area_name = network.branches[branch].name, network.areas[network.branch_area[branch]]
        place = f"branch {name} in area {area_name} has {across_deg[branch]:.0f}° across it and can carry no more"
    return (
        f"at about {search.share:.0%} of this dispatch {place}, even with no reactive limits. "
        "Produce more power near the load, or check the loads and reactances there"
    )
