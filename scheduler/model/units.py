"""A unit's commitment, output and ramps, in the tight three-binary form (Knueven, Ostrowski and Watson, 2020)."""

from ...scenarios.schema.derived.run_up import has_runs
from ...scenarios.schema.equipment import Unit
from .output_limits import add_output_limits
from .ramps import add_ramps
from .run_up import add_running_status, add_whole_output
from .status import add_minimum_times, add_status
from .variables import Model


def add_unit(model: Model, unit: Unit) -> None:
    add_status(model, unit)
    add_minimum_times(model, unit)
    runs_up_or_down = has_runs(unit, model.case.period_h)
    if runs_up_or_down:
        add_running_status(model, unit)
    add_output_limits(model, unit)
    add_ramps(model, unit)
    if runs_up_or_down:
        add_whole_output(model, unit)
    for t in model.periods:
        model.injected[unit.bus, t].append(model["p_mw", unit.name][t])
