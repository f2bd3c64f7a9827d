"""A case as a reader found it, with the origin of every row, so that files can be layered before it is checked."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from ...case import TABLES, Case
from ...errors import InputError, RowError, listing
from ...schema.record import RawFields, parse
from ...schema.requirements import Profile
from ...schema.settings import Settings
from .references import respell_layer, respell_unknown

#: Where a file gives no source reactance.
USUAL_SOURCE_X_PU = 0.25
#: The rows of these tables come in groups, and a layer replaces a group whole.
_GROUPED_BY = {"events": "name", "cost_points": "unit", "dynamic_models": "unit"}
#: Real controls can be weaker than this, but in a typed table such a value is far more likely to be in percent.
_WEAKEST_TYPED_PU = {"droop_pu": 0.5, "transient_droop_pu": 5.0}


@dataclass(frozen=True)
class Entry:
    """One row of a table, and its place for messages."""

    values: RawFields
    where: str


class Nameplate(NamedTuple):
    """What a network file says of a generator, for the dynamic models that come later."""

    base_mva: float
    source_x_pu: float
    q_mvar: float


@dataclass(frozen=True)
class VoltageHolder:
    """A converter that holds a bus's voltage in its source's power flow. Its Mvar go to a field of a row."""

    bus: str
    v_set_pu: float
    q_min_mvar: float
    q_max_mvar: float
    table: str
    name: str
    field: str
    #: That field as it was read.
    given_mvar: float

    @classmethod
    def as_shunt(cls, bus: RawFields, v_set_pu: float, q_min_mvar: float, q_max_mvar: float) -> Self:
        """One whose Mvar are added to the shunt in its bus's row."""
        name = bus["name"]
        return cls(name, v_set_pu, q_min_mvar, q_max_mvar, "buses", name, "shunt_mvar", bus.get("shunt_mvar", 0))

    @property
    def injected_mvar(self) -> float:
        """A bus's shunt has no part of it yet."""
        return 0.0 if self.table == "buses" else self.given_mvar


@dataclass(kw_only=True)
class SourceFlow:
    """What the power flow of a file's own tool does beyond keeping the set points. Keys are names of buses."""

    #: Whether the slack has no reactive limits.
    free_slack: bool = True
    #: Whether the units at a slack bus share its balance, or take it in turn.
    shared_slack: bool = False
    voltage_pu: dict[str, complex] = field(default_factory=dict)
    holders: list[VoltageHolder] = field(default_factory=list)
    #: At 1 pu. The buses' loads include them at `voltage_pu`.
    current_loads_mva: dict[str, complex] = field(default_factory=dict)
    #: (The bus that its units hold, at what voltage).
    remote_control: dict[str, tuple[str, float]] = field(default_factory=dict)
    #: By unit: its fields as they were read, so that what a layer sets is left alone.
    units: dict[str, RawFields] = field(default_factory=dict)


class DcLineData(NamedTuple):
    """What a network file says of a line-commutated link beyond its row: its DC voltage, and fields of `LccModel`."""

    dc_kv: float
    fields: RawFields


@dataclass
class Draft:
    where: str
    settings: RawFields = field(default_factory=dict)
    tables: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    #: By unit.
    nameplates: dict[str, Nameplate] = field(default_factory=dict)
    #: By link.
    dc_lines: dict[str, DcLineData] = field(default_factory=dict)
    #: By bus and ID: the MW of each load in service, where the file tells loads apart.
    loads_mw: dict[str, dict[str, float]] = field(default_factory=dict)
    #: For a network file, until its own operating point has been solved.
    source_flow: SourceFlow | None = None
    #: The case that this one is a layer over, as the file names it.
    base: str | None = None
    #: What a layer does to its base before its own rows apply.
    dyr: Path | None = None
    infeeds: list[str] = field(default_factory=list)
    #: The profiles that their table states to be per unit or in percent.
    share_profiles: set[str] = field(default_factory=set)

    def add(self, table: str, where: str, **values: object) -> RawFields:
        """Append a row, and return it for later changes. `None` leaves a field to its default."""
        row = {key: value for key, value in values.items() if value is not None}
        self.tables[table].append(Entry(row, where))
        return row

    def rows(self, table: str) -> list[RawFields]:
        return [entry.values for entry in self.tables[table]]

    def solve_as(self, source: SourceFlow) -> None:
        """Have the operating point solved, once any layers have been added."""
        source.units = {entry.values["name"]: dict(entry.values) for entry in self.tables["units"]}
        self.source_flow = source

    def change_settings(self, changes: RawFields) -> None:
        for key, value in changes.items():
            both = isinstance(value, dict) and isinstance(self.settings.get(key), dict)
            self.settings[key] = self.settings[key] | value if both else value

    def respell_as(self, base: "Draft") -> None:
        """Give the rows of a layer that change the base's the same spelling of their names."""
        respell_layer(self.rows, base.rows, [table for table, key in _GROUPED_BY.items() if key == "unit"], self.notes)

    def overlay(self, layer: "Draft") -> None:
        """Add a layer's rows. A row with the name of an existing one changes only the fields it gives."""
        self.where = layer.where
        self.change_settings(layer.settings)
        self.notes += layer.notes
        self.share_profiles -= {str(row.get("name")) for row in layer.rows("profiles")}
        self.share_profiles |= layer.share_profiles
        for table, entries in layer.tables.items():
            rows = self.tables[table]
            if key := _GROUPED_BY.get(table):
                replaced = {str(entry.values.get(key)) for entry in entries}
                rows[:] = [row for row in rows if str(row.values.get(key)) not in replaced] + entries
                continue
            existing = {str(row.values["name"]): i for i, row in enumerate(rows) if "name" in row.values}
            for entry in entries:
                if (i := existing.pop(str(entry.values.get("name")), None)) is not None:
                    rows[i] = Entry(rows[i].values | entry.values, entry.where)
                elif "remove" in entry.values:
                    raise InputError("the base has no row of this name", "Check it.", where=entry.where, field="remove")
                else:
                    rows.append(entry)
            rows[:] = [row for row in rows if row.values.get("remove") is not True]

    def _check_droops(self, tables: RawFields) -> None:
        modelled = {row.unit for row in tables["dynamic_models"]}
        for unit, entry in zip(tables["units"], self.tables["units"], strict=True):
            for name, weakest_pu in _WEAKEST_TYPED_PU.items():
                if getattr(unit, name) > weakest_pu and unit.name not in modelled:
                    problem = f"{getattr(unit, name):g} is not allowed: it should be at most {weakest_pu:g}"
                    raise InputError(problem, "Give it per unit: 0.05 for 5%.", where=entry.where, field=name)
        rows = (row for table in ("units", "links", "plants", "stores") for row in tables[table])
        if weak := [row.name for row in rows if (row.droop_pu or 0) > _WEAKEST_TYPED_PU["droop_pu"]]:
            self.notes.append(f"The droop of {listing(weak)} is above 50%, so it hardly responds. 5% is written 0.05.")

    def _check_shares(self) -> None:
        """Only a load follows a profile of shares. Anything else would take them for MW."""
        for table in [table for table in TABLES if table != "buses" and self.share_profiles]:
            for entry in self.tables[table]:
                for column, name in entry.values.items():
                    if column.endswith("profile") and str(name) in self.share_profiles:
                        problem = f"the profile {name} is stated as a share"
                        raise InputError(problem, "Give it in MW.", where=entry.where, field=column)

    def _fill_only_bus(self) -> None:
        """With one bus, no row has to name it. A link with no ends feeds it."""
        if len(buses := self.rows("buses")) != 1 or "name" not in buses[0]:
            return
        for row in (row for table in ("units", "plants", "stores") for row in self.rows(table)):
            row.setdefault("bus", buses[0]["name"])
        for row in self.rows("links"):
            if "from_bus" not in row:
                row.setdefault("to_bus", buses[0]["name"])

    def build(self) -> Case:
        self._fill_only_bus()
        settings = parse(Settings, self.settings, self.where)
        tables: RawFields = {
            table: tuple(parse(kind, entry.values, entry.where) for entry in self.tables[table])
            for table, kind in (TABLES | {"profiles": Profile}).items()
        }
        self._check_droops(tables)
        self._check_shares()
        try:
            return Case(settings, **tables, notes=tuple(dict.fromkeys(self.notes)))
        except RowError as error:
            if respell_unknown(error, self.rows, self.notes):
                return self.build()
            where = self.tables[error.table][error.position].where
            raise InputError(error.problem, error.remedy, where=where, field=error.field) from None
        except InputError as error:
            raise InputError(error.problem, error.remedy, where=self.where, field=error.field) from None
