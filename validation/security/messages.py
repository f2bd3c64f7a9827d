"""The sentences that explain a status."""

from collections.abc import Iterable, Sequence

from ...scenarios.errors import listing
from ...scheduler.master import Shortfall
from ...scheduler.network.voltage import MW_PER_PU
from .criteria import QUANTITIES
from .use import Use
from .verdict import Status, Verdict

MODEL_NAMES = {"andes": "ANDES", "sfr": "the SFR model", "single-bus": "the single-bus model"}


def period_ranges(periods: Iterable[int]) -> str:
    """Such as "periods 1–4, 9"."""
    ordered = sorted(set(periods))
    runs: list[list[int]] = []
    for period in ordered:
        if runs and period == runs[-1][-1] + 1:
            runs[-1].append(period)
        else:
            runs.append([period])
    text = listing((f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs), most=12)
    return f"periods {text}" if len(ordered) > 1 else f"period {text}"


def place(verdict: Verdict, several_areas: bool) -> str:
    text = f"Period {verdict.period}, event {verdict.event}"
    return f"{text}, area {verdict.area}" if several_areas else text


def name_limit(limit: str, element: str, event: str) -> str:
    """Such as "nadir limit of system under event HVDC1"."""
    return f"{limit} limit of {element} under event {event}" if event else f"{limit} limit of {element}"


def describe_use(use: Use) -> str:
    """Why it is a violation."""
    if use.share > 1:
        return use.text
    left = f"{max(100 * (1 - use.share), 0):.1f}%, less than the margin of {100 * (1 - use.usable):g}%"
    return f"{QUANTITIES[use.limit].format(use.value)} against a limit of {use.bound:g} leaves {left}"


def describe_tightest(verdict: Verdict) -> str:
    """Such as "nadir 49.250 Hz against a limit of 49.2"."""
    if verdict.tightest_limit not in QUANTITIES:
        return verdict.cause or verdict.verdict
    value = QUANTITIES[verdict.tightest_limit].format(verdict.tightest_value)
    return f"{value} against a limit of {verdict.tightest_bound:g}"


def shortfall_amount(shortfall: Shortfall) -> tuple[float, str]:
    """Its size in the limit's own terms. For a frequency limit that is the MW by which the event is too large."""
    if shortfall.cut.limit == "voltage":
        return shortfall.mw / MW_PER_PU, "pu"
    if shortfall.cut.limit.endswith("energy"):
        return shortfall.mw, "MWh"
    return shortfall.mw, "units" if shortfall.cut.limit in ("machines", "power flow") else "MW"


def describe_shortfalls(shortfalls: Sequence[Shortfall]) -> list[str]:
    """One line for each limit at fault."""
    groups: dict[tuple[str, str, str, bool], list[Shortfall]] = {}
    for shortfall in shortfalls:
        cut = shortfall.cut
        groups.setdefault((cut.limit, cut.element, cut.event, shortfall.mw > 0), []).append(shortfall)
    lines = []
    for (limit, element, event, short), group in groups.items():
        amount, unit = max((shortfall_amount(shortfall) for shortfall in group), key=lambda pair: abs(pair[0]))
        what = f"The {name_limit(limit, element, event)} is missed by"
        if limit == "balance":
            what = f"Area {element} " + ("lacks" if short else "has a surplus of")
        elif limit == "reserve":
            what = f"Reserve {element} lacks"
        elif limit == "service":
            what = f"Service {element} lacks"
        lines.append(f"{what} up to {abs(amount):.4g} {unit} in {period_ranges(s.cut.period for s in group)}.")
    return lines


def describe_verdicts(verdicts: Sequence[Verdict], model: str) -> tuple[Status, str]:
    """(Status, message) of a schedule with these verdicts."""
    verbs: dict[Status, str] = {"insecure": "A limit is violated", "unverified": "Nothing is proved"}
    for status, verb in verbs.items():
        if found := [verdict for verdict in verdicts if verdict.verdict == status]:
            worst = min(found, key=lambda verdict: verdict.margin_pct if verdict.margin_pct < 0 else 0)
            where = period_ranges(verdict.period for verdict in found)
            return status, f"{verb} in {where}. Period {worst.period}, {worst.event}: {worst.cause}."
    if not any(
        verdict.verdict == "secure" and verdict.event != "undisturbed" and verdict.model == model
        for verdict in verdicts
    ):
        return "unverified", "No event finds any power to lose in any period, so nothing is proved."
    unseen = "" if model == "andes" else " It does not see loading, voltage, damping or synchronism after an event."
    return "secure", f"Every period survives every event in {MODEL_NAMES[model]}.{unseen}"
