"""What a reader is asked to read."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pydantic import JsonValue

from .documents import Sheet, read_json, read_workbook
from .horizon import Horizon


@dataclass(frozen=True)
class Request:
    """A file or folder. Its content is parsed once, however many readers look at it."""

    path: Path
    horizon: Horizon
    #: The DC file of a MatACDC pair.
    dc: Path | None = None
    #: The time zone that is set over the file.
    zone: str | None = None
    #: What had to be assumed to parse the content.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def json(self) -> dict[str, JsonValue]:
        return read_json(self.path, self.notes)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        return read_workbook(self.path)
