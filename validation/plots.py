"""The report's plots. Each takes a result's dataset and returns a matplotlib figure.

Colours are from Okabe and Ito's palette, and nothing is told by colour alone.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

__all__ = [
    "plot_commitment",
    "plot_dispatch",
    "plot_frequency",
    "plot_links",
    "plot_margins",
    "plot_rounds",
    "plot_voltage_margin",
]

BLUE, ORANGE, GREEN, RED, SKY, YELLOW, PINK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#F0E442",
    "#CC79A7",
)
_COLOURS = (BLUE, SKY, GREEN, PINK, ORANGE, YELLOW, RED, "#999999")
_HATCHES = ("", "//", "", "\\\\", "", "..", "xx", "")
#: Users' names must not be read as formulas.
STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "hatch.linewidth": 0.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "ridethrough",
}
_MOST_NAMED = 14
P = ParamSpec("P")


def styled(plot: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(plot)
    def within_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(STYLE):
            figure = plot(*args, **kwargs)
        for axes in figure.axes:
            for label in (*axes.get_xticklabels(), *axes.get_yticklabels()):
                label.set_parse_math(False)
        return figure

    return within_style


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def by_period(axes: Axes, dataset: xr.Dataset, label: str) -> None:
    axes.set(xlabel="Period", ylabel=label, xlim=(0.5, dataset.sizes["period"] + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def period_edges(dataset: xr.Dataset) -> Any:
    return np.arange(dataset.sizes["period"] + 1) + 0.5


def legend_beside(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5))


@styled
def plot_dispatch(dataset: xr.Dataset) -> Figure:
    """Supply by element, or by technology in a large case, against load. Links within the case are left out."""
    figure, (axes,) = panels(1, 1, 3.6)
    supply = dataset.isel(element=dataset.supply_sign.values.astype(bool))
    names = supply.element.values if supply.sizes["element"] <= _MOST_NAMED else supply.technology.values
    power_mw, edges = supply.p_mw.values * supply.supply_sign.values[:, None], period_edges(dataset)
    stacked = {1: np.zeros(len(edges) - 1), -1: np.zeros(len(edges) - 1)}
    for index, name in enumerate(dict.fromkeys(names)):
        style = {
            "facecolor": _COLOURS[index % 8],
            "hatch": _HATCHES[(index + index // 8) % 8],
            "edgecolor": "#333",
            "linewidth": 0,
        }
        for sign, base_mw in stacked.items():
            part_mw = sign * np.maximum(sign * power_mw[names == name], 0).sum(axis=0)
            if part_mw.any():
                label = f" {name}" if sign > 0 or not (power_mw[names == name] > 0).any() else None
                axes.stairs(base_mw + part_mw, edges, baseline=base_mw.copy(), fill=True, label=label, **style)
                base_mw += part_mw
    axes.stairs(dataset.load_mw.sum("area"), edges, baseline=None, color="black", linewidth=1.5, label=" load")
    by_period(axes, dataset, "MW")
    legend_beside(axes)
    return figure


@styled
def plot_commitment(dataset: xr.Dataset) -> Figure:
    """Each unit that runs, shaded by its loading. A blank cell is off."""
    units = dataset.isel(element=(dataset.kind == "unit").values & dataset.on.any("period").values)
    count = max(units.sizes["element"], 1)
    figure, (axes,) = panels(1, 1, min(1.2 + 0.16 * count, 14))
    loading = np.where(units.on > 0, 100 * units.p_mw / np.maximum(units.p_max_mw, 1e-9), np.nan)
    mesh = axes.pcolormesh(
        period_edges(dataset),
        np.arange(len(loading) + 1),
        loading,
        cmap="cividis_r",
        vmin=0,
        vmax=100,
        rasterized=loading.size > 3000,
    )
    if count <= 90:
        axes.set_yticks(np.arange(len(loading)) + 0.5, units.element.values, fontsize=9 if count < 25 else 7)
    by_period(axes, dataset, "")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Output, % of maximum", aspect=max(count, 12))
    return figure


@styled
def plot_margins(dataset: xr.Dataset) -> Figure:
    """The margin to the tightest limit by period and event. A cross is insecure and a question mark unverified."""
    figure, (axes,) = panels(1, 1, 1.3 + 0.3 * dataset.sizes["event"])
    margin_pct = dataset.margin_pct.min("area").transpose("event", "period")
    mesh = axes.pcolormesh(
        period_edges(dataset), np.arange(len(margin_pct) + 1), margin_pct, cmap="RdBu", vmin=-50, vmax=50
    )
    for verdict, marker in (("insecure", "x"), ("unverified", "$?$")):
        periods, events = np.nonzero((dataset.verdict == verdict).any("area").values)
        with mpl.rc_context({"text.parse_math": True}):
            axes.scatter(periods + 1, events + 0.5, marker=marker, color="black", linewidths=1)
    axes.set_yticks(np.arange(len(margin_pct)) + 0.5, dataset.event.values)
    by_period(axes, dataset, "")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Margin, %", aspect=10)
    return figure


def draw_limits(axes: Axes, cell: xr.Dataset, traces_hz: Any) -> None:
    """The nadir limit, or the zenith limit, on whichever sides the traces go."""
    nominal_hz = float(cell.nominal_hz)
    fall_hz, rise_hz = (
        nominal_hz - np.nanmin(traces_hz, initial=nominal_hz),
        np.nanmax(traces_hz, initial=nominal_hz) - nominal_hz,
    )
    for limit_hz, own_hz, other_hz in (
        (cell.limit_nadir_hz, fall_hz, rise_hz),
        (cell.limit_zenith_hz, rise_hz, fall_hz),
    ):
        if own_hz >= 0.3 * other_hz:
            axes.axhline(float(limit_hz), color=RED, linestyle="--", linewidth=1.2)
            axes.annotate(
                f"limit {float(limit_hz):g} Hz",
                (1, float(limit_hz)),
                xycoords=("axes fraction", "data"),
                ha="right",
                va="bottom",
                color=RED,
            )
    axes.ticklabel_format(axis="y", useOffset=False)


@styled
def plot_frequency(dataset: xr.Dataset) -> Figure:
    """For each event and area, every period's frequency against the limit. The widest swing is drawn bold."""
    judged = dataset.isel(model=-1)
    cells = [judged.sel(event=event, area=area) for event in dataset.event.values for area in dataset.area.values]
    cells = [cell for cell in cells if np.isfinite(cell.frequency_hz).any()] or cells[:1]
    columns = min(len(cells), 2 if dataset.sizes["area"] == 2 else 3)
    rows = -(-len(cells) // columns)
    figure, grid = panels(rows, columns, 0.4 + 2.3 * rows)
    for axes, cell in zip(grid, cells, strict=False):
        traces_hz = cell.frequency_hz.values
        swing_hz = np.nanmax(abs(traces_hz - float(cell.nominal_hz)), axis=1, initial=0)
        shown = np.argsort(-swing_hz)[:48]
        axes.plot(dataset.time_s, traces_hz[shown].T, color=SKY, linewidth=0.6)
        axes.plot(dataset.time_s, traces_hz[shown[0]], color=BLUE, linewidth=1.8)
        draw_limits(axes, cell, traces_hz)
        where = f", {cell.area.item()}" if dataset.sizes["area"] > 1 else ""
        axes.set(xlabel="Seconds after the event", ylabel="Hz")
        axes.set_title(f"{cell.event.item()}{where} (bold: period {shown[0] + 1})", fontsize=9)
    for axes in grid[len(cells) :]:
        axes.remove()
    return figure


@styled
def plot_links(dataset: xr.Dataset) -> Figure:
    """Each link's set point, against its rating and the largest loss that the schedule survives."""
    links = dataset.element.values[dataset.kind.values == "link"][:12]
    columns = min(len(links), 2)
    rows = -(-len(links) // columns)
    figure, grid = panels(rows, columns, 0.6 + 2.2 * rows)
    edges = period_edges(dataset)
    for axes, name in zip(grid, links, strict=False):
        link = dataset.sel(element=name)
        rating_mw = np.maximum(abs(link.p_max_mw), abs(link.p_min_mw))
        axes.stairs(abs(link.p_mw), edges, fill=True, color=SKY, label="set point, either way")
        axes.stairs(rating_mw, edges, baseline=None, color="black", linestyle=":", label="rating")
        if "survivable_loss_mw" in dataset:
            limit_mw = dataset.survivable_loss_mw.sel(link=name)
            axes.stairs(limit_mw, edges, baseline=None, color=RED, linewidth=1.6, label="largest loss survived")
        by_period(axes, dataset, "MW")
        axes.set_title(name, fontsize=9)
    for axes in grid[len(links) :]:
        axes.remove()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def plot_voltage_margin(dataset: xr.Dataset) -> Figure:
    """The load centre's P–V curve in its tightest period, and its margin in every period."""
    figure, (curve, margins) = panels(1, 2, 2.8)
    period = int(dataset.voltage_margin_pct.fillna(np.inf).argmin("period"))  # pyright: ignore[reportArgumentType]
    load_mw, limit_pct = dataset.curve_load_mw.values[period], float(dataset.limit_voltage_margin_pct)
    curve.plot(load_mw, dataset.curve_voltage_pu[period], color=BLUE, marker=".")
    curve.axvline(load_mw[0] * (1 + limit_pct / 100), color=RED, linestyle="--", label=f"{limit_pct:g}% more load")
    curve.set(xlabel="Load of the centre, MW", ylabel="Weakest bus, pu")
    curve.set_title(f"Period {period + 1}", fontsize=9)
    curve.legend()
    margins.bar(dataset.period, dataset.voltage_margin_pct, color=SKY)
    margins.axhline(limit_pct, color=RED, linestyle="--")
    by_period(margins, dataset, "Margin, %")
    return figure


@styled
def plot_rounds(dataset: xr.Dataset) -> Figure:
    """The cost of each round's schedule, and how many of its periods failed."""
    figure, (cost, failing) = panels(1, 2, 2.4)
    rounds = dataset["round"].values
    cost.plot(rounds, dataset.round_cost, marker="o", color=BLUE)
    cost.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    failing.bar_label(failing.bar(rounds, dataset.round_insecure_periods, color=ORANGE, width=0.5))
    failing.set_ylim(0, 1.1 * dataset.sizes["period"])
    failing.yaxis.set_major_locator(MaxNLocator(integer=True))
    for axes, label in ((cost, "Cost"), (failing, "Periods not secure")):
        axes.set(xlabel="Round", ylabel=label, xticks=rounds, xlim=(0.5, len(rounds) + 0.5))
    return figure
