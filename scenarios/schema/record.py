"""The base of every table row and settings block: immutable, validated and self-describing."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from ..errors import InputError, suggest

#: A row's or a block's values by field, before the schema has said that each is of its type.
RawFields = dict[str, Any]


def column(
    meaning: str,
    default: object = ...,
    *,
    derive: Callable[[RawFields], object] | None = None,
    rule: str = "",
    assumed: bool = False,
    **bounds: Any,
) -> Any:
    """Declare a field. `derive` computes its default from earlier fields, and `rule` says how.

    A field is `assumed` when its default is a guess about the equipment, which every result must list.
    As with pydantic's `Field`, which takes the `bounds`, the result stands for a value of any type.
    """
    extra: dict[str, JsonValue] = {"rule": rule, "assumed": assumed}
    if derive is not None:
        return Field(default_factory=derive, description=meaning, json_schema_extra=extra, **bounds)
    return Field(default, description=meaning, json_schema_extra=extra, **bounds)


def require(holds: object, field: str, problem: str, remedy: str) -> None:
    """Refuse a record whose fields contradict each other."""
    if not holds:
        raise PydanticCustomError("conflict", "{problem}", {"field": field, "problem": problem, "remedy": remedy})


def split_names(value: object) -> object:
    """A list in one cell of a table is separated by `|`."""
    return [part.strip() for part in value.split("|") if part.strip()] if isinstance(value, str) else value


def split_points(value: object) -> object:
    """A curve in one cell is written `x=y|x=y`, with decimal points or commas."""
    return [part.replace(",", ".").split("=") for part in value.split("|")] if isinstance(value, str) else value


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: object) -> None:
        """List the fields in the docstring, so that each is described once, by its `column`."""
        super().__pydantic_init_subclass__(**kwargs)
        if cls.__doc__ and "Args:" not in cls.__doc__:
            description, heading, example = inspect.cleandoc(cls.__doc__).partition("\n\nExample:")
            arguments = "".join(f"\n    {name}: {field.description}" for name, field in cls.model_fields.items())
            cls.__doc__ = f"{description}\n\nArgs:{arguments}{heading}{example}"

    def _fill_from(self, preset: Mapping[str, object]) -> None:
        """For a validator. The values do not count as stated, so another preset can take their place."""
        vars(self).update({name: value for name, value in preset.items() if name not in self.model_fields_set})

    def given(self) -> RawFields:
        """The fields that were stated rather than defaulted."""
        return self.model_dump(exclude_unset=True)

    def replace(self, **changes: object) -> Self:
        """Make a copy with some fields changed. Defaults that follow from them are derived again.

        Args:
            **changes: The new values, by field.

        Returns:
            The validated copy.

        Raises:
            InputError: If a value is not allowed.

        Example:
            >>> from ridethrough.scenarios import Unit
            >>> Unit(name="G1", bus="north", p_max_mw=200).replace(p_max_mw=100).rating_mva
            115.0
        """
        return parse(type(self), self.given() | changes, where=type(self).__name__)

    @classmethod
    def note(cls, field: str, key: str) -> JsonValue:
        """What `column` recorded about a field, under "rule" or "assumed"."""
        extra = cls.model_fields[field].json_schema_extra
        return extra[key] if isinstance(extra, dict) else None

    @classmethod
    def default_rule(cls, field: str) -> str:
        """How a field's default is found, in words. Empty where it is a plain value."""
        return str(cls.note(field, "rule") or "")

    @classmethod
    def is_assumed(cls, field: str) -> bool:
        """Whether a field's default is a guess about the equipment."""
        return bool(cls.note(field, "assumed"))


R = TypeVar("R", bound=Record)


def _refusal(kind: type[Record], error: ErrorDetails, where: str) -> InputError:
    # A position within a list is no field.
    path = [part for part in error["loc"] if isinstance(part, str)]
    if error["type"] == "conflict":
        context = error.get("ctx", {})
        return InputError(context["problem"], context["remedy"], where=where, field=".".join([*path, context["field"]]))
    field, siblings = ".".join(path), kind.model_fields
    for part in path[:-1]:
        block = siblings[part].annotation
        assert isinstance(block, type) and issubclass(block, Record)
        siblings = block.model_fields
    if error["type"] == "extra_forbidden":
        return InputError("this field is unknown", suggest(path[-1], siblings), where=where, field=field)
    remedy = f"Give: {siblings[path[-1]].description}" if path else ""
    if error["type"] == "missing":
        return InputError("a value is required", remedy, where=where, field=field)
    reason = error["msg"].replace("Input should", "it should").split(", unable")[0]
    return InputError(f"{error['input']!r} is not allowed: {reason}", remedy, where=where, field=field)


def parse(kind: type[R], values: Mapping[str, object], where: str) -> R:
    """Validate raw values, and word the first error for the person who wrote them."""
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        errors = [error for error in failure.errors() if error["type"] != "default_factory_not_called"]
    # A misspelt name also shows as a missing field; the misspelling is the more useful message.
    misspelt = [error for error in errors if error["type"] == "extra_forbidden"]
    raise _refusal(kind, (misspelt or errors)[0], where)
