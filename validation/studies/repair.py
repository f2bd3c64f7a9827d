"""What `secure` does differently when it repairs a given schedule."""

from contextlib import suppress
from dataclasses import replace

from ...scenarios.schedule import Schedule
from ...scheduler.checker.costs import schedule_cost
from ...scheduler.master import ContradictionError, OutOfTimeError
from ...scheduler.model.least_change import charge_changes, list_changes
from ...scheduler.planner import Planner
from ..analysis.extra_units import with_extra_units
from ..results.result import Result
from .checks import StudyChecks

NEW_SET_POINTS = "No dispatch was found that keeps the voltage limits at the given set points, so those are new."


def repair_planner(checks: StudyChecks, reference: Schedule, notes: list[str]) -> tuple[StudyChecks, Planner]:
    """Voltage set points stay as they are, unless no network was chosen and the limits cannot be kept with them."""
    planner = checks.planner(for_andes=True)
    charge_changes(planner.master.model, reference)
    if checks.options.network is None and checks.network == "dc":
        # The closed loop meets these errors again, and reports them.
        with suppress(ContradictionError, OutOfTimeError):
            planner.tighten_relaxation()
            if any(shortfall.cut.limit == "voltage" for shortfall in planner.master.relax().shortfalls):
                notes.append(NEW_SET_POINTS)
                return repair_planner(
                    StudyChecks(checks.case, checks.options.replace(network="ac"), checks.clock), reference, notes
                )
    return checks, planner


def with_changes(result: Result, given: Schedule) -> Result:
    if result.schedule is None or result.cost is None:
        return result
    changes = list_changes(result.case, given, result.schedule)
    switched = sum(change.on_before != change.on_after for change in changes)
    offers = {offer.name for offer in result.case.offers}
    moved_mw = [abs(change.p_after_mw - change.p_before_mw) for change in changes if change.element not in offers]
    moved_mwh = sum(moved_mw) * result.case.period_h
    extra = result.cost - schedule_cost(result.case, given)
    result = with_extra_units(replace(result, changes=changes, security_cost=extra, _prices={}), given)
    return result._noted(
        f"The repair changes {switched} statuses, moves {moved_mwh:,.0f} MWh and changes the cost by {extra:+,.0f}, "
        "losses included."
    )
