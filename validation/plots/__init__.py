"""The reports' plots. Each takes the dataset of a result or a campaign, and returns a matplotlib figure."""

from .campaign import plot_cost_against_security, plot_risk, plot_sweep
from .events import plot_frequency, plot_margins, plot_traces
from .measured import plot_overlay
from .network import plot_network
from .schedule import plot_commitment, plot_dispatch, plot_inertia, plot_links, plot_rounds, plot_voltage_margin

__all__ = [
    "plot_commitment",
    "plot_cost_against_security",
    "plot_dispatch",
    "plot_frequency",
    "plot_inertia",
    "plot_links",
    "plot_margins",
    "plot_network",
    "plot_overlay",
    "plot_risk",
    "plot_rounds",
    "plot_sweep",
    "plot_traces",
    "plot_voltage_margin",
]
