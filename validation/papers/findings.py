"""What a rerun study found, beside what its paper printed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.figure import Figure

from ...scenarios.files import replace_together
from ...scenarios.versions import RESULT
from ..plots.style import BLUE, GREEN, ORANGE, PINK, SKY, panels, styled
from ..results.report.rendering import image, render
from ..results.summary import versions


@dataclass(frozen=True)
class Finding:
    """`holds` is None for a figure that is only reported."""

    claim: str
    paper: str
    ours: str
    holds: bool | None = None
    #: Of our figure from the paper's.
    difference_pct: float | None = None

    @classmethod
    def compare(cls, claim: str, paper: float, ours: float | str, comparable: bool = True) -> Self:
        """`ours` is a text where the study gave no figure."""
        large_and_whole = paper >= 10_000 and paper % 1 == 0
        digits = 0 if large_and_whole else 2
        if isinstance(ours, str):
            return cls(claim, f"{paper:,.{digits}f}", ours)
        difference_pct = 100 * (ours / paper - 1) if comparable else None
        return cls(claim, f"{paper:,.{digits}f}", f"{ours:,.{digits}f}", difference_pct=difference_pct)

    @property
    def agreement(self) -> str:
        """The difference from the paper's figure, or whether its claim holds."""
        if self.difference_pct is not None:
            # Adding zero turns −0.00 into +0.00.
            return f"{round(self.difference_pct, 2) + 0.0:+.2f}%"
        return {True: "holds", False: "does not hold", None: ""}[self.holds]


@dataclass(frozen=True)
class Reproduction:
    title: str
    findings: Sequence[Finding]
    notes: Sequence[str] = ()
    #: By caption.
    figures: Mapping[str, Figure] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        record = {
            "format_version": RESULT.version,
            "title": self.title,
            "notes": self.notes,
            "versions": versions(),
            "findings": [asdict(finding) for finding in self.findings],
        }
        figures = {caption: image(figure) for caption, figure in self.figures.items()}
        text = json.dumps(record, indent=2, ensure_ascii=False)
        page = render("findings.html", study=self, figures=figures)
        replace_together(folder, {"findings.json": text + "\n", "findings.html": page})


@styled
def plot_lines(x: Sequence[float], series: Mapping[str, Sequence[float | None]], x_label: str, y_label: str) -> Figure:
    figure, (axes,) = panels(1, 1, 3)
    for (label, y), colour, marker in zip(series.items(), (BLUE, ORANGE, GREEN, PINK, SKY), "os^vD", strict=False):
        axes.plot(list(x), np.array(y, dtype=float), color=colour, marker=marker, markersize=4, label=label)
    axes.set(xlabel=x_label, ylabel=y_label)
    if len(series) > 1:
        axes.legend()
    return figure
