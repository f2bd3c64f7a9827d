"""Which checks a study runs, from its case and options."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from ...dynamics.reduced.sfr import SfrModel
from ...dynamics.reduced.single_bus import SingleBusModel
from ...scenarios.case import Case
from ...scenarios.cut import Violation
from ...scenarios.errors import InputError, listing
from ...scenarios.grid.operating_point import OperatingPoint
from ...scheduler.master import ContradictionError, Master, OutOfTimeError
from ...scheduler.model.formulation import Losses
from ...scheduler.network.flows import AcFlowCheck, dc_flow_cuts, machine_cuts
from ...scheduler.network.voltage_margin import VoltageMarginCheck
from ...scheduler.planner import Check, Planner
from ..options import Clock, Options
from ..security.cuts.frequency import FrequencyCheck
from ..security.cuts.piecewise import PiecewiseCheck
from ..security.cuts.post_event import PostEventCheck
from ..security.cuts.primary import primary_regulation_cuts

if TYPE_CHECKING:
    from ...scheduler.network.acdc.equations import Equations
    from ...scheduler.network.acdc.outages import OutageCheck, SecondaryCheck
    from ...scheduler.network.acdc.power_flow import DcSideCheck

#: Branches times periods, above which the lower bound's cones are refined only a few times.
_SMALL_NETWORK = 1500


class SteadyCheck(Protocol):
    name: str

    def violations(self, point: OperatingPoint) -> Iterator[Violation]: ...


class StudyChecks:
    """CasADi is imported, and its equations are built, only if some check needs them."""

    def __init__(self, case: Case, options: Options, clock: Clock) -> None:
        self.case, self.options, self.clock = case, options, clock
        self.network = options.network or ("ac" if case.terminals else "dc")
        if self.network == "dc" and case.terminals:
            raise InputError("a DC grid needs its voltages", "Use ac, soc or none.", where="options", field="network")
        #: The checks that can learn from ANDES.
        self.learners: list[FrequencyCheck | PostEventCheck] = []
        self._notes: list[str] = []

    @cached_property
    def equations(self) -> "Equations":
        from ...scheduler.network.acdc.equations import Equations

        return Equations(self.case)

    @cached_property
    def _loss_checks(self) -> "list[OutageCheck | SecondaryCheck]":
        wanted = (self.case.studied_outages, self.case.settings.secondary_minutes)
        if not any(wanted):
            return []
        from ...scheduler.network.acdc.outages import OutageCheck, SecondaryCheck

        return [
            kind(self.equations) for kind, asked in zip((OutageCheck, SecondaryCheck), wanted, strict=True) if asked
        ]

    @cached_property
    def _security_checks(self) -> "list[OutageCheck | SecondaryCheck | VoltageMarginCheck]":
        return [*self._loss_checks, *([VoltageMarginCheck(self.case)] if self.case.settings.load_centre else [])]

    @cached_property
    def dc_side(self) -> "DcSideCheck | None":
        if not self.case.terminals:
            return None
        from ...scheduler.network.acdc.power_flow import DcSideCheck

        return DcSideCheck(self.equations)

    @property
    def steady_checks(self) -> list[SteadyCheck]:
        """What a finished schedule must pass besides its events."""
        return [*([self.dc_side] if self.dc_side else []), *self._security_checks]

    @property
    def notes(self) -> tuple[str, ...]:
        islanded = [f"{name} ({mw:.1f} MW)" for check in self._loss_checks for name, mw in check.islanded_mw.items()]
        return (
            *self._notes,
            *[f"These outages cut load off, which no schedule prevents: {listing(islanded)}."] * bool(islanded),
        )

    def _frequency_checks(self) -> list[Check]:
        options = self.options
        if options.nadir_cuts != "tangent" and options.frequency != "sfr":
            problem = f"{options.nadir_cuts} cuts are planes of the SFR model"
            raise InputError(problem, "Add --frequency sfr.", where="options", field="nadir_cuts")
        if options.frequency in (None, "none", "settled"):
            return [primary_regulation_cuts] if options.frequency == "settled" else []
        exact = FrequencyCheck(self.case, SfrModel() if options.frequency == "sfr" else SingleBusModel())
        self.learners.append(exact)
        if options.nadir_cuts == "tangent":
            return [exact]
        return [PiecewiseCheck(self.case, options.pieces, options.nadir_cuts == "one-shot", exact)]

    def planner(self, for_andes: bool) -> Planner:
        """ANDES judges the AC network, so `for_andes` adds its losses and limits to any network model."""
        case, network = self.case, self.network
        frequency = self._frequency_checks()
        checks: list[Check] = [dc_flow_cuts] if network == "dc" else []
        slow: list[Check] = []
        losses: Losses = "given" if network != "soc" else "cones and loops" if self.options.loop_constraint else "cones"
        complete = None
        if network == "ac" or (for_andes and (network == "soc" or case.terminals)):
            from ...scheduler.network.acdc.feasibility import AcCheck

            exact = AcCheck(self.equations)
            checks = [exact, machine_cuts] if for_andes else [exact]
            complete, losses = exact.complete, "from cuts"
        elif network == "dc" or for_andes:
            checks.append(AcFlowCheck(case, limits=for_andes or self.options.ac_limits))
        if for_andes and network in ("none", "soc"):
            self._notes.append("ANDES simulates the AC network, so its exact losses and limits were used instead.")
        if network != "none" or for_andes:
            slow += self._security_checks
        elif self._security_checks:
            self._notes.append(
                f"With no network, these were not checked: {listing(c.name for c in self._security_checks)}."
            )
        if for_andes:
            self.learners.append(after := PostEventCheck(case))
            slow.append(after)
        master = Master(case, bool(frequency), self.clock.deadline, losses)
        return Planner(master, [*checks, *frequency], slow, complete, self.clock.say)

    def lower_bound(self) -> float | None:
        """No schedule that meets the AC equations costs less than the cone model with a fractional commitment."""
        self.clock.say("bounding the cost from below")
        master, bound = Master(self.case, False, self.clock.deadline, "cones"), None
        with suppress(OutOfTimeError, ContradictionError):
            for _ in range(25 if len(self.case.branches) * self.case.periods <= _SMALL_NETWORK else 5):
                before, bound = bound or 0.0, master.relax().objective
                if bound - before < 2e-6 * abs(bound) or not master.refine():
                    break
        return bound
