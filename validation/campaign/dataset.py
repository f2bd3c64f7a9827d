"""A campaign as one dataset, with a dimension for each swept key."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..results.dataset import with_units
from ..results.folder import read_result
from .reading import Campaign, shown
from .steps import StudyResult

#: What each study's own dataset lends. Traces, cuts and the network stay in its folder.
_FROM_STUDIES = (
    *("on", "p_mw", "inertia_mws", "headroom_mw", "survivable_loss_mw", "limit_nadir_hz", "limit_rocof_hz_per_s"),
    *("verdict", "margin_pct", "lost_mw", "nadir_hz", "zenith_hz", "rocof_hz_per_s", "settled_hz", "max_loading_pct"),
)
_FROM_SAMPLES = ("period", "event", "verdict", "sent", "margin_pct", "nadir_hz", "zenith_hz", "rocof_hz_per_s")
_BY_EVENT = ("violation_probability", "probability_low", "probability_high")


def _own_arrays(outcome: StudyResult) -> dict[str, xr.DataArray]:
    arrays = {}
    if outcome.folder is not None and outcome.summary is not None:
        stored = read_result(outcome.folder)
        # The schedule that came closest is no schedule.
        names = _FROM_STUDIES[2 * (outcome.summary["cost"] is None) :]
        arrays |= {name: stored[name] for name in names if name in stored}
    if outcome.samples is not None and outcome.statistics is not None:
        numbers, by_event = {"sample": np.arange(len(outcome.samples["verdict"])) + 1}, outcome.statistics["by_event"]
        arrays |= {f"sample_{name}": xr.DataArray(outcome.samples[name], numbers) for name in _FROM_SAMPLES}
        for name in _BY_EVENT:
            arrays[f"event_{name}"] = xr.DataArray([row[name] for row in by_event.values()], {"event": list(by_event)})
    return arrays


def _stacked(arrays: Sequence[xr.DataArray | None], labels: dict[str, Any]) -> tuple[tuple[Any, ...], Any]:
    """By study, then on the labels of all studies. What a study lacks is NaN, or empty text."""
    example = next(array for array in arrays if array is not None)
    text = example.dtype.kind in "OUT"
    shape = (len(arrays), *(len(labels[str(name)]) for name in example.dims))
    values = np.full(shape, "" if text else np.nan, dtype=object if text else float)
    for k, array in enumerate(arrays):
        if array is not None:
            positions = ([labels[str(name)][label] for label in array[name].values.tolist()] for name in array.dims)
            values[k][np.ix_(*positions)] = array.values
    return example.dims, values


def _coordinate(values: list[Any]) -> Any:
    labels = [shown(value) for value in values]
    return np.array(labels if all(isinstance(label, int | float) for label in labels) else list(map(str, labels)))


def campaign_dataset(
    campaign: Campaign, rows: list[dict[str, Any]], outcomes: list[StudyResult], summary: dict[str, Any]
) -> xr.Dataset:
    # NetCDF allows no slash in a name.
    sweep = {key.replace("/", "∕"): values for key, values in campaign.sweep.items()}
    swept, shape = tuple(sweep), tuple(map(len, sweep.values()))
    variables: dict[str, Any] = {key: (key, _coordinate(values)) for key, values in sweep.items()}
    for name in (name for name in max(rows, key=len) if name not in campaign.sweep):
        values = [row.get(name) for row in rows]
        variables[name] = (swept, np.array(values, dtype=str if isinstance(values[0], str) else float).reshape(shape))
    studies = [_own_arrays(outcome) for outcome in outcomes]
    labels: dict[str, dict[Any, int]] = {}
    for arrays in studies:
        for name, array in ((name, each) for each in arrays.values() for name in each.dims):
            known = labels.setdefault(str(name), {})
            for label in array[name].values.tolist():
                known.setdefault(label, len(known))
    variables |= {name: (name, np.array(list(known))) for name, known in labels.items()}
    for name in dict.fromkeys(name for arrays in studies for name in arrays):
        dimensions, values = _stacked([arrays.get(name) for arrays in studies], labels)
        variables[name] = ((*swept, *dimensions), values.reshape(*shape, *values.shape[1:]))
    attributes = {name: summary[name] for name in ("format_version", "status")} | {"summary": json.dumps(summary)}
    return with_units(xr.Dataset(variables, attrs=attributes))
