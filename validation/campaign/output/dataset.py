"""A campaign as one dataset, with a dimension for each swept key."""

import json
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from ...results.dataset import with_units
from ...results.folder import read_result
from ..monte_carlo.statistics import Probability
from ..reading import Campaign
from ..steps.answers import StudyResult
from ..study import shown

#: What each study's own dataset lends. Traces, cuts and the network stay in its folder.
_FROM_SCHEDULES = ("on", "p_mw")
_FROM_STUDIES = (
    *("inertia_mws", "headroom_mw", "survivable_loss_mw", "limit_nadir_hz", "limit_rocof_hz_per_s"),
    *("verdict", "margin_pct", "lost_mw", "nadir_hz", "zenith_hz", "rocof_hz_per_s", "settled_hz", "max_loading_pct"),
)
_FROM_SAMPLES = ("period", "event", "verdict", "sent", "margin_pct", "nadir_hz", "zenith_hz", "rocof_hz_per_s")

#: By dimension, then by label: its position among the labels of all studies.
_Positions = dict[Hashable, dict[Hashable, int]]


def _own_arrays(result: StudyResult) -> dict[str, xr.DataArray]:
    arrays = {}
    if result.folder is not None and result.summary is not None:
        stored = read_result(result.folder)
        # The schedule that came closest is no schedule.
        names = _FROM_STUDIES if result.summary["cost"] is None else _FROM_SCHEDULES + _FROM_STUDIES
        arrays |= {name: stored[name] for name in names if name in stored}
    if result.samples is not None and result.statistics is not None:
        numbers = np.arange(result.statistics["samples"]) + 1
        for name in _FROM_SAMPLES:
            arrays[f"sample_{name}"] = xr.DataArray(result.samples[name], {"sample": numbers})
        by_event = result.statistics["by_event"]
        for name in Probability.__annotations__:
            arrays[f"event_{name}"] = xr.DataArray([row[name] for row in by_event.values()], {"event": list(by_event)})
    return arrays


def _label_positions(studies: Sequence[Mapping[str, xr.DataArray]]) -> _Positions:
    positions: _Positions = {}
    for arrays in studies:
        for array in arrays.values():
            for dimension in array.dims:
                known = positions.setdefault(dimension, {})
                for label in array[dimension].values.tolist():
                    known.setdefault(label, len(known))
    return positions


def _stacked(arrays: Sequence[xr.DataArray | None], positions: _Positions, sweep: Mapping[str, int]) -> xr.Variable:
    """By swept key, with these sizes, then on the labels of all studies. What a study lacks is NaN, or empty text."""
    example = next(array for array in arrays if array is not None)
    own_shape = [len(positions[dimension]) for dimension in example.dims]
    shape = (len(arrays), *own_shape)
    is_text = example.dtype.kind in "OUT"
    values = np.full(shape, "", dtype=object) if is_text else np.full(shape, np.nan)
    for study, array in enumerate(arrays):
        if array is not None:
            places = [[positions[name][label] for label in array[name].values.tolist()] for name in array.dims]
            values[study][np.ix_(*places)] = array.values
    return xr.Variable((*sweep, *example.dims), values.reshape(*sweep.values(), *own_shape))


def _coordinate(key: str, values: Sequence[object]) -> xr.Variable:
    labels = [shown(value) for value in values]
    if not all(isinstance(label, int | float) for label in labels):
        labels = [str(label) for label in labels]
    return xr.Variable(key, np.array(labels))


def campaign_dataset(
    campaign: Campaign,
    table: Sequence[Mapping[str, object]],
    results: Sequence[StudyResult],
    summary: Mapping[str, object],
) -> xr.Dataset:
    """`table` has the rows of `campaign.csv`."""
    # NetCDF allows no slash in a name.
    sweep = {key.replace("/", "∕"): values for key, values in campaign.sweep.items()}
    sizes = {key: len(values) for key, values in sweep.items()}
    variables: dict[Hashable, xr.Variable] = {key: _coordinate(key, values) for key, values in sweep.items()}
    for name in max(table, key=len):
        if name not in campaign.sweep:
            cells = [row.get(name) for row in table]
            column = np.array(cells, dtype=str if isinstance(cells[0], str) else float)
            variables[name] = xr.Variable(tuple(sizes), column.reshape(tuple(sizes.values())))

    studies = [_own_arrays(result) for result in results]
    positions = _label_positions(studies)
    for dimension, labels in positions.items():
        variables[dimension] = xr.Variable([dimension], np.array(list(labels)))
    for name in dict.fromkeys(name for arrays in studies for name in arrays):
        variables[name] = _stacked([arrays.get(name) for arrays in studies], positions, sizes)
    attributes = {
        "format_version": summary["format_version"],
        "status": summary["status"],
        "summary": json.dumps(summary),
    }
    return with_units(xr.Dataset(variables, attrs=attributes))
