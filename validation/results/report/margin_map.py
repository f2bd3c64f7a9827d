"""The report's margin map: a cell for each period, event and area."""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

import xarray as xr

from ...security.messages import describe_tightest
from ...security.verdict import Verdict

_MARKS = {"insecure": "✗", "unverified": "?", "secure": "", "not_applicable": "–"}
_MOST_COLUMNS = 24
_TIGHT_BELOW_PCT = 5
_WIDE_ABOVE_PCT = 25


class Cell(NamedTuple):
    #: The key of the traces that it opens.
    run: str
    shade: str
    text: str
    hint: str


class Block(NamedTuple):
    """As many periods as fit the page."""

    periods: list[int]
    #: A label and the cells, for each event and area. A gap is None.
    rows: list[tuple[str, list[Cell | None]]]


def run_key(verdict: Verdict, events: Sequence[str]) -> str:
    return f"{verdict.period}-{events.index(verdict.event)}"


def explain(verdict: Verdict) -> str:
    if verdict.cause:
        return verdict.cause
    return describe_tightest(verdict) if verdict.tightest_limit else "every limit is kept"


def _shade(verdict: Verdict) -> str:
    if verdict.verdict != "secure":
        return verdict.verdict
    if verdict.margin_pct < _TIGHT_BELOW_PCT:
        return "tight"
    return "wide" if verdict.margin_pct > _WIDE_ABOVE_PCT else "fair"


def _text(verdict: Verdict) -> str:
    mark = _MARKS[verdict.verdict]
    if isnan(verdict.margin_pct):
        return mark or "✓"
    digits = 1 if abs(verdict.margin_pct) < 9.95 else 0
    return f"{mark}{verdict.margin_pct:.{digits}f}"


def margin_map(dataset: xr.Dataset, verdicts: Sequence[Verdict]) -> list[Block]:
    events, areas = dataset.event.values.tolist(), dataset.area.values.tolist()
    cells = {
        (each.period, each.event, each.area): Cell(run_key(each, events), _shade(each), _text(each), explain(each))
        for each in verdicts
    }
    blocks = []
    for first in range(0, dataset.sizes["period"], _MOST_COLUMNS):
        periods = dataset.period.values[first : first + _MOST_COLUMNS].tolist()
        rows = []
        for event in events:
            for area in areas:
                label = f"{event}, {area}" if len(areas) > 1 else event
                rows.append((label, [cells.get((period, event, area)) for period in periods]))
        blocks.append(Block(periods, rows))
    return blocks
