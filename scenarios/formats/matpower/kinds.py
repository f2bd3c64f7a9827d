"""The labels of fuel and type in a MATPOWER file, which has many extensions for them."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from ...errors import InputError
from ..common.generator_kinds import flag_label, holds_codes, is_about_generators, is_kind_column, names_only_a_kind
from .tables import COLUMNS, CaseFile

#: MOST's lists of generators, with the kind that each marks.
_GENERATOR_LISTS = {"iwind": "wind", "isolar": "solar", "ipv": "pv", "iess": "ess"}


def _listed(file: CaseFile, name: str, count: int) -> list[str]:
    labels = [""] * count
    for numbers, where in file.numbers(name):
        for number in numbers:
            if number not in range(1, count + 1):
                raise InputError(f"there is no generator {number:g}", "Correct it.", where=where, field=name)
            labels[int(number) - 1] = _GENERATOR_LISTS[name]
    return labels


def _column_labels(heading: str, cells: Sequence[float | str]) -> list[str] | None:
    """None for a column that is about something else."""
    flags = [flag_label(heading, cell) for cell in cells]
    if None not in flags:
        return [flag or "" for flag in flags]
    if holds_codes(heading):
        return [cell if isinstance(cell, str) else f"{cell:g}" for cell in cells]
    texts = [cell if isinstance(cell, str) else "" for cell in cells]
    if is_kind_column(heading):
        return texts if any(texts) else None
    may_tell = "name" not in heading and is_about_generators(heading)
    return texts if may_tell and any(map(names_only_a_kind, dict.fromkeys(texts))) else None


def _columns(file: CaseFile, name: str, count: int) -> Iterator[tuple[str, Sequence[float | str]]]:
    """(Heading, a cell for each generator). A list is its own heading, and a further column may have none."""
    matrix = file.matrices[name]
    fits = len(matrix.rows) == count or [len(row) for row in matrix.rows] == [count]
    promised = name.startswith("gen") and any(map(is_kind_column, matrix.columns or [name]))
    if fits or promised:
        columns = zip_longest(*file.by_generator(name, count), fillvalue="")
        headings = matrix.columns or [name]
        yield from ((headings[k] if k < len(headings) else "", cells) for k, cells in enumerate(columns))


def kind_labels(file: CaseFile, count: int) -> tuple[list[list[str]], dict[str, bool]]:
    """Each generator's labels; and by table that gave any, whether it holds nothing else."""
    found: list[list[str]] = []
    tables: dict[str, bool] = {}
    for name, matrix in file.matrices.items():
        if name in _GENERATOR_LISTS:
            found.append(_listed(file, name, count))
            tables[name] = True
        elif name not in COLUMNS and is_about_generators(name) and matrix.rows:
            columns = [_column_labels(*column) for column in _columns(file, name, count)]
            if read := [labels for labels in columns if labels is not None]:
                found += read
                # The first column of gen_name is read as the names.
                used = len(read) + 1 if name == "gen_name" else len(read)
                tables[name] = used >= len(columns)
    return [[labels[i] for labels in found] for i in range(count)], tables
