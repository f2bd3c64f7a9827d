"""How the other terminals of a DC grid take over when one blocks. DC voltage control is taken to be instant."""

# Pydantic makes a frozen model hashable, which pyright cannot see.
# pyright: reportUnhashable=false

from collections.abc import Mapping, Sequence

from ...scenarios.cut import combine
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.acdc import Terminal
from .course import Power


def _tiers(
    point: OperatingPoint, others: Sequence[Terminal], room_mw: Mapping[Terminal, float]
) -> list[dict[Terminal, float]]:
    """Who acts in turn, with what weights: the voltage masters, droop, then the rest as the voltage drifts."""
    masters = {each: 1.0 for each in others if each.control == "voltage"}
    droops = {
        each: 1 / point.value("dc_droop_pu", each, each.dc_droop_pu or 1 / max(each.p_max_mw - each.p_min_mw, 1))
        for each in others
        if each.control == "droop"
    }
    held = [each for each in others if each.control == "power"]
    outside = {each: abs(point.value("p_mw", each, 0)) + 1e-9 for each in held if each.bus is None}
    return [masters, droops, {each: room_mw[each] + 1e-9 for each in held if each.bus is not None}, outside]


def share_block(
    point: OperatingPoint, blocked: Terminal, others: Sequence[Terminal], before: Mapping[str, Power]
) -> dict[Terminal, Power]:
    """Each terminal's change of injection. The DC grid's losses are taken to stay as they were."""

    def change_to(terminal: Terminal, target_mw: float) -> Power:
        mw, terms = before[terminal.name]
        return Power(target_mw - mw, combine((-1, terms)))

    def limit_mw(terminal: Terminal) -> float:
        now_mw, bounds_mw = before[terminal.name].mw, point.case.p_max_mw if rises else point.case.p_min_mw
        end_mw = float(bounds_mw[point.case.position[terminal.name], point.period - 1])
        # A wind farm can be run back, but not up; and any terminal can go to zero.
        end_mw = now_mw if terminal.profile is not None else end_mw
        return max(end_mw, now_mw, 0) if rises else min(end_mw, now_mw, 0)

    changes = {blocked: change_to(blocked, 0)}
    left_mw, left_terms = before[blocked.name]
    rises = left_mw > 0
    if len(others) == 1:
        return changes | {others[0]: change_to(others[0], 0)}
    room_mw = {each: abs(change_to(each, limit_mw(each)).mw) for each in others}
    for weights in _tiers(point, others, room_mw):
        while weights and left_mw:
            shares = {each: weight / sum(weights.values()) for each, weight in weights.items()}
            full = [each for each in weights if abs(shares[each] * left_mw) > room_mw[each]]
            if not full:
                return changes | {each: Power(left_mw, left_terms).times(share) for each, share in shares.items()}
            for each in full:
                mw, terms = changes[each] = change_to(each, limit_mw(each))
                left_mw, left_terms = left_mw - mw, combine((1, left_terms), (-1, terms))
                del weights[each]
    return changes
