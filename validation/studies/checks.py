"""Which checks a study runs, from its case and options."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from ...dynamics.reduced.sfr import SfrModel
from ...dynamics.reduced.single_bus import SingleBusModel
from ...scenarios.case import Case
from ...scenarios.errors import InputError, listing
from ...scenarios.schema.derived.converter_models import detailed_names
from ...scheduler.master import ContradictionError, Master, OutOfTimeError
from ...scheduler.model.formulation import Losses
from ...scheduler.network.converter_currents import ConverterCurrentCheck
from ...scheduler.network.flows import AcFlowCheck, dc_flow_cuts, machine_cuts
from ...scheduler.network.voltage_margin import VoltageMarginCheck
from ...scheduler.planner import Check, Planner
from ..options import Clock, Options
from ..security.criteria import CRITERIA
from ..security.cuts.base import CutMaker
from ..security.cuts.frequency import FrequencyCuts
from ..security.cuts.piecewise import PiecewiseCheck
from ..security.cuts.primary import primary_regulation_cuts
from ..security.examiner import SteadyCheck

if TYPE_CHECKING:
    from ...scheduler.network.acdc.equations import Equations
    from ...scheduler.network.acdc.outages import OutageCheck, SecondaryCheck
    from ...scheduler.network.acdc.power_flow import DcSideCheck

#: Branches times periods, above which the lower bound's cones are refined only a few times.
_SMALL_NETWORK = 1500


class StudyChecks:
    """CasADi is imported, and its equations are built, only if some check needs them."""

    def __init__(self, case: Case, options: Options, clock: Clock) -> None:
        self.case, self.options, self.clock = case, options, clock
        self.network = options.network or ("ac" if case.terminals else "dc")
        if self.network == "dc" and case.terminals:
            raise InputError("a DC grid needs its voltages", "Use ac, soc or none.", where="options", field="network")
        #: Those of the criteria, once there is a planner.
        self.cut_makers: list[CutMaker] = []
        self._notes: list[str] = []

    @cached_property
    def equations(self) -> "Equations":
        from ...scheduler.network.acdc.equations import Equations

        return Equations(self.case)

    @cached_property
    def _loss_checks(self) -> "list[OutageCheck | SecondaryCheck]":
        if not self.case.studied_outages and not self.case.settings.secondary_minutes:
            return []
        from ...scheduler.network.acdc.outages import OutageCheck, SecondaryCheck

        checks: list[OutageCheck | SecondaryCheck] = []
        if self.case.studied_outages:
            checks.append(OutageCheck(self.equations))
        if self.case.settings.secondary_minutes:
            checks.append(SecondaryCheck(self.equations))
        return checks

    @cached_property
    def _security_checks(self) -> "list[OutageCheck | SecondaryCheck | VoltageMarginCheck]":
        if self.case.settings.load_centre:
            return [*self._loss_checks, VoltageMarginCheck(self.case)]
        return [*self._loss_checks]

    @cached_property
    def dc_side(self) -> "DcSideCheck | None":
        if not self.case.terminals:
            return None
        from ...scheduler.network.acdc.power_flow import DcSideCheck

        return DcSideCheck(self.equations)

    @property
    def steady_checks(self) -> list[SteadyCheck]:
        """What a finished schedule must pass besides its events."""
        return [*self._security_checks] if self.dc_side is None else [self.dc_side, *self._security_checks]

    @property
    def notes(self) -> tuple[str, ...]:
        islanded = [f"{name} ({mw:.1f} MW)" for check in self._loss_checks for name, mw in check.islanded_mw.items()]
        if islanded:
            return (*self._notes, f"These outages cut load off, which no schedule prevents: {listing(islanded)}.")
        return tuple(self._notes)

    def _event_checks(self, for_andes: bool) -> tuple[list[Check], list[Check]]:
        """The criteria's sources of cuts: the quick ones, and the slow ones that follow ANDES."""
        options = self.options
        if options.nadir_cuts != "tangent" and options.frequency != "sfr":
            problem = f"{options.nadir_cuts} cuts are planes of the SFR model"
            raise InputError(problem, "Add --frequency sfr.", where="options", field="nadir_cuts")
        if options.frequency in (None, "none"):
            return [], []
        if options.frequency == "settled":
            return [primary_regulation_cuts], []
        model = SfrModel() if options.frequency == "sfr" else SingleBusModel()
        kinds = dict.fromkeys(criterion.cuts for criterion in CRITERIA if criterion.cuts is not None)
        self.cut_makers = [kind(self.case, model) for kind in kinds if for_andes or not kind.needs_andes]
        quick: list[Check] = []
        slow: list[Check] = []
        for maker in self.cut_makers:
            if isinstance(maker, FrequencyCuts) and options.nadir_cuts != "tangent":
                quick.append(PiecewiseCheck(self.case, options.pieces, options.nadir_cuts == "one-shot", maker))
            elif maker.needs_andes:
                slow.append(maker)
            else:
                quick.append(maker)
        return quick, slow

    def planner(self, for_andes: bool) -> Planner:
        """ANDES judges the AC network, so `for_andes` adds its losses and limits to any network model."""
        case, network = self.case, self.network
        quick, slow = self._event_checks(for_andes)
        checks: list[Check] = [dc_flow_cuts] if network == "dc" else []
        losses: Losses = "given"
        if network == "soc":
            losses = "cones and loops" if self.options.loop_constraint else "cones"
        complete = None
        if network == "ac" or (for_andes and (network == "soc" or case.terminals)):
            from ...scheduler.network.acdc.feasibility import AcCheck

            exact = AcCheck(self.equations, for_events=for_andes)
            checks = [exact, machine_cuts] if for_andes else [exact]
            self._notes += exact.notes
            complete, losses = exact.complete, "from cuts"
        elif network == "dc" or for_andes:
            checks.append(AcFlowCheck(case, limits=for_andes or self.options.ac_limits))
        if detailed_names(case):
            checks.append(ConverterCurrentCheck(for_andes or network in ("dc", "ac"), with_response=bool(quick)))
        if for_andes and network in ("none", "soc"):
            self._notes.append("ANDES simulates the AC network, so its exact losses and limits were used instead.")
        if network != "none" or for_andes:
            slow = [*self._security_checks, *slow]
        elif self._security_checks:
            names = listing(check.name for check in self._security_checks)
            self._notes.append(f"With no network, these were not checked: {names}.")
        if network == "none" and not for_andes and case.interfaces:
            self._notes.append("With no network, the interfaces' limits were not checked.")
        master = Master(case, bool(quick), self.clock.deadline, losses)
        return Planner(master, [*checks, *quick], slow, complete, self.clock.say)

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
