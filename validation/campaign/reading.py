"""From a campaign file to its studies. Any key is either fixed at the top, or a list under `[sweep]`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from math import prod
from pathlib import Path
from typing import TypeGuard

from ...scenarios.errors import InputError, suggest
from ...scenarios.formats.native.folder import read_toml
from ...scenarios.versions import CAMPAIGN, check_version
from .study import BLOCKS, Study, make_study, shown

_MOST_STUDIES = 100_000


@dataclass(frozen=True)
class Campaign:
    file: Path
    fixed: Mapping[str, object]
    sweep: Mapping[str, list[object]]
    #: The blocks that the file has, even if they are empty.
    blocks: frozenset[str]
    notes: tuple[str, ...]

    def studies(self) -> Iterator[Study]:
        """The last swept key changes fastest."""
        for number, values in enumerate(product(*self.sweep.values()), start=1):
            swept = dict(zip(self.sweep, values, strict=True))
            yield make_study(self.file, number, self.fixed, swept, self.blocks)


def _is_range(value: object) -> TypeGuard[dict[str, object]]:
    return isinstance(value, dict) and value.keys() == {"first", "last"}


def _flat(table: Mapping[str, object], where: str, prefix: str = "") -> dict[str, object]:
    """TOML nests a dotted key unless it is quoted; both spellings mean the same here."""
    flat: dict[str, object] = {}
    for key, value in table.items():
        inner = {prefix + key: value}
        if isinstance(value, dict) and not _is_range(value):
            inner = _flat(value, where, f"{prefix}{key}.")
        if twice := inner.keys() & flat.keys():
            raise InputError("it is given twice", "Remove one.", where=where, field=min(twice))
        flat |= inner
    return flat


def _range_values(first: object, last: object) -> list[object]:
    """Empty unless both are whole numbers or both dates. It ends as soon as it is too long to be run."""
    # The exact types, because a bool is an int and a datetime is a date.
    if type(first) is int and type(last) is int:
        count = min(last - first, _MOST_STUDIES) + 1
        return [first + step for step in range(count)]
    if type(first) is date and type(last) is date:
        count = min((last - first).days, _MOST_STUDIES) + 1
        return [first + timedelta(days=step) for step in range(count)]
    return []


def _swept_values(key: str, given: object, where: str) -> list[object]:
    values = _range_values(given["first"], given["last"]) if _is_range(given) else given
    if not isinstance(values, list) or not values or any(isinstance(value, dict) for value in values):
        remedy = "Write [a, b, …], or { first = a, last = b } for whole numbers or dates."
        raise InputError("it is not a list of values", remedy, where=where, field=key)
    if len({shown(value) for value in values}) < len(values):
        raise InputError("a value is given twice", "Remove one.", where=where, field=key)
    return values


def read_campaign(file: Path) -> Campaign:
    where = str(file)
    notes: list[str] = []
    document = read_toml(file, notes)
    check_version(CAMPAIGN, document.pop("format_version", None), where)
    for name in ("sweep", *BLOCKS):
        if not isinstance(document.get(name, {}), dict):
            raise InputError("it is not a table", f"Head its keys [{name}].", where=where, field=name)
    swept = _flat(document.pop("sweep", {}), where)
    sweep = {key: _swept_values(key, given, where) for key, given in swept.items()}
    if unknown := [key for key, value in document.items() if value == {} and key not in (*BLOCKS, "limits")]:
        raise InputError("this table is unknown", suggest(unknown[0], BLOCKS), where=where, field=unknown[0])
    fixed = _flat(document, where)
    if both := fixed.keys() & sweep.keys():
        raise InputError("it is both fixed and swept", "Remove one.", where=where, field=min(both))
    count = prod(len(values) for values in sweep.values())
    if count > _MOST_STUDIES:
        raise InputError(f"{count:,} studies are more than {_MOST_STUDIES:,}", "Split it.", where=where, field="sweep")
    return Campaign(file, fixed, sweep, frozenset(BLOCKS.keys() & document.keys()), tuple(notes))
