"""The unit-commitment master, its network checks, and an independent schedule checker."""

from .checker import Breach, check_schedule, schedule_cost

__all__ = ["Breach", "check_schedule", "schedule_cost"]
