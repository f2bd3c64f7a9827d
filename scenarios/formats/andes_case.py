"""ANDES cases, as xlsx or JSON. They are read as tables, since ANDES's own loader acts on what a file says."""

from collections import Counter
from math import degrees, inf, isfinite
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..schema.dynamic_models import NEEDED
from .common.draft import Draft
from .common.imported import add_unit, drop_dead_islands, note_left_out, numbered, rating, voltage_limits
from .common.load_models import Dependence, LoadModels
from .common.user_dynamics import Source, attach_models
from .psse.records import to_number

_BASE_MVA = 100.0
#: How a model names what it acts on.
_PARENTS = ("gen", "syn", "avr", "reg", "ree")
_LINKS = {*_PARENTS, "bus", "coi", "coi2", "busr", "busr2", "busf", "busf2", "syn2", "line", "pll", "igreg", "subidx"}
_NOT_PARAMETERS = _LINKS | {"uid", "idx", "u", "name", "Sn", "Vn", "fn", "M", "Tn", "gammap", "gammaq", "SWITCH"}
_NO_EFFECT = {"Area", "BusFreq", "BusROCOF", "PMU", "COI", "Summary", "Output", "_config"}


def _label(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class _Row:
    def __init__(self, cells: Any, where: str) -> None:
        if not isinstance(cells, dict):
            raise InputError("it is not a row of named values", "Check the file.", where=where)
        self.cells = {key: value for key, value in cells.items() if value is not None and value == value}
        self.where = where

    def name(self, field: str) -> str:
        if field not in self.cells:
            raise InputError("a value is required", "Give it.", where=self.where, field=field)
        return _label(self.cells[field])

    def number(self, field: str, default: float) -> float:
        if isinstance(value := self.cells.get(field, default), str):
            return to_number(value.strip(), self.where, field)
        if not isinstance(value, int | float) or not isfinite(value):
            raise InputError(f"{value!r} is not a number", "Correct it.", where=self.where, field=field)
        return float(value)


def _read_network(tables: dict[str, list[_Row]], draft: Draft) -> dict[str, float]:
    """Returns each bus's voltage in kV."""
    buses, names = {}, Counter[str]()
    for row in tables.pop("Bus"):
        limits = voltage_limits(row.number("vmin", 0.9), row.number("vmax", 1.1))
        zone = f"area {row.name('area')}" if "area" in row.cells else None
        draft.add("buses", row.where, name=row.name("idx"), base_kv=row.number("Vn", 110), zone=zone, **limits)
        buses[row.name("idx")] = draft.tables["buses"][-1].values

    def add_to(row: _Row, end: str, **amounts_pu: float) -> dict[str, Any]:
        if (bus := buses.get(row.name(end))) is None:
            raise InputError(f"there is no bus {row.name(end)}", "Correct it.", where=row.where, field=end)
        bus |= {field: bus.get(field, 0) + amount * _BASE_MVA for field, amount in amounts_pu.items()}
        return bus

    def impedance_base(row: _Row, end: str, voltage: str) -> float:
        bus_kv, own_mva = add_to(row, end)["base_kv"], row.number("Sn", _BASE_MVA)
        if min(bus_kv, own_mva, row.number(voltage, 110)) <= 0:
            raise InputError("a rating is not positive", "Correct it.", where=row.where, field="Sn")
        return (row.number(voltage, 110) / bus_kv) ** 2 * _BASE_MVA / own_mva

    for row in tables.get("PQ", []):
        loads_mw = draft.loads_mw.setdefault(row.name("bus"), {})
        loads_mw[_label(row.cells.get("idx", len(loads_mw)))] = row.number("p0", 0) * _BASE_MVA
        add_to(row, "bus", load_mw=row.number("p0", 0), load_mvar=row.number("q0", 0))
    for row in tables.pop("Shunt", []):
        base = impedance_base(row, "bus", "Vn")
        add_to(row, "bus", shunt_mw=row.number("g", 0) / base, shunt_mvar=row.number("b", 0) / base)
    for row in tables.pop("Line", []):
        base, tap = impedance_base(row, "bus1", "Vn1"), row.number("tap", 1)
        ends = {"from_bus": row.name("bus1"), "to_bus": row.name("bus2")}
        values = {
            "r_pu": row.number("r", 0) * base,
            "x_pu": row.number("x", 1e-8) * base,
            "b_pu": row.number("b", 0) / base,
        }
        values |= {
            "tap": tap,
            "shift_deg": degrees(row.number("phi", 0)),
            "rating_mva": rating(row.number("rate_a", 0)),
        }
        draft.add("branches", row.where, name=numbered("-".join(ends.values()), names), **ends, **values)
        for end, scale in (("1", base * tap**2 or 1), ("2", base)):
            g, b = row.number(f"g{end}", 0) + row.number("g", 0) / 2, row.number(f"b{end}", 0)
            add_to(row, f"bus{end}", shunt_mw=g / scale, shunt_mvar=b / scale)
    for model in ("Slack", "PV"):
        for row in tables.pop(model, []):
            add_to(row, "bus")["reference"] = model == "Slack" or add_to(row, "bus").get("reference", False)
            p_mw, q_mvar, *limits = (
                row.number(field, default) * _BASE_MVA
                for field, default in (("p0", 0), ("q0", 0), ("pmin", -1), ("pmax", 999), ("qmin", -999), ("qmax", 999))
            )
            if limits[2] >= limits[3]:
                draft.notes.append("Reactive limits that leave no range are not used, as in ANDES.")
                limits[2:] = -inf, inf
            ranges = ((min(limits[0], p_mw), max(limits[1], p_mw)), (limits[2], limits[3]))
            add_unit(
                draft, row.where, row.name("idx"), row.name("bus"), True, p_mw, *ranges, v_set_pu=row.number("v0", 1)
            )
            draft.nameplates[row.name("idx")] = (row.number("Sn", _BASE_MVA), row.number("xs", 0.3), q_mvar)
    return {name: bus["base_kv"] for name, bus in buses.items()}


def _sources(tables: dict[str, list[_Row]], bus_kv: dict[str, float], draft: Draft) -> list[Source]:
    """Follows each model to its generator, through the machine, exciter or inverter that it names."""
    owners, sources = {("gen", name): name for name in draft.nameplates}, []
    orphans: list[str] = []
    for parent in _PARENTS:
        for model in [model for model, rows in tables.items() if rows and parent in rows[0].cells]:
            for row in tables.pop(model):
                if (unit := owners.get((parent, row.name(parent)))) is None:
                    orphans.append(f"{model} of {parent} {row.name(parent)}")
                    continue
                if odd := [key for key in row.cells if not str(key).isidentifier()]:
                    raise InputError(f"{odd[0]!r} is not a parameter's name", "Remove it.", where=row.where)
                values = {key: row.number(key, 0) for key in row.cells if key not in _NOT_PARAMETERS}
                if model.startswith("GEN"):
                    if any(source.unit == unit and source.model.startswith("GEN") for source in sources):
                        raise InputError("two machines share a generator", "Give each its own.", where=row.where)
                    scale = (row.number("Vn", 110) / bus_kv.get(row.name("bus"), 110)) ** 2
                    values = {k: v * scale if k[0] == "x" or k == "ra" else v for k, v in values.items()}
                    values["H"], draft.settings["frequency_hz"] = row.number("M", 6) / 2, row.number("fn", 60)
                    draft.nameplates[unit] = (row.number("Sn", _BASE_MVA), *draft.nameplates[unit][1:])
                if row.number("Tn", 0) not in (0, draft.nameplates[unit][0]):
                    model_name = f"{model} on another rating"
                elif "syn2" in row.cells:
                    model_name = f"{model} with a second machine"
                elif parent == "avr" and row.cells.keys() & {"busr", "busr2"}:
                    model_name = f"PSS {model}, remote,"
                else:
                    model_name = model
                if (completed := _with_defaults(model, values)) != values:
                    draft.notes.append(f"{model}'s parameters that the file leaves out take ANDES's defaults.")
                sources.append(Source(unit, model_name, completed, row.where))
                child = {"gen": "syn" if model.startswith("GEN") else "reg", "syn": "avr", "reg": "ree"}.get(parent)
                if (
                    child
                    and "idx" in row.cells
                    and (child != "avr" or not model.startswith(("TG", "GAST", "HYGOV", "IEEEG", "IEESGO")))
                ):
                    owners[child, row.name("idx")] = unit
    note_left_out(draft, "models whose machine or generator is missing or out of service", orphans)
    return sources


def _read_load_models(tables: dict[str, list[_Row]], draft: Draft) -> None:
    loads = LoadModels(draft)
    bus_of = {row.name("idx"): row.name("bus") for row in tables.pop("PQ", []) if "idx" in row.cells}
    for model in ("FLoad", "ZIP"):
        for row in tables.pop(model, []):
            if model == "FLoad":
                terms = [[(1.0, row.number(name, default))] for name, default in (("ap", 1), ("aq", 0))]
            else:
                terms = [[(row.number(f"k{side}{part}", 0), float(n)) for n, part in enumerate("piz")] for side in "pq"]
            dependence = Dependence(terms[0], terms[1], row.number("bp", 0), row.where)
            loads.add(bus_of.get(row.name("pq"), ""), row.name("pq"), dependence)
    for model in ("Motor3", "Motor5"):
        for row in tables.get(model, []):
            loads.omit(model, row.where)
    loads.finish()


def _with_defaults(model: str, values: dict[str, float]) -> dict[str, float]:
    """A case leaves out what ANDES has a default for, but the cheap governor is derived from every value."""
    if all(name in values for name in NEEDED.get(model, "").split()):
        return values
    import andes.models.governor  # Takes a second, which only such a case should pay.

    parameters = getattr(andes.models.governor, model)(None, None).num_params
    defaults = {name: each.default for name, each in parameters.items() if each.export and name not in _NOT_PARAMETERS}
    return defaults | values


def read_andes(path: Path, document: dict[str, Any], notes: list[str]) -> Draft:
    """`document` holds each model's rows."""
    draft, tables, idle = Draft(str(path), {"name": path.stem, "base_mva": _BASE_MVA}, notes=notes), {}, []
    for model, listed in document.items():
        rows = [_Row(cells, f"{path}, {model} number {i + 1}") for i, cells in enumerate(listed or [])]
        tables[model] = [row for row in rows if row.number("u", 1)]
        idle += [f"{model} {_label(row.cells.get('idx'))}" for row in rows if not row.number("u", 1)]
        if model == "_config" and any(
            r.cells.get("key") == "mva" and _label(r.cells.get("value")) != "100" for r in rows
        ):
            raise InputError("only a base of 100 MVA is read", "Convert the case.", where=str(path), field="mva")
    sources = _sources(tables, _read_network(tables, draft), draft)
    _read_load_models(tables, draft)
    note_left_out(draft, "devices out of service", idle)
    note_left_out(
        draft,
        "models and events that are not read",
        sorted(m for m, rows in tables.items() if rows and m not in _NO_EFFECT),
    )
    if sources:
        attach_models(draft, sources)
    drop_dead_islands(draft)
    return draft
