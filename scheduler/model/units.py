"""A unit's commitment, output and ramps, in the tight three-binary form (Knueven, Ostrowski and Watson, 2020)."""

from ...scenarios.schema.equipment import Unit
from .output_limits import add_output_limits
from .ramps import add_ramps
from .status import add_minimum_times, add_status
from .variables import Model


def add_unit(model: Model, unit: Unit) -> None:
    add_status(model, unit)
    add_minimum_times(model, unit)
    add_output_limits(model, unit)
    add_ramps(model, unit)
