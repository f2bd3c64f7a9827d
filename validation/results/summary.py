"""The content of `summary.json`."""

import platform
from collections import Counter
from dataclasses import asdict
from hashlib import sha256
from importlib.metadata import version
from math import isfinite
from typing import Any

from ...scenarios.versions import RESULT
from ..security.messages import describe_shortfalls, shortfall_amount
from .data import ResultData


def versions() -> dict[str, str]:
    packages = ("ridethrough", "andes", "pyomo", "highspy", "casadi", "numpy", "scipy", "numba")
    return {package: version(package) for package in packages} | {"python": platform.python_version()}


def without_nan(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def _scope(result: ResultData) -> dict[str, object] | None:
    if (scope := result._scope) is None:
        return None
    outcomes = Counter(loss.outcome for loss in scope.screened)
    return {
        "losses_screened": len(scope.screened),
        "losses_simulated": outcomes["simulated"],
        "losses_passed": outcomes["passed"],
        "screened_events": [event.name for event in result.case.screened_events],
        "assumed_inertia_pct": scope.assumed_inertia_pct,
        "assumed_response_pct": scope.assumed_response_pct,
        "not_studied": scope.not_studied,
        "unsurvivable": scope.unsurvivable,
        "sentences": scope.sentences,
    }


def summarise(result: ResultData) -> dict[str, object]:
    case, options, schedule = result.case, result.options, result.schedule
    inputs = [result.command, case.digest, options.model_dump_json(exclude={"workers"})]
    if schedule is not None and result.command == "validate":
        inputs.append(schedule.digest)
    shortfalls = []
    for shortfall in result.shortfalls:
        cut, (amount, unit) = shortfall.cut, shortfall_amount(shortfall)
        reason = {"period": cut.period, "limit": cut.limit, "element": cut.element, "event": cut.event}
        shortfalls.append(reason | {"shortfall": amount, "unit": unit})
    start, tightest = case.settings.start, result.tightest
    return without_nan(
        {
            "format_version": RESULT.version,
            "command": result.command,
            "status": result.status,
            "message": result.message,
            "case": case.name,
            "start": None if start is None else start.isoformat(),
            "periods": case.periods,
            "period_minutes": case.settings.period_minutes,
            "model": None if result.command in ("schedule", "opf") else options.model,
            "cost": result.cost,
            "security_cost": result.security_cost,
            "gap": result.gap,
            "lower_bound": result.lower_bound,
            "cone_slack_mva": result.cone_slack_mva,
            "rounds": len(result.rounds),
            "insecure_periods": result.insecure_periods,
            "unverified_periods": result.unverified_periods,
            "infeasible_periods": sorted({shortfall.cut.period for shortfall in result.shortfalls}),
            "tightest": None if tightest is None else asdict(tightest),
            "lowest_nadir_hz": min((v.nadir_hz for v in result.verdicts if isfinite(v.nadir_hz)), default=None),
            "scope": _scope(result),
            "survivable_loss_mw": {link: mw.round(2).tolist() for link, mw in result.survivable_loss_mw.items()},
            "causes": describe_shortfalls(result.shortfalls),
            "shortfalls": shortfalls,
            "breaches": [str(breach) for breach in result.breaches],
            "changes": None if result.changes is None else [asdict(change) for change in result.changes],
            "round_history": [asdict(each) for each in result.rounds],
            "assumptions": result.assumptions,
            "limits": case.settings.limits.model_dump(),
            "options": options.model_dump(),
            "versions": versions(),
            "input_hash": sha256("\n".join(inputs).encode()).hexdigest(),
            "schedule_hash": None if schedule is None else schedule.digest,
            "timings_s": dict(result.timings_s),
        }
    )
