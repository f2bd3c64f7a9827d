"""What `overlay` prints and writes."""

from io import BytesIO
from pathlib import Path

import xarray as xr

from ...scenarios.errors import InputError
from ...scenarios.files import replace_together
from ...scenarios.formats.common.tables import to_csv
from ...validation.plots import plot_overlay
from ..terminal import bullets, say, table


def show_overlay(errors: xr.Dataset) -> None:
    time_s = errors.time_s.values
    say(
        f"{errors.event}, period {errors.period}, area {errors.area}, in {errors.model}: "
        f"{len(time_s):,} samples from {time_s[0]:g} to {time_s[-1]:g} s"
    )
    rows = []
    for name in ("nadir", "zenith"):
        measured_hz, simulated_hz = float(errors[f"measured_{name}_hz"]), float(errors[f"simulated_{name}_hz"])
        rows.append([name, f"{measured_hz:.3f}", f"{simulated_hz:.3f}", f"{simulated_hz - measured_hz:+.3f}"])
    rows.append(["RMS", "", "", f"{float(errors.rms_error_hz):.3f}"])
    rows.append(["largest", "", "", f"{float(errors.largest_error_hz):+.3f}"])
    table(["", "Measured, Hz", "Simulated, Hz", "Error, Hz"], rows)
    bullets("Notes", errors.attrs["notes"])


def write_overlay(errors: xr.Dataset, folder: Path, trace: Path) -> None:
    if trace.resolve() == (folder / "overlay.csv").resolve():
        raise InputError("the output would replace the trace", "Choose another folder.", where=str(trace))
    picture = BytesIO()
    plot_overlay(errors).savefig(picture, format="png", dpi=130)
    frame = errors[["measured_hz", "simulated_hz"]].to_dataframe().reset_index()
    frame["error_hz"] = frame.simulated_hz - frame.measured_hz
    text = to_csv(frame.columns.tolist(), frame.round(6).to_numpy().tolist())
    replace_together(folder, {"overlay.csv": text, "overlay.png": picture.getvalue()})
    say(f"Wrote overlay.csv and overlay.png in {folder}")
