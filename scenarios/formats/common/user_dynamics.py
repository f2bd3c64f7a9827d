"""Gives a draft's units the models of a DYR file or an ANDES case, and derives the cheap models' parameters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, listing
from ...schema.model_library import LAYOUTS, NOT_KEPT, ROLE_OF, UNIT_ROLES, valve_position
from ...schema.record import RawFields
from .draft import USUAL_SOURCE_X_PU, Draft, Entry, Nameplate
from .generators import PLACEHOLDER_MW
from .governor_data import GOVERNORS, Parameters
from .model_records import Source
from .user_plants import make_plant

_INFINITE_MVA = 1e6
_MACHINES = ("GENROU", "GENROE", "GENSAL", "GENSAE", "GENCLS")
#: A transient reactance is about this, or somewhat less, on a machine's own rating.
_USUAL_XD1_PU = 0.3
_MOST_INERTIA_S = 100
#: More than the largest interconnections store.
_MOST_INERTIA_MWS = 1e7
#: WSIEG1's dead band is found both per unit and in Hz. One above this can only be in Hz.
_WIDEST_BAND_PU = 0.005


def _machine_values(source: Source, source_x_pu: float) -> Parameters:
    values = {name: value for name, value in source.values.items() if name != "H"}
    if source.model == "GENCLS":
        # With every reactance the same, the flux behind it stays constant.
        x_pu = values.get("xd1", source_x_pu)
        return dict.fromkeys(("xd", "xq", "xd1", "xq1", "xd2", "xq2"), x_pu) | {"xl": x_pu / 2, "D": values.get("D", 0)}
    return values


def _limits_around(model: str, v: Parameters, power: float) -> Parameters:
    position = valve_position(model, v, power)
    highest = {name: max(v[name], position) for name in ("VMAX", "PMAX", "GMAX", "AT") if name in v}
    highest |= {"Ldref": max(v["Ldref"], power)} if "Ldref" in v else {}
    return highest | {name: min(v[name], position) for name in ("VMIN", "PMIN", "GMIN") if name in v}


class _ModelledUnit:
    """One unit's row of the draft, while its models are attached. Per-unit values are on `base_mva` until `rate`."""

    def __init__(self, draft: Draft, entry: Entry, changes: dict[str, list[Entry]]) -> None:
        self.draft, self.entry, self.fields, self.changes = draft, entry, entry.values, changes
        unknown = Nameplate(self.fields.get("rating_mva") or 1.15 * self.fields["p_max_mw"], USUAL_SOURCE_X_PU, 0.0)
        self.base_mva, self.source_x_pu, self.mvar = draft.nameplates.get(self.fields["name"], unknown)
        self.nominal_hz = draft.settings.get("frequency_hz", 60)
        self.kept: list[RawFields] = []
        #: The most that the machine's size could be, by its reactance.
        self.size_mva = self.base_mva
        self.stated_max_mw = self.fields["p_max_mw"]
        #: The fields that are per unit on `base_mva`.
        self.on_base: set[str] = set()

    def note(self, change: str, unsupported: str = "") -> None:
        if change:
            self.changes[change].append(self.entry)
        if unsupported:
            self.fields["unsupported_model"] = unsupported

    def keep(self, source: Source, model: str, values: Parameters) -> None:
        base_mva = values.get("Trate") or None
        if model in LAYOUTS:
            values = {name: value for name, value in values.items() if name not in NOT_KEPT}
        fields = {"unit": source.unit, "model": model, "parameters": values, "base_mva": base_mva}
        self.kept.append(self.draft.add("dynamic_models", source.where, **fields))

    def _has(self, role: str) -> bool:
        return any(ROLE_OF[row["model"]] == role for row in self.kept)

    def add_machine(self, source: Source) -> None:
        if not source.values["H"]:
            self.source_x_pu *= _INFINITE_MVA / self.base_mva
            self.base_mva = _INFINITE_MVA
            source = replace(source, model="GENCLS", values={"H": 0})
        self.fields["inertia_s"] = source.values["H"] or _MOST_INERTIA_S
        self.on_base.add("inertia_s")
        values = _machine_values(source, self.source_x_pu)
        if values.get("xd1", 0) > 0:
            self.size_mva = self.base_mva * max(_USUAL_XD1_PU / values["xd1"], 1)
        self.keep(source, "GENROU" if source.model == "GENCLS" else source.model, values)
        if not source.values["H"]:
            self.note("An infinite bus hides every loss, and is simulated as a huge machine", "infinite bus")

    def add_governor(self, source: Source) -> None:
        values, now_mw = dict(source.values), self.fields.get("p_set_mw")
        turbine_mva = values.get("Trate") or self.base_mva
        fields, low, high = GOVERNORS[source.model](values | {"scale": turbine_mva / self.base_mva})
        if fields and min(fields["droop_pu"], fields.get("transient_droop_pu", 1)) <= 0:
            self.note(f"{source.model} with no droop is unsupported, and does not act", source.model)
            return
        if fields and now_mw is not None and now_mw < min(low * self.base_mva, 0) - 1e-6:
            self.note("The governor of a machine that draws power, such as a pump, does not act")
            return
        self.fields["dead_band_hz"] = values.get("db", values.get("dbU", 0)) * self.nominal_hz
        if fields:
            low_mw, high_mw = low * self.base_mva, high * self.base_mva
            if now_mw is not None and not low - 1e-6 <= now_mw / self.base_mva <= high + 1e-6:
                self.note("A governor limit that the file's own output exceeds is moved to that output")
                low_mw, high_mw = min(low_mw, now_mw), max(high_mw, now_mw)
                values |= _limits_around(source.model, values, now_mw / turbine_mva)
            high_mw = min(self.fields["p_max_mw"], high_mw)
            self.fields |= fields | {"p_max_mw": high_mw}
            self.fields["p_min_mw"] = min(max(self.fields.get("p_min_mw", 0), low_mw), high_mw)
            self.on_base |= fields.keys() & {"droop_pu", "transient_droop_pu"}
        if source.model in ("IEEEG1", "WSIEG1") and any(values.get(name) for name in ("K2", "K4", "K6", "K8")):
            self.note("IEEEG1's K2, K4, K6 and K8 drive a second machine, and with none they are not used, as in PSS/E")
        self.keep(source, source.model, values)

    def add_wsieg1(self, source: Source) -> None:
        values, now_mw = dict(source.values), self.fields.get("p_set_mw")
        values["db"] = abs(values["db"]) / (self.nominal_hz if abs(values["db"]) > _WIDEST_BAND_PU else 1)
        # IBLOCK pins a limit that is zero to the starting output.
        for name, blocked in (("PMIN", (1, 3)), ("PMAX", (2, 3))):
            if values["IBLOCK"] in blocked and not values[name] and now_mw is not None:
                values[name] = valve_position("WSIEG1", values, now_mw / self.base_mva)
        self.add_governor(replace(source, values=values))
        if values["err"]:
            self.note("The hysteresis of WSIEG1's dead band is left out")

    def omit(self, source: Source, role: str) -> None:
        self.draft.add("omitted_models", source.where, model=source.model, role=role, unit=source.unit)
        if role == "exciter":
            self.keep(source, "SEXS", {"TATB": 0.1, "TB": 10, "K": 100, "TE": 0.1, "EMIN": -4, "EMAX": 5})
            self.note(f"{source.model} is unsupported, and the default SEXS stands in")
        else:
            self.note(f"{source.model} is unsupported and left out")

    def add(self, source: Source) -> None:
        model, values = source.model, source.values
        if model in _MACHINES:
            self.add_machine(source)
        elif model == "WSIEG1":
            self.add_wsieg1(source)
        elif model in GOVERNORS:
            self.add_governor(source)
        elif ROLE_OF.get(model) in UNIT_ROLES:
            self.keep(source, model, values)
        elif source.role in ("stabiliser", "limiter") or (source.role == "exciter" and not self._has("exciter")):
            self.omit(source, source.role)
        else:
            self.note(f"{model} is unsupported: a machine gets the default one, and a governor does not act", model)

    def _lower_placeholder(self) -> None:
        """The governor's own limit is the highest output, if the machine could be that large. Else its size is."""
        fields, now_mw = self.fields, self.fields.get("p_set_mw", 0)
        if self.stated_max_mw >= PLACEHOLDER_MW and fields["p_max_mw"] > 1.5 * self.size_mva:
            on_another_base = self.size_mva > 3 * self.base_mva or now_mw > self.base_mva
            fields["p_max_mw"] = max(self.size_mva if on_another_base else self.base_mva, now_mw)
            fields["p_min_mw"] = min(fields.get("p_min_mw", 0), fields["p_max_mw"])
            self.note("A highest output that stands for an unknown one is lowered to the machine's size")

    def rate(self) -> None:
        """A file may give its data on any base. The unit's rating is that base, unless it is far too small for that."""
        fields, rating_mva = self.fields, self.base_mva
        if "inertia_s" in self.on_base:
            self._lower_placeholder()
            least_mva = 1.001 * self.base_mva * fields["inertia_s"] / _MOST_INERTIA_S
            if fields["p_max_mw"] > 1.5 * rating_mva or fields["inertia_s"] > _MOST_INERTIA_S:
                rating_mva = max(fields["p_max_mw"], least_mva, rating_mva)
            outweighs_grids = self.base_mva * fields["inertia_s"] > _MOST_INERTIA_MWS
            if outweighs_grids or least_mva > 1.01 * max(fields["p_max_mw"], self.size_mva):
                self.note("A machine with more inertia than its size allows hides every loss", "infinite bus")
        elif fields["p_max_mw"] > 1.5 * rating_mva:
            # The default machine has no data that could tell its size, and one that is too large would hide a fall.
            fields["p_max_mw"] = rating_mva = max(rating_mva, fields.get("p_set_mw", 0))
            self.note("With no machine model, a highest output far above the rating is lowered to it")
        fields["rating_mva"] = rating_mva
        ratio = rating_mva / self.base_mva
        if ratio != 1:
            for name in self.on_base:
                fields[name] *= 1 / ratio if name == "inertia_s" else ratio
            for row in self.kept:
                row.setdefault("base_mva", self.base_mva)


def _order(source: Source) -> int:
    """The machine first, as the others are on its base, and last those that are known only by their role."""
    if source.model in _MACHINES:
        return 0
    return 1 if source.model in ROLE_OF else 2


def attach_models(draft: Draft, sources: Sequence[Source]) -> None:
    by_unit: dict[str, list[Source]] = defaultdict(list)
    changes: dict[str, list[Entry]] = defaultdict(list)
    for source in sources:
        by_unit[source.unit].append(source)
    draft.tables["dynamic_models"].clear()
    for entry in list(draft.tables["units"]):
        unit, own = _ModelledUnit(draft, entry, changes), by_unit[entry.values["name"]]
        if any(source.role == "inverter" for source in own):
            unit.note(make_plant(draft, entry, own))
            continue
        entry.values["governor"] = "none"
        entry.values.pop("unsupported_model", None)
        if not any(source.role == "machine" for source in own):
            unit.note("The file gives no machine, so the default one stands in", "no machine")
        for source in sorted(own, key=_order):
            try:
                unit.add(source)
            except (KeyError, ZeroDivisionError) as error:
                problem = f"{source.model} of {source.unit} lacks a value, or divides by one that is zero"
                field = str(error.args[0]) if isinstance(error, KeyError) else ""
                raise InputError(problem, "Correct the model.", where=source.where, field=field) from None
        if unit.on_base:
            unit.rate()
    for change, entries in changes.items():
        capacity_mw = sum(entry.values["p_max_mw"] for entry in entries)
        draft.notes.append(f"{change}: {capacity_mw:,.0f} MW in {listing((e.values['name'] for e in entries), 4)}.")
