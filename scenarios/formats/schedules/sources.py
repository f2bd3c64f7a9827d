"""Which file or sheet holds a schedule's power, and which its commitment."""

import re
from collections.abc import Collection
from pathlib import Path

from ...case import Case
from ...errors import InputError, listing, suggest
from ..common.documents import read_workbook
from ..common.grids import Page, heading
from ..common.numerals import DecimalMark
from ..common.tables import Table
from ..common.text import read_text
from .layouts import find_header, schedule_table, time_positions
from .series import ElementNames

WORKBOOKS = (".xlsx", ".xlsm")
OWN_COLUMNS = ("period", "element", "on", "p_mw")
_POWER_FILES = re.compile("generation|dispatch", re.IGNORECASE)
_STATUS_FILES = re.compile("commitment|status|units.generating|^on(.?off)?$", re.IGNORECASE)


def power_file(folder: Path) -> Path:
    """A folder's `schedule.csv`, or else its one file of generation."""
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"]
    found = [path for path in files if _POWER_FILES.search(path.stem)]
    return found[0] if len(found) == 1 and not (folder / "schedule.csv").exists() else folder / "schedule.csv"


def has_own_columns(table: Table) -> bool:
    return set(OWN_COLUMNS) <= {heading(column) for column in table.columns}


def _power_sheet(path: Path, pages: dict[str, Page], status: Collection[str], case: Case, names: ElementNames) -> str:
    if (stated := case.settings.schedule_sheet) is not None:
        if (name := next((name for name in pages if name.strip().lower() == stated.lower()), None)) is None:
            problem = f"it has no sheet {stated!r}"
            raise InputError(problem, suggest(stated, pages), where=str(path), field="schedule_sheet")
        return name
    others = [name for name in pages if name not in status or _POWER_FILES.search(name)]
    timed = [name for name in others if any(time_positions(cells, names) for cells in pages[name].top)]
    fitting = [name for name in others if find_header(pages[name], names)] or timed or others
    # A sheet that is named for the purpose is the schedule even if it has faults, which are then reported.
    named = [name for name in others if _POWER_FILES.search(name) and name in fitting + timed]
    if len(found := named or fitting) == 1:
        return found[0]
    if not found:
        raise InputError("it has no sheet of power", "Add one, and name it generation.", where=str(path))
    problem = f"the sheets {listing(found)} could each be the schedule"
    raise InputError(problem, f"Say which, as in --set 'schedule_sheet={found[-1]}'.", where=str(path))


def _sheets(path: Path, case: Case, names: ElementNames, skip: Collection[str], notes: list[str]) -> dict[str, Page]:
    filled = {name: rows for name, rows in read_workbook(path).items() if any(map(any, rows))}
    pages = {name: Page(f"{path}, sheet {name}", rows) for name, rows in filled.items() if name.lower() not in skip}
    status = [name for name in pages if _STATUS_FILES.search(name)]
    power = _power_sheet(path, pages, status, case, names)
    status = [
        name
        for name in status
        if name != power
        and (find_header(pages[name], names) or any(time_positions(cells, names) for cells in pages[name].top[:1]))
    ]
    if len(status) > 1:
        problem = f"the sheets {listing(status)} could each be the commitment"
        raise InputError(problem, f"Leave one out, as in --set 'schedule_skip={status[0]}'.", where=str(path))
    if unread := [name for name in filled if name not in (power, *status)]:
        notes.append(f"The schedule is on the sheet {power}. These sheets were not read: {listing(unread, 12)}.")
    if not status:
        return {"p_mw": pages[power]}
    notes.append(f"The commitment is from the sheet {status[0]}.")
    return {"p_mw": pages[power], "on": pages[status[0]]}


def _status_file(path: Path) -> Path | None:
    """One that is named like the generation."""
    pattern = _POWER_FILES.sub("*", path.name)
    beside = [] if pattern == path.name else sorted(path.parent.iterdir())
    return next((other for other in beside if _STATUS_FILES.sub("*", other.name) == pattern), None)


def read_tables(path: Path, case: Case, mark: DecimalMark | None, notes: list[str]) -> dict[str, Table]:
    """By quantity. `mark` applies to a table that does not show its own."""
    names, skip = ElementNames(case, notes), [name.lower() for name in case.settings.schedule_skip or ()]

    def table(page: Page) -> Table:
        return schedule_table(page, names, skip, mark, notes)

    if path.suffix.lower() in WORKBOOKS:
        return {quantity: table(page) for quantity, page in _sheets(path, case, names, skip, notes).items()}
    tables = {"p_mw": table(Page(str(path), read_text(path, notes)))}
    if not has_own_columns(tables["p_mw"]) and (other := _status_file(path)) is not None:
        notes.append(f"The commitment is from {other.name}.")
        tables["on"] = table(Page(str(other), read_text(other, notes)))
    return tables
