"""The load that relays may shed."""

from collections.abc import Iterable, Mapping, Sequence

from ....dynamics.events.contingency import apply_event
from ....scenarios.errors import listing
from ....scenarios.schema.derived.events import branch_faults
from ..cuts.frequency import FrequencyCuts
from ..use import ROUNDING, Use
from .base import AreaRun, Criterion

#: The share used of an allowance of nothing.
_NONE_ALLOWED = 2.0
_MOST_OPERATIONS = 6
_DEEDS = {
    "shed_load": "{share}the load of bus {name} is shed",
    "unit_trip": "{name} trips",
    "plant_trip": "{share}{name} trips",
    "hvdc_block": "{name} blocks",
    "commutation_failure": "{name} fails to commutate",
    "pause": "{name} blocks for a while",
    "restart": "{name} restarts",
}


class Shedding(Criterion):
    limit = "shedding"
    rule = "Relays shed no more than `max_shed_mw`."
    quantity = "load shed {:.1f} MW"
    columns = {
        "shed_mw": "The load that the relays which picked up shed, and that open branches cut off.",
        "tripped_mw": "The generation that they trip, and the infeeds that block by themselves.",
    }
    # A stage that must not act is one more limit on the nadir.
    cuts = FrequencyCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {
            "shed_mw": float(run.response.shed_mw[run.area] + run.contingency.grid.cut_off_mw[run.area]),
            "tripped_mw": float(run.response.tripped_mw[run.area]),
        }

    def judge(self, run: AreaRun) -> Iterable[Use]:
        shed_mw, allowed_mw = self.measure(run)["shed_mw"], run.limits.max_shed_mw
        if run.contingency.event.name in branch_faults(run.case):
            # As in planning standards, the load that hangs on a faulted branch goes with it.
            shed_mw = float(run.response.shed_mw[run.area])
        verb = "shed or cut off" if run.contingency.grid.cut_off_mw[run.area] else "shed"
        if shed_mw > allowed_mw + ROUNDING:
            share = shed_mw / allowed_mw if allowed_mw else _NONE_ALLOWED
            text = f"{shed_mw:.1f} MW of load is {verb}, above {allowed_mw:g}"
            yield Use(self.limit, share, shed_mw, allowed_mw, text)

    def still_moving(self, run: AreaRun) -> Iterable[str]:
        pending = run.trace("pending_relays")
        if pending is not None and pending[run.area]:
            yield "a relay has picked up, and has yet to act"
        restarts = run.trace("pending_restarts")
        if restarts is not None and restarts[run.area]:
            yield "a link has yet to restart"

    def notes(self, runs: Sequence[AreaRun]) -> Iterable[str]:
        if not runs or not (faults := branch_faults(runs[0].case)):
            return
        point = runs[0].contingency.point
        grids = [apply_event(point, event).grid for event in faults.values()]
        radial = {point.case.branches[grid.openings[0].branch].name for grid in grids if grid.cut_off_mw.any()}
        if radial:
            yield f"A fault on these branches cuts load off, which does not count as shed: {listing(sorted(radial))}."

    def remarks(self, run: AreaRun) -> Iterable[str]:
        """What protection did, in any area, since a link carries it to others."""
        operations = () if run.response._network is None else run.response._network.operations
        for each in operations[:_MOST_OPERATIONS]:
            share = "" if each.fraction == 1 else f"{each.fraction:.0%} of "
            yield f"at {each.time_s:.2f} s {_DEEDS[each.kind].format(share=share, name=each.element)}: {each.cause}"
        if len(operations) > _MOST_OPERATIONS:
            yield f"protection acts {len(operations) - _MOST_OPERATIONS} more times"
