"""Plots of what the events do to frequency."""

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...scenarios.arrays import Floats
from ...scenarios.errors import InputError, suggest
from .style import BLUE, GREEN, ORANGE, RED, SKY, Line, by_period, panels, period_edges, styled, wrapped_panels

_MOST_PANELS = 12
_MOST_TRACES = 48
_LINES: dict[str, Line] = {
    "sfr": {"color": GREEN, "linestyle": ":", "label": "SFR"},
    "single-bus": {"color": ORANGE, "linestyle": "-.", "label": "single-bus"},
    "andes": {"color": BLUE, "linewidth": 1.8, "label": "ANDES"},
}


def one_run(dataset: xr.Dataset, period: int, event: str | None) -> xr.Dataset:
    events = dataset.event.values.tolist() if "event" in dataset else []
    if event is not None and event not in events:
        raise InputError(f"the result has no event {event!r}", suggest(event, events))
    if not 1 <= period <= dataset.sizes["period"]:
        raise InputError(f"the result has no period {period}", f"Use 1 to {dataset.sizes['period']}.")
    in_period = dataset.sel(period=period)
    return in_period if event is None else in_period.sel(event=event)


@styled
def plot_margins(dataset: xr.Dataset) -> Figure:
    """The margin to the tightest limit by period and event. A cross is insecure and a question mark unverified.

    Args:
        dataset: That of a result with verdicts.

    Returns:
        A figure of one panel and its colour bar.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> from ridethrough.validation.plots import plot_margins
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> dataset = validate(case, schedule(case).schedule, model="sfr").to_dataset()
        >>> margins, colour_bar = plot_margins(dataset).axes
        >>> colour_bar.get_ylabel()
        'Margin, %'
    """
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


def _draw_limits(axes: Axes, cell: xr.Dataset, traces_hz: Floats) -> None:
    """The nadir limit, or the zenith limit, on whichever sides the traces go."""
    nominal_hz = float(cell.nominal_hz)
    fall_hz = nominal_hz - np.nanmin(traces_hz, initial=nominal_hz)
    rise_hz = np.nanmax(traces_hz, initial=nominal_hz) - nominal_hz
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
    """For up to 12 events and areas, every period's frequency against the limit. The widest swing is drawn bold.

    Args:
        dataset: That of a result with verdicts.

    Returns:
        A figure with a panel for each event and area. Of more than 12, it has those with the least margin.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> from ridethrough.validation.plots import plot_frequency
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> dataset = validate(case, schedule(case).schedule, model="sfr").to_dataset()
        >>> plot_frequency(dataset).axes[0].get_title()
        'HVDC1 (bold: period 1)'
    """
    # The last model is the one that judged.
    judged = dataset.isel(model=-1)
    cells = [judged.sel(event=event, area=area) for event in dataset.event.values for area in dataset.area.values]
    cells = [cell for cell in cells if np.isfinite(cell.frequency_hz).any()] or cells[:1]
    if len(cells) > _MOST_PANELS:
        cells = sorted(cells, key=lambda cell: np.fmin.reduce(cell.margin_pct.values, initial=100))[:_MOST_PANELS]
    most_columns = 2 if dataset.sizes["area"] == 2 else 3
    figure, grid = wrapped_panels(len(cells), most_columns, row_height=2.3, margin=0.4)
    for axes, cell in zip(grid, cells, strict=True):
        traces_hz = cell.frequency_hz.values
        swing_hz = np.nanmax(abs(traces_hz - float(cell.nominal_hz)), axis=1, initial=0)
        shown = np.argsort(-swing_hz)[:_MOST_TRACES]
        widest = shown[0]
        axes.plot(dataset.time_s, traces_hz[shown].T, color=SKY, linewidth=0.6)
        axes.plot(dataset.time_s, traces_hz[widest], color=BLUE, linewidth=1.8)
        _draw_limits(axes, cell, traces_hz)
        where = f", {cell.area.item()}" if dataset.sizes["area"] > 1 else ""
        axes.set(xlabel="Seconds after the event", ylabel="Hz")
        axes.set_title(f"{cell.event.item()}{where} (bold: period {widest + 1})", fontsize=9)
    return figure


@styled
def plot_traces(dataset: xr.Dataset, period: int, event: str) -> Figure:
    """One period and event in each area: every model's frequency, and the limits.

    Args:
        dataset: That of a result with verdicts.
        period: The period, counted from 1.
        event: The event's name.

    Returns:
        A figure with a panel for each area.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> from ridethrough.validation.plots import plot_traces
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> dataset = validate(case, schedule(case).schedule, model="sfr").to_dataset()
        >>> plot_traces(dataset, 1, "HVDC1").axes[0].get_title()
        'Period 1, HVDC1, system: insecure'
    """
    run = one_run(dataset, period, event)
    figure, grid = panels(1, dataset.sizes["area"], 3)
    for axes, area in zip(grid, dataset.area.values, strict=True):
        cell = run.sel(area=area)
        for model, trace_hz in zip(dataset.model.values, cell.frequency_hz.values, strict=True):
            axes.plot(dataset.time_s, trace_hz, **_LINES[model])
        _draw_limits(axes, cell, cell.frequency_hz.values)
        axes.set(xlabel="Seconds after the event", ylabel="Hz")
        axes.set_title(f"Period {period}, {event}, {area}: {cell.verdict.item()}", fontsize=9)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
