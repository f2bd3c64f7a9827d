"""Writes a case in the native format."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from ...case import Case
from ...files import write_folder
from ...schema.tables import TABLES
from ...versions import CASE
from ..common.tables import to_csv


def _toml_lines(values: Mapping[str, object]) -> list[str]:
    lines = []
    for key, value in values.items():
        if isinstance(value, datetime):
            lines.append(f"{key} = {value.isoformat()}")
        elif value is not None:
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return lines


def write_case(case: Case, folder: str | Path) -> None:
    """Write a case as a new folder. What was left to defaults stays unwritten, and so stays an assumption.

    Args:
        case: The case to write.
        folder: A folder that is empty or does not exist yet. It appears whole or not at all.

    Raises:
        InputError: If the folder is not empty.

    Example:
        >>> from ridethrough.scenarios import load_case, write_case
        >>> case = load_case("ieee14")
        >>> write_case(case, "my-ieee14")
        >>> load_case("my-ieee14") == case
        True
    """
    settings = case.settings.given()
    limits = settings.pop("limits", {})
    lines = _toml_lines({"format_version": CASE.version, **settings, "notes": list(case.notes) or None})
    files = {"case.toml": "\n".join([*lines, "", "[limits]", *_toml_lines(limits), ""])}
    for table, kind in TABLES.items():
        if rows := [record.given() for record in getattr(case, table)]:
            first = next(iter(kind.model_fields))
            columns = [f for f in kind.model_fields if f == first or any(row.get(f) is not None for row in rows)]
            files[f"{table}.csv"] = to_csv(columns, ([row.get(column) for column in columns] for row in rows))
    if case.profiles:
        rows = zip(range(1, case.periods + 1), *(profile.values for profile in case.profiles), strict=True)
        files["profiles.csv"] = to_csv(["period", *(profile.name for profile in case.profiles)], rows)
    write_folder(Path(folder), files)
