"""Lays a measured frequency over a simulated one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ...scenarios.arrays import Floats
from ...scenarios.errors import InputError, listing, suggest
from ...scenarios.formats.traces import MeasuredTrace, read_trace
from ..results.dataset import with_units
from ..results.folder import read_result
from ..results.result import Result

#: No grid runs this far from nominal, so such a value is in another unit or marks a dropout.
_PLAUSIBLE_SHARE = 0.15


def _one(kind: str, given: str | int | None, choices: Sequence[str | int]) -> str | int:
    if given is None and len(choices) > 1:
        raise InputError(f"the result has more than one {kind}", f"Give --{kind}: {listing(choices)}.")
    if given is not None and given not in choices:
        raise InputError(f"the result has no {kind} {given!r}", suggest(str(given), map(str, choices)))
    return choices[0] if given is None else given


def _simulated(dataset: xr.Dataset, chosen: dict[str, str | int | None]) -> xr.Dataset:
    """One run of the judging model, as far as it got."""
    if "frequency_hz" not in dataset:
        raise InputError("the result has no simulation", "Give the result of validate or secure.")
    labels = {kind: _one(kind, given, dataset[kind].values.tolist()) for kind, given in chosen.items()}
    run = dataset[["frequency_hz", "nominal_hz"]].sel(labels).isel(model=-1).dropna("time_s")
    if run.sizes["time_s"] < 2:
        problem = f"{labels['event']} was not simulated in period {labels['period']}"
        raise InputError(problem, "See its row in verdicts.csv.")
    return run


def _within(trace: MeasuredTrace, end_s: float, nominal_hz: float, where: str) -> MeasuredTrace:
    inside = (trace.time_s >= -1e-6) & (trace.time_s <= end_s + 1e-6)
    if inside.sum() < 2:
        problem = (
            f"it runs from {trace.time_s[0]:g} to {trace.time_s[-1]:g} s, and the simulation from 0 to {end_s:g} s"
        )
        raise InputError(problem, "Say when the event began with --at.", where=where)
    time_s, measured_hz = trace.time_s[inside], trace.frequency_hz[inside]
    if (odd := np.flatnonzero(abs(measured_hz / nominal_hz - 1) >= _PLAUSIBLE_SHARE)).size:
        problem = f"{measured_hz[odd[0]]:g} at {time_s[odd[0]]:g} s is no frequency of a {nominal_hz:g} Hz grid"
        raise InputError(problem, "Give absolute Hz, and leave a dropout's cell empty.", where=where)
    return MeasuredTrace(time_s, measured_hz)


def _doubts(time_s: Floats, end_s: float, asked_s: float) -> list[str]:
    steps_s, doubts = np.diff(time_s), []
    usual_s = float(np.median(steps_s))
    if time_s[0] > usual_s or time_s[-1] < end_s - usual_s:
        doubts.append(f"The trace covers only {time_s[0]:g} to {time_s[-1]:g} s of the {end_s:g} s simulated.")
    if steps_s.max() > 2.5 * usual_s:
        doubts.append(f"The trace has a gap of {steps_s.max():g} s after {time_s[steps_s.argmax()]:g} s.")
    if end_s < asked_s - 1e-6:
        doubts.append(f"The simulation ends at {end_s:g} s, and so does the comparison.")
    return doubts


def overlay(
    result: Result | xr.Dataset | str | Path,
    trace: str | Path,
    *,
    at: str | float | None = None,
    until_s: float | None = None,
    column: str | None = None,
    event: str | None = None,
    period: int | None = None,
    area: str | None = None,
) -> xr.Dataset:
    """Compare a simulated frequency with a measured one.

    Args:
        result: That of `validate` or `secure`, its dataset or its folder.
        trace: A CSV file with a column of seconds or clock times, and one of Hz.
        at: The trace's time at which the event began. Seconds count from 0 by default.
        until_s: Where the comparison ends. By default, where the simulation does.
        column: That of the frequency, if there are several.
        event: Which one, where the result has several.
        period: Likewise.
        area: Likewise.

    Returns:
        `measured_hz` and `simulated_hz` at the trace's samples, and as scalars `rms_error_hz`, `largest_error_hz`,
        `nadir_error_hz`, `zenith_error_hz`, and each curve's nadir and zenith. Errors are simulated less measured. The
        attribute `notes` says what was skipped.

    Raises:
        InputError: The trace cannot be read, or does not overlap the run.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import overlay, validate
        >>> _ = Path("made-up.csv").write_text("t,f\\n0,50\\n25,49.2\\n75,48.8\\n100,49.1")
        >>> errors = overlay(validate(load_case("gb-2019"), "own", model="single-bus"), "made-up.csv")
        >>> round(float(errors.nadir_error_hz), 1)
        0.0
    """
    if isinstance(result, Result):
        result = result.to_dataset()
    dataset = result if isinstance(result, xr.Dataset) else read_result(result)
    run, notes = _simulated(dataset, {"event": event, "period": period, "area": area}), []
    asked_s = float(dataset.time_s[-1]) if until_s is None else until_s
    if not asked_s > 0:
        raise InputError("it is not positive", "Give the seconds after the event.", where="--until")
    end_s = min(asked_s, float(run.time_s[-1]))
    time_s, measured_hz = _within(read_trace(Path(trace), at, column, notes), end_s, float(run.nominal_hz), str(trace))
    simulated_hz = np.interp(time_s, run.time_s, run.frequency_hz)
    error_hz = simulated_hz - measured_hz
    # The simulation's extremes may lie between two samples.
    between_hz = np.append(run.frequency_hz.sel(time_s=slice(time_s[0], time_s[-1])), simulated_hz)
    figures = {"rms_error_hz": np.sqrt(np.mean(error_hz**2)), "largest_error_hz": error_hz[abs(error_hz).argmax()]}
    for name, extreme in (("nadir", np.min), ("zenith", np.max)):
        figures[f"measured_{name}_hz"], figures[f"simulated_{name}_hz"] = extreme(measured_hz), extreme(between_hz)
        figures[f"{name}_error_hz"] = extreme(between_hz) - extreme(measured_hz)
    curves = {"measured_hz": ("time_s", measured_hz), "simulated_hz": ("time_s", simulated_hz)}
    labels = {name: run[name].item() for name in ("event", "period", "area", "model")}
    notes += _doubts(time_s, end_s, asked_s)
    return with_units(xr.Dataset(curves | figures, {"time_s": time_s}, labels | {"notes": notes}))
