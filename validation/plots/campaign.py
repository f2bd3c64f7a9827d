"""Plots of a campaign."""

from collections.abc import Iterator
from itertools import islice
from math import ceil, prod
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter, StrMethodFormatter

from ...scenarios.arrays import Floats, Integers
from ..intervals import interval
from .style import BLUE, DASHES, GREEN, MARKERS, ORANGE, PINK, RED, SKY, in_turn, panels, styled, wrapped_panels

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, "black")
_MOST_LINES = 12
_MOST_TICKS = 12
_LABELS = {
    "cost": "Cost",
    "tightest_margin_pct": "Tightest margin, %",
    "lowest_nadir_hz": "Lowest nadir, Hz",
    "violation_probability": "Probability of a violation",
}


class _Series(NamedTuple):
    """The studies at one combination of some swept keys' values, and how they are drawn."""

    studies: xr.Dataset
    label: str
    colour: str
    dashes: str
    marker: str


def _swept_keys(dataset: xr.Dataset) -> list[str]:
    return list(map(str, dataset.status.dims))


def _series(dataset: xr.Dataset, keys: list[str]) -> Iterator[_Series]:
    combinations = np.ndindex(*(dataset.sizes[key] for key in keys))
    for index, positions in enumerate(islice(combinations, _MOST_LINES)):
        studies = dataset.isel(dict(zip(keys, positions, strict=True)))
        label = " " + ", ".join(f"{key} = {studies[key].item()}" for key in keys)
        yield _Series(studies, label, in_turn(_COLOURS, index), in_turn(DASHES, index), in_turn(MARKERS, index))


def _add_legend(figure: Figure, dataset: xr.Dataset, keys: list[str]) -> None:
    if not keys:
        return
    count = prod(dataset.sizes[key] for key in keys)
    title = f"The first {_MOST_LINES} of {count}" if count > _MOST_LINES else None
    handles, labels = figure.axes[0].get_legend_handles_labels()
    # More keys make longer labels.
    columns = max(4 - len(keys), 1)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)
    figure.set_figheight(figure.get_figheight() + 0.1 * len(labels))


def _draw(axes: Axes, x: Floats | Integers, series: _Series, name: str) -> None:
    """A study that is not secure is crossed out."""
    studies = series.studies
    y = np.atleast_1d(studies[name].values)
    axes.plot(
        x, y, color=series.colour, linestyle=series.dashes, marker=series.marker, markersize=5, label=series.label
    )
    if name == "violation_probability":
        axes.vlines(x, studies.probability_low.values, studies.probability_high.values, color=series.colour)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif name == "cost":
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    failing = ~np.isin(np.atleast_1d(studies.schedule_status.values), ("secure", "solved"))
    axes.plot(x[failing], y[failing], "x", color="black", markersize=11, zorder=3)
    axes.set_ylabel(_LABELS[name])


@styled
def plot_sweep(dataset: xr.Dataset) -> Figure:
    """Cost, margin and risk along the first swept key. A cross marks a schedule that is not secure.

    Args:
        dataset: That of a campaign with a sweep.

    Returns:
        A figure with a panel for each quantity that was measured, and a line for each value of the other swept keys.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.validation import read_result, run_campaign
        >>> from ridethrough.validation.plots import plot_sweep
        >>> _ = Path("campaign.toml").write_text('''
        ... case = "ieee14"
        ... command = "schedule"
        ... network = "none"
        ... periods = 1
        ... reports = false
        ... sweep."units.G1.cost_per_mwh" = [10, 20]
        ... ''')
        >>> _ = run_campaign("campaign.toml", "out", workers=1)
        >>> (axes,) = plot_sweep(read_result("out")).axes
        >>> axes.get_xlabel(), axes.get_ylabel()
        ('units.G1.cost_per_mwh', 'Cost')
    """
    first, *others = _swept_keys(dataset)
    names = [name for name in _LABELS if name in dataset and np.isfinite(dataset[name]).any()] or ["cost"]
    figure, grid = wrapped_panels(len(names), most_columns=2, row_height=2.5)
    values = dataset[first].values
    numeric = values.dtype.kind in "fi"
    x = values if numeric else np.arange(len(values))
    order = np.argsort(x)
    for axes, name in zip(grid, names, strict=True):
        for series in _series(dataset.isel({first: order}), others):
            _draw(axes, x[order], series, name)
        if len(x) <= _MOST_TICKS or not numeric:
            step = ceil(len(x) / _MOST_TICKS)
            axes.set_xticks(x[::step], [str(value) for value in values[::step]], rotation=0 if numeric else 30)
        axes.set_xlabel(first)
    _add_legend(figure, dataset, others)
    return figure


@styled
def plot_cost_against_security(dataset: xr.Dataset) -> Figure:
    """Each study's cost against its lowest nadir and, with Monte Carlo samples, against its risk.

    Args:
        dataset: That of a campaign. Only its studies that were judged, by `secure` or `validate`, have a nadir.

    Returns:
        A figure of one panel, or of two with samples.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import read_result, run_campaign, schedule
        >>> from ridethrough.validation.plots import plot_cost_against_security
        >>> schedule(load_case("ieee14", periods=1)).write("cheapest")
        >>> _ = Path("campaign.toml").write_text('''
        ... case = "ieee14"
        ... command = "validate"
        ... schedule = "cheapest"
        ... model = "sfr"
        ... periods = 1
        ... reports = false
        ... ''')
        >>> _ = run_campaign("campaign.toml", "out", workers=1)
        >>> (axes,) = plot_cost_against_security(read_result("out")).axes
        >>> axes.get_xlabel(), axes.get_ylabel()
        ('Lowest nadir, Hz', 'Cost')
    """
    names = [name for name in ("lowest_nadir_hz", "violation_probability") if name in dataset]
    figure, grid = panels(1, len(names), 3)
    others = _swept_keys(dataset)[1:]
    for axes, name in zip(grid, names, strict=True):
        for series in _series(dataset, others):
            studies = series.studies
            _draw(axes, np.atleast_1d(studies[name].values), series._replace(dashes="none"), "cost")
            if name == "violation_probability":
                low, high = studies.probability_low.values, studies.probability_high.values
                axes.hlines(studies.cost.values, low, high, series.colour)
                axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel(_LABELS[name])
    _add_legend(figure, dataset, others)
    return figure


def _draw_exceedance(axes: Axes, series: _Series, name: str, low_is_worse: bool) -> None:
    """The share of one study's samples that are worse than each value, and its interval."""
    values = series.studies[f"sample_{name}"].values
    measured = np.sort(values[np.isfinite(values)])
    if not len(measured):
        return
    worst_first = measured if low_is_worse else measured[::-1]
    total = int((series.studies.sample_verdict != "").sum())
    counts = np.unique(np.geomspace(1, len(measured), 150).round().astype(int))
    x = worst_first[counts - 1]
    axes.plot(x, counts / total, color=series.colour, linestyle=series.dashes, label=series.label)
    low, _ = interval(counts, total)
    # A sample with no value may be the worst of all.
    _, high = interval(counts + total - len(measured), total)
    axes.fill_between(x, low, high, color=series.colour, alpha=0.15, linewidth=0)


@styled
def plot_risk(dataset: xr.Dataset) -> Figure:
    """How likely a sample is to be worse than each nadir, RoCoF and margin, with 95% intervals.

    Args:
        dataset: That of a campaign with Monte Carlo samples.

    Returns:
        A figure of three panels, with a line for each of the first 12 studies.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.validation import read_result, run_campaign
        >>> from ridethrough.validation.plots import plot_risk
        >>> _ = Path("campaign.toml").write_text('''
        ... case = "ieee14"
        ... command = "schedule"
        ... periods = 1
        ... reports = false
        ... limits = { duration_s = 3, settled_window_s = 1 }
        ... monte_carlo = { samples = 1, inertia_error = 0.1 }
        ... ''')
        >>> _ = run_campaign("campaign.toml", "out", workers=1)
        >>> [axes.get_xlabel() for axes in plot_risk(read_result("out")).axes]
        ['Nadir below, Hz', 'RoCoF above, Hz/s', 'Margin below, %']
    """
    figure, grid = panels(1, 3, 3)
    keys = _swept_keys(dataset)
    labels = {"nadir_hz": "Nadir below, Hz", "rocof_hz_per_s": "RoCoF above, Hz/s", "margin_pct": "Margin below, %"}
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        for series in _series(dataset, keys):
            _draw_exceedance(axes, series, name, low_is_worse=name != "rocof_hz_per_s")
        limits = np.unique(dataset[f"limit_{name}"].values) if f"limit_{name}" in dataset else np.zeros(1)
        for limit in limits[np.isfinite(limits)][:_MOST_LINES]:
            axes.axvline(limit, color=RED, linestyle="--", linewidth=1)
        axes.set(xlabel=label, yscale="log", ylim=(0.5 / dataset.sizes["sample"], 1))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    grid[0].set_ylabel("Probability")
    _add_legend(figure, dataset, keys)
    return figure
