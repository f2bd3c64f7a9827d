"""The stabilisers IEEEST, ST2CUT, STAB1, STAB2A, PSS2A and PSS2B, on local signals."""

from numba import njit

from .blocks import clip, lag, lead_lag, record, washout

NONE, IEEEST, ST2CUT, STAB1, STAB2A, PSS2 = range(6)
KINDS = {"IEEEST": IEEEST, "ST2CUT": ST2CUT, "STAB1": STAB1, "STAB2A": STAB2A, "PSS2A": PSS2, "PSS2B": PSS2}
SPEED, BUS_FREQUENCY, ELECTRICAL_POWER, ACCELERATING_POWER, VOLTAGE = range(1, 6)

STABILISER = record(
    "A1 A2 A3 A4 A5 A6 T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 K1 K2 KS LSMAX LSMIN VCU VCL first first2 "
    "KT T T1T3 T2T4 K3 K4 K5 TW1 TW2 TW3 TW4 KS1 KS2 KS3 T11 VS1MAX VS1MIN VS2MAX VS2MIN",
    whole_numbers="kind MODE MODE2 M N",
)
STATES = "pss1 pss2 pss3 pss4 pss5 pss6 pss7 pss8 pss9 ramp*8"

_RENAMED = {"VSTMAX": "LSMAX", "VSTMIN": "LSMIN", "HLIM": "LSMAX"}


@njit
def _signal(mode, signals):
    return signals[mode - 1] if mode else 0.0


@njit
def _inputs(s, signals):
    return clip(_signal(s.MODE, signals), s.VS1MIN, s.VS1MAX), clip(_signal(s.MODE2, signals), s.VS2MIN, s.VS2MAX)


def start_stabiliser(s, own, signals):
    """`signals` are by mode. Each washout removes the first value, so the states hold changes from it."""
    values = {_RENAMED.get(name, name): value for name, value in dict(own.parameters).items()}
    s.kind, s.VS1MAX, s.VS1MIN, s.VS2MAX, s.VS2MIN = KINDS[own.model], 1e9, -1e9, 1e9, -1e9
    for name in values.keys() & set(STABILISER.names):
        s[name] = values[name]
    if s.kind in (STAB1, STAB2A):
        s.MODE, s.LSMIN = SPEED if s.kind == STAB1 else ELECTRICAL_POWER, -s.LSMAX
    if s.M * s.N > 8:
        raise NotImplementedError("a ramp-tracking filter of more than eight lags")
    if max(s.MODE, s.MODE2) > VOLTAGE:
        raise NotImplementedError("a stabiliser on the voltage's derivative")
    s.first, s.first2 = _inputs(s, signals)
    # A cut-off of zero is none. ST2CUT's count from the first voltage.
    offset = signals[VOLTAGE - 1] if s.kind == ST2CUT else 0
    s.VCU, s.VCL = offset + (s.VCU or 999), offset + (s.VCL or -999)


@njit
def _second_order(signal, level, slope, first, second):
    """1/(1 + first·s + second·s²): the output, its two derivatives, and those of the two states."""
    if second:
        curve = (signal - level - first * slope) / second
        return level, slope, curve, slope, curve
    output, rate = lag(signal, level, first)
    return output, rate, 0.0, rate, 0.0


@njit
def _ieeest(s, x, dx, signal):
    # The numerator goes with the denominator of higher order.
    a1, a2, a3, a4 = (s.A1, s.A2, s.A3, s.A4) if s.A4 or (s.A3 and not s.A2) else (s.A3, s.A4, s.A1, s.A2)
    signal, _, _, dx.pss1, dx.pss2 = _second_order(signal, x.pss1, x.pss2, a1, a2)
    level, slope, curve, dx.pss3, dx.pss4 = _second_order(signal, x.pss3, x.pss4, a3, a4)
    signal, dx.pss5 = lead_lag(level + s.A5 * slope + s.A6 * curve, x.pss5, s.T1, s.T2)
    signal, dx.pss6 = lead_lag(signal, x.pss6, s.T3, s.T4)
    signal, dx.pss7 = washout(signal, x.pss7, s.KS * s.T5, s.T6)
    return signal


@njit
def _st2cut(s, x, dx, one, two):
    one, dx.pss1 = lag(s.K1 * one, x.pss1, s.T1)
    two, dx.pss2 = lag(s.K2 * two, x.pss2, s.T2)
    signal, dx.pss3 = washout(one + two, x.pss3, s.T3, s.T4)
    signal, dx.pss4 = lead_lag(signal, x.pss4, s.T5, s.T6)
    signal, dx.pss5 = lead_lag(signal, x.pss5, s.T7, s.T8)
    signal, dx.pss6 = lead_lag(signal, x.pss6, s.T9, s.T10)
    return signal


@njit
def _stab1(s, x, dx, signal):
    signal, dx.pss1 = washout(signal, x.pss1, s.KT * s.T, s.T)
    signal, dx.pss2 = lead_lag(signal, x.pss2, s.T1T3 * s.T3, s.T3)
    signal, dx.pss3 = lead_lag(signal, x.pss3, s.T2T4 * s.T4, s.T4)
    return signal


@njit
def _stab2a(s, x, dx, signal):
    signal, dx.pss1 = washout(-signal, x.pss1, s.K2 * s.T2, s.T2)
    signal, dx.pss2 = washout(signal, x.pss2, s.K2 * s.T2, s.T2)
    signal, dx.pss3 = washout(signal, x.pss3, s.K2 * s.T2, s.T2)
    lagged, dx.pss4 = lag(s.K3 * signal, x.pss4, s.T3)
    signal, dx.pss5 = lag(s.K5 * (lagged + s.K4 * signal), x.pss5, s.T5)
    signal, dx.pss6 = lag(s.K5 * signal, x.pss6, s.T5)
    return signal


@njit
def _optional_washout(signal, state, time_s):
    return washout(signal, state, time_s, time_s) if time_s else (signal, 0.0)


@njit
def _pss2(s, x, dx, one, two):
    one, dx.pss1 = _optional_washout(one, x.pss1, s.TW1)
    one, dx.pss2 = _optional_washout(one, x.pss2, s.TW2)
    one, dx.pss3 = lag(one, x.pss3, s.T6)
    two, dx.pss4 = _optional_washout(two, x.pss4, s.TW3)
    two, dx.pss5 = _optional_washout(two, x.pss5, s.TW4)
    two, dx.pss6 = lag(s.KS2 * two, x.pss6, s.T7)
    # The ramp-tracking filter is ((1 + T8·s)/(1 + T9·s)^M)^N.
    signal = one + s.KS3 * two
    for k in range(s.M * s.N):
        signal, dx.ramp[k] = lead_lag(signal, x.ramp[k], 0.0 if k % s.M else s.T8, s.T9)
    signal, dx.pss7 = lead_lag(s.KS1 * (signal - two), x.pss7, s.T1, s.T2)
    signal, dx.pss8 = lead_lag(signal, x.pss8, s.T3, s.T4)
    signal, dx.pss9 = lead_lag(signal, x.pss9, s.T10, s.T11)
    return signal


@njit
def stabilising_signal(s, x, dx, signals):
    one, two = _inputs(s, signals)
    one, two = one - s.first, two - s.first2
    if s.kind == IEEEST:
        signal = _ieeest(s, x, dx, one)
    elif s.kind == ST2CUT:
        signal = _st2cut(s, x, dx, one, two)
    elif s.kind == STAB1:
        signal = _stab1(s, x, dx, one)
    elif s.kind == STAB2A:
        signal = _stab2a(s, x, dx, one)
    else:
        signal = _pss2(s, x, dx, one, two)
    return clip(signal, s.LSMIN, s.LSMAX) if s.VCL <= signals[VOLTAGE - 1] <= s.VCU else 0.0
