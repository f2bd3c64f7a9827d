"""The network, drawn with its branches' loading. Cases have no coordinates, so the layout is schematic."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...scenarios.arrays import Flags, Floats, Integers
from .events import one_run
from .style import BLUE, GREY, ORANGE, RED, Line, panels, styled

#: Of a larger network, the part around the most loaded branch is drawn.
_MOST_BUSES = 150
_MOST_NAMED_BUSES = 80
_MOST_LABELS = 6
#: (Lowest loading in percent, line). Width and dashes tell them apart without colour.
_CLASSES: tuple[tuple[float, Line], ...] = (
    (-np.inf, {"label": "no rating or no result", "color": GREY, "linewidth": 0.8, "linestyle": ":"}),
    (0, {"label": "below 60%", "color": GREY, "linewidth": 0.8}),
    (60, {"label": "60 to 90%", "color": BLUE, "linewidth": 2}),
    (90, {"label": "90 to 100%", "color": ORANGE, "linewidth": 4}),
    (100.0001, {"label": "overloaded", "color": RED, "linewidth": 5, "linestyle": (0, (1.2, 0.5))}),
)


def _layout(hops: Floats) -> Floats:
    """Places whose distances follow the numbers of branches between buses: classical scaling, then stress."""
    hops = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 2)
    centring = np.eye(len(hops)) - 1 / len(hops)
    sizes, directions = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    # Buses with the same neighbours would otherwise coincide for good.
    jitter = np.random.default_rng(0).normal(0, 0.1, (len(hops), 2))
    largest_two = np.arange(len(sizes))[::-1][:2]
    places = directions[:, largest_two] * np.sqrt(abs(sizes[largest_two])) + jitter
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(80):
        pull = weight * hops / np.maximum(np.hypot(*(places[:, None] - places).T), 1e-9)
        places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return places


def _most_loaded(dataset: xr.Dataset) -> tuple[int, str | None]:
    """The period and event with the highest loading. The event is None before any, if ANDES gave no more."""
    before_pct = np.nan_to_num(dataset.base_loading_pct.values).max(axis=1)
    after_pct = np.nan_to_num(dataset.loading_pct.values).max(axis=2) if "loading_pct" in dataset else np.zeros((1, 1))
    if not after_pct.any() or before_pct.max() > max(after_pct.max(), 100):
        return int(before_pct.argmax()) + 1, None
    period, event = np.unravel_index(after_pct.argmax(), after_pct.shape)
    return int(period) + 1, str(dataset.event.values[event])


def _branch_ends(dataset: xr.Dataset) -> Integers:
    """By branch: the positions of its two buses."""
    position = {bus: index for index, bus in enumerate(dataset.bus.values)}
    return np.array([[position[bus] for bus in dataset[end].values] for end in ("from_bus", "to_bus")]).T


def _place_buses(count: int, ends: Integers, centre: int) -> tuple[Integers, Floats]:
    """The buses nearest the centre, and by bus its x and y, which are NaN for the others."""
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True, indices=centre)
    shown = np.sort(np.argsort(hops, kind="stable")[:_MOST_BUSES])
    places = np.full((count, 2), np.nan)
    places[shown] = _layout(shortest_path(graph[shown][:, shown], directed=False, unweighted=True))
    return shown, places


def _draw_branches(axes: Axes, segments: Floats, loading_pct: Floats, inside: Flags) -> None:
    classes = np.searchsorted([low for low, _ in _CLASSES], loading_pct, side="right") - 1
    for index, (_, line) in enumerate(_CLASSES):
        chosen = inside & (classes == index)
        if chosen.any():
            axes.add_collection(LineCollection(list(segments[chosen]), zorder=1 + index / 10, **line))


def _label_branches(axes: Axes, segments: Floats, loading_pct: Floats, inside: Flags) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "#333", "linewidth": 0.5}
    most_loaded = np.argsort(-loading_pct * inside)[:_MOST_LABELS]
    # The highest is drawn last, on top.
    for branch in reversed(most_loaded):
        if loading_pct[branch] > 0:
            x, y = segments[branch].mean(axis=0)
            axes.text(x, y, f"{loading_pct[branch]:.0f}%", ha="center", va="center", fontsize=7, bbox=box, zorder=4)


def _draw_buses(axes: Axes, run: xr.Dataset, shown: Integers, places: Floats) -> None:
    buses = run.bus.values
    sources = run.element_bus.values[(run.kind.values == "unit") & (run.on.values > 0)]
    infeeds = run.element_bus.values[np.isin(run.kind.values, ("link", "terminal"))]
    for names, label, marker, size, face in (
        (buses, "bus", "o", 14, "black"),
        (infeeds, "HVDC", "D", 75, "white"),
        (sources, "unit on", "s", 36, "white"),
    ):
        marked = shown[np.isin(buses[shown], names)]
        if len(marked):
            x, y = places[marked].T
            axes.scatter(x, y, size, marker=marker, facecolor=face, edgecolor="black", label=label, zorder=3)
    if len(shown) <= _MOST_NAMED_BUSES:
        for name, (x, y) in zip(buses[shown], places[shown], strict=True):
            axes.annotate(name, (x, y), (5, 4), textcoords="offset points", fontsize=7, in_layout=False)


@styled
def plot_network(dataset: xr.Dataset, period: int | None = None, event: str | None = None) -> Figure:
    """The branches' loading at the end of an event, or before any.

    Args:
        dataset: That of a result with a schedule, for a case with branches.
        period: The period, counted from 1. Without it, the period and event with the highest loading are drawn.
        event: With a period: the event's name. Without it, the loading is that before any event.

    Returns:
        A figure of one panel. Of more than 150 buses, it has those nearest the most loaded branch.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> from ridethrough.validation.plots import plot_network
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> dataset = validate(case, schedule(case).schedule, model="sfr").to_dataset()
        >>> plot_network(dataset, period=1).axes[0].get_title()
        'Period 1, before any event'
    """
    if period is None:
        period, event = _most_loaded(dataset)
    run = one_run(dataset, period, event)
    loading = run.base_loading_pct if event is None else run.loading_pct
    loading_pct = np.nan_to_num(loading.values, nan=-1)
    bus_count = dataset.sizes["bus"]
    ends = _branch_ends(dataset)
    shown, places = _place_buses(bus_count, ends, centre=ends[loading_pct.argmax(), 0])
    inside = np.isin(ends[:, 0], shown) & np.isin(ends[:, 1], shown)

    figure, (axes,) = panels(1, 1, 2.6 + min(len(shown) / 14, 3.6))
    _draw_branches(axes, places[ends], loading_pct, inside)
    _draw_buses(axes, run, shown, places)
    _label_branches(axes, places[ends], loading_pct, inside)
    when = "before any event" if event is None else f"at the end of event {event}, against emergency ratings"
    title = f"Period {period}, {when}"
    if len(shown) < bus_count:
        title += f"; the {len(shown)} of {bus_count} buses nearest the most loaded branch"
    axes.set_title(title, fontsize=9)
    axes.set_axis_off()
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
