"""How far the rotors swing apart, and what becomes of the parts that an event leaves."""

from collections.abc import Iterable, Mapping
from math import degrees, isfinite

from ....scenarios.errors import listing
from ..cuts.faults import FaultCuts
from .base import AreaRun, Criterion

LONGEST_FAULT_S = 1.0


class Synchronism(Criterion):
    limit = "synchronism"
    rule = "No two rotors of an island swing 180° further apart than they started."
    columns = {
        "swing_deg": "The most by which two rotors of an island swung further apart than they started.",
        "critical_clearing_s": "With the option `clearing_time`: the longest that the event's first fault may last "
        f"without a loss of synchronism, to 1 ms. {LONGEST_FAULT_S:g} stands for that or more.",
    }
    cuts = FaultCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        if (swing_rad := run.trace("widest_swing_rad")) is None:
            return {}
        return {"swing_deg": degrees(swing_rad[run.contingency.grid.part_area == run.area].max())}

    def breakdowns(self, run: AreaRun) -> Iterable[str]:
        away_s = run.trace("run_away_s")
        if away_s is not None and isfinite(away_s[run.area]):
            yield f"the frequency ran away at {away_s[run.area]:.2f} s"

    def remarks(self, run: AreaRun) -> Iterable[str]:
        case, away_s = run.case, run.trace("run_away_s")
        for area, time_s in enumerate(() if away_s is None else away_s.tolist()):
            if area != run.area and isfinite(time_s):
                name = case.network.areas[area]
                yield f"area {name} ran away at {time_s:.2f} s, and is taken to go on feeding its links"
        islands = [each for each in run.contingency.grid.islands if case.network.branch_area[each.branch] == run.area]
        for island, deviation_hz in zip(islands, run.deviations_hz[1:], strict=False):
            low_hz, high_hz = (run.limits.nominal_hz + each for each in (deviation_hz.min(), deviation_hz.max()))
            buses = listing((case.buses[bus].name for bus in island.cut_off), 3)
            yield f"the island of bus {buses} runs between {low_hz:.3f} and {high_hz:.3f} Hz"
