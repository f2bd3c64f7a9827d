"""Plots of a campaign."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter, StrMethodFormatter

from ..intervals import interval
from .style import BLUE, DASHES, GREEN, MARKERS, ORANGE, PINK, RED, SKY, panels, styled

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, "black")
_MOST_LINES = 12
_MOST_TICKS = 12
_LABELS = {
    "cost": "Cost",
    "tightest_margin_pct": "Tightest margin, %",
    "lowest_nadir_hz": "Lowest nadir, Hz",
    "violation_probability": "Probability of a violation",
}


def _swept_keys(dataset: xr.Dataset) -> list[str]:
    return list(map(str, dataset.status.dims))


def _series(dataset: xr.Dataset, keys: list[str]) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """The dataset at each combination of these keys' values, with a line of its own."""
    for number, at in enumerate(list(np.ndindex(*(dataset.sizes[key] for key in keys)))[:_MOST_LINES]):
        part = dataset.isel(dict(zip(keys, at, strict=True)))
        label = " " + ", ".join(f"{key} = {part[key].item()}" for key in keys)
        yield part, {"color": _COLOURS[number % 6], "linestyle": DASHES[number % 4], "label": label}


def _finish(figure: Figure, dataset: xr.Dataset, keys: list[str]) -> Figure:
    count = int(np.prod([dataset.sizes[key] for key in keys]))
    if keys:
        title = f"The first {_MOST_LINES} of {count}" if count > _MOST_LINES else None
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside lower center", ncols=1 + (len(keys) < 3) + (len(keys) < 2), title=title
        )
        figure.set_figheight(figure.get_figheight() + 0.1 * len(labels))
    return figure


def _draw(axes: Any, x: Any, part: xr.Dataset, name: str, **line: Any) -> None:
    """A study that is not secure is crossed out."""
    y = np.atleast_1d(part[name].values)
    axes.plot(x, y, markersize=5, **line)
    if name == "violation_probability":
        axes.vlines(x, part.probability_low.values, part.probability_high.values, color=line["color"])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif name == "cost":
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    failing = ~np.isin(np.atleast_1d(part.schedule_status.values), ("secure", "solved"))
    axes.plot(np.asarray(x)[failing], y[failing], "x", color="black", markersize=11, zorder=3)
    axes.set_ylabel(_LABELS[name])


@styled
def plot_sweep(dataset: xr.Dataset) -> Figure:
    """Cost, margin and risk along the first swept key. A cross marks a schedule that is not secure."""
    first, *others = _swept_keys(dataset)
    names = [name for name in _LABELS if name in dataset and np.isfinite(dataset[name]).any()] or ["cost"]
    figure, grid = panels(-(-len(names) // 2), min(len(names), 2), 2.5 * -(-len(names) // 2))
    values = dataset[first].values
    x = values if values.dtype.kind in "fi" else np.arange(len(values))
    order = np.argsort(x)
    for axes, name in zip(grid, names, strict=False):
        for number, (part, line) in enumerate(_series(dataset.isel({first: order}), others)):
            _draw(axes, x[order], part, name, **line, marker=MARKERS[number % 8])
        if len(x) <= _MOST_TICKS or x is not values:
            ticks = slice(None, None, -(-len(x) // _MOST_TICKS))
            axes.set_xticks(x[ticks], [str(value) for value in values[ticks]], rotation=30 * (x is not values))
        axes.set_xlabel(first)
    for axes in grid[len(names) :]:
        axes.remove()
    return _finish(figure, dataset, others)


@styled
def plot_cost_against_security(dataset: xr.Dataset) -> Figure:
    """Each study's cost against its lowest nadir and, with Monte Carlo samples, against its risk."""
    names = [name for name in ("lowest_nadir_hz", "violation_probability") if name in dataset]
    figure, grid = panels(1, len(names), 3)
    others = _swept_keys(dataset)[1:]
    for axes, name in zip(grid, names, strict=True):
        for number, (part, line) in enumerate(_series(dataset, others)):
            line |= {"linestyle": "none", "marker": MARKERS[number % 8]}
            _draw(axes, np.atleast_1d(part[name].values), part, "cost", **line)
            if name == "violation_probability":
                axes.hlines(part.cost.values, part.probability_low.values, part.probability_high.values, line["color"])
                axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel(_LABELS[name])
    return _finish(figure, dataset, others)


@styled
def plot_risk(dataset: xr.Dataset) -> Figure:
    """How likely a sample is to be worse than each nadir, RoCoF and margin, with 95% intervals."""
    figure, grid = panels(1, 3, 3)
    curves = (
        ("nadir_hz", "Nadir below, Hz", 1),
        ("rocof_hz_per_s", "RoCoF above, Hz/s", -1),
        ("margin_pct", "Margin below, %", 1),
    )
    for axes, (name, label, sign) in zip(grid, curves, strict=True):
        for part, line in _series(dataset, _swept_keys(dataset)):
            values, total = part[f"sample_{name}"].values, int((part.sample_verdict != "").sum())
            if len(values := sign * np.sort(sign * values[np.isfinite(values)])):
                counts = np.unique(np.geomspace(1, len(values), 150).round().astype(int))
                axes.plot(values[counts - 1], counts / total, **line)
                # A sample with no value may be the worst of all.
                band = interval(counts, total)[0], interval(counts + total - len(values), total)[1]
                axes.fill_between(values[counts - 1], *band, color=line["color"], alpha=0.15, linewidth=0)
        limits = np.unique(dataset[f"limit_{name}"].values) if f"limit_{name}" in dataset else np.zeros(1)
        for limit in limits[np.isfinite(limits)][:_MOST_LINES]:
            axes.axvline(limit, color=RED, linestyle="--", linewidth=1)
        axes.set(xlabel=label, yscale="log", ylim=(0.5 / dataset.sizes["sample"], 1))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    grid[0].set_ylabel("Probability")
    return _finish(figure, dataset, _swept_keys(dataset))
