"""AC power flow by Newton's method, with reactive limits and each area's imbalance shared among its units."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Complexes, Flags, Floats
from .network import Network

_TOLERANCE_PU = 1e-9
_MAX_ITERATIONS = 25
_MAX_SWITCHINGS = 40
_MAX_RELEASES = 2
#: A regulator would not stay at its limit with its voltage this far past the set point.
_MOST_OVERSHOOT_PU = 0.1
#: Outside these, Newton's method has found nothing physical.
_LOWEST_VOLTAGE_PU, _HIGHEST_VOLTAGE_PU = 0.5, 2.0


@dataclass(frozen=True)
class FlowProblem:
    """By bus: the fixed injection, its share of its area's imbalance, and voltage control (NaN for none)."""

    network: Network
    injection_mva: Complexes
    share: Floats
    v_set_pu: Floats
    q_min_mvar: Floats
    q_max_mvar: Floats

    def scaled(self, factor: float) -> "FlowProblem":
        return replace(self, injection_mva=self.injection_mva * factor)


@dataclass(frozen=True)
class PowerFlow:
    problem: FlowProblem
    voltage_pu: Complexes
    #: By area: what the units had to add to their scheduled output.
    imbalance_mw: Floats
    #: By bus: the units' reactive output, and whether it still holds the voltage.
    q_mvar: Floats
    controlled: Flags

    def voltage_slopes(self, bus: int) -> Complexes:
        """How one bus's voltage moves for each MW (real part) and Mvar (imaginary part) injected at each bus."""
        count = len(self.controlled)
        slopes = np.zeros(count, dtype=complex)
        if not self.controlled[bus]:
            jacobian = _jacobian(self.problem, self.voltage_pu, self.controlled)
            selector = np.zeros(count + np.count_nonzero(~self.controlled))
            selector[count + np.count_nonzero(~self.controlled[:bus])] = 1
            rows = splu(jacobian).solve(selector, trans="T") / self.problem.network.base_mva
            slopes += rows[:count]
            slopes[~self.controlled] += 1j * rows[count:]
        return slopes

    def moved(self, change_mva: Complexes) -> Complexes:
        """The voltages, to first order, for each column of changes to the injections. No unit meets a new limit."""
        count, free, network = len(self.controlled), ~self.controlled, self.problem.network
        jacobian = _jacobian(self.problem, self.voltage_pu, self.controlled)
        step = splu(jacobian).solve(np.concatenate([change_mva.real, change_mva.imag[free]]) / network.base_mva)
        step[network.reference] = 0
        magnitude_pu = np.repeat(abs(self.voltage_pu)[:, None], change_mva.shape[1], axis=1)
        magnitude_pu[free] += step[count:]
        return magnitude_pu * np.exp(1j * (np.angle(self.voltage_pu)[:, None] + step[:count]))

    def strain_slopes(self, load_mva: Complexes) -> Complexes:
        """As `voltage_slopes`, of the angles and voltages in the proportion in which more of this load moves them.

        Next to a nose that is the Jacobian's left null vector, whichever buses still hold their voltage.
        """
        count, free = len(self.controlled), ~self.controlled
        factors = splu(_jacobian(self.problem, self.voltage_pu, self.controlled))
        moves = factors.solve(np.concatenate([load_mva.real, load_mva.imag[free]]))
        moves[self.problem.network.reference] = 0
        rows = factors.solve(moves, trans="T")
        slopes = rows[:count].astype(complex)
        slopes[free] += 1j * rows[count:]
        return slopes

    def voltage_per_mw(self, bus: int) -> Floats:
        return self.voltage_slopes(bus).real

    @property
    def is_supported(self) -> bool:
        """Whether some unit holds a voltage, and more Mvar at every other bus would raise theirs on the whole.

        Heavy compensation puts the nose at a normal voltage, where `is_stable` does not look.
        """
        count = len(self.controlled)
        jacobian = _jacobian(self.problem, self.voltage_pu, self.controlled)
        more_mvar = np.concatenate([np.zeros(count), np.ones(np.count_nonzero(~self.controlled))])
        rise = splu(jacobian).solve(more_mvar)[count:]
        return bool(self.controlled.any() and rise.sum() >= 0)

    @property
    def is_stable(self) -> bool:
        """False on the lower half of the P–V curve, where reactive support lowers the voltage."""
        weakest = int(abs(self.voltage_pu).argmin())
        return bool(abs(self.voltage_pu[weakest]) > 0.9 or self.voltage_slopes(weakest)[weakest].imag >= 0)


def _jacobian(problem: FlowProblem, voltage: Complexes, controlled: Flags) -> sparse.csc_array:
    """Rows: P at every bus, Q at free ones. Columns: angles (a reference's holds the imbalance), free magnitudes."""
    network = problem.network
    count = len(network.buses)
    admittance = network.admittance.tocoo()
    every = np.arange(count)
    rows, columns = np.concatenate([admittance.row, every]), np.concatenate([admittance.col, every])
    mutual = voltage[admittance.row] * np.conj(admittance.data * voltage[admittance.col])
    own = voltage * np.conj(network.admittance @ voltage)
    by_angle = 1j * np.concatenate([-mutual, own])
    by_magnitude = np.concatenate([mutual, own]) / abs(voltage[columns])
    free = np.where(controlled, -1, count + np.cumsum(~controlled) - 1)
    angle = every.copy()
    angle[network.reference] = -1
    row = np.concatenate([rows, rows, free[rows], free[rows], every])
    column = np.concatenate(
        [angle[columns], free[columns], angle[columns], free[columns], network.reference[network.bus_area]]
    )
    value = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag, -problem.share])
    kept = (row >= 0) & (column >= 0)
    size = count + (~controlled).sum()
    return sparse.csc_array((value[kept], (row[kept], column[kept])), shape=(size, size))


def _newton(problem: FlowProblem, voltage: Complexes, controlled: Flags, held_mvar: Floats) -> PowerFlow | None:
    network = problem.network
    count = len(network.buses)
    magnitude, angle = np.where(controlled, problem.v_set_pu, abs(voltage)), np.angle(voltage)
    imbalance = np.zeros(len(network.areas))
    # Next to a branch of almost no impedance, rounding alone leaves more than the usual tolerance.
    tolerance_pu = max(_TOLERANCE_PU, 4e-15 * abs(network.admittance.data).max(initial=0))
    for _ in range(_MAX_ITERATIONS):
        voltage = magnitude * np.exp(1j * angle)
        needed = voltage * np.conj(network.admittance @ voltage) - problem.injection_mva / network.base_mva
        active = needed.real - problem.share * imbalance[network.bus_area]
        mismatch = np.concatenate([active, (needed.imag - held_mvar / network.base_mva)[~controlled]])
        if abs(mismatch).max() < min(tolerance_pu, 1e-5):
            if magnitude.min() < _LOWEST_VOLTAGE_PU or magnitude.max() > _HIGHEST_VOLTAGE_PU:
                return None
            return PowerFlow(problem, voltage, imbalance * network.base_mva, needed.imag * network.base_mva, controlled)
        try:
            step = -splu(_jacobian(problem, voltage, controlled)).solve(mismatch)
        except RuntimeError:
            return None
        step *= min(1.0, 0.25 / max(abs(step[count:]).max(initial=0), 1e-12))
        imbalance += step[network.reference]
        step[network.reference] = 0
        angle += step[:count]
        magnitude[~controlled] += step[count:]
        if not np.isfinite(step).all() or magnitude.min() < 0.1:
            return None
    return None


def _next_to_limit(flow: PowerFlow, excess_mvar: Floats) -> tuple[Flags, Floats]:
    """The buses that now go to their limits, and by bus the side that its area needs if none is left to hold it."""
    network, size_mvar = flow.problem.network, abs(excess_mvar)
    # The worst first: limiting all at once can strip neighbours that only fought each other.
    limited = (size_mvar > 1e-4) & (size_mvar >= 0.25 * size_mvar.max())
    stripped = network.by_area((flow.controlled & ~limited).astype(float)) == 0
    needed = (stripped * np.sign(network.by_area(excess_mvar * limited)))[network.bus_area]
    return limited & (excess_mvar * needed >= 0), needed


def solve_power_flow(problem: FlowProblem, start: PowerFlow | None = None) -> PowerFlow | None:
    """The solution, or None where Newton's method finds none."""
    network = problem.network
    has_control = ~np.isnan(problem.v_set_pu)
    # By bus: 1 at its highest reactive output, −1 at its lowest, and else 0.
    at_limit = np.zeros(len(network.buses), dtype=int)
    if start is not None:
        limited = has_control & ~start.controlled & ~np.isnan(start.problem.v_set_pu)
        at_limit[limited] = np.where(abs(start.voltage_pu) < start.problem.v_set_pu, 1, -1)[limited]
    # A bus with no reactive range never holds its voltage.
    fixed = has_control & (problem.q_min_mvar == problem.q_max_mvar)
    at_limit[fixed] = 1
    releases = np.zeros(len(network.buses), dtype=int)
    voltage = start.voltage_pu if start else np.exp(1j * network.dc_angle_rad(problem.injection_mva.real))
    for _ in range(_MAX_SWITCHINGS):
        held_mvar = np.select([at_limit > 0, at_limit < 0], [problem.q_max_mvar, problem.q_min_mvar], 0.0)
        flow = _newton(problem, voltage, has_control & (at_limit == 0), held_mvar)
        if flow is None:
            return None
        voltage = flow.voltage_pu
        beyond_mvar = np.maximum(flow.q_mvar - problem.q_max_mvar, problem.q_min_mvar - flow.q_mvar)
        excess = np.where(flow.controlled, beyond_mvar, 0.0)
        # A bus that keeps switching stays at its limit, so that the search ends.
        overshoot_pu = at_limit * (abs(voltage) - np.nan_to_num(problem.v_set_pu)) * ~fixed
        released = (overshoot_pu > 1e-7) & (releases < _MAX_RELEASES)
        if excess.max() <= 1e-4 and not released.any():
            return flow if flow.is_stable and overshoot_pu.max() < _MOST_OVERSHOOT_PU else None
        side = np.where(flow.q_mvar > problem.q_max_mvar, 1, -1)
        limited, needed = _next_to_limit(flow, np.maximum(excess, 0) * side)
        # What an area's last bus cannot give must come from those at the opposite limit.
        released |= (at_limit * needed < 0) & ~fixed & (releases < _MAX_RELEASES)
        at_limit[limited] = side[limited]
        at_limit[released] = 0
        releases += released
    return None
