"""PSS/E DYR files. The order of each model's values comes from ANDES's own table, which is read as data only."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import yaml

from ..errors import InputError
from ..files import read_text
from .draft import Draft
from .imported import note_left_out
from .psse_records import split_fields, to_number
from .user_dynamics import Source, attach_models

_ROUND = "Td10 Td20 Tq10 Tq20 H D xd xq xd1 xq1 xd2 xl S10 S12"
_SALIENT = "Td10 Td20 Tq20 H D xd xq xd1 xd2 xl S10 S12"
#: Where ANDES's table has no entry, drops values or has them in another order. A dash stands for one that is not used.
_OWN = {
    "GENROU": _ROUND,
    "GENROE": _ROUND,
    "GENSAL": _SALIENT,
    "GENSAE": _SALIENT,
    "GENCLS": "H D",
    "ESAC1A": "TR TB TC KA TA VAMAX VAMIN TE KF TF KC KD KE E1 SE1 E2 SE2 VRMAX VRMIN",
    "ESST1A": "UELc VOSc TR VIMAX VIMIN TC TB TC1 TB1 KA TA VAMAX VAMIN VRMAX VRMIN KC KF TF KLR ILR",
    "IEEET3": "TR KA TA VRMAX VRMIN TE KF TF KP KI VBMAX KE",
    "AC8B": "TR kP kI kD Td VPMAX VPMIN KA TA VRMAX VRMIN KC KD KE TE VFEMAX VEMIN E1 SE1 E2 SE2",
    "SCRX": "TATB TB K TE EMIN EMAX - -",
    "IEEET2": "TR KA TA VRMAX VRMIN KE TE KF TF - E1 SE1 E2 SE2",
}
#: Values that name another bus or machine. Only 0, the unit's own, is supported.
_REMOTE = ("BUSR", "BUSR2", "BUS2")


@cache
def _layouts() -> dict[str, list[tuple[str, str]]]:
    """By model: for each value, its name in PSS/E and in ANDES."""
    spec = find_spec("andes")
    assert spec is not None and spec.origin is not None
    table = yaml.safe_load((Path(spec.origin).parent / "io" / "psse-dyr.yaml").read_text(encoding="utf-8"))
    layouts = {}
    for model, entry in table.items():
        renamed = {given: name for name, given in entry["outputs"].items()}
        layouts[model] = [(x, renamed.get(x, x if model == "GGOV1" else "-")) for x in entry["inputs"][2:]]
    return layouts | {model: [(name, name) for name in names.split()] for model, names in _OWN.items()}


def _records(path: Path, notes: list[str]) -> Iterator[tuple[list[str], str]]:
    fields: list[str] = []
    where = ""
    for number, line in enumerate(read_text(path, notes).split("\n"), start=1):
        where = where if fields else f"{path}, line {number}"
        more, ended = split_fields("" if line.lstrip().startswith("@!") else line, f"{path}, line {number}")
        fields += more
        if ended and fields:
            yield fields, where
            fields = []
    if fields:
        raise InputError("the record has no closing slash", "The file may be cut off.", where=where)


def _source(unit: str, model: str, texts: list[str], where: str) -> Source:
    if (layout := _layouts().get(model)) is None:
        return Source(unit, model, {}, where)
    if len(texts) != len(layout):
        raise InputError(f"{model} has {len(texts)} values and needs {len(layout)}", "Correct it.", where=where)
    given = dict(zip((name for name, _ in layout), texts, strict=True))
    if model != "REPCA1" and any(to_number(given.get(name) or "0", where, name) for name in _REMOTE):
        return Source(
            unit, f"{model} with a remote signal" if model == "IEEEG1" else f"PSS {model}, remote,", {}, where
        )
    kept = ((name, text) for (_, name), text in zip(layout, texts, strict=True) if name != "-")
    values = {name: to_number(text or "0", where, name) for name, text in kept}
    return Source(unit, model, values | ({"xq2": values["xd2"]} if "xd2" in values else {}), where)


def units_by_id(draft: Draft) -> dict[str, str]:
    """By bus_ID: the unit of that name, or else the IDth unit of its bus."""
    names, counts = {}, Counter[str]()
    for entry in draft.tables["units"]:
        counts[bus := str(entry.values.get("bus"))] += 1
        name = str(entry.values.get("name"))
        names[name.upper() if re.fullmatch(rf"{re.escape(bus)}_\w\w?", name) else f"{bus}_{counts[bus]}"] = name
    return names


def read_dyr(path: Path, draft: Draft, names: dict[str, str]) -> None:
    """`names` is from `units_by_id`."""
    sources, strays = [], []
    for fields, where in _records(path, draft.notes):
        if len(fields) < 3:
            raise InputError("a record needs a bus, a model and an ID", "Correct it.", where=where)
        bus, model, identifier = (text.upper() for text in fields[:3])
        if (unit := names.get(f"{bus}_{identifier}")) is None or model.startswith(
            ("CLOD", "IEEL", "CIM", "LDS", "LDF")
        ):
            strays.append(f"{model} at {bus}")
        else:
            sources.append(_source(unit, fields[3] if model == "USRMDL" and fields[3:] else model, fields[3:], where))
    if not sources:
        raise InputError("no record belongs to a unit of the case", "Check that the files match.", where=str(path))
    note_left_out(draft, "DYR records of no generator in the case", strays)
    attach_models(draft, sources)
