"""Time zones by name, and the instant that a local time stands for."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError


def zone_named(name: str) -> tzinfo | None:
    """A zone such as `Europe/London`, or a fixed offset such as `UTC+01:00`. None if there is no such zone."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def instant(local: datetime, zone: tzinfo) -> datetime:
    """In UTC, where a difference is the time that has passed. Of an hour that comes twice, `local.fold` picks one."""
    return local.replace(tzinfo=zone).astimezone(UTC)


def exists(local: datetime, zone: tzinfo) -> bool:
    """False in the hour that the clock skips in spring."""
    return instant(local, zone).astimezone(zone).replace(tzinfo=None) == local
