"""What the cones and the exact equations both read from links and converter stations."""

from typing import Literal, NamedTuple

from ...scenarios.schema.acdc import Terminal
from ...scenarios.schema.equipment import Link


class StationStage(NamedTuple):
    """A series impedance, and a shunt on its inner side."""

    r_pu: float
    x_pu: float
    b_pu: float


def station_stages(terminal: Terminal) -> tuple[StationStage, StationStage]:
    """From the AC bus inward: the transformer with the filter, and then the reactor."""
    return (
        StationStage(terminal.transformer_r_pu, terminal.transformer_x_pu, terminal.filter_b_pu),
        StationStage(terminal.reactor_r_pu, terminal.reactor_x_pu, 0),
    )


def reactive_range_mvar(link: Link, end: Literal["to", "from"]) -> tuple[float, float]:
    """A link with no range keeps that end's own set point."""
    if link.q_min_mvar < link.q_max_mvar:
        return link.q_min_mvar, link.q_max_mvar
    own_mvar = link.q_set_mvar if end == "to" else link.q_from_set_mvar
    return own_mvar, own_mvar
