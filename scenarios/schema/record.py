"""The base of every table row and settings block: immutable, validated and self-describing."""

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError

from ..errors import InputError, suggest

REQUIRED: Any = ...


def column(
    meaning: str,
    default: Any = REQUIRED,
    *,
    derive: Callable[[dict[str, Any]], Any] | None = None,
    rule: str = "",
    assumed: bool = False,
    **bounds: Any,
) -> Any:
    """Declare a field. `derive` computes its default from earlier fields, and `rule` says how.

    A field is `assumed` when its default is a guess about the equipment, which every result must list.
    """
    extra: dict[str, Any] = {"rule": rule, "assumed": assumed}
    if derive is not None:
        return Field(default_factory=derive, description=meaning, json_schema_extra=extra, **bounds)
    return Field(default, description=meaning, json_schema_extra=extra, **bounds)


def require(holds: object, field: str, problem: str, remedy: str) -> None:
    """Refuse a record whose fields contradict each other."""
    if not holds:
        raise PydanticCustomError("conflict", "{problem}", {"field": field, "problem": problem, "remedy": remedy})


def split_names(value: Any) -> Any:
    """A list in one cell of a table is separated by `|`."""
    return [part.strip() for part in value.split("|") if part.strip()] if isinstance(value, str) else value


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )

    def given(self) -> dict[str, Any]:
        """The fields that were stated rather than defaulted."""
        return self.model_dump(exclude_unset=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return parse(type(self), self.given() | changes, where=type(self).__name__)

    @classmethod
    def note(cls, field: str, key: str) -> Any:
        """What `column` recorded about a field."""
        extra = cls.model_fields[field].json_schema_extra
        return extra[key] if isinstance(extra, dict) else None


R = TypeVar("R", bound=Record)


def parse(kind: type[R], values: Mapping[str, Any], where: str) -> R:
    """Validate raw values, and word the first fault for the person who wrote them."""
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        faults = [fault for fault in failure.errors() if fault["type"] != "default_factory_not_called"]
        # A misspelt name also shows as a missing field; the misspelling is the more useful message.
        fault = min(faults, key=lambda fault: fault["type"] != "extra_forbidden")
    # A position within a list is no field.
    path = [part for part in fault["loc"] if isinstance(part, str)]
    owner: Any = kind
    for part in path[:-1]:
        owner = owner.model_fields[part].annotation
    if fault["type"] == "conflict":
        context = fault.get("ctx", {})
        raise InputError(context["problem"], context["remedy"], where=where, field=".".join([*path, context["field"]]))
    field = ".".join(path)
    if fault["type"] == "extra_forbidden":
        raise InputError("this field is unknown", suggest(path[-1], owner.model_fields), where=where, field=field)
    remedy = f"Give: {owner.model_fields[path[-1]].description}" if path else ""
    if fault["type"] == "missing":
        raise InputError("a value is required", remedy, where=where, field=field)
    reason = fault["msg"].replace("Input should", "it should").split(", unable")[0]
    raise InputError(f"{fault['input']!r} is not allowed: {reason}", remedy, where=where, field=field)
