"""What the plots share. Colours are from Okabe and Ito's palette, and nothing is told by colour alone."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BLUE, ORANGE, GREEN, RED, SKY, YELLOW, PINK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#F0E442",
    "#CC79A7",
)
COLOURS = (BLUE, SKY, GREEN, PINK, ORANGE, YELLOW, RED, "#999999")
HATCHES = ("", "//", "..", "\\\\", "xx", "--", "oo", "||")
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
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP*X"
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
