"""A schedule's AC power flows as the results of a network's buses, branches and generators."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...arrays import Complexes
from ...errors import listing
from ...grid.operating_point import OperatingPoint
from .layout import Layout
from .matching import Matching
from .network import Network, Results


def _entering_mva(point: OperatingPoint, voltage_pu: Complexes) -> Complexes:
    """By end and branch: what enters it at `from_bus`, and at `to_bus`."""
    grid = point.network
    ends = zip((grid.from_bus, grid.to_bus), grid.branch_admittances, strict=True)
    entering_pu = [voltage_pu[bus] * np.conj(admittance @ voltage_pu) for bus, admittance in ends]
    return (grid.base_mva * np.array(entering_pu)).astype(complex)


def flow_results(
    network: Network, layout: Layout, matching: Matching, points: Sequence[OperatingPoint], notes: list[str]
) -> Results:
    """Over the case's periods. There are none unless the case has the network's buses and every period a solution."""
    case, flows = points[0].case, [point.flow for point in points if point.flow is not None]
    if unsolved := [point.period for point in points if point.flow is None]:
        notes.append(f"The power flow has no solution in period {listing(unsolved)}, so no flows are written.")
        return {}
    branches = {layout.names[branch]: branch for branch in network.active("lines", "transformers")}
    same_branches = all(
        row.name in branches and {row.from_bus, row.to_bus} == set(branches[row.name].ports.values())
        for row in case.branches
    )
    if not same_branches or not case.network.position.keys() <= network.tables["buses"].keys():
        notes.append("The case's buses and branches are not the network's, so no flows are written.")
        return {}
    results: Results = defaultdict(dict)
    voltage_pu = np.array([flow.voltage_pu for flow in flows])
    for column, bus in enumerate(case.buses):
        results["buses", "v_mag_pu"][bus.name] = abs(voltage_pu[:, column]).astype(float)
        results["buses", "v_ang"][bus.name] = np.angle(voltage_pu[:, column])
    entering_mva = np.array([_entering_mva(*pair) for pair in zip(points, voltage_pu, strict=True)])
    for column, row in enumerate(case.branches):
        branch = branches[row.name]
        for end, bus in enumerate((row.from_bus, row.to_bus)):
            port = 0 if bus == branch.text("bus0") else 1
            results[branch.kind, f"p{port}"][branch.name] = entering_mva[:, end, column].real
            results[branch.kind, f"q{port}"][branch.name] = entering_mva[:, end, column].imag
    q_mvar = np.array([point.unit_q_mvar(flow) for point, flow in zip(points, flows, strict=True)])
    for component, element in matching.injections.items():
        row = case.position[element.name]
        own_mvar = q_mvar[:, row] if row < len(case.units) else np.full(len(points), getattr(element, "q_set_mvar", 0))
        results[component.kind, "q"][component.name] = own_mvar / (component.number("sign") or 1)
    losses_mw = max(
        float(point.injection_mw.sum() + flow.imbalance_mw.sum()) for point, flow in zip(points, flows, strict=True)
    )
    if losses_mw > 0.01:
        notes.append(
            f"The dispatch covers the AC losses, of up to {losses_mw:.1f} MW. PyPSA's lpf has none, so its slack gives "
            "that much less."
        )
    return results
