"""What a rerun study found, beside what its paper printed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from ...scenarios.files import write_text
from ..output.report import image, render
from ..output.summary import FORMAT_VERSION, versions


@dataclass(frozen=True)
class Finding:
    """`holds` is None for a figure that is only reported."""

    claim: str
    paper: str
    ours: str
    holds: bool | None = None

    @property
    def outcome(self) -> str:
        return {True: "holds", False: "does not hold", None: ""}[self.holds]


@dataclass(frozen=True)
class Reproduction:
    title: str
    findings: Sequence[Finding]
    notes: Sequence[str] = ()
    #: By caption.
    figures: Mapping[str, Figure] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        record = {"format_version": FORMAT_VERSION, "title": self.title, "notes": self.notes, "versions": versions()}
        record["findings"] = [asdict(finding) for finding in self.findings]
        write_text(folder / "findings.json", json.dumps(record, indent=2, ensure_ascii=False) + "\n")
        figures = {caption: image(figure) for caption, figure in self.figures.items()}
        write_text(folder / "findings.html", render("findings.html", study=self, figures=figures))
