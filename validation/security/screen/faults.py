"""What each cleared fault does beyond the loss of its branch, by classical machines on a reduced network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....dynamics.events.contingency import Contingency
from ....scenarios.arrays import Complexes, Floats
from ....scenarios.grid.network import Network
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.derived.converter_models import detailed_names
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.dynamic_models import base_mva_of

#: The estimate's fault lasts this much longer, and a swing this wide puts the real one in doubt.
_LONGER = 1.3
_DOUBTFUL_RAD = np.radians(75)
_STEP_S, _AFTER_S = 0.01, 2.0
#: A converter or a voltage relay notices a fault that moves its bus by this much.
_NOTICED_PU = 0.08
#: The estimate's allowances for flux and exciters are the default machine's. Any other is tried by each dip this deep.
_FORCING_PU = 0.4
#: The estimate says nothing of the voltages in a swing, which matter where a dip may last less than this.
_SHORT_DIP_S = 1.0
#: So many entries of reduced matrices are held at a time.
_MOST_ENTRIES = 5_000_000
_ALWAYS = 9.0
#: An area's frequency moves this much further than the estimate's, whose loads all follow the voltage.
_FREQUENCY_ERROR = 1.5
#: After a fault the exciters overshoot by this for each second that it held a machine at zero volts, and the
#: voltages move by this for each radian of the swing.
_OVERSHOOT_PU_PER_S, _SWELL_PU_PER_RAD = 0.8, 0.06


class FaultEstimate(NamedTuple):
    """By loss, and zero for one without a fault."""

    #: 1 or more if the fault must be simulated, whatever the loss of its branch does.
    shares: Floats
    #: Then by area: how far the fault may move its frequency, either way.
    moved_hz: Floats
    #: What it adds to the highest voltage.
    overshoot_pu: Floats


class _Classical:
    """Each online machine is a constant voltage behind its transient reactance, and all else an impedance."""

    def __init__(self, point: OperatingPoint) -> None:
        assert point.flow is not None
        case, voltage_pu, base_mva = point.case, point.flow.voltage_pu, point.case.settings.base_mva
        self.point, self.units = point, np.flatnonzero(point.unit_on)
        self.bus, self.area = case.unit_bus[self.units], case.unit_area[self.units]
        reactances_pu = []
        for unit in (case.units[row] for row in self.units):
            own = case.own_models.get((unit.name, "machine"))
            xd1_pu = dict(own.parameters if own else ()).get("xd1", case.machine(unit).xd1_pu)
            reactances_pu.append(xd1_pu * base_mva / base_mva_of(own, unit))
        self.machine_pu = 1 / (1j * np.array(reactances_pu))
        output_pu = (point.unit_p_mw + 1j * point.unit_q_mvar(point.flow))[self.units] / base_mva
        self.source_pu = voltage_pu[self.bus] + np.conj(output_pu / voltage_pu[self.bus]) / self.machine_pu
        self.turbine_pu, self.mass = output_pu.real, 2 * case.unit_inertia_mws[self.units] / base_mva
        drawn_mva = point.load_mw + 1j * case.load_mvar[:, point.period - 1] - point.converter_mva
        self.load_pu = np.asarray(np.conj(drawn_mva) / base_mva / abs(voltage_pu) ** 2, dtype=complex)

    def reduced(self, network: Network, online: Floats, shunts_pu: Complexes) -> tuple[Complexes, Complexes]:
        """From the machines' own voltages to their currents, and to the buses' voltages."""
        machine_pu, count = self.machine_pu * online, len(shunts_pu)
        feeds = sparse.csc_array((machine_pu, (self.bus, np.arange(len(self.bus)))), shape=(count, len(self.bus)))
        at_buses = sparse.diags_array(shunts_pu + feeds.sum(axis=1) + 1e-9)
        to_buses = splu((network.admittance + at_buses).tocsc()).solve(feeds.toarray())
        return np.diag(machine_pu) - machine_pu[:, None] * to_buses[self.bus], to_buses

    def swing(self, matrices: Sequence[Complexes], online: Floats, hold_s: float) -> tuple[Floats, Floats]:
        """By fault: the widest swing in any area, and by area how far its centre speeds up, per unit."""
        angle_rad, slip = np.zeros((2, *online.shape))
        in_area = np.eye(len(self.point.inertia_mws))[self.area]
        widest_rad, fastest = np.zeros(len(online)), np.zeros((len(online), in_area.shape[1]))
        # A machine that the branch takes with it can still fall out of step while the fault lasts.
        for matrix, span_s, running in zip(matrices, (hold_s, _AFTER_S), (np.ones(online.shape), online), strict=True):
            steps = int(np.ceil(span_s / _STEP_S))
            for _ in range(steps):
                source_pu = self.source_pu * np.exp(1j * angle_rad)
                output_pu = (source_pu * np.conj(np.einsum("fij,fj->fi", matrix, source_pu))).real
                slip += running * (self.turbine_pu - output_pu) / self.mass * span_s / steps
                angle_rad += 2 * np.pi * self.point.case.nominal_hz[self.area] * slip * span_s / steps
                for area in range(in_area.shape[1]):
                    counted = (running > 0) & (self.area == area)
                    ahead_rad = angle_rad.max(axis=1, where=counted, initial=-np.inf)
                    behind_rad = angle_rad.min(axis=1, where=counted, initial=np.inf)
                    np.maximum(widest_rad, ahead_rad - behind_rad, out=widest_rad)
            if matrix is matrices[0]:
                for mass in (self.mass * running, self.mass * online):
                    fastest = np.maximum(fastest, abs((slip * mass) @ in_area) / np.maximum(mass @ in_area, 1e-9))
        return widest_rad, fastest


def _watchful_buses(point: OperatingPoint) -> list[int]:
    case = point.case
    buses = [bus for name in detailed_names(case) for bus, _ in point.injections_mva(case.element(name))]
    return buses + [case.network.position[relay.bus] for relay in bus_relays(case)]


def _own_machine_buses(point: OperatingPoint) -> list[int]:
    case = point.case
    names = [name for name, role in case.own_models if role in ("machine", "exciter", "stabiliser")]
    rows = [case.position[name] for name in (*names, *(machine.name for machine in case.machines))]
    return [int(case.unit_bus[row]) for row in rows if point.unit_on[row]]


def _estimate(machines: _Classical, faults: Sequence[Contingency]) -> FaultEstimate:
    point, case = machines.point, machines.point.case
    assert point.flow is not None
    online = np.array([[unit not in each.trips_s for unit in machines.units] for each in faults], dtype=float)
    during, after, is_noticed, depth_pu, watchful = [], [], [], [], _watchful_buses(point)
    own_buses = _own_machine_buses(point)
    for each, stays in zip(faults, online, strict=True):
        shunts_pu = machines.load_pu.copy()
        shunts_pu[each.faults[0].bus] += 1 / (1j * each.faults[0].x_pu)
        matrix, to_buses = machines.reduced(point.network, np.ones(len(stays)), shunts_pu)
        moved_pu = abs(abs(to_buses @ machines.source_pu) - abs(point.flow.voltage_pu))
        is_noticed.append((moved_pu[watchful] > _NOTICED_PU).any() or (moved_pu[own_buses] > _FORCING_PU).any())
        depth_pu.append((moved_pu[machines.bus] * stays).max())
        during.append(matrix)
        after.append(machines.reduced(each.grid.network, stays, machines.load_pu)[0])
    hold_s = faults[0].faults[0].cleared_s - faults[0].faults[0].at_s
    widest_rad, fastest = machines.swing([np.array(during), np.array(after)], online, _LONGER * hold_s)
    return FaultEstimate(
        np.maximum(widest_rad / _DOUBTFUL_RAD, _ALWAYS * np.array(is_noticed)),
        _FREQUENCY_ERROR * fastest * case.nominal_hz,
        _OVERSHOOT_PU_PER_S * hold_s * np.array(depth_pu) + _SWELL_PU_PER_RAD * widest_rad,
    )


def _is_unseen(loss: Contingency) -> bool:
    """Whether a limit or a relay turns on what the estimate does not tell."""
    case = loss.point.case
    limits = [case.limits(area, loss.event.name) for area in range(len(case.network.areas))]
    return (
        bool(loss.grid.islands)
        or len(loss.reached_areas) > 1
        or case.settings.limits.dip_s < _SHORT_DIP_S
        or any(relay.bus for relay in case.relays)
        or any(each.bus_nadir_hz or each.bus_rocof_hz_per_s for each in limits)
    )


def estimate_faults(losses: Sequence[Contingency]) -> FaultEstimate:
    """The losses must be of one point, which has a power flow."""
    point, rows = losses[0].point, [row for row, each in enumerate(losses) if each.faults]
    estimate = FaultEstimate(
        np.zeros(len(losses)), np.zeros((len(losses), len(point.inertia_mws))), np.zeros(len(losses))
    )
    machines = _Classical(point)
    at_once = max(_MOST_ENTRIES // len(machines.units) ** 2, 1)
    for first in range(0, len(rows), at_once):
        chunk = rows[first : first + at_once]
        for whole, part in zip(estimate, _estimate(machines, [losses[row] for row in chunk]), strict=True):
            whole[chunk] = np.nan_to_num(part, nan=_ALWAYS)
    estimate.shares[[row for row in rows if _is_unseen(losses[row])]] = _ALWAYS
    return estimate
