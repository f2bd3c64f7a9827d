"""The report's margin map, and the traces that its cells open."""

from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from ...security.messages import describe_tightest
from ...security.verdict import Verdict

_MARKS = {"insecure": "✗", "unverified": "?", "secure": "", "not_applicable": "–"}
#: Traces are thinned to keep about this many numbers in the page, at up to six bytes each.
_MOST_NUMBERS = 700_000
_MOST_COLUMNS = 24


def _shade(verdict: Verdict) -> str:
    if verdict.verdict != "secure":
        return verdict.verdict
    return "tight" if verdict.margin_pct < 5 else "wide" if verdict.margin_pct > 25 else "fair"


def _cell(verdict: Verdict, event: int) -> dict[str, str]:
    number = "" if np.isnan(verdict.margin_pct) else f"{verdict.margin_pct:.{int(abs(verdict.margin_pct) < 9.95)}f}"
    text = _MARKS[verdict.verdict] + number or "✓"
    return {"run": f"{verdict.period}-{event}", "shade": _shade(verdict), "text": text, "hint": _told(verdict)}


def _told(verdict: Verdict) -> str:
    return verdict.cause or (describe_tightest(verdict) if verdict.tightest_limit else "every limit is kept")


def margin_map(dataset: xr.Dataset, verdicts: list[Verdict]) -> list[dict[str, Any]]:
    """Blocks of periods that fit the page, each with a row for each event and area. A gap is None."""
    events, areas = dataset.event.values.tolist(), dataset.area.values.tolist()
    cells = {(v.period, v.event, v.area): _cell(v, events.index(v.event)) for v in verdicts}
    blocks = []
    for first in range(0, dataset.sizes["period"], _MOST_COLUMNS):
        periods = dataset.period.values[first : first + _MOST_COLUMNS].tolist()
        rows = [
            (f"{event}, {area}" if len(areas) > 1 else event, [cells.get((period, event, area)) for period in periods])
            for event in events
            for area in areas
        ]
        blocks.append({"periods": periods, "rows": rows})
    return blocks


def _area_text(verdict: Verdict) -> str:
    told = _told(verdict)
    text = f"{verdict.area}: {verdict.verdict.replace('_', ' ')}. {told[0].upper()}{told[1:]}."
    if np.isnan(verdict.nadir_hz):
        return text
    change = f"Loses {verdict.lost_mw:,.0f} MW" if verdict.lost_mw >= 0 else f"Gains {-verdict.lost_mw:,.0f} MW"
    return f"{text} {change}; RoCoF {verdict.rocof_hz_per_s:.3f} Hz/s."


def runs(dataset: xr.Dataset, verdicts: list[Verdict], summary: dict[str, Any]) -> dict[str, Any]:
    """What `traces.js` draws. A trace is the deviation from nominal in tenths of a millihertz."""
    events, areas = dataset.event.values.tolist(), dataset.area.values.tolist()
    frequency_hz, time_s = dataset.frequency_hz.values, dataset.time_s.values
    stride = min(max(ceil(np.isfinite(frequency_hz).sum() / _MOST_NUMBERS), 1), len(time_s) - 1)
    nominal_hz, loading_pct, branches = dataset.nominal_hz.values, dataset.loading_pct.values, dataset.branch.values
    limits = {name: dataset[f"limit_{name}"].values for name in ("nadir_hz", "zenith_hz", "settled_band_hz")}
    found: dict[str, dict[str, Any]] = {}
    for verdict in verdicts:
        t, e, a = verdict.period - 1, events.index(verdict.event), areas.index(verdict.area)
        run = found.setdefault(f"{t + 1}-{e}", {"title": f"Period {t + 1}, event {verdict.event}", "areas": []})
        traces = 10_000 * (frequency_hz[:, t, e, a, ::stride] - nominal_hz[a])
        area = {"name": verdict.area, "text": _area_text(verdict), "nominal_hz": float(nominal_hz[a])}
        area |= {name: float(values[e, a]) for name, values in limits.items()}
        run["areas"].append(area | {"traces": [x[np.isfinite(x)].round().astype(int).tolist() for x in traces]})
        if loaded := [b for b in np.argsort(-loading_pct[t, e])[:3] if loading_pct[t, e, b] > 0]:
            listed = ", ".join(f"{branches[b]} at {loading_pct[t, e, b]:.1f}%" for b in loaded)
            run["loading"] = f"The most loaded branches at the end: {listed}."
    first = min(verdicts, key=lambda verdict: verdict.severity)
    return {
        "models": dataset.model.values.tolist(),
        "step_s": float(time_s[stride]),
        "duration_s": float(time_s[-1]),
        "settled_from_s": float(time_s[-1]) - summary["limits"]["settled_window_s"],
        "first": f"{first.period}-{events.index(first.event)}",
        "runs": found,
    }
