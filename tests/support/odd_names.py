"""A result whose names would break a page or a plot that trusted them."""

from functools import cache

from campaigns import SHORT
from grids import triangle

from ridethrough.scenarios import EventStep, Link
from ridethrough.validation import secure

NAMES = ["<script>alert(1)</script>", "=1+1", '"><img src=x onerror=alert(2)>', "$\\frac$"]
EVENT = "</script><script>alert(3)</script>"


@cache
def odd_result():
    """A secure result in which the dearest unit runs only for the frequency, and every name is a trap."""
    links = [Link(name="DC", to_bus="c", p_min_mw=200, p_max_mw=200)]
    events = [EventStep(name=EVENT, kind="hvdc_block", element="DC")]
    case = triangle((800, 1000), settings={"name": NAMES[0], "limits": SHORT["limits"] | {"nadir_hz": 49.35}})
    units = [unit.replace(name=name) for unit, name in zip(case.units, NAMES[::-1], strict=True)]
    return secure(case.replace(units=units, links=links, events=events), workers=1)
