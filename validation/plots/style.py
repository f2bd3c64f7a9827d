"""What the plots share. Colours are from Okabe and Ito's palette, and nothing is told by colour alone."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import wraps
from math import ceil
from typing import ParamSpec, TypedDict, TypeVar

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import LineStyleType

from ...scenarios.arrays import Floats

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
PINK = "#CC79A7"
GREY = "#999999"
COLOURS = (BLUE, SKY, GREEN, PINK, ORANGE, YELLOW, RED, GREY)
HATCHES = ("", "//", "..", "\\\\", "xx", "--", "oo", "||")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP*X"
P = ParamSpec("P")
T = TypeVar("T")


class Line(TypedDict, total=False):
    """How a line is drawn, in matplotlib's words."""

    label: str
    color: str
    linestyle: LineStyleType
    linewidth: float


def in_turn(choices: Sequence[T], index: int) -> T:
    """After the last choice comes the first again."""
    return choices[index % len(choices)]


def style_context() -> AbstractContextManager[None]:
    return mpl.rc_context(
        {
            # Users' names must not be read as formulas.
            "text.parse_math": False,
            "font.size": 9,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "hatch.linewidth": 0.4,
            "svg.fonttype": "none",
            "svg.hashsalt": "ridethrough",
        }
    )


def styled(plot: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(plot)
    def within_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with style_context():
            figure = plot(*args, **kwargs)
        for axes in figure.axes:
            for label in (*axes.get_xticklabels(), *axes.get_yticklabels()):
                label.set_parse_math(False)
        return figure

    return within_style


def panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def wrapped_panels(count: int, most_columns: int, row_height: float, margin: float = 0) -> tuple[Figure, list[Axes]]:
    """So many panels, in as many rows as they need."""
    columns = min(count, most_columns)
    rows = ceil(count / columns)
    figure, grid = panels(rows, columns, margin + row_height * rows)
    for axes in grid[count:]:
        axes.remove()
    return figure, grid[:count]


def by_period(axes: Axes, dataset: xr.Dataset, label: str) -> None:
    axes.set(xlabel="Period", ylabel=label, xlim=(0.5, dataset.sizes["period"] + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def period_edges(dataset: xr.Dataset) -> Floats:
    return np.arange(dataset.sizes["period"] + 1, dtype=np.float64) + 0.5


def legend_beside(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
