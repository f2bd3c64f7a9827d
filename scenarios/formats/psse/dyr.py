"""PSS/E DYR files. The order of each model's values comes from ANDES's own table, which is read as data only."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import yaml

from ...errors import InputError
from ...schema.model_library import LAYOUTS
from ..common.draft import Draft
from ..common.imported import note_left_out
from ..common.text import read_text
from ..common.user_dynamics import Source, attach_models
from .dyr_network import DyrRecord, NetworkRecords
from .records import split_fields, to_number

#: Where ANDES's table has no entry, drops values or has them in another order.
_OWN = LAYOUTS | {
    "GENROU": LAYOUTS["GENROE"],
    "GENCLS": "H D",
    "ESAC1A": "TR TB TC KA TA VAMAX VAMIN TE KF TF KC KD KE E1 SE1 E2 SE2 VRMAX VRMIN",
    "ESST1A": "UELc VOSc TR VIMAX VIMIN TC TB TC1 TB1 KA TA VAMAX VAMIN VRMAX VRMIN KC KF TF KLR ILR",
    "IEEET3": "TR KA TA VRMAX VRMIN TE KF TF KP KI VBMAX KE",
    "AC8B": "TR kP kI kD Td VPMAX VPMIN KA TA VRMAX VRMIN KC KD KE TE VFEMAX VEMIN E1 SE1 E2 SE2",
}
#: Files leave off WSIEG1's later stages and curves where they are all zero.
_SHORTEST = {"WSIEG1": 13}
#: By the code in a user-written model's record.
_USER_ROLES = {"1": "machine", "2": "limiter", "3": "stabiliser", "4": "exciter", "5": "governor"}
_USER_ROLES |= {"6": "limiter", "7": "limiter", "101": "inverter"}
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
        _bus, _id, *names = entry["inputs"]
        layouts[model] = [(name, renamed.get(name, "-")) for name in names]
    return layouts | {model: [(name, name) for name in names.split()] for model, names in _OWN.items()}


def _records(path: Path, notes: list[str]) -> Iterator[tuple[list[str], str]]:
    fields: list[str] = []
    where = ""
    for number, line in enumerate(read_text(path, notes).split("\n"), start=1):
        if line.lstrip().startswith("@!"):
            continue
        if not fields:
            where = f"{path}, line {number}"
        more, ended = split_fields(line, f"{path}, line {number}")
        fields += more
        if ended and fields:
            yield fields, where
            fields = []
    if fields:
        raise InputError("the record has no closing slash", "The file may be cut off.", where=where)


def _source(unit: str, model: str, texts: list[str], where: str, notes: list[str]) -> Source:
    if (layout := _layouts().get(model)) is None:
        return Source(unit, model, {}, where)
    if _SHORTEST.get(model, len(layout)) <= len(texts) < len(layout):
        notes.append(f"Where a {model} record ends early, its remaining values are zero.")
        texts = texts + ["0"] * (len(layout) - len(texts))
    if len(texts) != len(layout):
        raise InputError(f"{model} has {len(texts)} values and needs {len(layout)}", "Correct it.", where=where)
    given = dict(zip((name for name, _ in layout), texts, strict=True))
    if model != "REPCA1" and any(to_number(given.get(name) or "0", where, name) for name in _REMOTE):
        what = f"{model} with a second machine" if "BUS2" in given else f"PSS {model}, remote,"
        return Source(unit, what, {}, where)
    kept = ((name, text) for (_, name), text in zip(layout, texts, strict=True) if name != "-")
    values = {name: to_number(text or "0", where, name) for name, text in kept}
    if "xd2" in values:
        values["xq2"] = values["xd2"]
    return Source(unit, model, values, where)


def units_by_id(draft: Draft) -> dict[str, str]:
    """By bus_ID: the unit of that name, or else the IDth unit of its bus."""
    names, counts = {}, Counter[str]()
    for unit in draft.rows("units"):
        bus, name = str(unit.get("bus")), str(unit.get("name"))
        counts[bus] += 1
        is_named_by_id = re.fullmatch(rf"{re.escape(bus)}_\w\w?", name)
        names[name.upper() if is_named_by_id else f"{bus}_{counts[bus]}"] = name
    return names


def read_dyr(path: Path, draft: Draft, names: dict[str, str]) -> None:
    """`names` is from `units_by_id`."""
    for table in ("load_models", "omitted_models", "watched_relays"):
        draft.tables[table].clear()
    sources, strays = [], []
    network = NetworkRecords(draft, names)
    for fields, where in _records(path, draft.notes):
        if len(fields) < 3:
            raise InputError("a record needs a bus, a model and an ID", "Correct it.", where=where)
        bus, model, identifier = map(str.upper, fields[:3])
        if bus.lstrip("+").isdigit():
            bus = bus.lstrip("+0") or "0"
        record = DyrRecord(bus, model, fields[2:], where)
        if model.startswith("USR"):
            # Its own name is the first field that is too long for an ID and is no number.
            name = next((text for text in fields[2:7] if len(text) > 2 and re.search("[A-Za-z]", text)), model)
            record = DyrRecord(bus, name.upper(), fields[2:], where, kind=model)
        if network.take(record):
            continue
        unit = names.get(f"{bus}_{identifier}")
        if unit is None or record.is_relay or record.is_load_model:
            strays.append(f"{record.model} at {bus}")
        elif record.kind:
            sources.append(Source(unit, f"{record.model} (user-written)", {}, where, _USER_ROLES.get(record.code)))
        else:
            sources.append(_source(unit, model, fields[3:], where, draft.notes))
    if not sources:
        raise InputError("no record belongs to a unit of the case", "Check that the files match.", where=str(path))
    note_left_out(draft, "DYR records of no generator in the case", strays)
    network.finish()
    attach_models(draft, sources)
