"""Which way a schedule's links and stores count: as `schedule_reversed` says, and as the balance shows."""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing, suggest
from ...schema.acdc import Terminal
from ...schema.converters import Link, Store
from .balance import MOST_LOSSES, NOISE, supply_mw

#: Other signs are clearly better if they leave this many times less unexplained.
_CLEARLY = 10
#: Areas may have unlike losses, which some small link will even out roughly by chance.
_EXACTLY = 100
#: With so many periods for each reversed element, a looser fit is no longer chance.
_MANY_PERIODS, _CLEARLY_OVER_MANY = 6, 3
#: A change keeps the total supply if no more than this share of it is left in the sum over areas.
_LOST_IN_TRANSFER = 0.1


def stated_signs(case: Case, notes: list[str], known: Collection[str] = ()) -> Floats:
    """By element: −1 for those that `schedule_reversed` names, unless the file makes their direction `known`."""
    signs, names = np.ones(len(case.elements)), case.settings.schedule_reversed or ()
    able = [element.name for element in (*case.links, *case.stores, *case.terminals)]
    for name in names:
        if name not in able:
            problem = f"the case has no link, store or terminal {name!r}"
            raise InputError(problem, suggest(name, able), where="settings", field="schedule_reversed")
    if kept := [name for name in names if name in known]:
        notes.append(f"schedule_reversed is not applied to {listing(kept, 12)}, whose direction the file settles.")
    if turned := [name for name in names if name not in known]:
        notes.append(f"The schedule's signs are reversed for {listing(turned, 12)}.")
        signs[[case.position[name] for name in turned]] = -1
    return signs


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _swing(values: Floats) -> Floats:
    """By area and period, less each area's mean."""
    return values - values.mean(axis=1, keepdims=True)


class _Balance:
    """A schedule's surplus by area and period, and what is left of it after a change, under three views of losses."""

    def __init__(self, case: Case, supplies_mw: list[Floats]) -> None:
        self._load_mw = np.array([case.network.by_area(column) for column in case.load_mw.T]).T
        self._surplus_mw = np.sum(supplies_mw, axis=0) - self._load_mw
        # An area that exports has more losses than its own load explains.
        carried_mw = np.maximum(abs(self._load_mw), np.maximum(supplies_mw, 0).sum(axis=0))
        self._most_losses_mw = MOST_LOSSES * carried_mw
        self._size_mw = np.maximum(carried_mw.mean(axis=1, keepdims=True), 1.0)

    def beyond_even_losses(self, change_mw: Floats) -> Floats:
        """Losses are one share of all load. Any surplus could pass for them, so a change of supply may claim none."""
        surplus_mw, load_mw = self._surplus_mw + change_mw, self._load_mw
        share = np.clip((surplus_mw * load_mw).sum() / max((load_mw**2).sum(), 1.0), 0, MOST_LOSSES)
        losses_mw = share * load_mw if _keeps_supply(change_mw) else 0.0
        return (surplus_mw - losses_mw) / max(abs(load_mw).mean(), 1.0)

    def beyond_own_losses(self, change_mw: Floats) -> Floats:
        """Each area has its own losses, which are steady or rise with its load."""
        from scipy.optimize import nnls

        surplus_mw, losses_mw = self._surplus_mw + change_mw, []
        for load, area_mw in zip(abs(self._load_mw) / self._size_mw, surplus_mw, strict=True):
            shapes = np.vander(load, 3)
            losses_mw.append(shapes @ nnls(shapes, area_mw, maxiter=100)[0])
        return (surplus_mw - np.minimum(losses_mw, self._most_losses_mw)) / self._size_mw

    def beyond_any_losses(self, change_mw: Floats) -> Floats:
        """Only a shortage counts, or a surplus that is too large for losses."""
        surplus_mw = self._surplus_mw + change_mw
        return (surplus_mw - np.clip(surplus_mw, 0, self._most_losses_mw)) / self._size_mw


def _keeps_supply(change_mw: Floats) -> bool:
    return _rms(change_mw.sum(axis=0)) <= _LOST_IN_TRANSFER * _rms(abs(change_mw).sum(axis=0))


def _best_reversals(
    misfit: Callable[[Floats], Floats], changes_mw: Mapping[str, Floats], change_mw: Floats
) -> tuple[list[str], Floats]:
    """The elements that lessen a misfit when they are reversed one after another, and their joint change."""
    names, left = [], _rms(misfit(change_mw))
    if left <= NOISE:
        return names, change_mw
    while after := {name: _rms(misfit(change_mw + mw)) for name, mw in changes_mw.items() if name not in names}:
        best = min(after, key=lambda name: after[name])
        if after[best] >= 0.99 * left:
            break
        names.append(best)
        change_mw, left = change_mw + changes_mw[best], after[best]
    return names, change_mw


def _clearly_less(after: Floats, before: Floats, times: float = _CLEARLY) -> bool:
    return _rms(before) > times * _rms(after) + NOISE


def _suspects(balance: _Balance, changes_mw: Mapping[str, Floats], no_change_mw: Floats) -> Iterator[list[str]]:
    """Sets of elements whose opposite signs explain the balance clearly better.

    More supply makes up for any plain shortage. So where losses are allowed for, a change of the total supply must also
    follow the imbalance over time.
    """
    misfit = balance.beyond_even_losses
    names, change_mw = _best_reversals(misfit, changes_mw, no_change_mw)
    merely_uneven = _keeps_supply(change_mw) and not balance.beyond_any_losses(no_change_mw).any()
    if _clearly_less(misfit(change_mw), misfit(no_change_mw), _EXACTLY if merely_uneven else _CLEARLY):
        yield names

    misfit = balance.beyond_own_losses
    names, change_mw = _best_reversals(misfit, changes_mw, no_change_mw)
    times = _CLEARLY_OVER_MANY if no_change_mw.shape[1] >= _MANY_PERIODS * len(names) else _CLEARLY
    after, before = misfit(change_mw), misfit(no_change_mw)
    follows_swings = _clearly_less(_swing(after), _swing(before), times)
    if _clearly_less(after, before, times) and (_keeps_supply(change_mw) or follows_swings):
        yield names

    misfit = balance.beyond_any_losses
    names, change_mw = _best_reversals(misfit, changes_mw, no_change_mw)
    total_mw = change_mw.sum(axis=0)
    both_ways = min(total_mw.max(), -total_mw.min()) > abs(total_mw).max() / 2
    if _clearly_less(misfit(change_mw), misfit(no_change_mw)) and (_keeps_supply(change_mw) or both_ways):
        yield names


def require_signs(case: Case, p_mw: Floats, where: str, known: Collection[str] = ()) -> None:
    """Refuse a schedule that balances only with some signs reversed. Spreading its imbalance would hide that.

    `p_mw` has its `stated_signs` already, with the same `known`.
    """
    stated = case.settings.schedule_reversed
    if stated == ():
        return
    supplies_mw = [supply_mw(case, element, series) for element, series in zip(case.elements, p_mw, strict=True)]
    changes_mw = {
        element.name: supply_mw(case, element, -p_mw[row]) - supplies_mw[row]
        for row, element in enumerate(case.elements)
        if isinstance(element, Link | Store | Terminal)
        and ((case.p_min_mw[row] - 1 <= -p_mw[row]) & (-p_mw[row] <= case.p_max_mw[row] + 1)).all()
    }
    if not changes_mw:
        return
    suspects = _suspects(_Balance(case, supplies_mw), changes_mw, np.zeros_like(supplies_mw[0]))
    names = next(suspects, None)
    if not names:
        return
    problem = f"it balances only if {listing(names)} had the opposite sign, as a link drawn the other way round has"
    applied = [name for name in stated or () if name not in known]
    if undone := [name for name in names if name in applied]:
        problem = f"it balances only if schedule_reversed does not name {listing(undone)}"
    right = "|".join(name for name in case.position if (name in names) != (name in applied))
    remedy = f'Add --set "schedule_reversed={right}"'
    if any(name in known for name in names):
        remedy = "Correct the file or the case"
    if not applied:
        remedy += ", or --set schedule_reversed= if the signs are right"
    rule = "A link is positive towards its to_bus, and a store while it discharges."
    raise InputError(problem, f"{rule} {remedy}.", where=where, field="p_mw")
