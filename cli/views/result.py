"""The result of one study."""

from collections.abc import Sequence
from math import isfinite
from pathlib import Path

from ...validation.results.result import Result
from ...validation.security.criteria.synchronism import LONGEST_FAULT_S
from ...validation.security.messages import describe_shortfalls
from ...validation.security.verdict import Verdict
from ..terminal import MOST_ROWS, bullets, number, say, say_status, table

_TEXT_COLUMNS = ("Period", "Worst event", "Verdict", "Limit")
_NUMBER_COLUMNS = ("Margin\n%", "Lost\nMW", "Peak\nHz", "RoCoF\nHz/s", "Flow\n%")


def _row(verdict: Verdict, several_areas: bool) -> list[object]:
    peak_hz = verdict.zenith_hz if verdict.lost_mw < 0 else verdict.nadir_hz
    return [
        verdict.period,
        f"{verdict.event}, {verdict.area}" if several_areas else verdict.event,
        verdict.verdict,
        verdict.tightest_limit,
        number(verdict.margin_pct, 1),
        number(verdict.lost_mw, 0),
        number(peak_hz, 3),
        number(verdict.rocof_hz_per_s, 2),
        number(verdict.max_loading_pct, 0),
    ]


def _show_verdicts(verdicts: Sequence[Verdict]) -> None:
    """The worst event of each period and area."""
    worst: dict[tuple[int, str], Verdict] = {}
    for verdict in sorted(verdicts, key=lambda verdict: verdict.severity):
        worst.setdefault((verdict.period, verdict.area), verdict)
    shown = sorted(list(worst.values())[:MOST_ROWS], key=lambda verdict: (verdict.period, verdict.area))
    several_areas = len({verdict.area for verdict in verdicts}) > 1
    rows = [_row(verdict, several_areas) for verdict in shown]
    table([*_TEXT_COLUMNS, *_NUMBER_COLUMNS], rows, text_columns=len(_TEXT_COLUMNS))
    if len(worst) > MOST_ROWS:
        say(f"These are the worst {MOST_ROWS}; verdicts.csv has all.")


def _clearing_times(verdicts: Sequence[Verdict]) -> list[str]:
    """The shortest of each event, and the shortest of those first."""
    found = (verdict for verdict in verdicts if isfinite(verdict.critical_clearing_s))
    shortest: dict[str, Verdict] = {}
    for verdict in sorted(found, key=lambda verdict: verdict.critical_clearing_s):
        shortest.setdefault(verdict.event, verdict)
    return [f"{each.event}: {each.critical_clearing_s:.3f} s, in period {each.period}" for each in shortest.values()]


def _facts(result: Result) -> str:
    facts = []
    if result.cost is not None:
        facts.append(f"cost {result.cost:,.2f}")
    if result.security_cost is not None:
        facts.append(f"of which security {result.security_cost:,.2f}")
    if result.gap is not None:
        bound = "" if result.lower_bound is None else " to a true bound"
        facts.append(f"gap {result.gap:.2%}{bound}")
    if result.rounds:
        facts.append(f"rounds {len(result.rounds)}")
    facts.append(f"assumptions {len(result.assumptions)}")
    return ", ".join(facts).capitalize()


def show_result(result: Result, folder: Path) -> None:
    if result.verdicts:
        if result.status == "infeasible":
            say("The schedule that came closest:")
        _show_verdicts(result.verdicts)
    bullets(
        f"Critical clearing times, up to {LONGEST_FAULT_S:g} s",
        _clearing_times(result.verdicts),
        most=12,
        rest=", in verdicts.csv",
    )
    bullets("Limits at fault", describe_shortfalls(result.shortfalls), most=12)
    bullets("Scheduling rules broken", [str(breach) for breach in result.breaches], most=5)
    bullets("Notes", result.notes)
    say_status(result.status, result.message)
    say(f"{_facts(result)}. Report: {folder / 'report.html'}")
