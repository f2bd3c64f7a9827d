"""A converter station: its circuit from the AC bus inward, and what it takes from its DC grid."""

from typing import NamedTuple

from ..schema.acdc import Terminal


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


class Station(NamedTuple):
    """A converter, behind its transformer, filter and reactor."""

    #: What it takes from its DC grid, and what it gives on its AC side.
    taken_mw: float
    p_mw: float
    current_pu: float


def station(terminal: Terminal, power_mva: complex, ac_voltage_pu: float, base_mva: float) -> Station:
    voltage = complex(ac_voltage_pu / terminal.transformer_ratio)
    current = (power_mva / base_mva / voltage).conjugate()
    for stage in station_stages(terminal):
        voltage += complex(stage.r_pu, stage.x_pu) * current
        current += 1j * stage.b_pu * voltage
    p_pu, size = (voltage * current.conjugate()).real, abs(current)
    loss_pu = terminal.loss_a_pu + terminal.loss_b_pu * size + terminal.loss_c_pu * size**2
    return Station(base_mva * (p_pu + loss_pu + terminal.loss_fraction * abs(p_pu)), base_mva * p_pu, size)
