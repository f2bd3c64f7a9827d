"""What a worker calls to run a study, or to judge one that was scheduled in parts."""

from collections.abc import Mapping
from dataclasses import replace

from ....dynamics.andes.model import WORKER_DIED
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schedule import Schedule
from ...analysis.details import with_details
from ...analysis.security_cost import with_security_cost
from ...options import Clock, options_for
from ...results.folder import result_files
from ...results.result import Result
from ...results.tables import result_tables
from ...studies.checks import StudyChecks
from ...studies.completion import SOLVED, unless_refused, with_schedule
from ...studies.schedule import schedule
from ...studies.secure import secure
from ...studies.validate import validate
from ..execution.jobs import CUT_SHORT, Files


def _files(result: Result, report: bool) -> Files:
    dataset = result.to_dataset()
    files = result_files(dataset, result_tables(result), report)
    died = any(WORKER_DIED in verdict.cause for verdict in result.verdicts)
    if result.status == "unverified" and (died or result.options.time_limit_s is not None):
        files[CUT_SHORT] = b""
    return files


def run_study(case: Case, command: str, options: Mapping[str, object], given: Schedule | None, report: bool) -> Files:
    if command == "validate":
        assert given is not None
        result = validate(case, given, progress=None, **options)
    elif command == "secure":
        result = secure(case, repair=given, progress=None, **options)
    else:
        result = schedule(case, progress=None, **options)
    return _files(result, report)


def conclude(
    case: Case, command: str, options: Mapping[str, object], whole: Schedule, unsecured: Schedule | None
) -> Result:
    """The joined schedule is checked, and after `secure` simulated, afresh and as a whole."""
    chosen = options_for(command, options)
    network = StudyChecks(case, chosen, Clock(None, None)).network
    chosen = chosen.replace(network=network)
    if command == "secure":
        result = replace(validate(case, whole, **chosen.given()), command=command, options=chosen)
        if chosen.price_security:
            result = with_security_cost(result, unsecured)
        return unless_refused(result)
    points = tuple(OperatingPoint.of(case, whole, t + 1) for t in range(case.periods))
    result = Result(command, "solved", SOLVED, case, chosen, _points=points)
    return with_details(unless_refused(with_schedule(result, whole, dc_limits=network == "dc")))


def join_parts(
    case: Case, command: str, options: Mapping[str, object], whole: Schedule, unsecured: Schedule | None, report: bool
) -> Files:
    return _files(conclude(case, command, options, whole, unsecured), report)
