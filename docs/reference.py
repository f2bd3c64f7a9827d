"""Writes reference.md from the schema that validates every case, and from the list of criteria."""

from dataclasses import fields
from pathlib import Path
from types import NoneType
from typing import Literal, get_args, get_origin

from ridethrough.scenarios.case import TABLES
from ridethrough.scenarios.schedule import QUANTITIES
from ridethrough.scenarios.schema.equipment import TECHNOLOGY_DEFAULTS
from ridethrough.scenarios.schema.events import EVENT_KINDS
from ridethrough.scenarios.schema.limits import Limits
from ridethrough.scenarios.schema.record import Record
from ridethrough.scenarios.schema.settings import Settings
from ridethrough.validation.campaign.schema import MonteCarlo, Rolling, StudyDefinition
from ridethrough.validation.options import Options
from ridethrough.validation.regression.tolerances import Tolerances
from ridethrough.validation.security.criteria import CRITERIA
from ridethrough.validation.security.verdict import COLUMNS, Verdict

_TYPES = {"float": "number", "int": "whole number", "str": "text", "bool": "0 or 1", "tuple": "list"}
_TYPES |= {"NaiveDatetime": "date and time", "Limits": "block"}


def _type(annotation: object) -> str:
    if get_origin(annotation) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(annotation))
    if NoneType in get_args(annotation):
        return _type(get_args(annotation)[0])
    return _TYPES[getattr(annotation, "__name__", "")]


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    lines = [header, ["---"] * len(header), *rows]
    return ["| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines] + [""]


def _default(kind: type[Record], name: str) -> str:
    field = kind.model_fields[name]
    if field.is_required():
        return "required"
    if rule := kind.default_rule(name):
        return rule
    if field.default is None or isinstance(field.default, Record):
        return ""
    return f"{field.default:g}" if isinstance(field.default, float | int) else str(field.default)


def _description(kind: type[Record]) -> str:
    """Its docstring without the arguments and the example, as one line."""
    description, _, _ = (kind.__doc__ or "").partition("Args:")
    return " ".join(description.split())


def _section(title: str, kind: type[Record]) -> list[str]:
    rows = []
    for name, field in kind.model_fields.items():
        default, meaning = _default(kind, name), field.description or ""
        if kind.is_assumed(name):
            default += " †"
        rows.append([f"`{name}`", _type(field.annotation), default, meaning[0].upper() + meaning[1:]])
    return [f"## {title}", "", _description(kind), "", *_table(["Field", "Type", "Default", "Meaning"], rows)]


def _kinds_of_step() -> list[str]:
    rows = []
    for name, kind in EVENT_KINDS.items():
        rows.append([f"`{name}`", kind.target, ", ".join(f"`{field}`" for field in kind.options), kind.meaning])
    return ["## Kinds of step", "", *_table(["`kind`", "`element`", "It also uses", "What happens"], rows)]


def _criteria() -> list[str]:
    rules = [[f"`{criterion.limit}`", criterion.rule] for criterion in CRITERIA if criterion.rule]
    columns = [[f"`{field.name}`", COLUMNS[field.name]] for field in fields(Verdict)]
    return [
        *("## Criteria", "", "What must hold in every area, period and event.", ""),
        *_table(["Limit", "Rule"], rules),
        *("## verdicts.csv", "", "A cell is empty where a model has no value. `Verdict` has the same attributes.", ""),
        *_table(["Column", "Meaning"], columns),
    ]


def page() -> str:
    lines = [
        "# Reference",
        "",
        "`make docs` writes this page from the schema. [Cases](cases.md) explains how the files fit together.",
    ]
    lines += [
        "A name ends in its unit. A default marked † is a guess about the grid, which every result lists.",
        "",
    ]
    lines += _section("case.toml", Settings) + _section("[limits]", Limits)
    for table, kind in TABLES.items():
        lines += _section(f"{table}.csv", kind)
        if table == "events":
            lines += _kinds_of_step()
    columns = list(TECHNOLOGY_DEFAULTS["steam"])
    rows = [[f"`{name}`", *(str(values[field]) for field in columns)] for name, values in TECHNOLOGY_DEFAULTS.items()]
    lines += ["## Defaults by technology", "", *_table(["Technology", *(f"`{field}`" for field in columns)], rows)]
    lines += [
        "## schedule.csv",
        "",
        "A row for each `period`, counted from 1, and `element`. `on` and `p_mw` are required.",
        "",
    ]
    lines += _table(["Column", "Meaning"], [[f"`{name}`", meaning] for name, meaning in QUANTITIES.items()])
    lines += _criteria()
    lines += _section("Options of a study", Options) + _section("A campaign file", StudyDefinition)
    lines += _section("[monte_carlo]", MonteCarlo) + _section("[rolling]", Rolling)
    return "\n".join(lines + _section("Tolerances", Tolerances))


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
