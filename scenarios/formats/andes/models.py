"""The dynamic models of an ANDES case."""

from ...errors import InputError
from ...schema.model_library import NEEDED
from ..common.draft import Draft
from ..common.governor_data import Parameters
from ..common.imported import note_left_out
from ..common.load_models import LoadDependence, LoadModels, VoltageTerms
from ..common.model_records import Source
from .network import BASE_MVA, DEFAULT_KV
from .rows import DeviceRow, Devices

#: How a model names what it acts on.
_PARENTS = ("gen", "syn", "avr", "reg", "ree")
_LINKS = {*_PARENTS, "bus", "coi", "coi2", "busr", "busr2", "busf", "busf2", "syn2", "line", "pll", "igreg", "subidx"}
_NOT_PARAMETERS = _LINKS | {"uid", "idx", "u", "name", "Sn", "Vn", "fn", "M", "Tn", "gammap", "gammaq", "SWITCH"}
_GOVERNOR_PREFIXES = ("TG", "GAST", "HYGOV", "IEEEG", "IEESGO")


def _with_defaults(model: str, values: dict[str, float]) -> dict[str, float]:
    """A case leaves out what ANDES has a default for, but the cheap governor is derived from every value."""
    if all(name in values for name in NEEDED.get(model, "").split()):
        return values
    import andes.models.governor  # Takes a second, which only such a case should pay.
    import andes.models.renewable

    kind = getattr(andes.models.governor, model, None) or getattr(andes.models.renewable, model, None)
    if kind is None:
        return values
    parameters = kind(None, None).num_params
    defaults = {name: each.default for name, each in parameters.items() if each.export and name not in _NOT_PARAMETERS}
    return defaults | values


def _machine_values(row: DeviceRow, values: Parameters, bus_kv: dict[str, float]) -> Parameters:
    """With its impedances on its bus's voltage, and its inertia as H."""
    scale = (row.number("Vn", DEFAULT_KV) / bus_kv.get(row.name("bus"), DEFAULT_KV)) ** 2
    impedances = {name: value * scale for name, value in values.items() if name.startswith("x") or name == "ra"}
    return values | impedances | {"H": row.number("M", 6) / 2}


def _variant(model: str, parent: str, row: DeviceRow, base_mva: float) -> str:
    """The model's name, changed where it is used in a way that is not supported."""
    if row.number("Tn", 0) not in (0, base_mva):
        return f"{model} on another rating"
    if "syn2" in row.cells:
        return f"{model} with a second machine"
    if parent == "avr" and row.cells.keys() & {"busr", "busr2"}:
        return f"PSS {model}, remote,"
    return model


def _named_by(model: str, parent: str) -> str | None:
    """The field in which further models name this one."""
    match parent:
        case "gen":
            return "syn" if model.startswith("GEN") else "reg"
        case "syn" if not model.startswith(_GOVERNOR_PREFIXES):
            return "avr"
        case "reg":
            return "ree"
    return None


def read_unit_models(tables: Devices, bus_kv: dict[str, float], draft: Draft) -> list[Source]:
    """Follows each model to its generator, through the machine, exciter or inverter that it names."""
    owners = {("gen", name): name for name in draft.nameplates}
    sources: list[Source] = []
    orphans: list[str] = []
    for parent in _PARENTS:
        for model in [model for model, rows in tables.items() if rows and parent in rows[0].cells]:
            for row in tables.pop(model):
                unit = owners.get((parent, row.name(parent)))
                if unit is None:
                    orphans.append(f"{model} of {parent} {row.name(parent)}")
                    continue
                if odd := [key for key in row.cells if not str(key).isidentifier()]:
                    raise InputError(f"{odd[0]!r} is not a parameter's name", "Remove it.", where=row.where)
                values = {key: row.number(key, 0) for key in row.cells if key not in _NOT_PARAMETERS}
                if model.startswith("GEN"):
                    if any(source.unit == unit and source.model.startswith("GEN") for source in sources):
                        raise InputError("two machines share a generator", "Give each its own.", where=row.where)
                    values = _machine_values(row, values, bus_kv)
                    draft.settings["frequency_hz"] = row.number("fn", 60)
                    draft.nameplates[unit] = draft.nameplates[unit]._replace(base_mva=row.number("Sn", BASE_MVA))
                variant = _variant(model, parent, row, draft.nameplates[unit].base_mva)
                completed = _with_defaults(model, values)
                if completed != values:
                    draft.notes.append(f"{model}'s parameters that the file leaves out take ANDES's defaults.")
                sources.append(Source(unit, variant, completed, row.where))
                field = _named_by(model, parent)
                if field and "idx" in row.cells:
                    owners[field, row.name("idx")] = unit
    note_left_out(draft, "models whose machine or generator is missing or out of service", orphans)
    return sources


def _zip_terms(row: DeviceRow, side: str) -> VoltageTerms:
    """Constant power, current and impedance."""
    return [(row.number(f"k{side}{part}", 0), exponent) for part, exponent in (("p", 0.0), ("i", 1.0), ("z", 2.0))]


def read_load_models(tables: Devices, draft: Draft) -> None:
    loads = LoadModels(draft)
    bus_of = {row.name("idx"): row.name("bus") for row in tables.pop("PQ", []) if "idx" in row.cells}
    for model in ("FLoad", "ZIP"):
        for row in tables.pop(model, []):
            if model == "FLoad":
                active, reactive = [(1.0, row.number("ap", 1))], [(1.0, row.number("aq", 0))]
            else:
                active, reactive = _zip_terms(row, "p"), _zip_terms(row, "q")
            dependence = LoadDependence(active, reactive, row.number("bp", 0), row.where)
            loads.add(bus_of.get(row.name("pq"), ""), row.name("pq"), dependence)
    for model in ("Motor3", "Motor5"):
        for row in tables.get(model, []):
            loads.omit(model, row.where)
    loads.finish()
