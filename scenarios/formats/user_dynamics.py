"""Gives a draft's units the models of a DYR file or an ANDES case, and derives the cheap models' parameters."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..dynamic_models import ROLE_OF
from ..errors import InputError, listing
from .draft import Draft, Entry
from .imported import take_unit

Values = dict[str, float]

_INFINITE_MVA = 1e6
#: A valve that opens more slowly than this would limit a response, which the substitute cannot show.
_SLOW_VALVE_PER_S = 0.05
#: ANDES has an ESAC1A, but without its rate feedback.
_ALIKE = {"SCRX": "SEXS", "IEEET2": "IEEET1", "ESAC1A": "EXAC1"}
_INVERTERS = ("REGC", "REGF", "PVD1", "WT3G", "WT4G", "PVGU")
#: Models that are known to leave a unit's active power alone. Any other unknown one may be its governor.
_VOLTAGE_MODELS = ("ES", "EX", "AC", "DC", "ST", "PSS", "IEEET", "IEEEX", "IEET", "IEEX", "IEE2ST", "IEEEVC", "COMP")
_VOLTAGE_MODELS += ("BBSEX", "REXS", "URST", "UEL", "OEL", "MAXEX", "MNLEX", "PTIST", "OSTB")


@dataclass(frozen=True)
class Source:
    """One model as its file gives it, with ANDES's names for its parameters."""

    unit: str
    model: str
    values: Values
    where: str


def _steam(droop_pu: float, valve_s: float, fast: float, reheat_s: float) -> dict[str, Any]:
    fields = {"droop_pu": droop_pu, "valve_time_s": max(valve_s, 0), "hp_fraction": min(max(fast, 0), 1)}
    return (
        fields
        | {"governor": "steam", "reheat_time_s": reheat_s}
        | ({} if reheat_s else {"hp_fraction": 1, "reheat_time_s": 1})
    )


def _tgov1(v: Values) -> tuple[dict[str, Any], float, float]:
    return _steam(v["R"], v["T1"], v["T2"] / (v["T3"] or 1), v["T3"]), v["VMIN"], v["VMAX"]


def _gast(v: Values) -> tuple[dict[str, Any], float, float]:
    fields = {"governor": "gas", "droop_pu": v["R"], "valve_time_s": v["T1"], "fuel_time_s": max(v["T2"], 0.01)}
    return fields, v["VMIN"], min(v["VMAX"], v["AT"])


def _ieeeg1(v: Values) -> tuple[dict[str, Any], float, float]:
    shares = [v.get(f"K{k}", 0) + v.get(f"K{k + 1}", 0) for k in (1, 3, 5, 7)]
    lags_s = [sum(v.get(f"T{k}", 0) for k in range(5, last)) for last in (6, 7, 8)]
    reheat_s = sum(share * lag for share, lag in zip(shares[1:], lags_s, strict=True)) / (sum(shares[1:]) or 1)
    valve_s = v["T1"] - v["T2"] + v["T3"] + v["T4"]
    fields = _steam(1 / v["K"], valve_s, shares[0] / (sum(shares) or 1), reheat_s) if v["K"] else {}
    return fields, v["PMIN"], v["PMAX"]


def _ieesgo(v: Values) -> tuple[dict[str, Any], float, float]:
    valve_s, reheat_s = v["T1"] - v["T2"] + v["T3"] + v["T4"], v["T5"] + v["K3"] * v["T6"]
    return _steam(1 / v["K1"], valve_s, 1 - v["K2"], reheat_s) if v["K1"] else {}, v["PMIN"], v["PMAX"]


def _hygov(v: Values) -> tuple[dict[str, Any], float, float]:
    fields = {"governor": "hydro", "droop_pu": v["R"] / v["At"], "transient_droop_pu": (v["r"] + v["R"]) / v["At"]}
    fields |= {"reset_time_s": v["Tr"], "valve_time_s": v["Tg"] + v["Tf"], "water_time_s": v["Tw"]}
    return fields, v["At"] * (v["GMIN"] - v["qNL"]), v["At"] * (v["GMAX"] - v["qNL"])


def _is_plain_ggov1(v: Values) -> bool:
    return bool(v["Rselect"] and v["KIgov"] and v["Kpgov"] and not v["KImw"] and v["Ropen"] >= _SLOW_VALVE_PER_S)


def _ggov1(v: Values) -> tuple[dict[str, Any], float, float]:
    """With droop around it, its PI controller is a lead-lag."""
    scale, loop = v.get("scale", 1), v["Kpgov"] * v["R"] * (v["Kturb"] if v["Rselect"] == 1 else 1)
    droop_pu = v["R"] / scale / (1 if v["Rselect"] == 1 else v["Kturb"])
    lag_s = (1 + loop) * v["Kpgov"] / (v["KIgov"] * loop)
    fields = _steam(droop_pu, v["Tact"] + v["Tb"] - v["Tc"] + v["Teng"], loop / (1 + loop), lag_s)
    low, high = (v["Kturb"] * (v[limit] - v["Wfnl"]) for limit in ("VMIN", "VMAX"))
    return fields, low * scale, min(high, v["Ldref"]) * scale


#: By model: the unit's governor fields, and its lowest and highest output per unit. No fields: it does not respond.
_GOVERNORS: dict[str, Callable[[Values], tuple[dict[str, Any], float, float]]] = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), _tgov1),
    "GAST": _gast,
    "IEEEG1": _ieeeg1,
    "IEESGO": _ieesgo,
    "HYGOV": _hygov,
    "GGOV1": _ggov1,
}


def _as_genrou(source: Source, source_x_pu: float) -> Values:
    values = {name: value for name, value in source.values.items() if name != "H"}
    if source.model == "GENCLS":
        # With every reactance the same, the flux behind it stays constant.
        x_pu = values.get("xd1", source_x_pu)
        return dict.fromkeys(("xd", "xq", "xd1", "xq1", "xd2", "xq2"), x_pu) | {"xl": x_pu / 2, "D": values.get("D", 0)}
    if source.model in ("GENSAL", "GENSAE"):
        values |= {"xq1": values["xq"], "Tq10": 1.0}
    return values


class _Unit:
    """One unit's row of the draft, while its models are attached."""

    def __init__(self, draft: Draft, entry: Entry, changes: dict[str, list[Entry]]) -> None:
        self.draft, self.entry, self.fields, self.changes = draft, entry, entry.values, changes
        unknown = (self.fields.get("rating_mva") or 1.15 * self.fields["p_max_mw"], 0.25, 0.0)
        self.rating_mva, self.source_x_pu, self.mvar = draft.nameplates.get(self.fields["name"], unknown)

    def note(self, change: str, unsupported: str = "") -> None:
        self.changes[change].append(self.entry)
        if unsupported:
            self.fields["unsupported_model"] = unsupported

    def keep(self, source: Source, model: str, values: Values) -> None:
        self.draft.add("dynamic_models", source.where, unit=source.unit, model=model, parameters=values)

    def add_machine(self, source: Source) -> None:
        if not source.values["H"]:
            self.source_x_pu *= _INFINITE_MVA / self.rating_mva
            self.rating_mva, source = _INFINITE_MVA, replace(source, model="GENCLS", values={"H": 0})
        self.fields |= {"rating_mva": self.rating_mva, "inertia_s": source.values["H"] or 100}
        if self.fields["p_max_mw"] > 1.5 * self.rating_mva:
            self.fields["p_max_mw"] = max(self.rating_mva, self.fields.get("p_set_mw", 0))
            self.note("A highest output far above the machine's rating is lowered to it")
        self.keep(source, "GENROU", _as_genrou(source, self.source_x_pu))
        if not source.values["H"]:
            self.note("An infinite bus hides every loss, and is simulated as a huge machine", "infinite bus")
        elif source.model not in ("GENROU", "GENCLS"):
            self.note(f"{source.model} is simulated as GENROU with its own data")

    def add_governor(self, source: Source) -> None:
        scale = {"scale": source.values["Trate"] / self.rating_mva} if source.values.get("Trate") else {}
        fields, low, high = _GOVERNORS[source.model](source.values | scale)
        band_hz = source.values.get("db", source.values.get("dbU", 0)) * self.draft.settings.get("frequency_hz", 60)
        now_mw = self.fields.get("p_set_mw")
        low_mw = max(self.fields.get("p_min_mw", 0), min(low * self.rating_mva, now_mw if now_mw is not None else 1e9))
        high_mw = min(self.fields["p_max_mw"], max(high * self.rating_mva, now_mw or 0))
        self.fields |= (
            fields
            | {"dead_band_hz": band_hz}
            | ({"p_min_mw": min(low_mw, high_mw), "p_max_mw": high_mw} if fields else {})
        )
        values = dict(source.values)
        if fields and now_mw is not None and not low - 1e-6 <= now_mw / self.rating_mva <= high + 1e-6:
            self.note("A governor limit that the file's own output exceeds is moved to that output")
            for names, widest in ((("VMAX", "PMAX", "AT"), max), (("VMIN", "PMIN"), min)):
                values |= {name: widest(values[name], now_mw / self.rating_mva) for name in names if name in values}
        if source.model in ROLE_OF:
            self.keep(source, source.model, values)
        else:
            self.note(f"{source.model} is simulated as a lead-lag with its droop, dead band, range and time constants")

    def add(self, source: Source) -> None:
        model, values = source.model, source.values
        if model in ("GENROU", "GENROE", "GENSAL", "GENSAE", "GENCLS"):
            self.add_machine(source)
        elif model == "GGOV1" and not _is_plain_ggov1(values):
            self.note("GGOV1 with no droop or integrator, a load controller or a slow valve does not act", model)
        elif model in _GOVERNORS:
            self.add_governor(source)
        elif model in ROLE_OF:
            self.keep(source, model, values)
        elif like := _ALIKE.get(model):
            if model == "ESAC1A":
                inner = {"VRMAX": min(values["VRMAX"], values["VAMAX"]), "VRMIN": max(values["VRMIN"], values["VAMIN"])}
                values = {name: value for name, value in values.items() if not name.startswith("VAM")} | inner
            self.keep(source, like, values)
            self.note(f"{model} is simulated as {like} with its own data")
        elif model.startswith(
            ("PSS", "STAB", "IEE2ST", "PTIST", "OSTB", "IEEEVC", "COMP", "UEL", "OEL", "MAXEX", "MNL")
        ):
            self.note(f"{model} is unsupported and left out")
        elif model.startswith(_VOLTAGE_MODELS):
            self.keep(source, "SEXS", {"TATB": 0.1, "TB": 10, "K": 100, "TE": 0.1, "EMIN": -4, "EMAX": 5})
            self.note(f"{model} is unsupported, and the default SEXS stands in")
        else:
            self.note(f"{model} is unsupported: a machine gets the default one, and a governor does not act", model)

    def make_plant(self, sources: Sequence[Source]) -> None:
        if machine := next((source for source in sources if source.model.startswith("GEN")), None):
            raise InputError("a machine and an inverter share a generator", "Give each its own.", where=machine.where)
        fields = take_unit(self.draft, self.entry)
        p_mw, control = (
            max(fields.get("p_set_mw", 0), 0),
            next((s.values for s in sources if s.values.get("Fflag")), {}),
        )
        plant = {"name": fields["name"], "bus": fields["bus"], "technology": "other"}
        plant["capacity_mw"] = capacity_mw = max(p_mw, 1e-3)
        if gain := min(control.get("Ddn", 0), control.get("Dup", 0)):
            plant |= {
                "droop_pu": capacity_mw / self.rating_mva / gain,
                "response_time_s": max(control.get("Tg", 0), 0.02),
            }
            band_pu = max(abs(control.get("fdbd1", 0)), abs(control.get("fdbd2", 0)))
            plant["dead_band_hz"] = min(band_pu * self.draft.settings.get("frequency_hz", 60), 1)
        self.draft.add("plants", self.entry.where, **plant)
        bus = next(entry.values for entry in self.draft.tables["buses"] if entry.values["name"] == fields["bus"])
        bus["load_mvar"] = bus.get("load_mvar", 0) - self.mvar
        if (drawn_mw := -fields.get("p_set_mw", 0)) > 0:
            bus["load_mw"] = bus.get("load_mw", 0) + drawn_mw
            self.draft.notes.append(f"The {drawn_mw:g} MW that {fields['name']} draws are read as load.")
        fields["p_max_mw"], models = p_mw, ", ".join(source.model for source in sources)
        self.note(f"{models} are simulated as constant power with droop, and no headroom or voltage control")


def attach_models(draft: Draft, sources: Sequence[Source]) -> None:
    by_unit: dict[str, list[Source]] = defaultdict(list)
    changes: dict[str, list[Entry]] = defaultdict(list)
    for source in sources:
        by_unit[source.unit].append(source)
    draft.tables["dynamic_models"].clear()
    for entry in list(draft.tables["units"]):
        unit, own = _Unit(draft, entry, changes), by_unit[entry.values["name"]]
        if any(source.model.startswith(_INVERTERS) for source in own):
            unit.make_plant(own)
            continue
        entry.values["governor"] = "none"
        entry.values.pop("unsupported_model", None)
        if not any(source.model.startswith("GEN") for source in own):
            unit.note("The file gives no machine, so the default one stands in", "no machine")
        for source in own:
            try:
                unit.add(source)
            except (KeyError, ZeroDivisionError) as error:
                problem = f"{source.model} of {source.unit} lacks a value, or divides by one that is zero"
                field = str(error.args[0]) if isinstance(error, KeyError) else ""
                raise InputError(problem, "Correct the model.", where=source.where, field=field) from None
    for change, entries in changes.items():
        capacity_mw = sum(entry.values["p_max_mw"] for entry in entries)
        draft.notes.append(f"{change}: {capacity_mw:,.0f} MW in {listing((e.values['name'] for e in entries), 4)}.")
