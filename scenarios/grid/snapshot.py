"""A case's own operating point: the commitment and dispatch that its source file was saved with."""

import numpy as np

from ..case import Case
from ..errors import InputError, listing
from ..schedule import Schedule
from ..schema.converters import Plant
from ..schema.equipment import Unit
from ..schema.requirements import Profile

_OFF = "out of service"


def _is_on(unit: Unit) -> bool:
    return (unit.initial_status_h or 1) > 0 or unit.must_run


def own_schedule(case: Case, complete: bool = True) -> Schedule:
    """Each element at its `p_set_mw`, or a plant at its forecast. Unless `complete`, one with none is at 0."""
    on, p_mw = np.ones(case.p_max_mw.shape), np.zeros(case.p_max_mw.shape)
    unset = []
    for row, element in enumerate(case.elements):
        if isinstance(element, Unit):
            on[row] = _is_on(element) & case.available[row]
        if isinstance(element, Plant):
            p_mw[row] = np.minimum(case.p_max_mw[row], np.inf if element.p_set_mw is None else element.p_set_mw)
        elif (set_mw := getattr(element, "p_set_mw", 0.0)) is not None:
            p_mw[row] = set_mw * on[row]
        elif on[row].any():
            unset.append(element.name)
    if unset and complete:
        problem = f"the case has no operating point of its own for {listing(unset)}"
        raise InputError(problem, "Give a schedule, or fill p_set_mw.", field="p_set_mw")
    return Schedule.of(case, on, p_mw)


def _fixed(unit: Unit) -> Unit:
    """Free of its ramps and its past, and either on or unavailable."""
    free = dict.fromkeys(("ramp_mw_per_h", "ramp_down_mw_per_h", "initial_p_mw", "initial_status_h"))
    free |= dict.fromkeys(("run_up_mw_per_h", "run_down_mw_per_h"))
    if _is_on(unit):
        return unit.replace(**free, must_run=True)
    return unit.replace(**free, must_run=True, p_max_profile=_OFF)


def snapshot(case: Case) -> Case:
    """Period 1 as one hour with its commitment fixed, free of ramps, reserves and every other period."""
    units = [_fixed(unit) for unit in case.units]
    profiles = [profile.replace(values=profile.values[:1]) for profile in case.profiles if profile.name != _OFF]
    own = case.settings
    settings = own.replace(
        periods=1, period_minutes=60, capacity_sigmas=None, all_outages=False, secondary_minutes=None, load_centre=None
    )
    notes = []
    if case.periods > 1:
        notes.append("Only period 1 is solved.")
    if case.reserves or case.studied_outages or own.capacity_sigmas or own.secondary_minutes or own.load_centre:
        notes.append("Reserves and security checks do not apply to it.")
    if case.energy_limits or case.services:
        notes.append("Energy limits and services do not apply to it.")
    return case.replace(
        settings=settings,
        units=units,
        links=[link.replace(initial_p_mw=None) for link in case.links],
        stores=[store.replace(initial_energy_mwh=0, final_energy_mwh=0) for store in case.stores],
        profiles=[*profiles, Profile(name=_OFF, values=(0,))],
        reserves=(),
        outages=(),
        energy_limits=(),
        services=(),
        offers=(),
        notes=(*case.notes, *notes),
    )
