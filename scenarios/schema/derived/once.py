"""Keeps what is derived with the tables that it comes from, so that the checks and the case share one result."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from ..tables import Tables

T = TypeVar("T")
C = TypeVar("C", bound=Tables)


def once(derive: Callable[[C], T]) -> Callable[[C], T]:
    """As `cached_property`, for a function. Tables never change, so the result stays true."""
    key = f"{derive.__module__}.{derive.__name__}"

    @wraps(derive)
    def remembered(case: C) -> T:
        known = vars(case)
        if key not in known:
            known[key] = derive(case)
        return known[key]

    return remembered
