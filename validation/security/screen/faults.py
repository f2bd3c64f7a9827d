"""How near each cleared fault comes to a loss of synchronism, by classical machines on a reduced network."""

from collections.abc import Sequence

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
#: The estimate says nothing of the voltages in a swing, which matter where a dip may last less than this.
_SHORT_DIP_S = 1.0
#: So many entries of reduced matrices are held at a time.
_MOST_ENTRIES = 5_000_000
_ALWAYS = 9.0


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
        self.load_pu = np.conj(drawn_mva) / base_mva / abs(voltage_pu) ** 2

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
        for matrix, span_s in zip(matrices, (hold_s, _AFTER_S), strict=True):
            steps = int(np.ceil(span_s / _STEP_S))
            for _ in range(steps):
                source_pu = self.source_pu * np.exp(1j * angle_rad)
                output_pu = (source_pu * np.conj(np.einsum("fij,fj->fi", matrix, source_pu))).real
                slip += online * (self.turbine_pu - output_pu) / self.mass * span_s / steps
                angle_rad += 2 * np.pi * self.point.case.nominal_hz[self.area] * slip * span_s / steps
                for area in range(in_area.shape[1]):
                    counted = (online > 0) & (self.area == area)
                    spread_rad = angle_rad.max(1, where=counted, initial=-9e9) - angle_rad.min(
                        1, where=counted, initial=9e9
                    )
                    np.maximum(widest_rad, spread_rad, out=widest_rad)
            if matrix is matrices[0]:
                fastest = abs((slip * self.mass * online) @ in_area) / np.maximum((self.mass * online) @ in_area, 1e-9)
        return widest_rad, fastest


def _watchful_buses(point: OperatingPoint) -> list[int]:
    case = point.case
    buses = [bus for name in detailed_names(case) for bus, _ in point.injections_mva(case.element(name))]
    return buses + [case.network.position[relay.bus] for relay in bus_relays(case)]


def _shares(machines: _Classical, faults: Sequence[Contingency]) -> Floats:
    point, case = machines.point, machines.point.case
    assert point.flow is not None
    online = np.array([[unit not in each.trips_s for unit in machines.units] for each in faults], dtype=float)
    during, after, is_noticed, watchful = [], [], [], _watchful_buses(point)
    for each, stays in zip(faults, online, strict=True):
        shunts_pu = machines.load_pu.copy()
        shunts_pu[each.faults[0].bus] += 1 / (1j * each.faults[0].x_pu)
        matrix, to_buses = machines.reduced(point.network, np.ones(len(stays)), shunts_pu)
        moved_pu = abs(abs(to_buses[watchful] @ machines.source_pu) - abs(point.flow.voltage_pu[watchful]))
        is_noticed.append(moved_pu.max(initial=0) > _NOTICED_PU)
        during.append(matrix)
        after.append(machines.reduced(each.grid.network, stays, machines.load_pu)[0])
    hold_s = _LONGER * (faults[0].faults[0].cleared_s - faults[0].faults[0].at_s)
    widest_rad, fastest = machines.swing([np.array(during), np.array(after)], online, hold_s)
    shares = [widest_rad / _DOUBTFUL_RAD, _ALWAYS * np.array(is_noticed)]
    for area, rise_hz in enumerate((fastest * case.nominal_hz).T):
        limits = [case.limits(area, each.event.name) for each in faults]
        shares.append(
            rise_hz / [min(each.zenith_hz - each.nominal_hz, each.nominal_hz - each.nadir_hz) for each in limits]
        )
        shares.append(rise_hz / case.settings.limits.rocof_window_s / [each.rocof_hz_per_s for each in limits])
        shares.append(_ALWAYS * np.array([bool(each.bus_nadir_hz or each.bus_rocof_hz_per_s) for each in limits]))
    return np.max(shares, axis=0)


def fault_shares(losses: Sequence[Contingency]) -> Floats:
    """By loss of one point: 1 or more if its fault must be simulated, and 0 if it has none."""
    shares, case = np.zeros(len(losses)), losses[0].point.case
    rows = [row for row, each in enumerate(losses) if each.faults]
    if not rows:
        return shares
    machines = _Classical(losses[0].point)
    at_once = max(_MOST_ENTRIES // len(machines.units) ** 2, 1)
    for first in range(0, len(rows), at_once):
        chunk = rows[first : first + at_once]
        shares[chunk] = np.nan_to_num(_shares(machines, [losses[row] for row in chunk]), nan=_ALWAYS)
    is_unseen = case.settings.limits.dip_s < _SHORT_DIP_S or any(relay.bus for relay in case.relays)
    shares[[row for row in rows if is_unseen or losses[row].grid.islands]] = _ALWAYS
    return shares
