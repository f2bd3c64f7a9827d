"""Plots of a schedule, period by period."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from .style import (
    BLUE,
    COLOURS,
    DASHES,
    HATCHES,
    ORANGE,
    RED,
    SKY,
    by_period,
    legend_beside,
    panels,
    period_edges,
    styled,
)

_MOST_NAMED = 14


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
            "facecolor": COLOURS[index % 8],
            "hatch": HATCHES[(index + index // 8) % 8],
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
    """Each unit that runs, shaded by its loading. A blank cell is off, and a dot marks one that is on for security."""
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
    if "unsecured_on" in units and (extra := (units.on > units.unsecured_on).values).any():
        rows, periods = np.nonzero(extra)
        axes.scatter(periods + 1, rows + 0.5, s=14, facecolor="white", edgecolor="black", linewidths=0.6)
    if count <= 90:
        axes.set_yticks(np.arange(len(loading)) + 0.5, units.element.values, fontsize=9 if count < 25 else 7)
    by_period(axes, dataset, "")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Output, % of maximum", aspect=max(count, 12))
    return figure


@styled
def plot_inertia(dataset: xr.Dataset) -> Figure:
    """Each area's inertia, and its governors' headroom beside the largest loss that was simulated."""
    figure, (inertia, headroom) = panels(1, 2, 2.6)
    edges, several = period_edges(dataset), dataset.sizes["area"] > 1
    for index, name in enumerate(dataset.area.values[:8]):
        area, where = dataset.sel(area=name), f", {name}" * several
        line = {"baseline": None, "color": (BLUE, ORANGE, *COLOURS[1:])[index], "linestyle": DASHES[index % 4]}
        inertia.stairs(area.inertia_mws.values / 1000, edges, **line, linewidth=1.8, label=f" {name}")
        headroom.stairs(area.headroom_mw.values, edges, **line, linewidth=1.8, label="headroom" + where)
        if "lost_mw" in dataset:
            lost_mw = np.fmax.reduce(area.lost_mw.values, axis=1)
            marker = {"marker": "x+"[index % 2], "color": "black", "linestyle": "none", "markersize": 4}
            headroom.plot(dataset.period.values, lost_mw, **marker, label="largest loss" + where)
    for axes, label in ((inertia, "Inertia, GW·s"), (headroom, "MW")):
        by_period(axes, dataset, label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    for axes in (inertia, headroom)[not several :]:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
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
