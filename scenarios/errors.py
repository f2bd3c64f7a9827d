"""The one exception for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


def _shortened(text: str) -> str:
    """A message quotes the input, which may be of any length."""
    return text if len(text) <= 600 else f"{text[:350]} … {text[-200:]}"


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the field, the problem and the remedy.

    Args:
        problem: What is wrong.
        remedy: What to do about it.
        where: The file and line, or the table and row.
        field: The column, key or option.

    Example:
        >>> from ridethrough.scenarios import InputError
        >>> print(InputError("it is negative", "Give it in MW.", where="units.csv, line 2", field="p_max_mw"))
        units.csv, line 2, field p_max_mw: it is negative. Give it in MW.
    """

    def __init__(self, problem: str, remedy: str = "", *, where: str = "", field: str = "") -> None:
        problem, remedy, field = _shortened(problem), _shortened(remedy), _shortened(field)
        self.problem, self.remedy, self.where, self.field = problem, remedy, where, field
        place = [where] if where else []
        if field:
            place.append(f"field {field}")
        message = f"{problem.rstrip('.')}. {remedy}"
        if place:
            message = f"{', '.join(place)}: {message}"
        super().__init__(message.strip())


class RowError(InputError):
    """An error in one row of a table. A reader turns the row's position into a file and a line."""

    def __init__(self, table: str, position: int, field: str, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy, where=f"{table}, row {position + 1}", field=field)
        self.table, self.position = table, position


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or the choices."""
    by_lower_case = {choice.lower(): choice for choice in (sorted(known) if isinstance(known, set) else known)}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Use one of: {listing(by_lower_case.values(), most=12)}." if by_lower_case else "Define it first."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Names for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown
