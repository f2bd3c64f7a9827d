"""The network, drawn with its branches' loading. Cases have no coordinates, so the layout is schematic."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...scenarios.arrays import Floats
from .events import one_run
from .style import BLUE, ORANGE, RED, panels, styled

#: Of a larger network, the part around the most loaded branch is drawn.
_MOST_BUSES = 150
_MOST_NAMED_BUSES = 80
_MOST_LABELS = 6
#: (Lowest loading in percent, line). Width and dashes tell them apart without colour.
_CLASSES: tuple[tuple[float, dict[str, Any]], ...] = (
    (-np.inf, {"label": "no rating or no result", "color": "#999999", "linewidth": 0.8, "linestyle": ":"}),
    (0, {"label": "below 60%", "color": "#999999", "linewidth": 0.8}),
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
    places = directions[:, :-3:-1] * np.sqrt(abs(sizes[:-3:-1])) + np.random.default_rng(0).normal(
        0, 0.1, (len(hops), 2)
    )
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


@styled
def plot_network(dataset: xr.Dataset, period: int | None = None, event: str | None = None) -> Figure:
    """Loading at the end of an event or, with a period alone, before any. With neither, the most loaded run."""
    period, event = _most_loaded(dataset) if period is None else (period, event)
    run, buses = one_run(dataset, period, event), dataset.bus.values
    loading_pct = np.nan_to_num((run.base_loading_pct if event is None else run.loading_pct).values, nan=-1)
    position = {bus: i for i, bus in enumerate(buses)}
    ends = np.array([[position[bus] for bus in dataset[end].values] for end in ("from_bus", "to_bus")]).T
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(buses),) * 2)
    around = shortest_path(graph, directed=False, unweighted=True, indices=ends[loading_pct.argmax(), 0])
    shown = np.sort(np.argsort(around, kind="stable")[:_MOST_BUSES])
    places = np.full((len(buses), 2), np.nan)
    places[shown] = _layout(shortest_path(graph[shown][:, shown], directed=False, unweighted=True))

    figure, (axes,) = panels(1, 1, 2.6 + min(len(shown) / 14, 3.6))
    inside = np.isin(ends, shown).all(axis=1)
    classes = np.searchsorted([low for low, _ in _CLASSES], loading_pct, side="right") - 1
    for index, (_, line) in enumerate(_CLASSES):
        if (chosen := inside & (classes == index)).any():
            axes.add_collection(LineCollection(list(places[ends[chosen]]), zorder=1 + index / 10, **line))
    sources = run.element_bus.values[(run.kind.values == "unit") & (run.on.values > 0)]
    infeeds = run.element_bus.values[np.isin(run.kind.values, ("link", "terminal"))]
    for names, label, marker, size, face in (
        (buses, "bus", "o", 14, "black"),
        (infeeds, "HVDC", "D", 75, "white"),
        (sources, "unit on", "s", 36, "white"),
    ):
        if len(at := shown[np.isin(buses[shown], names)]):
            axes.scatter(
                places[at, 0],
                places[at, 1],
                size,
                marker=marker,
                facecolor=face,
                edgecolor="black",
                label=label,
                zorder=3,
            )
    for bus in shown if len(shown) <= _MOST_NAMED_BUSES else ():
        axes.annotate(buses[bus], tuple(places[bus]), (5, 4), textcoords="offset points", fontsize=7, in_layout=False)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "#333", "linewidth": 0.5}
    for branch in np.argsort(-loading_pct * inside)[:_MOST_LABELS][::-1]:
        if loading_pct[branch] > 0:
            x, y = places[ends[branch]].mean(axis=0)
            axes.text(x, y, f"{loading_pct[branch]:.0f}%", ha="center", va="center", fontsize=7, bbox=box, zorder=4)
    part = f"; the {len(shown)} of {len(buses)} buses nearest the most loaded branch" * (len(shown) < len(buses))
    when = "before any event" if event is None else f"at the end of event {event}, against emergency ratings"
    axes.set_title(f"Period {period}, {when}{part}", fontsize=9)
    axes.set_axis_off()
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
