"""A campaign, with a row for each study."""

from pathlib import Path

from ...validation.campaign.runner import CampaignResult
from ..terminal import MOST_ROWS, bullets, number, say, say_status, table

#: By heading: the column of `campaign.csv`, and its decimals.
_NUMBERS = {"Cost": ("cost", 0), "Margin, %": ("tightest_margin_pct", 1), "Nadir, Hz": ("lowest_nadir_hz", 3)}
_RISK = "{violation_probability:.2%} ({probability_low:.2%} to {probability_high:.2%})"


def _show_studies(result: CampaignResult) -> None:
    studies = result.rows[:MOST_ROWS]
    columns = list(studies[0])
    # The study's number, its swept values and its status.
    labels = columns[: columns.index("status") + 1]
    headings = [*labels, *_NUMBERS]
    sampled = any("samples" in study for study in studies)
    if sampled:
        headings.append("Violations, at 95%")
    rows = []
    for study in studies:
        cells = [study[name] for name in labels]
        cells += [number(study[name], digits) for name, digits in _NUMBERS.values()]
        if sampled:
            cells.append(_RISK.format_map(study) if "samples" in study else "–")
        rows.append(cells)
    table(headings, rows, text_columns=len(labels))
    if len(result.rows) > MOST_ROWS:
        say(f"These are the first {MOST_ROWS}; campaign.csv has all.")


def show_campaign(result: CampaignResult, folder: Path) -> None:
    _show_studies(result)
    if len(result.rows) > 1:
        doubts = [f"Study {row['study']}: {row['message']}" for row in result.rows if row["status"] == "unverified"]
        bullets("Unverified", doubts, most=10)
    say_status(result.status, result.message)
    say(f"Jobs: {result.computed} run, {result.reused} reused. Report: {folder / 'report.html'}")
