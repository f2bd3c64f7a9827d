"""What security costs, against the cheapest schedule that ignores the events."""

from dataclasses import replace

from ...scenarios.schedule import Schedule
from ...scheduler.checker.costs import schedule_cost
from ..results.result import Result
from .extra_units import with_extra_units


def with_security_cost(result: Result, unsecured: Schedule | None) -> Result:
    if result.cost is None:
        return result
    if unsecured is None:
        return result._noted("The cost of security is unknown, as no schedule without it was found.")
    # Either search can stop short, and the secure schedule would do for the other one too.
    extra = max(result.cost - schedule_cost(result.case, unsecured), 0.0)
    return with_extra_units(replace(result, security_cost=extra), unsecured)
