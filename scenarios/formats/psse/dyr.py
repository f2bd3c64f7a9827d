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
from ..common.model_records import Source
from ..common.text import read_text
from ..common.user_dynamics import attach_models
from .dyr_dc import add_cdc4t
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
#: Values that name another bus or machine. Only the unit's own is supported.
_REMOTE = {"BUSR", "BUSR2", "BUS2"}
#: User-written forms whose values are those of a standard model, after the six numbers that declare them.
_USER_FORMS = {"REGCAU1": "REGCA1", "REECAU1": "REECA1", "REECBU1": "REECB1", "REPCAU1": "REPCA1", "DERAU1": "DERA1"}
_USER_FORMS |= {
    "REPCTAU1": "REPCA1",
    "WTDTAU1": "WTDTA1",
    "WTARAU1": "WTARA1",
    "WTPTAU1": "WTPTA1",
    "WTTQAU1": "WTTQA1",
}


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


def _measured(draft: Draft, given: dict[str, str], where: str) -> tuple[str | None, str | None]:
    """The bus and the branch that a plant control names."""
    bus, start, end = (f"{to_number(given[name] or '0', where, name):.0f}" for name in ("BUSR", "BUS1", "BUS2"))
    if bus != "0" and bus not in {str(row["name"]) for row in draft.rows("buses")}:
        raise InputError(f"there is no bus {bus} in service", "Correct it, or give 0.", where=where, field="BUSR")
    branch = None
    if start != "0" and end != "0":
        between = [row for row in draft.rows("branches") if {row["from_bus"], row["to_bus"]} == {start, end}]
        named = [row for row in between if str(row["name"]).endswith(given["CKTID"].strip())]
        if not between:
            raise InputError(
                f"no branch in service joins {start} and {end}", "Correct it, or give 0.", where=where, field="BUS1"
            )
        row = (named or between)[0]
        branch = row["name"] if row["from_bus"] == start else f"-{row['name']}"
    return None if bus == "0" else bus, branch


def _source(unit: str, model: str, texts: list[str], where: str, draft: Draft) -> Source:
    if (layout := _layouts().get(model)) is None:
        return Source(unit, model, {}, where)
    if _SHORTEST.get(model, len(layout)) <= len(texts) < len(layout):
        draft.notes.append(f"Where a {model} record ends early, its remaining values are zero.")
        texts = texts + ["0"] * (len(layout) - len(texts))
    if len(texts) != len(layout):
        raise InputError(f"{model} has {len(texts)} values and needs {len(layout)}", "Correct it.", where=where)
    given = dict(zip((name for name, _ in layout), texts, strict=True))
    kept = ((name, text) for (_, name), text in zip(layout, texts, strict=True) if name not in ("-", "CKTID"))
    values = {name: to_number(text or "0", where, name) for name, text in kept}
    if model == "REPCA1":
        return Source(unit, model, values, where, None, *_measured(draft, given, where))
    own_bus = next(row["bus"] for row in draft.rows("units") if row["name"] == unit) if given.keys() & _REMOTE else ""
    remote = {name: f"{to_number(given.get(name) or '0', where, name):.0f}" for name in _REMOTE}
    if remote.pop("BUS2") != "0":
        return Source(unit, f"{model} with a second machine", {}, where)
    if set(remote.values()) - {"0", own_bus}:
        return Source(
            unit, f"{model} on a remote bus" if model.startswith("REEC") else f"PSS {model}, remote,", {}, where
        )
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
    for table in ("load_models", "omitted_models", "watched_relays", "bus_relays"):
        draft.tables[table].clear()
    sources, strays = [], []
    network = NetworkRecords(draft, names)
    for fields, where in _records(path, draft.notes):
        if len(fields) < 3:
            raise InputError("a record needs a bus, a model and an ID", "Correct it.", where=where)
        bus, model, identifier = map(str.upper, fields[:3])
        model = "REPCA1" if model == "REPCTA1" else model
        if bus.lstrip("+").isdigit():
            bus = bus.lstrip("+0") or "0"
        record = DyrRecord(bus, model, fields[2:], where)
        if model.startswith("USR"):
            # Its own name is the first field that is too long for an ID and is no number.
            name = next((text for text in fields[2:7] if len(text) > 2 and re.search("[A-Za-z]", text)), model)
            record = DyrRecord(bus, name.upper(), fields[2:], where, kind=model)
        if network.take(record) or (model == "CDC4T" and add_cdc4t(draft, fields[0], record)):
            continue
        unit = names.get(f"{bus}_{identifier}")
        if unit is None or record.is_relay or record.is_load_model:
            strays.append(f"{record.model} at {bus}")
        elif record.kind and record.model in _USER_FORMS:
            after = [text.upper() for text in fields].index(record.model) + 7
            sources.append(_source(unit, _USER_FORMS[record.model], fields[after:], where, draft))
        elif record.kind:
            sources.append(Source(unit, f"{record.model} (user-written)", {}, where, _USER_ROLES.get(record.code)))
        else:
            sources.append(_source(unit, model, fields[3:], where, draft))
    if not sources:
        raise InputError("no record belongs to a unit of the case", "Check that the files match.", where=str(path))
    note_left_out(draft, "DYR records of no generator in the case", strays)
    network.finish()
    attach_models(draft, sources)
