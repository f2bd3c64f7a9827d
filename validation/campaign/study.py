"""One study of a campaign, from the keys that the file gives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ...scenarios.case import TABLES
from ...scenarios.errors import InputError, suggest
from ...scenarios.schema.limits import Limits
from ...scenarios.schema.record import R, parse
from ...scenarios.schema.settings import Settings
from ..options import Options, options_for
from .schema import MonteCarlo, RandomErrors, Rolling, StudyDefinition

BLOCKS = {"monte_carlo": MonteCarlo, "rolling": Rolling}
#: By kind: the records whose fields stand at the top of the file.
_TOP_LEVEL = {"definition": StudyDefinition, "settings": Settings, "options": Options}


@dataclass(frozen=True)
class Study:
    """One combination of the swept values, with every key sorted by what it changes."""

    number: int
    swept: Mapping[str, object]
    file: Path
    definition: StudyDefinition
    settings: Mapping[str, object]
    options: Mapping[str, object]
    #: By `table.row.field`.
    edits: Mapping[str, object]
    monte_carlo: MonteCarlo | None
    rolling: Rolling | None

    @property
    def label(self) -> str:
        swept = ", ".join(f"{key} = {shown(value)}" for key, value in self.swept.items())
        return f"study {self.number} ({swept})" if swept else f"study {self.number}"


def shown(value: object) -> object:
    """A swept value as one number or text."""
    match value:
        case list():
            return "|".join(map(str, value))
        case bool():
            return str(value).lower()
        case date():
            return value.isoformat()
    return value


def _known_keys() -> list[str]:
    keys = [field for record in _TOP_LEVEL.values() for field in record.model_fields]
    keys += [f"{name}.{field}" for name, block in BLOCKS.items() for field in block.model_fields]
    return [*keys, "sweep", *(f"limits.{field}" for field in Limits.model_fields)]


def _sort_key(key: str, where: str) -> tuple[str, str]:
    """What kind of thing a key changes, and its name among those of that kind."""
    head, dot, rest = key.partition(".")
    if dot and head in BLOCKS:
        return head, rest
    if dot and head in TABLES:
        return "edits", key
    field = head if head == "limits" else key
    for kind, record in _TOP_LEVEL.items():
        if field in record.model_fields:
            return kind, key
    raise InputError("this key is unknown", suggest(key, _known_keys()), where=where, field=key)


def _require_sense(study: Study) -> None:
    def refusal(field: str, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, where=str(study.file), field=field)

    definition, monte_carlo = study.definition, study.monte_carlo
    if definition.command == "validate" and not definition.schedule:
        raise refusal("schedule", "a value is required", 'Give a file, or "own".')
    if definition.command == "schedule" and definition.schedule:
        raise refusal("schedule", "`schedule` takes none", "Leave it out.")
    if study.rolling is not None and definition.schedule:
        raise refusal("rolling", "a given schedule is taken whole", "Leave out one of them.")
    if monte_carlo is None and definition.draw is None:
        return
    errors = RandomErrors.model_fields.keys() - {"seed"}
    if monte_carlo is None or not any(getattr(monte_carlo, name) for name in errors):
        raise refusal("monte_carlo", "nothing is random", "Give an error, such as pv_error.")
    if definition.draw is None and monte_carlo.samples is None:
        raise refusal("monte_carlo.samples", "a value is required", "Give it, or sweep `draw`.")


def make_study(
    file: Path, number: int, fixed: Mapping[str, object], swept: Mapping[str, object], blocks: frozenset[str]
) -> Study:
    """`blocks` are those that the file has, even if they are empty."""
    where = str(file)
    keys: dict[str, dict[str, object]] = {kind: {} for kind in (*_TOP_LEVEL, "edits", *BLOCKS)}
    for key, value in {**fixed, **swept}.items():
        kind, name = _sort_key(key, where)
        keys[kind][name] = value

    def block(name: str, record: type[R]) -> R | None:
        return parse(record, keys[name], f"{where}, [{name}]") if keys[name] or name in blocks else None

    definition = parse(StudyDefinition, keys["definition"], where)
    # Only to refuse bad options now; each job reads them again.
    options_for(definition.command, keys["options"], where)
    study = Study(
        number=number,
        swept=swept,
        file=file,
        definition=definition,
        settings=keys["settings"],
        options=keys["options"],
        edits=keys["edits"],
        monte_carlo=block("monte_carlo", MonteCarlo),
        rolling=block("rolling", Rolling),
    )
    _require_sense(study)
    return study
