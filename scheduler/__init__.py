"""The unit-commitment master, its network checks, and an independent schedule checker."""

from .checker.breach import Breach
from .checker.costs import schedule_cost
from .checker.rules import check_schedule

__all__ = ["Breach", "check_schedule", "schedule_cost"]
