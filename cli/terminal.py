"""Progress and tables for the terminal. Users' names are printed as plain text, never as markup."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from math import isnan
from pathlib import Path
from time import time
from typing import TYPE_CHECKING

from rich import box, console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from ..scenarios import Case
    from ..validation import CampaignResult, Comparison, Result, Verdict
    from ..validation.papers.findings import Reproduction

_STYLES = {"secure": "bold green", "solved": "bold green", "insecure": "bold red", "infeasible": "bold red"}
_MOST_ROWS = 48


class Console(console.Console):
    def on_broken_pipe(self) -> None:
        """Carry on unheard. Rich would exit with 1, which means "insecure"."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _plain(value: object, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "�", str(value)), style=style)


def say(text: str, style: str = "", error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True).print(_plain(text, style))


def progress(quiet: bool) -> Callable[[str], None] | None:
    began = time()
    return None if quiet else lambda message: say(f"{time() - began:6.1f} s  {message}", "dim", error=True)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns are text and the rest numbers."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        grid.add_column(_plain(column), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(_plain(cell, _STYLES.get(str(cell), "")) for cell in row))
    screen = Console()
    (screen if screen.is_terminal else Console(width=160)).print(grid)


def bullets(title: str, lines: Sequence[str], most: int | None = None, rest: str = ", in summary.json") -> None:
    if lines:
        say(title, "bold")
        for line in lines[:most]:
            say(f"  - {line}")
        if most is not None and len(lines) > most:
            say(f"  and {len(lines) - most} more{rest}")


def number(value: float | None, digits: int) -> str:
    return "–" if value is None or isnan(value) else f"{value:,.{digits}f}"


def _show_verdicts(verdicts: Sequence["Verdict"]) -> None:
    worst: dict[tuple[int, str], Verdict] = {}
    for verdict in sorted(verdicts, key=lambda verdict: verdict.severity):
        worst.setdefault((verdict.period, verdict.area), verdict)
    shown = sorted(list(worst.values())[:_MOST_ROWS], key=lambda verdict: (verdict.period, verdict.area))
    several = len({verdict.area for verdict in verdicts}) > 1
    rows = [
        [
            *(v.period, f"{v.event}, {v.area}" if several else v.event, v.verdict, v.tightest_limit),
            *(number(v.margin_pct, 1), number(v.lost_mw, 0)),
            number(v.zenith_hz if v.lost_mw < 0 else v.nadir_hz, 3),
            *(number(v.rocof_hz_per_s, 2), number(v.max_loading_pct, 0)),
        ]
        for v in shown
    ]
    table(
        ["Period", "Worst event", "Verdict", "Limit", "Margin\n%", "Lost\nMW", "Peak\nHz", "RoCoF\nHz/s", "Flow\n%"],
        rows,
        4,
    )
    if len(worst) > _MOST_ROWS:
        say(f"These are the worst {_MOST_ROWS}; verdicts.csv has all.")


def show_result(result: "Result", folder: Path) -> None:
    from ..validation.security.messages import describe_shortfalls

    if result.verdicts:
        if result.status == "infeasible":
            say("The schedule that came closest:")
        _show_verdicts(result.verdicts)
    bullets("Limits at fault", describe_shortfalls(result.shortfalls), 12)
    bullets("Scheduling rules broken", [str(breach) for breach in result.breaches], 5)
    bullets("Notes", result.notes)
    say(f"{result.status.upper()}: {result.message}", _STYLES.get(result.status, "bold yellow"))
    facts = [] if result.cost is None else [f"cost {result.cost:,.2f}"]
    facts += [] if result.security_cost is None else [f"of which security {result.security_cost:,.2f}"]
    facts += (
        [] if result.gap is None else [f"gap {result.gap:.2%}" + " to a true bound" * (result.lower_bound is not None)]
    )
    facts += [f"rounds {len(result.rounds)}"] * bool(result.rounds) + [f"assumptions {len(result.assumptions)}"]
    say(f"{', '.join(facts).capitalize()}. Report: {folder / 'report.html'}")


def show_campaign(result: "CampaignResult", folder: Path) -> None:
    names = list(result.rows[0])
    labels, rows = names[: names.index("status") + 1], result.rows[:_MOST_ROWS]
    numbers = {"Cost": ("cost", 0), "Margin, %": ("tightest_margin_pct", 1), "Nadir, Hz": ("lowest_nadir_hz", 3)}
    risks = [
        "{violation_probability:.2%} ({probability_low:.2%} to {probability_high:.2%})".format_map(row)
        if "samples" in row
        else "–"
        for row in rows
    ]
    sampled = any("samples" in row for row in rows)
    cells = (
        [
            *(row[name] for name in labels),
            *(number(row[name], digits) for name, digits in numbers.values()),
            *[risk] * sampled,
        ]
        for row, risk in zip(rows, risks, strict=True)
    )
    table([*labels, *numbers, *["Violations, at 95%"] * sampled], cells, len(labels))
    if len(result.rows) > _MOST_ROWS:
        say(f"These are the first {_MOST_ROWS}; campaign.csv has all.")
    doubts = [f"Study {row['study']}: {row['message']}" for row in result.rows if row["status"] == "unverified"]
    bullets("Unverified", doubts if len(result.rows) > 1 else [], 10)
    say(f"{result.status.upper()}: {result.message}", _STYLES.get(result.status, "bold yellow"))
    say(f"Jobs: {result.computed} run, {result.reused} reused. Report: {folder / 'report.html'}")


def show_comparison(comparison: "Comparison") -> None:
    bullets("Changes", comparison.changes)
    moved = [pair for pair in comparison._pairs if abs(pair.margin_change_pct) >= 0.05]
    if moved:
        rows = (
            [
                p.either.period,
                p.either.event,
                p.either.area,
                p.either.verdict,
                p.either.tightest_limit,
                number(p.either.margin_pct, 1),
                f"{p.margin_change_pct:+.1f}",
            ]
            for p in sorted(moved, key=lambda pair: pair.margin_change_pct)[:10]
        )
        say(f"The margin changed in {len(moved)} runs. From the largest fall:", "bold")
        table(["Period", "Event", "Area", "Verdict", "Limit", "Margin, %", "Change"], rows, 5)
    bullets("Regressions", comparison.regressions, _MOST_ROWS, "; --junit lists all")
    if comparison.worse:
        say(f"WORSE: {len(comparison.regressions)} regressions.", "bold red")
    else:
        say("NOT WORSE.", "bold green")


def show_reproduction(study: "Reproduction") -> None:
    say(study.title, "bold")
    table(
        ["Finding", "Paper", "Ours", "Difference"],
        ([f.claim, f.paper, f.ours, f.outcome] for f in study.findings),
        left=4,
    )
    bullets("Notes", study.notes)


def show_case(case: "Case") -> None:
    from ..scenarios.case import TABLES

    start = f" from {case.settings.start}" if case.settings.start else ""
    say(f"{case.name}: {case.periods} × {case.settings.period_minutes:g} min{start}", "bold")
    if case.settings.description:
        say(case.settings.description)
    counts = [f"{name} {len(getattr(case, name))}" for name in TABLES if getattr(case, name) and name != "events"]
    say(", ".join(counts).replace("_", " ").capitalize())
    rows = []
    for index, area in enumerate(case.network.areas):
        load_mw, limits = case.load_mw[case.network.bus_area == index].sum(axis=0), case.limits(index)
        capacity_mw = sum(unit.p_max_mw for unit in case.units if case.area_of(unit) == index)
        band = f"{limits.nadir_hz:g}–{limits.zenith_hz:g}"
        rows.append(
            [area, f"{limits.nominal_hz:g}", band, f"{load_mw.min():,.0f}–{load_mw.max():,.0f}", f"{capacity_mw:,.0f}"]
        )
    table(["Area", "Hz", "Limits, Hz", "Load, MW", "Units, MW"], rows)
    events = [f"{e.name}: " + ", ".join(f"{step.kind} {step.element}" for step in e.steps) for e in case.studied_events]
    bullets("Events", events or ["none, so no schedule can be shown secure"])
    bullets("Assumptions", case.assumptions)
