"""Why a run may not be believed."""

import numpy as np

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import Response
from ...scenarios.errors import listing

ACCEPT = "accept that with --set accept_substitutes=true"
#: Seconds of a terminal's rating. A DC grid's braking resistors take about this much, which covers a cleared fault.
_BRAKED_S = 1.0


def why_it_proves_nothing(contingency: Contingency, response: Response) -> str:
    """Empty for a run that reached its end, with numbers, and lost the power that it should."""
    if response.failure:
        return response.failure
    if not len(response.time_s) or response.time_s[-1] < contingency.duration_s - 1e-6:
        return "the simulation ended early"
    has_voltages = response.voltage_pu is None or np.isfinite(response.voltage_pu).all()
    if not np.isfinite(response.deviation_hz).all() or not has_voltages:
        return "the simulation returned values that are not numbers"
    if not np.allclose(response.lost_mw, contingency.intended_loss_mw, rtol=0.02, atol=0.1):
        return "the simulation did not lose the power that the event should"
    if response._network is not None and not (response._network.traces["fault_depth_pu"] > 0).all():
        return "the fault did not lower the voltage of its bus"
    if response._network is not None:
        shortfalls_s = response._network.traces["terminal_shortfall_s"]
        for terminal, missed_s in zip(contingency.point.case.terminals, shortfalls_s, strict=True):
            if missed_s > _BRAKED_S:
                return (
                    f"terminal {terminal.name} fell short of its order by {missed_s:.1f} s of its rating, which the "
                    "DC grid's other terminals do not follow in the simulation; raise its current_max_pu, or study "
                    "its block"
                )
    return ""


def stand_ins_of(contingency: Contingency, response: Response) -> str:
    """What took part in a run in place of the case's own data, unless the case accepts that."""
    case, found = contingency.point.case, []
    units = [unit for i, unit in enumerate(case.units) if unit.unsupported_model and contingency.involves(i)]
    if units:
        names = listing((f"{unit.name} ({unit.unsupported_model})" for unit in units), 3)
        found.append(f"stand-ins are simulated for {names}")
    limits = response._network.moved_limits if response._network is not None else ()
    if moved := [str(limit) for limit in limits if contingency.involves(case.position[limit.unit])]:
        found.append(f"the operating point lies beyond {listing(moved, 3)}, so the run had to widen these limits")
    if not found or case.settings.accept_substitutes:
        return ""
    return f"{'; '.join(found)}; correct the data, or {ACCEPT}"
