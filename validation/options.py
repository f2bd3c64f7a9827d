"""How a study is run, as opposed to what is studied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from time import time
from typing import Literal

from ..scenarios.case import Case
from ..scenarios.errors import InputError
from ..scenarios.schema.record import Record, column, parse
from ..scheduler.search.commitment import Effort

Progress = Callable[[str], None]

_SMALL_CASE = 300
_LARGE_MODEL_ROWS = 30_000


class Options(Record):
    """Keyword arguments of the studies. On the command line, `--set` takes any of them."""

    network: Literal["none", "dc", "soc", "ac"] | None = column(
        "the scheduler's network model.",
        None,
        rule="dc; ac for `opf`, for a case with terminals, and where `secure` needs other voltage set points",
    )
    loop_constraint: bool = column("with `soc`: whether angles must add up around loops.", True)
    lower_bound: bool = column("with `ac`: whether the cone relaxation is solved for a true bound and gap.", True)
    ac_limits: bool = column("with `dc`: whether `schedule` also keeps the AC power flow within limits.", False)
    frequency: Literal["none", "settled", "sfr", "single-bus"] | None = column(
        "the model behind the frequency cuts.", None, rule="none for `schedule`, single-bus for `secure`"
    )
    nadir_cuts: Literal["tangent", "successive", "one-shot"] = column(
        "tangent planes, or with `sfr` the planes of Ye et al., added when violated or all at once.", "tangent"
    )
    pieces: int = column("the number of those planes' pieces.", 27, ge=1, le=1000)
    search_survivable: bool = column(
        "whether each link's largest survivable loss is found by simulation rather than estimated.", False
    )
    clearing_time: bool = column(
        "whether each fault's critical clearing time is found, by simulation.",
        False,
        exclude_if=lambda value: not value,
    )
    price_security: bool = column("whether `secure` also schedules with no events, to say what security costs.", True)
    model: Literal["sfr", "single-bus", "andes"] = column("the model that `validate` judges with.", "andes")
    gap: float | None = column(
        "the relative gap at which the search for a commitment stops.",
        None,
        rule=f"0.001, or 0.01 for a large case: above {_SMALL_CASE} decisions to run or regulate; 0.2 to repair one",
        ge=0,
        le=1,
    )
    node_limit: int | None = column(
        "the branch-and-bound nodes after which one search stops short of the gap.",
        None,
        rule=f"2000; for a large case with no `gap` given 50, or local searches only above {_LARGE_MODEL_ROWS:,} rows",
        ge=1,
    )
    time_limit_s: float | None = column("the wall time for the whole study.", None, rule="no limit", gt=0)
    max_rounds: int = column("the most schedules that `secure` simulates.", 15, ge=1)
    workers: int | None = column(
        "the processes that run ANDES.", None, rule="one for each core; 1 in a campaign", ge=1, le=1024
    )

    def effort(self, case: Case, repair: bool = False) -> Effort:
        decisions = sum((not unit.must_run) + (unit.regulation == "optional") for unit in case.units) * case.periods
        quick = self.gap is None and decisions > _SMALL_CASE
        gap = 0.001 if self.gap is None else self.gap
        if quick:
            # A repair's objective is mostly its changes, of which the relaxation sees few.
            gap = 0.2 if repair else 0.01
        if quick and self.node_limit is None:
            return Effort(gap, 50, _LARGE_MODEL_ROWS)
        return Effort(gap, self.node_limit or 2000)


def options_for(command: str, given: Mapping[str, object], where: str = "options") -> Options:
    """The given options, with those that a command sets by default."""
    defaults = {"schedule": {"frequency": "none"}, "secure": {"frequency": "single-bus"}, "opf": {"network": "ac"}}
    chosen = parse(Options, {**defaults.get(command, {}), **given}, where)
    if command == "secure" and chosen.model != "andes":
        raise InputError("`secure` always confirms in ANDES", "Leave it out.", where=where, field="model")
    if command == "secure" and chosen.frequency not in ("sfr", "single-bus"):
        raise InputError(
            "`secure` needs a model of the nadir", "Use sfr or single-bus.", where=where, field="frequency"
        )
    return chosen


@dataclass
class Clock:
    """One study's deadline, its time by stage, and its progress messages."""

    limit_s: float | None
    progress: Progress | None = None
    began: float = field(default_factory=time)
    simulation_s: float = 0.0

    @property
    def deadline(self) -> float:
        return self.began + (self.limit_s or inf)

    def say(self, message: str) -> None:
        if self.progress is not None:
            self.progress(message)

    def timings_s(self) -> dict[str, float]:
        total_s = time() - self.began
        parts = {"total": total_s, "simulation": self.simulation_s, "scheduling": total_s - self.simulation_s}
        return {name: round(seconds, 3) for name, seconds in parts.items()}
