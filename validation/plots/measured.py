"""A measured frequency beside a simulated one."""

import xarray as xr
from matplotlib.figure import Figure

from .style import BLUE, GREY, RED, styled


@styled
def plot_overlay(errors: xr.Dataset) -> Figure:
    """The measured and the simulated frequency, and their difference.

    Args:
        errors: What `overlay` returns.

    Returns:
        A figure of two panels.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import overlay, validate
        >>> from ridethrough.validation.plots import plot_overlay
        >>> _ = Path("made-up.csv").write_text("t,f\\n0,50\\n25,49.2\\n75,48.8\\n100,49.1")
        >>> errors = overlay(validate(load_case("gb-2019"), "own", model="single-bus"), "made-up.csv")
        >>> plot_overlay(errors).axes[1].get_ylabel()
        'Error, Hz'
    """
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    curves, difference = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    curves.plot(errors.time_s, errors.measured_hz, color="black", marker=".", markersize=4, lw=0.6, label="measured")
    curves.plot(errors.time_s, errors.simulated_hz, color=BLUE, linewidth=1.8, label=f"simulated, {errors.model}")
    title = f"{errors.event}, period {errors.period}: RMS error {float(errors.rms_error_hz):.3f} Hz"
    curves.set(ylabel="Frequency, Hz", title=title)
    curves.ticklabel_format(axis="y", useOffset=False)
    curves.legend()
    difference.axhline(0, color=GREY, linewidth=0.8)
    difference.plot(errors.time_s, errors.simulated_hz - errors.measured_hz, color=RED)
    difference.set(xlabel="Time after the event, s", ylabel="Error, Hz")
    return figure
