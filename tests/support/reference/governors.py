"""Turbines and governors from their standard block diagrams, per unit on their own bases. `slip` is speed less 1."""

from numba import njit

from .blocks import LIMIT_S, beyond, clip, delayed, held, lag, lead_lag, limited_lag, record, washout

NONE, BUILT_IN, TGOV1, GAST, IEEEG1, IEESGO, HYGOV, GGOV1 = range(8)
KINDS = {"GAST": GAST, "IEEEG1": IEEEG1, "IEESGO": IEESGO, "HYGOV": HYGOV, "GGOV1": GGOV1, "WSIEG1": IEEEG1}
KINDS |= dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), TGOV1)

#: `size` is its base over the machine's, `order` is the set point, and `low` and `high` bound the valve or gate.
GOVERNOR = record(
    "size order low high dbL dbU R Dt T1 T2 T3 T4 T5 T6 T7 AT KT K K1 K2 K3 K5 K7 db UO UC r Tr Tf Tg VELM Tw At qNL "
    "db2 positions*9 flows*9 Tpelec maxerr minerr Kpgov KIgov Kdgov Tdgov Tact Kturb Wfnl Tb Tc Teng Tfload Kpload "
    "KIload Ldref Dm Ropen Rclose KImw Aset Ka Ta Tsa Tsb set_power most_fuel",
    whole_numbers="kind points Rselect Fswitch",
)
STATES = (
    "pilot valve stage1 stage2 stage3 stage4 play measured reset slope integral load_integral last_fuel speed engine*4"
)

#: GGOV1's diagram feeds back the fuel demand of the last time step. A lag of this length stands for that step.
_LAST_STEP_S = 0.004
ELECTRICAL_POWER, VALVE_STROKE, GOVERNOR_OUTPUT = 1, -1, -2


def governor_lags_s(governors):
    names = "T1 T3 T4 T5 T6 T7 Tf Tg Tpelec Tdgov Tact Tb Tfload Ta Tsb"
    return [*(governors[name] for name in names.split()), governors.Teng / 8]


def _describe_curve(g, values):
    """WSIEG1's flow by valve position. The origin and (1, 1) complete the given points."""
    given = [(values.get(f"GV{k}", 0), values.get(f"PGV{k}", 0)) for k in range(1, 6)]
    if points := [(position, flow) for position, flow in given if position]:
        points = [(0, 0), *points, *([(1, 1)] if max(points[-1]) < 1 else [])]
        g.points = len(points)
        g.positions[: g.points], g.flows[: g.points] = zip(*points, strict=True)


@njit
def _along(value, inputs, outputs, points):
    """A curve through its first so many points, with a slope of 1 outside them."""
    if not points:
        return value
    result = outputs[0] + beyond(value, inputs[0], inputs[points - 1])
    for k in range(1, points):
        share = clip((value - inputs[k - 1]) / (inputs[k] - inputs[k - 1]), 0.0, 1.0)
        result += share * (outputs[k] - outputs[k - 1])
    return result


def _start_ggov1(g, x, power, electrical):
    valve = g.order
    x.integral = x.load_integral = x.last_fuel = valve
    x.stage1 = x.engine[:] = power
    x.measured = g.set_power = electrical
    g.Ldref, g.most_fuel = max(g.Ldref, power), max(1.0, valve)
    g.order = g.R * {ELECTRICAL_POWER: electrical, 0: 0.0}.get(g.Rselect, valve)


def _describe_built_in(g, unit, nominal_hz):
    """A lead-lag T2/T1, the valve T3, and a lead-lag T5/T4."""
    g.kind, g.R, g.T3 = BUILT_IN, unit.droop_pu, unit.valve_time_s
    g.dbL, g.dbU = -unit.dead_band_hz / nominal_hz, unit.dead_band_hz / nominal_hz
    if unit.governor == "steam":
        g.T5, g.T4 = unit.hp_fraction * unit.reheat_time_s, unit.reheat_time_s
    elif unit.governor == "gas":
        g.T4 = unit.fuel_time_s
    else:
        g.T2, g.T1 = unit.reset_time_s, unit.reset_time_s * unit.transient_droop_pu / unit.droop_pu
        g.T5, g.T4 = -unit.water_time_s, unit.water_time_s / 2


def start_governor(g, x, unit, own, nominal_hz, power, electrical, low, high):
    """`own` is the unit's own model, if any. `low` and `high` are the unit's range of mechanical power."""
    valve = power
    if own is None:
        _describe_built_in(g, unit, nominal_hz)
    else:
        values = dict(own.parameters)
        g.kind = KINDS[own.model]
        for name in values.keys() & set(GOVERNOR.names):
            g[name] = values[name]
        if g.kind == HYGOV:
            valve, low, high = (each / g.At + g.qNL for each in (power, low, high))
        elif g.kind == IEEEG1:
            total = g.K1 + g.K3 + g.K5 + g.K7
            _describe_curve(g, values)
            valve, low, high = (_along(each / total, g.flows, g.positions, g.points) for each in (power, low, high))
        elif g.kind == GGOV1:
            valve, low, high = (each / g.Kturb + g.Wfnl for each in (power, low, high))
        prefix = {IEEEG1: "P", IEESGO: "P", HYGOV: "G"}.get(g.kind, "V")
        low, high = max(low, values[f"{prefix}MIN"]), min(high, values[f"{prefix}MAX"])
    g.order, g.low, g.high = valve, min(low, valve), max(high, valve)
    x.valve = x.stage1 = x.stage2 = x.stage3 = x.stage4 = valve
    if g.kind == GAST:
        g.AT = max(g.AT, valve)
    elif g.kind == HYGOV:
        g.low = max(g.low, 1e-3)
    elif g.kind == IEEEG1:
        x.play = valve
        x.stage1 = x.stage2 = x.stage3 = x.stage4 = power / total
    elif g.kind == GGOV1:
        _start_ggov1(g, x, power, electrical)
    elif g.kind == IEESGO:
        x.valve, x.stage2, x.stage3 = 0, g.K2 * valve, g.K2 * g.K3 * valve


@njit
def _built_in(g, x, dx, slip):
    wanted, dx.pilot = lead_lag(-beyond(slip, g.dbL, g.dbU) / g.R, x.pilot, g.T2, g.T1)
    valve, dx.valve = limited_lag(g.order + wanted, x.valve, g.T3, g.low, g.high)
    power, dx.stage1 = lead_lag(valve, x.stage1, g.T5, g.T4)
    return power


@njit
def _tgov1(g, x, dx, slip):
    slip = beyond(slip, g.dbL, g.dbU)
    valve, dx.valve = limited_lag(g.order - slip / g.R, x.valve, g.T1, g.low, g.high)
    power, dx.stage1 = lead_lag(valve, x.stage1, g.T2, g.T3)
    return power - g.Dt * slip


@njit
def _gast(g, x, dx, slip):
    allowed = g.AT + g.KT * (g.AT - x.stage2)
    valve, dx.valve = limited_lag(min(g.order - slip / g.R, allowed), x.valve, g.T1, g.low, g.high)
    fuel, dx.stage1 = lag(valve, x.stage1, g.T2)
    dx.stage2 = (fuel - x.stage2) / max(g.T3, 0.002)
    return fuel - g.Dt * slip


@njit
def _ieeeg1(g, x, dx, slip):
    """With no second machine, the low-pressure shaft's fractions count for nothing. WSIEG1 is this too."""
    signal, dx.pilot = lead_lag(g.K * beyond(slip, -g.db, g.db), x.pilot, g.T2, g.T1)
    servo = clip(x.valve, g.low, g.high)
    valve = clip(x.play, servo - g.db2, servo + g.db2)
    dx.play = (valve - x.play) / LIMIT_S if g.db2 else 0.0
    dx.valve = held(clip((g.order - signal - valve) / max(g.T3, 0.002), g.UC, g.UO), x.valve, g.low, g.high)
    first, dx.stage1 = lag(_along(valve, g.positions, g.flows, g.points), x.stage1, g.T4)
    second, dx.stage2 = lag(first, x.stage2, g.T5)
    third, dx.stage3 = lag(second, x.stage3, g.T6)
    fourth, dx.stage4 = lag(third, x.stage4, g.T7)
    return g.K1 * first + g.K3 * second + g.K5 * third + g.K7 * fourth


@njit
def _ieesgo(g, x, dx, slip):
    sensed, dx.pilot = lag(g.K1 * slip, x.pilot, g.T1)
    signal, dx.valve = lead_lag(sensed, x.valve, g.T2, g.T3)
    high, dx.stage1 = lag(clip(g.order - signal, g.low, g.high), x.stage1, g.T4)
    middle, dx.stage2 = lag(g.K2 * high, x.stage2, g.T5)
    low, dx.stage3 = lag(g.K3 * middle, x.stage3, g.T6)
    return (1 - g.K2) * high + (1 - g.K3) * middle + low


@njit
def _hygov(g, x, dx, slip):
    """The desired gate is (1 + Tr·s)/(r·Tr·s) of the filtered error, limited in speed and position."""
    desired = clip(x.valve, g.low, g.high)
    dx.pilot = (g.R * (g.order - desired) - slip - x.pilot) / max(g.Tf, 0.002)
    dx.valve = held(clip((dx.pilot + x.pilot / g.Tr) / g.r, -g.VELM, g.VELM), x.valve, g.low, g.high)
    gate, dx.stage1 = lag(desired, x.stage1, g.Tg)
    root_head = x.stage2 / gate
    dx.stage2 = (1 - root_head**2) / g.Tw
    return g.At * root_head**2 * (x.stage2 - g.qNL) - g.Dt * gate * slip


@njit
def _ggov1(g, x, dx, slip, electrical):
    """The least of three demands for fuel. The integrators track it, so that those not in control do not wind up."""
    measured, dx.measured = lag(electrical, x.measured, g.Tpelec)
    dx.reset = held(g.KImw * (g.set_power - measured), x.reset, -1.1 * g.R, 1.1 * g.R)
    fed_back = 0.0
    if g.Rselect == ELECTRICAL_POWER:
        fed_back = measured
    elif g.Rselect == VALVE_STROKE:
        fed_back = x.valve
    elif g.Rselect == GOVERNOR_OUTPUT:
        fed_back = x.last_fuel
    error = clip(beyond(g.order + x.reset - slip - g.R * fed_back, -g.db, g.db), g.minerr, g.maxerr)
    slope, dx.slope = washout(error, x.slope, g.Kdgov, g.Tdgov)
    demand = g.Kpgov * error + slope + x.integral

    flow = x.valve * (1 + slip) if g.Fswitch else x.valve
    heat, dx.stage2 = lead_lag(flow * (1 + slip) ** min(g.Dm, 0.0), x.stage2, g.Tsa, g.Tsb)
    temperature, dx.stage3 = lag(heat, x.stage3, g.Tfload)
    if g.Kpload:
        demand = min(demand, g.Kpload * (g.Ldref / g.Kturb + g.Wfnl - temperature) + x.load_integral, g.most_fuel)
    acceleration, dx.speed = washout(slip, x.speed, 1.0, g.Ta)
    if g.Ka and g.Ta:
        demand = min(demand, x.last_fuel + g.Ka * _LAST_STEP_S * (g.Aset - acceleration))
    demand = clip(demand, g.low, g.high)

    dx.last_fuel = (demand - x.last_fuel) / _LAST_STEP_S
    dx.integral = g.KIgov / g.Kpgov * (demand - slope - x.integral) if g.Kpgov else g.KIgov * error
    dx.load_integral = g.KIload / g.Kpload * (demand - x.load_integral) if g.Kpload else 0.0
    dx.valve = clip((demand - x.valve) / max(g.Tact, 0.002), g.Rclose, g.Ropen)
    power, dx.stage1 = lead_lag(delayed(g.Kturb * (flow - g.Wfnl), x.engine, dx.engine, g.Teng), x.stage1, g.Tc, g.Tb)
    return power - max(g.Dm, 0.0) * slip


@njit
def mechanical_power(g, x, dx, slip, electrical):
    if g.kind == GGOV1:
        return _ggov1(g, x, dx, slip, electrical)
    if g.kind == BUILT_IN:
        return _built_in(g, x, dx, slip)
    if g.kind == TGOV1:
        return _tgov1(g, x, dx, slip)
    if g.kind == GAST:
        return _gast(g, x, dx, slip)
    if g.kind == IEEEG1:
        return _ieeeg1(g, x, dx, slip)
    if g.kind == IEESGO:
        return _ieesgo(g, x, dx, slip)
    if g.kind == HYGOV:
        return _hygov(g, x, dx, slip)
    return g.order
