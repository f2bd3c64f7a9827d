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
    in_turn,
    legend_beside,
    panels,
    period_edges,
    styled,
    wrapped_panels,
)

_MOST_NAMED = 14
_MOST_LINKS = 12
_MOST_AREAS = 8
_AREA_COLOURS = (BLUE, ORANGE, *COLOURS[1:])


@styled
def plot_dispatch(dataset: xr.Dataset) -> Figure:
    """Supply by element, or by technology in a large case, against load. Links within the case are left out.

    Args:
        dataset: That of a result with a schedule.

    Returns:
        A figure of one panel.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.plots import plot_dispatch
        >>> dataset = schedule(load_case("ieee14", periods=2), network="none").to_dataset()
        >>> plot_dispatch(dataset).axes[0].get_ylabel()
        'MW'
    """
    figure, (axes,) = panels(1, 1, 3.6)
    supply = dataset.isel(element=dataset.supply_sign.values.astype(bool))
    names = supply.element.values if supply.sizes["element"] <= _MOST_NAMED else supply.technology.values
    power_mw = supply.p_mw.values * supply.supply_sign.values[:, None]
    edges = period_edges(dataset)
    # By sign: how far the stacks above and below zero have grown.
    stacked = {1: np.zeros(len(edges) - 1), -1: np.zeros(len(edges) - 1)}
    for index, name in enumerate(dict.fromkeys(names)):
        own_mw = power_mw[names == name]
        style = {
            "facecolor": in_turn(COLOURS, index),
            # When the colours repeat, they do so with other hatches.
            "hatch": in_turn(HATCHES, index + index // len(COLOURS)),
            "edgecolor": "#333",
            "linewidth": 0,
        }
        for sign, base_mw in stacked.items():
            part_mw = sign * np.maximum(sign * own_mw, 0).sum(axis=0)
            if part_mw.any():
                already_named = sign < 0 and (own_mw > 0).any()
                label = None if already_named else f" {name}"
                axes.stairs(base_mw + part_mw, edges, baseline=base_mw.copy(), fill=True, label=label, **style)
                base_mw += part_mw
    axes.stairs(dataset.load_mw.sum("area"), edges, baseline=None, color="black", linewidth=1.5, label=" load")
    by_period(axes, dataset, "MW")
    legend_beside(axes)
    return figure


@styled
def plot_commitment(dataset: xr.Dataset) -> Figure:
    """Each unit that runs, shaded by its loading. A blank cell is off, and a dot marks one that is on for security.

    Args:
        dataset: That of a result with a schedule.

    Returns:
        A figure of one panel and its colour bar.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.plots import plot_commitment
        >>> dataset = schedule(load_case("ieee14", periods=2), network="none").to_dataset()
        >>> units, colour_bar = plot_commitment(dataset).axes
        >>> colour_bar.get_ylabel()
        'Output, % of maximum'
    """
    units = dataset.isel(element=(dataset.kind == "unit").values & dataset.on.any("period").values)
    count = max(units.sizes["element"], 1)
    figure, (axes,) = panels(1, 1, min(1.2 + 0.16 * max(count, 5), 14))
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
    if "unsecured_on" in units and (units.on > units.unsecured_on).any():
        rows, periods = np.nonzero((units.on > units.unsecured_on).values)
        axes.scatter(periods + 1, rows + 0.5, s=14, facecolor="white", edgecolor="black", linewidths=0.6)
    if count <= 90:
        axes.set_yticks(np.arange(len(loading)) + 0.5, units.element.values, fontsize=9 if count < 25 else 7)
    by_period(axes, dataset, "")
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Output, % of maximum", aspect=max(count, 12))
    return figure


@styled
def plot_inertia(dataset: xr.Dataset) -> Figure:
    """Each area's inertia, and its governors' headroom beside the largest loss that was simulated.

    Args:
        dataset: That of a result with a schedule.

    Returns:
        A figure of two panels: inertia and headroom.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.plots import plot_inertia
        >>> dataset = schedule(load_case("ieee14", periods=2), network="none").to_dataset()
        >>> [axes.get_ylabel() for axes in plot_inertia(dataset).axes]
        ['Inertia, GW·s', 'MW']
    """
    figure, (inertia, headroom) = panels(1, 2, 2.6)
    edges = period_edges(dataset)
    several_areas = dataset.sizes["area"] > 1
    for index, name in enumerate(dataset.area.values[:_MOST_AREAS]):
        area = dataset.sel(area=name)
        where = f", {name}" if several_areas else ""
        line = {"baseline": None, "color": _AREA_COLOURS[index], "linestyle": in_turn(DASHES, index)}
        inertia.stairs(area.inertia_mws.values / 1000, edges, **line, linewidth=1.8, label=f" {name}")
        headroom.stairs(area.headroom_mw.values, edges, **line, linewidth=1.8, label="headroom" + where)
        if "lost_mw" in dataset:
            lost_mw = np.fmax.reduce(area.lost_mw.values, axis=1)
            marker = {"marker": in_turn("x+", index), "color": "black", "linestyle": "none", "markersize": 4}
            headroom.plot(dataset.period.values, lost_mw, **marker, label="largest loss" + where)
    for axes, label in ((inertia, "Inertia, GW·s"), (headroom, "MW")):
        by_period(axes, dataset, label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    with_legend = [inertia, headroom] if several_areas else [headroom]
    for axes in with_legend:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


@styled
def plot_links(dataset: xr.Dataset) -> Figure:
    """Each link's set point, against its rating and the largest loss that the schedule survives.

    Args:
        dataset: That of a result with a schedule and at least one link.

    Returns:
        A figure with a panel for each of the first 12 links.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.plots import plot_links
        >>> dataset = schedule(load_case("ieee39-hvdc", periods=1)).to_dataset()
        >>> [axes.get_title() for axes in plot_links(dataset).axes]
        ['HVDC1', 'HVDC2']
    """
    links = dataset.element.values[dataset.kind.values == "link"][:_MOST_LINKS]
    figure, grid = wrapped_panels(len(links), most_columns=2, row_height=2.2, margin=0.6)
    edges = period_edges(dataset)
    for axes, name in zip(grid, links, strict=True):
        link = dataset.sel(element=name)
        rating_mw = np.maximum(abs(link.p_max_mw), abs(link.p_min_mw))
        axes.stairs(abs(link.p_mw), edges, fill=True, color=SKY, label="set point, either way")
        axes.stairs(rating_mw, edges, baseline=None, color="black", linestyle=":", label="rating")
        if "survivable_loss_mw" in dataset:
            limit_mw = dataset.survivable_loss_mw.sel(link=name)
            axes.stairs(limit_mw, edges, baseline=None, color=RED, linewidth=1.6, label="largest loss survived")
        by_period(axes, dataset, "MW")
        axes.set_title(name, fontsize=9)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def plot_voltage_margin(dataset: xr.Dataset) -> Figure:
    """The load centre's P–V curve in its tightest period, and its margin in every period.

    Args:
        dataset: That of a result whose case names a `load_centre`.

    Returns:
        A figure of two panels: the curve and the margins.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.plots import plot_voltage_margin
        >>> case = load_case("ieee14", periods=1)
        >>> buses = [bus.replace(zone="centre") if bus.name == "14" else bus for bus in case.buses]
        >>> case = case.replace(buses=buses, settings=case.settings.replace(load_centre="centre"))
        >>> curve, margins = plot_voltage_margin(schedule(case).to_dataset()).axes
        >>> curve.get_title()
        'Period 1'
    """
    figure, (curve, margins) = panels(1, 2, 2.8)
    tightest = int(dataset.voltage_margin_pct.fillna(np.inf).values.argmin())
    load_mw = dataset.curve_load_mw.values[tightest]
    limit_pct = float(dataset.limit_voltage_margin_pct)
    curve.plot(load_mw, dataset.curve_voltage_pu[tightest], color=BLUE, marker=".")
    curve.axvline(load_mw[0] * (1 + limit_pct / 100), color=RED, linestyle="--", label=f"{limit_pct:g}% more load")
    curve.set(xlabel="Load of the centre, MW", ylabel="Weakest bus, pu")
    curve.set_title(f"Period {tightest + 1}", fontsize=9)
    curve.legend()
    margins.bar(dataset.period, dataset.voltage_margin_pct, color=SKY)
    margins.axhline(limit_pct, color=RED, linestyle="--")
    by_period(margins, dataset, "Margin, %")
    return figure


@styled
def plot_rounds(dataset: xr.Dataset) -> Figure:
    """The cost of each round's schedule, and how many of its periods failed.

    Args:
        dataset: That of a result of `secure`.

    Returns:
        A figure of two panels: the costs and the failing periods.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import secure
        >>> from ridethrough.validation.plots import plot_rounds
        >>> short = {"limits.duration_s": 3, "limits.settled_window_s": 1}
        >>> case = load_case("ieee39-hvdc", periods=1, settings=short)
        >>> dataset = secure(case, max_rounds=1, price_security=False, workers=1).to_dataset()
        >>> [axes.get_ylabel() for axes in plot_rounds(dataset).axes]
        ['Cost', 'Periods not secure']
    """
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
