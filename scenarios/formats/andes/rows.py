"""The rows of an ANDES case."""

from math import isfinite

from ...errors import InputError
from ..psse.records import to_number


def label_of(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class DeviceRow:
    def __init__(self, cells: object, where: str) -> None:
        if not isinstance(cells, dict):
            raise InputError("it is not a row of named values", "Check the file.", where=where)
        # NaN, which stands for an empty cell, is not equal to itself.
        self.cells = {key: value for key, value in cells.items() if value is not None and value == value}
        self.where = where

    def name(self, field: str) -> str:
        if field not in self.cells:
            raise InputError("a value is required", "Give it.", where=self.where, field=field)
        return label_of(self.cells[field])

    def number(self, field: str, default: float) -> float:
        value = self.cells.get(field, default)
        if isinstance(value, str):
            return to_number(value.strip(), self.where, field)
        if not isinstance(value, int | float) or not isfinite(value):
            raise InputError(f"{value!r} is not a number", "Correct it.", where=self.where, field=field)
        return float(value)


#: By model: its devices in service. A reader takes out what it has read.
Devices = dict[str, list[DeviceRow]]
