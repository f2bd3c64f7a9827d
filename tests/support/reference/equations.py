"""The whole system's derivatives, per unit on the system's base. Each area's angles turn with its centre of inertia."""

from cmath import rect
from math import atan2, pi
from typing import NamedTuple

import numpy as np
from numba import njit

from . import exciters, governors, machine, stabilisers
from .blocks import beyond, clip, record

#: Below this voltage every active power is that of an impedance.
IMPEDANCE_BELOW_PU = 0.7
#: A bus's frequency is its angle through this lag and this washout.
METER_LAG_S, METER_WASHOUT_S = 0.02, 0.1
#: Synthetic inertia acts on the mean slope over this time.
SLOPE_WINDOW_S = 0.1

UNIT_STATE = record(" ".join(part.STATES for part in (machine, exciters, governors, stabilisers)))
BUS_STATE = record("angle slip")
CONVERTER_STATE = record("response energy")

#: `p` and `q` are injections at the start of a stretch, and move at their rates. `q` is at the voltage `v0`.
BUS = record("v0 load load_q damping rad_per_s p q p_rate q_rate", whole_numbers="area")
LOAD_TERM = record("p_weight p_exponent q_weight q_exponent")
#: Gains are for each per unit of frequency. `energy_up` and `energy_down` are in per-unit seconds.
CONVERTER = record(
    "gain inertia band delay_s lag_s up down emergency emergency_rate share far_factor "
    "energy_up energy_down charging discharging",
    whole_numbers="bus far_bus area",
)


class Network(NamedTuple):
    """The factors of the admittance matrix, which holds the machines and `shunt`, in compressed rows."""

    shunt: np.ndarray
    row_order: np.ndarray
    column_order: np.ndarray
    lower: tuple
    upper: tuple
    pivot_inverse: np.ndarray


class States(NamedTuple):
    """One vector, and its parts as records."""

    all: np.ndarray
    units: np.ndarray
    buses: np.ndarray
    converters: np.ndarray


class System(NamedTuple):
    machines: np.ndarray
    exciters: np.ndarray
    governors: np.ndarray
    stabilisers: np.ndarray
    buses: np.ndarray
    load_terms: np.ndarray
    converters: np.ndarray
    torque_over_speed: bool
    #: The latest solution: by bus, and the slip of each area's centre of inertia.
    voltage: np.ndarray
    centre: np.ndarray
    #: Room for intermediate values: two complex rows and a real one by bus, and the turn of each rotor.
    currents: np.ndarray
    power: np.ndarray
    rotors: np.ndarray


class History(NamedTuple):
    """By sample; `count[0]` of them are filled."""

    count: np.ndarray
    time_s: np.ndarray
    centre: np.ndarray
    lowest_pu: np.ndarray
    #: Then by bus, turning with its area's centre of inertia; and by unit, its slip from that centre's.
    voltage: np.ndarray
    swing: np.ndarray


@njit
def find_centres(machines, units, centre):
    for area in range(len(centre)):
        moment = inertia = 0.0
        for k in range(len(machines)):
            if machines[k].on and machines[k].area == area:
                moment += machines[k].inertia * units[k].slip
                inertia += machines[k].inertia
        centre[area] = moment / inertia


@njit
def _raised(squared, exponent):
    """A voltage to a power, from its square. The usual powers are spared the slow general way."""
    if exponent == 0:
        return 1.0
    return squared if exponent == 2 else squared ** (exponent / 2)


@njit
def _solve_network(system, network, meters, since_s):
    """Each pass gives the loads the admittance that they would need at the last voltages.

    That is how a real load finds its power, so the passes lead to the root that continues from the last one.
    """
    buses, terms, voltage, power = system.buses, system.load_terms, system.voltage, system.power
    sources, work = system.currents[0], system.currents[1]
    (lower_at, lower_column, lower), (upper_at, upper_column, upper) = network.lower, network.upper
    size = len(buses)
    for attempt in range(3000):
        for i in range(size):
            bus, squared = buses[i], voltage[i].real ** 2 + voltage[i].imag ** 2
            squared = max(squared, IMPEDANCE_BELOW_PU**2)
            drawn = complex(-power[i] / squared, (bus.q + bus.q_rate * since_s) / bus.v0**2)
            if bus.load:
                load = bus.load * (1 + meters[i].slip) ** bus.damping
                for k in range(terms.shape[1]):
                    p = load * terms[i, k].p_weight * _raised(squared, terms[i, k].p_exponent)
                    q = bus.load_q * terms[i, k].q_weight * _raised(squared, terms[i, k].q_exponent)
                    drawn += complex(p / squared, -q / squared)
            work[network.row_order[i]] = sources[i] - (drawn - network.shunt[i]) * voltage[i]
        for i in range(size):
            for k in range(lower_at[i], lower_at[i + 1]):
                work[i] -= lower[k] * work[lower_column[k]]
        for i in range(size - 1, -1, -1):
            for k in range(upper_at[i], upper_at[i + 1]):
                work[i] -= upper[k] * work[upper_column[k]]
            work[i] *= network.pivot_inverse[i]
        largest = 0.0
        for i in range(size):
            change = work[network.column_order[i]] - voltage[i]
            largest = max(largest, abs(change.real) + abs(change.imag))
            voltage[i] += change if attempt < 30 else 0.3 * change
        if largest < 1e-7:
            return True
    return False


@njit
def _past(history, area, wanted_s, now_s, now):
    """The slip of an area's centre of inertia at an earlier time."""
    times, last = history.time_s, history.count[0] - 1
    if wanted_s <= 0:
        return 0.0
    if wanted_s >= now_s:
        return now
    if wanted_s >= times[last]:
        return now + (history.centre[last, area] - now) * (now_s - wanted_s) / (now_s - times[last])
    before, after = 0, last
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (middle, after) if times[middle] <= wanted_s else (before, middle)
    weight = (wanted_s - times[before]) / (times[after] - times[before])
    return (1 - weight) * history.centre[before, area] + weight * history.centre[after, area]


@njit
def unit_derivatives(m, e, g, s, x, dx, voltage, rotor, bus_slip, torque_over_speed):
    """All but the rotor angle's. `rotor` turns d + jq into the network's frame."""
    behind = machine.subtransient(m, x)
    terminal = voltage * rotor.conjugate()
    current = (behind - terminal) * complex(m.ra, -m.xd2) * (1 / (m.ra**2 + m.xd2**2))
    electrical = behind.real * current.real + behind.imag * current.imag
    field_current = machine.windings(m, x, dx, behind, current)
    mechanical = g.size * governors.mechanical_power(g, x, dx, x.slip, (terminal * current.conjugate()).real / g.size)
    stabiliser = 0.0
    if s.kind:
        signals = (x.slip, bus_slip, electrical, mechanical - electrical, abs(voltage))
        stabiliser = stabilisers.stabilising_signal(s, x, dx, signals)
    field = exciters.field_voltage(e, x, dx, terminal, current, field_current, stabiliser)
    dx.eq1 = ((min(field, m.field_limit) if m.limited else field) - field_current) / m.Td10
    dx.overload_s = 1.0 if field_current > m.field_limit else -1.0 * (x.overload_s > 0)
    if torque_over_speed:
        mechanical /= 1 + x.slip
    dx.slip = (mechanical - electrical - m.D * x.slip) / (2 * m.H)


@njit
def derivatives(system, network, history, x, dx, now_s, since_s):
    """Solves the network and fills `dx`. False if the network has no solution. `since_s` counts within the stretch."""
    machines, buses, converters, centre = system.machines, system.buses, system.converters, system.centre
    sources, power, voltage = system.currents[0], system.power, system.voltage
    find_centres(machines, x.units, centre)
    for i in range(len(buses)):
        sources[i], power[i] = 0, buses[i].p + buses[i].p_rate * since_s
    for k in range(len(converters)):
        c, state, rate = converters[k], x.converters[k], dx.converters[k]
        power[c.bus] += c.share * state.response
        power[c.far_bus] += c.share * state.response * c.far_factor
        seen = _past(history, c.area, now_s - c.delay_s, now_s, centre[c.area])
        order = c.emergency + c.emergency_rate * since_s - c.gain * beyond(seen, -c.band, c.band)
        if c.inertia:
            earlier = _past(history, c.area, now_s - c.delay_s - SLOPE_WINDOW_S, now_s, centre[c.area])
            order -= c.inertia * (seen - earlier) / SLOPE_WINDOW_S
        rate.response, rate.energy = (clip(order, -c.down, c.up) - state.response) / c.lag_s, state.response
    for k in range(len(machines)):
        m = machines[k]
        if m.on:
            system.rotors[k] = rect(1.0, x.units[k].angle - pi / 2)
            admittance = complex(m.ra, -m.xd2) * (m.size / (m.ra**2 + m.xd2**2))
            sources[m.bus] += machine.subtransient(m, x.units[k]) * system.rotors[k] * admittance
    if not _solve_network(system, network, x.buses, since_s):
        return False
    for k in range(len(machines)):
        m, state, rate = machines[k], x.units[k], dx.units[k]
        if m.on:
            models = m, system.exciters[k], system.governors[k], system.stabilisers[k]
            bus_slip = x.buses[m.bus].slip
            unit_derivatives(*models, state, rate, voltage[m.bus], system.rotors[k], bus_slip, system.torque_over_speed)
            rate.angle = m.rad_per_s * (state.slip - centre[m.area])
    for i in range(len(buses)):
        bus, meter, rate = buses[i], x.buses[i], dx.buses[i]
        ahead = atan2(voltage[i].imag, voltage[i].real) - meter.angle
        turning = (ahead - 2 * pi * np.rint(ahead / (2 * pi))) / METER_LAG_S
        rate.angle = turning - bus.rad_per_s * centre[bus.area]
        rate.slip = (turning / bus.rad_per_s - meter.slip) / METER_WASHOUT_S
    return True
