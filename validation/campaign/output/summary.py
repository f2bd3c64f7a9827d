"""What a campaign says of each study and of the whole: its rows, and the content of `summary.json`."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from ....scenarios.versions import RESULT
from ...security.verdict import Status
from ..execution.jobs import code_versions
from ..reading import Campaign
from ..steps.answers import StudyResult
from ..study import Study, shown

#: The worst first.
_STATUSES: tuple[Status, ...] = ("insecure", "infeasible", "unverified", "solved", "secure")


@dataclass(frozen=True)
class StudyRow:
    study: Study
    result: StudyResult
    campaign_folder: Path

    @property
    def swept(self) -> dict[str, object]:
        return {key: shown(value) for key, value in self.study.swept.items()}

    @property
    def folder(self) -> str:
        """From the campaign's folder. It is empty if the study failed."""
        own = self.result.folder
        return "" if own is None else own.relative_to(self.campaign_folder).as_posix()

    def _findings(self) -> dict[str, object]:
        result, summary = self.result, self.result.summary
        tightest = summary["tightest"] if summary else None
        return {
            "status": result.status,
            "cost": summary["cost"] if summary else None,
            "security_cost": summary["security_cost"] if summary else None,
            "final_gap": summary["gap"] if summary else None,
            "schedule_status": summary["status"] if summary else result.status,
            "tightest_margin_pct": tightest["margin_pct"] if tightest else None,
            "tightest_limit": tightest["tightest_limit"] if tightest else "",
            "lowest_nadir_hz": summary["lowest_nadir_hz"] if summary else None,
            "insecure_periods": len(summary["insecure_periods"]) if summary and summary["model"] else None,
            **(result.statistics or {"samples": None}),
            "message": result.message,
            "folder": self.folder,
        }

    def for_summary(self) -> dict[str, object]:
        has_report = self.result.folder is not None and (self.result.folder / "report.html").exists()
        return {"study": self.study.number, "swept": self.swept, **self._findings(), "has_report": has_report}

    def for_table(self) -> dict[str, object]:
        """As in `campaign.csv`. A study without samples has none of their columns."""
        findings = self._findings()
        if self.result.statistics is None:
            del findings["samples"]
        else:
            del findings["by_event"]
        return {"study": self.study.number, **self.swept, **findings}


def overall(results: Sequence[StudyResult]) -> tuple[Status, str]:
    """The status of the worst study, and a message on all."""
    counts = Counter(result.status for result in results)
    worst: Status = next(status for status in _STATUSES if counts[status])
    if len(results) == 1:
        return worst, results[0].message
    tally = ", ".join(f"{counts[status]} {status}" for status in reversed(_STATUSES) if counts[status])
    message = f"Of {len(results)} studies, {tally}."
    if failed := sum(result.folder is None for result in results):
        message += f" {failed} failed; a rerun tries them again."
    statistics = [result.statistics for result in results if result.statistics is not None]
    if screened := sum(each["screened"] for each in statistics):
        misses = sum(each["audit_misses"] for each in statistics)
        message += f" {screened:,} samples were only screened; the audits found {misses} that the screen missed."
    return worst, message


def summarise_campaign(campaign: Campaign, rows: Sequence[StudyRow], total_s: float) -> dict[str, object]:
    results = [row.result for row in rows]
    status, message = overall(results)
    summaries = [result.summary for result in results if result.summary is not None]
    only = results[0].summary if len(results) == 1 else None
    assumed = [line for summary in summaries for line in summary["assumptions"]]
    options = {key: shown(value) for key, value in campaign.fixed.items()}
    inputs = [options, [(row.swept, row.folder) for row in rows]]
    return {
        "format_version": RESULT.version,
        "command": "campaign",
        "status": status,
        "message": message,
        "case": campaign.file.stem,
        # As in any result's summary. Several studies have no one cost.
        "cost": only["cost"] if only else None,
        "gap": only["gap"] if only else None,
        "rounds": only["rounds"] if only else None,
        "insecure_periods": sorted({period for summary in summaries for period in summary["insecure_periods"]}),
        "sweep": list(campaign.sweep),
        "studies": [row.for_summary() for row in rows],
        "assumptions": list(dict.fromkeys([*campaign.notes, *assumed])),
        "options": options,
        "versions": code_versions(),
        "timings_s": {"total": total_s},
        "input_hash": sha256(json.dumps(inputs).encode()).hexdigest(),
    }
