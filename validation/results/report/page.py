"""`report.html`: one self-contained page, drawn from the dataset of a result or a campaign alone."""

import base64
import io
import json
import re
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from ... import plots
from ...plots.style import STYLE
from ...security.messages import MODEL_NAMES, describe_tightest, period_ranges
from ...security.verdict import Verdict
from ..dataset import stored_verdicts
from .margin_map import margin_map, runs

_MOST_ROWS = 200


def image(figure: Figure) -> str:
    """As an image, an SVG can run nothing."""
    text = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        # The browser draws the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None}, dpi=130)
    drawing = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", text.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters["number"] = lambda value, digits=0: "–" if value is None or value != value else f"{value:,.{digits}f}"
    pages.filters["percent"] = lambda value: "–" if value is None else f"{100 * value:.3g}%"
    return pages.get_template(template).render(**values, most_rows=_MOST_ROWS)


def _figures(dataset: xr.Dataset, **wanted: object) -> dict[str, str]:
    return {name: image(getattr(plots, f"plot_{name}")(dataset)) for name, possible in wanted.items() if possible}


def _extra_units(dataset: xr.Dataset) -> list[tuple[str, str, str]]:
    """(Unit, periods, reason)."""
    groups: dict[tuple[str, str], list[int]] = {}
    if "kept_on_by" in dataset:
        names, reasons = dataset.element.values, dataset.kept_on_by.values
        for row, t in np.argwhere(reasons != "").tolist():
            groups.setdefault((names[row], reasons[row, t]), []).append(t + 1)
    return [(unit, period_ranges(periods).partition(" ")[2], reason) for (unit, reason), periods in groups.items()]


def _campaign_report(dataset: xr.Dataset, summary: dict[str, Any]) -> str:
    judged = np.isfinite(dataset.lowest_nadir_hz + dataset.cost).sum() > 1
    figures = _figures(dataset, sweep=summary["sweep"], cost_against_security=judged, risk="sample" in dataset.dims)
    return render("campaign.html", summary=summary, figures=figures)


def render_report(dataset: xr.Dataset) -> str:
    summary = json.loads(dataset.attrs["summary"])
    if summary["command"] == "campaign":
        return _campaign_report(dataset, summary)
    verdicts, scheduled = stored_verdicts(dataset), "p_mw" in dataset
    figures = _figures(
        dataset,
        dispatch=scheduled,
        commitment=scheduled,
        inertia=scheduled,
        links=scheduled and "link" in dataset.kind,
        network="base_loading_pct" in dataset and dataset.sizes["branch"],
        voltage_margin="voltage_margin_pct" in dataset,
        frequency=verdicts,
        rounds=dataset.sizes["round"] > 1,
    )
    tightest = summary["tightest"] and Verdict(**summary["tightest"])
    return render(
        "report.html",
        summary=summary,
        model=MODEL_NAMES.get(summary["model"]),
        tightest=tightest and describe_tightest(tightest),
        figures=figures,
        margin_map=verdicts and margin_map(dataset, verdicts),
        runs=verdicts and runs(dataset, verdicts, summary),
        failures=sorted((v for v in verdicts if v.verdict in ("insecure", "unverified")), key=lambda v: v.severity),
        extra_units=_extra_units(dataset),
        changes=sorted(summary["changes"] or [], key=lambda change: -abs(change["p_after_mw"] - change["p_before_mw"])),
    )
