"""The matrices of a MATPOWER file, as rows with named columns."""

from collections.abc import Iterator
from math import copysign, inf, isnan
from pathlib import Path

from ...errors import InputError
from .matlab import Matrix, read_matlab

#: The columns by position; those after the bar may be missing.
COLUMNS = {
    "bus": "bus_i type pd qd gs bs area vm va basekv zone vmax vmin |",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin | pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc",
    "branch": "fbus tbus r x b ratea rateb ratec ratio angle status | angmin angmax",
    "dcline": "fbus tbus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1 |",
    "storage": "storage_bus ps qs energy energy_rating charge_rating discharge_rating charge_efficiency "
    "discharge_efficiency thermal_rating qmin qmax r x p_loss q_loss status |",
    "busdc": "busdc_i busac_i grid pdc vdc basekvdc vdcmax vdcmin | cdc",
    "convdc": "busdc_i type_dc type_ac p_g q_g vtar rtf xtf bf rc xc basekvac vmmax vmmin imax status lossa lossb "
    "losscrec losscinv | droop pdcset vdcset dvdcset",
    "branchdc": "fbusdc tbusdc r l c ratea rateb ratec status |",
}
#: The codes in a bus's `type`.
PQ_BUS, PV_BUS, REFERENCE_BUS, ISOLATED_BUS = 1, 2, 3, 4
_DC_ALIASES = {"dcbus": "busdc", "dcconv": "convdc", "dcbranch": "branchdc"}


def _in_range(value: float) -> float:
    """Huge numbers stand for infinity, and vanishing ones for zero; arithmetic on either would overflow."""
    if abs(value) > 1e30:
        return copysign(inf, value)
    return value if abs(value) > 1e-30 else 0.0


class MatrixRow(dict[str, float]):
    """A row's numbers by column, and its place for messages."""

    where = ""

    def __missing__(self, column: str) -> float:
        raise InputError("the column is missing", "Add it.", where=self.where, field=column)

    def label(self, column: str) -> str:
        return f"{self[column]:.15g}"


class CaseFile:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path = path
        self.matrices = {_DC_ALIASES.get(name, name): matrix for name, matrix in read_matlab(path, notes).items()}

    def numbers(self, name: str) -> Iterator[tuple[list[float], str]]:
        matrix = self.matrices.get(name, Matrix(0, []))
        for row, line in zip(matrix.rows, matrix.lines, strict=True):
            where = f"{self.path}, line {line}"
            if any(isinstance(value, str) or isnan(value) for value in row):
                raise InputError("a value is not a number", "Correct it.", where=where, field=name)
            if len(row) != len(matrix.rows[0]) and "cost" not in name:
                problem = f"the row has {len(row)} values and the first has {len(matrix.rows[0])}"
                raise InputError(problem, "Make them equal.", where=where, field=name)
            yield [_in_range(float(value)) for value in row], where

    def scalar(self, *names: str) -> float | None:
        return next((row[0] for name in names for row, _ in self.numbers(name)), None)

    def rows(self, name: str) -> Iterator[MatrixRow]:
        before_bar, _, after_bar = COLUMNS[name].partition("|")
        required, optional = before_bar.split(), after_bar.split()
        named = self.matrices[name].columns if name.endswith("dc") and name in self.matrices else []
        for row, where in self.numbers(name):
            cells = MatrixRow(zip(named or required + optional, row, strict=False))
            cells.where = where
            if not named and len(row) < len(required):
                raise InputError("the row ends too soon", "Add the column.", where=where, field=required[len(row)])
            yield cells

    def isolated_buses(self) -> set[str]:
        return {row.label("bus_i") for row in self.rows("bus") if row["type"] == ISOLATED_BUS}

    def by_generator(self, name: str, count: int) -> list[list[float | str]]:
        """A row for each generator. A list may also stand in one row."""
        matrix = self.matrices[name]
        rows = [[cell] for cell in matrix.rows[0]] if len(matrix.rows) == 1 < count else matrix.rows
        if len(rows) != count:
            problem = f"it has {len(rows)} entries for {count} generators"
            raise InputError(problem, "Give one for each.", where=f"{self.path}, line {matrix.line}", field=name)
        return rows

    def has_further_columns(self, name: str, count: int) -> bool:
        rows = self.matrices[name].rows
        return len(rows) == count and any(len(row) > 1 for row in rows)

    def texts(self, name: str, count: int) -> list[str | None]:
        rows = self.matrices[name].rows if name in self.matrices else []
        cells = rows[0] if len(rows) == 1 and count > 1 else [row[0] for row in rows]
        return [str(cell).strip() for cell in cells] if len(cells) == count else [None] * count
