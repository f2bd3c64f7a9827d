"""`report.html`: one self-contained page, drawn from a result's dataset alone."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from .. import plots
from ..messages import MODEL_NAMES

_MARKS = {"insecure": "✗", "unverified": "?", "secure": "", "not_applicable": "–", "": ""}
_MOST_ROWS = 200


def image(figure: Figure) -> str:
    """As an image, an SVG can run nothing."""
    text = io.BytesIO()
    with mpl.rc_context(plots.STYLE):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None}, dpi=130)
    return "data:image/svg+xml;base64," + base64.b64encode(text.getvalue()).decode()


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters["number"] = lambda value, digits=0: "–" if value is None or value != value else f"{value:,.{digits}f}"
    return pages.get_template(template).render(**values)


def _cells(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """Every verdict as a plain record, with its position."""
    names = [name for name, variable in dataset.data_vars.items() if variable.dims == ("period", "event", "area")]
    arrays, events, areas = {name: dataset[name].values for name in names}, dataset.event.values, dataset.area.values
    return [
        {"period": t + 1, "event": str(events[e]), "area": str(areas[a]), "at": (t, e, a)}
        | {str(name): array[t, e, a] for name, array in arrays.items()}
        for t, e, a in np.ndindex(dataset.verdict.shape)
    ]


def _margin_map(dataset: xr.Dataset, cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    rows: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for cell in cells:
        margin_pct = cell["margin_pct"]
        shade = (
            cell["verdict"]
            if cell["verdict"] != "secure"
            else "tight"
            if margin_pct < 5
            else "wide"
            if margin_pct > 25
            else "fair"
        )
        number = "" if np.isnan(margin_pct) else f"{margin_pct:.{int(abs(margin_pct) < 9.95)}f}"
        rows.setdefault((cell["event"], cell["area"]), []).append(
            cell | {"shade": shade, "text": _MARKS[cell["verdict"]] + number or "✓" * (cell["verdict"] == "secure")}
        )
    several = dataset.sizes["area"] > 1
    return [{"label": f"{event}, {area}" if several else event, "cells": row} for (event, area), row in rows.items()]


def render_report(dataset: xr.Dataset) -> str:
    summary = json.loads(dataset.attrs["summary"])
    wanted = {
        "dispatch": (plots.plot_dispatch, "p_mw" in dataset),
        "commitment": (plots.plot_commitment, "p_mw" in dataset),
        "links": (plots.plot_links, "p_mw" in dataset and "link" in dataset.kind),
        "voltage_margin": (plots.plot_voltage_margin, "voltage_margin_pct" in dataset),
        "frequency": (plots.plot_frequency, "verdict" in dataset),
        "rounds": (plots.plot_rounds, dataset.sizes["round"] > 0),
    }
    figures = {name: image(plot(dataset)) for name, (plot, possible) in wanted.items() if possible}
    cells = _cells(dataset) if "verdict" in dataset else []
    failures = [cell for cell in cells if cell["verdict"] in ("insecure", "unverified")]
    failures.sort(key=lambda cell: np.nan_to_num(cell["margin_pct"], nan=0))
    return render(
        "report.html",
        summary=summary,
        model=MODEL_NAMES.get(summary["model"]),
        figures=figures,
        margin_map=_margin_map(dataset, cells) if cells else [],
        failures=failures[:_MOST_ROWS],
        largest_changes=sorted(summary["changes"] or [], key=lambda c: -abs(c["p_after_mw"] - c["p_before_mw"]))[
            :_MOST_ROWS
        ],
        more_failures=max(len(failures) - _MOST_ROWS, 0),
    )
