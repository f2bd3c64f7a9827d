"""How far the voltages that a power flow holds really move, since an exciter's gain is finite."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....dynamics.events.contingency import Contingency
from ....scenarios.arrays import Complexes, Flags, Floats
from ....scenarios.case import Case
from ....scenarios.schema.equipment import Unit

#: A unit's own exciter is counted on for this share of its gain, which the exciter's saturation lowers.
_OWN_SHARE = 0.5


def _mva_per_pu(case: Case, unit: Unit) -> float:
    """The change of its output that moves its voltage by one per unit."""
    machine = case.machine(unit)
    gain = machine.exciter_gain
    if (own := case.own_models.get((unit.name, "exciter"))) is not None:
        parameters = dict(own.parameters)
        gain = _OWN_SHARE * parameters.get("KA", parameters.get("K", gain))
    return unit.rating_mva * max(gain, 1.0) / machine.xd_pu


def _spread(laplacian: sparse.csr_array, is_held: Flags, at_units: Floats) -> Floats:
    """Each bus with no unit on follows those around it."""
    free, by_bus = np.flatnonzero(~is_held), at_units.copy()
    if len(free):
        # The leak is for an area that has lost its last unit.
        among_free = laplacian[free][:, free] + 1e-9 * sparse.eye_array(len(free))
        by_bus[free] = splu(among_free.tocsc()).solve(-laplacian[free] @ at_units)
    return by_bus


def exciter_droop_pu(losses: Sequence[Contingency], taken_mva: Complexes) -> Floats:
    """By bus, then by loss. `taken_mva` is what each bus's remaining units add to their output."""
    point = losses[0].point
    by_unit = point.unit_on * [_mva_per_pu(point.case, unit) for unit in point.case.units]
    droop_pu, is_held = np.zeros(taken_mva.shape), np.zeros(taken_mva.shape, dtype=bool)
    for column, loss in enumerate(losses):
        left = by_unit.copy()
        left[list(loss.trips_s)] = 0
        by_bus = point.units_by_bus(left)
        held = is_held[:, column] = by_bus > 0
        droop_pu[held, column] = np.nan_to_num(abs(taken_mva[held, column])) / by_bus[held]
    coupling = abs(point.case.network.series_admittance).tocsr()
    laplacian = (sparse.diags_array(coupling.sum(axis=1)) - coupling).tocsr()
    patterns, pattern_of = np.unique(is_held, axis=1, return_inverse=True)
    for number, held in enumerate(patterns.T):
        alike = pattern_of.ravel() == number
        droop_pu[:, alike] = _spread(laplacian, held, droop_pu[:, alike])
    return droop_pu
