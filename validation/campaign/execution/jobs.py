"""A job is one call whose answer is a few files. Its key is a hash of its inputs and of all the code that runs it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from ....dynamics.andes.model import WORKER_DIED
from ....scenarios.case import Case
from ....scenarios.schedule import Schedule
from ....scenarios.schema.record import Record
from ...results.folder import result_files, result_texts
from ...results.result import Result
from ...results.summary import versions
from ...studies.schedule import schedule
from ...studies.secure import secure
from ...studies.validate import validate
from ..rolling import conclude

Files = dict[str, bytes]
#: Marks an answer that another try could better. It is stored, but not reused.
CUT_SHORT = "cut-short"


@cache
def code_versions() -> dict[str, str]:
    """Our own source counts too, as it can change while its version number does not."""
    root, source = Path(__file__).parents[3], sha256()
    for folder in ("scenarios", "scheduler", "dynamics", "validation"):
        for path in sorted((root / folder).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".html", ".js"):
                source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = versions()
    return found | {"python": found["python"].rpartition(".")[0], "source": source.hexdigest()[:16]}


def _identity(value: object) -> Any:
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
    arguments: tuple[Any, ...]
    timeout_s: float

    @cached_property
    def key(self) -> str:
        inputs = [self.function.__qualname__, self.arguments, code_versions()]
        return sha256(json.dumps(inputs, sort_keys=True, default=_identity).encode()).hexdigest()[:24]


def _files(result: Result, report: bool) -> Files:
    dataset = result.to_dataset()
    died = any(WORKER_DIED in verdict.cause for verdict in result.verdicts)
    cut_short = result.status == "unverified" and (died or result.options.time_limit_s is not None)
    return result_files(dataset, result_texts(result, dataset), report) | ({CUT_SHORT: b""} if cut_short else {})


def run_study(case: Case, command: str, options: Mapping[str, Any], given: Schedule | None, report: bool) -> Files:
    if command == "validate":
        assert given is not None
        return _files(validate(case, given, **options), report)
    if command == "secure":
        return _files(secure(case, repair=given, **options), report)
    return _files(schedule(case, **options), report)


def join_parts(
    case: Case, command: str, options: Mapping[str, Any], whole: Schedule, unsecured: Schedule | None, report: bool
) -> Files:
    return _files(conclude(case, command, options, whole, unsecured), report)
