"""A job is one call whose answer is a few files. Its key is a hash of its inputs and of all the code that runs it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path

from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ....scenarios.schema.record import Record
from ...results.summary import versions

#: By name: each file's content.
Files = dict[str, bytes]
#: A job's stored folder, or why it has none.
Answer = Path | str
#: Marks an answer that another try could better. It is stored, but not reused.
CUT_SHORT = "cut-short"
#: The folder that holds `validation/`.
_SOURCE_ROOT = Path(__file__).parents[3]


@cache
def code_versions() -> dict[str, str]:
    """Our own source counts too, as it can change while its version number does not."""
    source = sha256()
    for folder in ("scenarios", "scheduler", "dynamics", "validation"):
        for path in sorted((_SOURCE_ROOT / folder).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".html", ".js"):
                source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = versions()
    python_minor, _, _ = found["python"].rpartition(".")
    return found | {"python": python_minor, "source": source.hexdigest()[:16]}


def _identity(value: object) -> object:
    match value:
        case Case():
            return [value.digest, value.assumptions]
        case Schedule():
            return value.digest
        case Record():
            return value.model_dump(mode="json")
    raise TypeError(f"a job cannot take a {type(value).__name__}")


@dataclass(frozen=True)
class Job:
    function: Callable[..., Files]
    arguments: tuple[object, ...]
    timeout_s: float

    @cached_property
    def key(self) -> str:
        inputs = [self.function.__qualname__, self.arguments, code_versions()]
        return sha256(json.dumps(inputs, sort_keys=True, default=_identity).encode()).hexdigest()[:24]
