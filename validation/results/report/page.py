"""`report.html`: one self-contained page, drawn from the dataset of a result or a campaign alone."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ... import plots
from ...security.messages import MODEL_NAMES, describe_tightest, period_ranges
from ...security.verdict import Verdict
from ..dataset import stored_verdicts
from .margin_map import margin_map
from .rendering import image, render
from .traces import trace_data


def _result_figures(dataset: xr.Dataset, verdicts: Sequence[Verdict]) -> dict[str, str]:
    """By name: the image of each plot that this result has the data for."""
    figures = {}
    if "p_mw" in dataset:
        figures["dispatch"] = image(plots.plot_dispatch(dataset))
        figures["commitment"] = image(plots.plot_commitment(dataset))
        figures["inertia"] = image(plots.plot_inertia(dataset))
        if "link" in dataset.kind:
            figures["links"] = image(plots.plot_links(dataset))
    if "base_loading_pct" in dataset and dataset.sizes["branch"] > 0:
        figures["network"] = image(plots.plot_network(dataset))
    if "voltage_margin_pct" in dataset:
        figures["voltage_margin"] = image(plots.plot_voltage_margin(dataset))
    if verdicts:
        figures["frequency"] = image(plots.plot_frequency(dataset))
    if dataset.sizes["round"] > 1:
        figures["rounds"] = image(plots.plot_rounds(dataset))
    return figures


def _campaign_figures(dataset: xr.Dataset, swept_keys: Sequence[str]) -> dict[str, str]:
    figures = {}
    if swept_keys:
        figures["sweep"] = image(plots.plot_sweep(dataset))
    has_cost_and_nadir = np.isfinite(dataset.cost) & np.isfinite(dataset.lowest_nadir_hz)
    if has_cost_and_nadir.sum() > 1:
        figures["cost_against_security"] = image(plots.plot_cost_against_security(dataset))
    if "sample" in dataset.dims:
        figures["risk"] = image(plots.plot_risk(dataset))
    return figures


def _extra_units(dataset: xr.Dataset) -> list[tuple[str, str, str]]:
    """(Unit, periods, reason)."""
    if "kept_on_by" not in dataset:
        return []
    names, reasons = dataset.element.values, dataset.kept_on_by.values
    groups: dict[tuple[str, str], list[int]] = {}
    for row, t in np.argwhere(reasons != "").tolist():
        groups.setdefault((names[row], reasons[row, t]), []).append(t + 1)
    rows = []
    for (unit, reason), periods in groups.items():
        # The column's heading already has the first word, "periods".
        _, _, ranges = period_ranges(periods).partition(" ")
        rows.append((unit, ranges, reason))
    return rows


def _services(dataset: xr.Dataset) -> list[dict[str, object]]:
    if "service" not in dataset:
        return []
    rows = []
    for name in dataset.service.values.tolist():
        own = dataset[["service_mw", "service_cost", "service_price_per_mwh"]].sel(service=name)
        held_mw, prices = own.service_mw.values, own.service_price_per_mwh.values
        ranges = {"least_mw": held_mw.min(), "most_mw": held_mw.max(), "lowest": prices.min(), "highest": prices.max()}
        rows.append({"name": name, "cost": float(own.service_cost.sum())} | {k: float(v) for k, v in ranges.items()})
    return rows


def render_report(dataset: xr.Dataset) -> str:
    summary = json.loads(dataset.attrs["summary"])
    if summary["command"] == "campaign":
        return render("campaign.html", summary=summary, figures=_campaign_figures(dataset, summary["sweep"]))
    verdicts = stored_verdicts(dataset)
    failures = [verdict for verdict in verdicts if verdict.verdict in ("insecure", "unverified")]
    changes = summary["changes"] or []
    return render(
        "report.html",
        summary=summary,
        model=MODEL_NAMES.get(summary["model"]),
        tightest=describe_tightest(Verdict(**summary["tightest"])) if summary["tightest"] else None,
        figures=_result_figures(dataset, verdicts),
        margin_map=margin_map(dataset, verdicts) if verdicts else [],
        runs=trace_data(dataset, verdicts, summary["limits"]["settled_window_s"]) if verdicts else None,
        failures=sorted(failures, key=lambda verdict: verdict.severity),
        services=_services(dataset),
        extra_units=_extra_units(dataset),
        changes=sorted(changes, key=lambda change: -abs(change["p_after_mw"] - change["p_before_mw"])),
    )
