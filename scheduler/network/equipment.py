"""What the cones and the exact equations both read from a link."""

from typing import Literal

from ...scenarios.schema.converters import Link


def reactive_range_mvar(link: Link, end: Literal["to", "from"]) -> tuple[float, float]:
    """A link with no range keeps that end's own set point."""
    if link.q_min_mvar < link.q_max_mvar:
        return link.q_min_mvar, link.q_max_mvar
    own_mvar = link.q_set_mvar if end == "to" else link.q_from_set_mvar
    return own_mvar, own_mvar
