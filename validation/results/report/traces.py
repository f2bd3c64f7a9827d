"""What `traces.js` draws when a cell of the margin map is opened."""

from collections.abc import Sequence
from math import ceil
from typing import NotRequired, TypedDict

import numpy as np
import xarray as xr

from ....scenarios.arrays import Floats
from ...security.verdict import Verdict
from .margin_map import explain, run_key

#: Traces are thinned to keep about this many numbers in the page, at up to six bytes each.
_MOST_NUMBERS = 700_000
_MOST_BRANCHES = 3


class _RunData(TypedDict):
    """One period and event."""

    title: str
    areas: list[dict[str, object]]
    loading: NotRequired[str]


def _area_text(verdict: Verdict) -> str:
    told = explain(verdict)
    text = f"{verdict.area}: {verdict.verdict.replace('_', ' ')}. {told[0].upper()}{told[1:]}."
    if np.isnan(verdict.nadir_hz):
        return text
    change = f"Loses {verdict.lost_mw:,.0f} MW" if verdict.lost_mw >= 0 else f"Gains {-verdict.lost_mw:,.0f} MW"
    if verdict.tripped_mw > 0:
        change += f" by the event itself, and protection trips {verdict.tripped_mw:,.0f} MW"
    facts = [change, f"RoCoF {verdict.rocof_hz_per_s:.3f} Hz/s"]
    for words, values in (
        ("at the worst bus {:.3f} Hz and {:.3f} Hz/s", (verdict.bus_nadir_hz, verdict.bus_rocof_hz_per_s)),
        ("voltages from {:.3f} to {:.3f} pu", (verdict.lowest_v_pu, verdict.highest_v_pu)),
        ("short-circuit ratio {:.2f}", (verdict.scr,)),
        ("DC loading {:.1f}%", (verdict.dc_loading_pct,)),
        ("damping {:.1f}%", (verdict.damping_pct,)),
        ("rotors swing {:.0f}° apart", (verdict.swing_deg,)),
        ("critical clearing time {:.3f} s", (verdict.critical_clearing_s,)),
    ):
        if np.isfinite(values).all():
            facts.append(words.format(*values))
    return f"{text} {'; '.join(filter(None, [*facts, verdict.remarks]))}."


def _whole_numbers(deviation_hz: Floats) -> list[int]:
    """In tenths of a millihertz, as far as it was simulated."""
    return (10_000 * deviation_hz[np.isfinite(deviation_hz)]).round().astype(int).tolist()


def _most_loaded(branches: Sequence[str], loading_pct: Floats) -> str:
    highest = np.argsort(-loading_pct)[:_MOST_BRANCHES]
    return ", ".join(f"{branches[row]} at {loading_pct[row]:.1f}%" for row in highest if loading_pct[row] > 0)


def trace_data(dataset: xr.Dataset, verdicts: Sequence[Verdict], settled_window_s: float) -> dict[str, object]:
    events = dataset.event.values.tolist()
    areas = dataset.area.values.tolist()
    branches = dataset.branch.values.tolist()
    time_s = dataset.time_s.values
    frequency_hz = dataset.frequency_hz.values
    nominal_hz = dataset.nominal_hz.values
    loading_pct = dataset.loading_pct.values
    limits = {name: dataset[f"limit_{name}"].values for name in ("nadir_hz", "zenith_hz", "settled_band_hz")}
    stride = min(max(ceil(np.isfinite(frequency_hz).sum() / _MOST_NUMBERS), 1), len(time_s) - 1)

    runs: dict[str, _RunData] = {}
    for verdict in verdicts:
        t = verdict.period - 1
        event, area = events.index(verdict.event), areas.index(verdict.area)
        title = f"Period {verdict.period}, event {verdict.event}"
        run = runs.setdefault(run_key(verdict, events), {"title": title, "areas": []})
        by_model_hz = frequency_hz[:, t, event, area, ::stride] - nominal_hz[area]
        run["areas"].append(
            {
                "name": verdict.area,
                "text": _area_text(verdict),
                "nominal_hz": float(nominal_hz[area]),
                **{name: float(values[event, area]) for name, values in limits.items()},
                "traces": [_whole_numbers(deviation_hz) for deviation_hz in by_model_hz],
            }
        )
        if listed := _most_loaded(branches, loading_pct[t, event]):
            run["loading"] = f"The most loaded branches at the end: {listed}."
    worst = min(verdicts, key=lambda verdict: verdict.severity)
    return {
        "models": dataset.model.values.tolist(),
        "step_s": float(time_s[stride]),
        "duration_s": float(time_s[-1]),
        "settled_from_s": float(time_s[-1]) - settled_window_s,
        "first": run_key(worst, events),
        "runs": runs,
    }
