"""What changed between two results."""

from collections.abc import Sequence

from ...validation.regression.comparison import Comparison
from ...validation.regression.pairs import VerdictPair
from ..terminal import MOST_ROWS, bullets, number, say, table

#: A smaller change would print as zero.
_LEAST_CHANGE_PCT = 0.05
_MOST_MARGINS = 10


def _row(pair: VerdictPair) -> list[object]:
    verdict = pair.latest
    return [
        verdict.period,
        verdict.event,
        verdict.area,
        verdict.verdict,
        verdict.tightest_limit,
        number(verdict.margin_pct, 1),
        f"{pair.margin_change_pct:+.1f}",
    ]


def _show_margins(pairs: Sequence[VerdictPair]) -> None:
    moved = [pair for pair in pairs if abs(pair.margin_change_pct) >= _LEAST_CHANGE_PCT]
    if moved:
        moved.sort(key=lambda pair: pair.margin_change_pct)
        say(f"The margin changed in {len(moved)} runs. From the largest fall:", "bold")
        rows = [_row(pair) for pair in moved[:_MOST_MARGINS]]
        table(["Period", "Event", "Area", "Verdict", "Limit", "Margin, %", "Change"], rows, text_columns=5)


def show_comparison(comparison: Comparison) -> None:
    bullets("Changes", comparison.changes)
    _show_margins(comparison._pairs)
    bullets("Regressions", comparison.regressions, most=MOST_ROWS, rest="; --junit lists all")
    if comparison.worse:
        say(f"WORSE: {len(comparison.regressions)} regressions.", "bold red")
    else:
        say("NOT WORSE.", "bold green")
