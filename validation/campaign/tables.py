"""A campaign's own files: its tables, its summary and its dataset."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ...scenarios.formats.common.tables import to_csv
from ..results.folder import result_files
from ..results.summary import FORMAT_VERSION
from ..security.verdict import Status
from .execution.jobs import Files, code_versions
from .reading import Campaign, Study, shown
from .steps import StudyResult

Row = dict[str, Any]
#: The worst first.
_STATUSES: tuple[Status, ...] = ("insecure", "infeasible", "unverified", "solved", "secure")
_NOT_COLUMNS = ("swept", "by_event", "has_report")


def study_row(study: Study, outcome: StudyResult, folder: Path) -> Row:
    summary = outcome.summary or {}
    tightest = summary.get("tightest") or {}
    return {
        "study": study.number,
        "swept": {key: shown(value) for key, value in study.swept.items()},
        "status": outcome.status,
        "cost": summary.get("cost"),
        "security_cost": summary.get("security_cost"),
        "final_gap": summary.get("gap"),
        "schedule_status": summary.get("status", outcome.status),
        "tightest_margin_pct": tightest.get("margin_pct"),
        "tightest_limit": tightest.get("tightest_limit", ""),
        "lowest_nadir_hz": summary.get("lowest_nadir_hz"),
        "insecure_periods": len(summary["insecure_periods"]) if summary.get("model") else None,
        "samples": None,
        **(outcome.statistics or {}),
        "message": outcome.message,
        "folder": "" if outcome.folder is None else outcome.folder.relative_to(folder).as_posix(),
        "has_report": outcome.folder is not None and (outcome.folder / "report.html").exists(),
    }


def flat_row(row: Row) -> Row:
    """As in `campaign.csv`."""
    columns = {name: value for name, value in row.items() if name not in _NOT_COLUMNS}
    return {"study": row["study"], **row["swept"]} | {k: v for k, v in columns.items() if k != "samples" or v}


def overall(rows: Sequence[Row]) -> tuple[Status, str]:
    counts = Counter(row["status"] for row in rows)
    status: Status = min(counts, key=_STATUSES.index)
    if len(rows) == 1:
        return status, rows[0]["message"]
    message = f"Of {len(rows)} studies, " + ", ".join(f"{counts[s]} {s}" for s in _STATUSES[::-1] if counts[s]) + "."
    if failed := sum(not row["folder"] for row in rows):
        message += f" {failed} failed; a rerun tries them again."
    if screened := sum(row.get("screened", 0) for row in rows):
        misses = sum(row.get("audit_misses", 0) for row in rows)
        message += f" {screened:,} samples were only screened; the audits found {misses} that the screen missed."
    return status, message


def _joined(outcomes: Sequence[StudyResult], name: str) -> str:
    """The studies' tables of that name, one after the other. Their cells are already safe for a spreadsheet."""
    paths = {k + 1: each.folder / name for k, each in enumerate(outcomes) if each.folder and each.summary}
    columns = {"study": None}
    for path in paths.values():
        with path.open(encoding="utf-8", newline="") as file:
            columns |= dict.fromkeys(next(csv.reader(file)))
    writer = csv.DictWriter(text := io.StringIO(), list(columns), lineterminator="\n")
    writer.writeheader()
    for number, path in paths.items():
        with path.open(encoding="utf-8", newline="") as file:
            writer.writerows({"study": number, **row} for row in csv.DictReader(file))
    return text.getvalue()


def _samples_csv(outcomes: Sequence[StudyResult]) -> dict[str, str]:
    tables = {k + 1: each.samples for k, each in enumerate(outcomes) if each.samples}
    if not tables:
        return {}
    names = list(dict.fromkeys(["period", "event", "verdict", "sent", *next(iter(tables.values()))]))

    def rows() -> Iterator[Sequence[object]]:
        for number, table in tables.items():
            columns = (table[name].round(5) if table[name].dtype.kind == "f" else table[name] for name in names)
            for k, row in enumerate(zip(*map(np.ndarray.tolist, columns), strict=True)):
                yield (number, k + 1, *row)

    return {"samples.csv": to_csv(["study", "sample", *names], rows())}


def campaign_files(campaign: Campaign, rows: list[Row], outcomes: list[StudyResult], total_s: float) -> Files:
    from .dataset import campaign_dataset

    status, message = overall(rows)
    summaries = [outcome.summary or {} for outcome in outcomes]
    only = summaries[0] if len(summaries) == 1 else {}
    assumed = (line for each in summaries for line in each.get("assumptions", ()))
    summary = {
        "format_version": FORMAT_VERSION,
        "command": "campaign",
        "status": status,
        "message": message,
        "case": campaign.file.stem,
        # As in any result's summary. Several studies have no one cost.
        **{name: only.get(name) for name in ("cost", "gap", "rounds")},
        "insecure_periods": sorted({t for each in summaries for t in each.get("insecure_periods", ())}),
        "sweep": list(campaign.sweep),
        "studies": rows,
        "assumptions": list(dict.fromkeys([*campaign.notes, *assumed])),
        "options": {key: shown(value) for key, value in campaign.fixed.items()},
        "versions": code_versions(),
        "timings_s": {"total": total_s},
    }
    inputs = [summary["options"], [(row["swept"], row["folder"]) for row in rows]]
    summary["input_hash"] = sha256(json.dumps(inputs).encode()).hexdigest()
    flat = [flat_row(row) for row in rows]
    columns = list(max(flat, key=len))
    texts = {"campaign.csv": to_csv(columns, ([row.get(name) for name in columns] for row in flat))}
    texts |= {name: _joined(outcomes, name) for name in ("schedule.csv", "verdicts.csv")} | _samples_csv(outcomes)
    return result_files(campaign_dataset(campaign, flat, outcomes, summary), texts)
