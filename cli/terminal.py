"""Progress and tables for the terminal. Users' names are printed as plain text, never as markup."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from math import isnan
from time import time

from rich import box, console
from rich.table import Table
from rich.text import Text

_STYLES = {"secure": "bold green", "solved": "bold green", "insecure": "bold red", "infeasible": "bold red"}
MOST_ROWS = 48


class Console(console.Console):
    def on_broken_pipe(self) -> None:
        """Carry on unheard. Rich would exit with 1, which means "insecure"."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _plain(value: object, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "�", str(value)), style=style)


def say(text: str, style: str = "", error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True).print(_plain(text, style))


def say_status(status: str, message: str) -> None:
    say(f"{status.upper()}: {message}", _STYLES.get(status, "bold yellow"))


def progress(quiet: bool) -> Callable[[str], None] | None:
    if quiet:
        return None
    began = time()
    return lambda message: say(f"{time() - began:6.1f} s  {message}", "dim", error=True)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """The first columns are text, and the rest numbers."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        grid.add_column(_plain(column), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(_plain(cell, _STYLES.get(str(cell), "")) for cell in row))
    screen = Console()
    if not screen.is_terminal:
        screen = Console(width=160)
    screen.print(grid)


def bullets(title: str, lines: Sequence[str], most: int | None = None, rest: str = ", in summary.json") -> None:
    if lines:
        say(title, "bold")
        for line in lines[:most]:
            say(f"  - {line}")
        if most is not None and len(lines) > most:
            say(f"  and {len(lines) - most} more{rest}")


def number(value: float | None, digits: int) -> str:
    return "–" if value is None or isnan(value) else f"{value:,.{digits}f}"
