"""Load models, from a DYR file or an ANDES case."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

from ...errors import InputError, listing
from .draft import Draft

#: (Weight, exponent of the voltage).
Terms = list[tuple[float, float]]


class Dependence(NamedTuple):
    """How one load follows its voltage and frequency."""

    active: Terms
    reactive: Terms
    damping: float
    where: str


class LoadModels:
    """A bus's loads are merged into one, so each counts by its share of the bus's MW."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.buses = {str(entry.values["name"]): entry.values for entry in draft.tables["buses"]}
        #: By bus with load, and by ID.
        self.loads_mw = {
            name: {key: mw for key, mw in draft.loads_mw.get(name, {"*": bus["load_mw"]}).items() if mw > 0}
            for name, bus in self.buses.items()
            if bus.get("load_mw", 0) > 0
        }
        self._models: dict[str, dict[str, tuple[int, Dependence]]] = defaultdict(dict)
        self._unknown: list[str] = []

    def ids_at(self, bus: str, identifier: str) -> list[str]:
        """Those of a bus's loads that an ID names. `*` stands for all."""
        return [key for key in self.loads_mw.get(bus, {}) if "*" in (key, identifier) or key == identifier]

    def add(self, bus: str, identifier: str, dependence: Dependence, precedence: int = 0) -> None:
        """It takes the place of a model of the same or a lower precedence."""
        for key in self.ids_at(bus, identifier):
            if precedence >= self._models[bus].get(key, (0,))[0]:
                self._models[bus][key] = (precedence, dependence)

    def omit(self, model: str, where: str) -> None:
        if model not in self._unknown:
            self._unknown.append(model)
            self.draft.add("omitted_models", where, model=model, role="load")

    def _add_terms(self, bus: str, usual: Dependence) -> float:
        """Returns the bus's dependence on frequency."""
        weights: dict[str, dict[float, float]] = {"p": defaultdict(float), "q": defaultdict(float)}
        total_mw, damping = sum(self.loads_mw[bus].values()), 0.0
        for key, mw in self.loads_mw[bus].items():
            own = self._models[bus].get(key, (0, usual))[1]
            damping += own.damping * mw / total_mw
            for side, terms, otherwise in (("p", own.active, usual.active), ("q", own.reactive, usual.reactive)):
                terms = terms if any(weight for weight, _ in terms) else otherwise
                if (whole := sum(weight for weight, _ in terms)) <= 0:
                    raise InputError("the load's shares do not add up to more than 0", "Correct them.", where=own.where)
                for weight, exponent in terms:
                    weights[side][exponent] += weight / whole * mw / total_mw
        where = next(iter(self._models[bus].values()))[1].where
        active, reactive = ([(w, n) for n, w in weights[side].items() if w] for side in "pq")
        for (p_weight, p_exponent), (q_weight, q_exponent) in zip_longest(active, reactive, fillvalue=(0.0, 0.0)):
            terms = {"p_weight": p_weight, "p_exponent": p_exponent, "q_weight": q_weight, "q_exponent": q_exponent}
            self.draft.add("load_models", where, bus=bus, **terms)
        return damping

    def finish(self) -> None:
        draft = self.draft
        if self._unknown:
            draft.notes.append(f"These load models are not simulated: {listing(self._unknown)}.")
        if not (modelled := [bus for bus, models in self._models.items() if models]):
            return
        usual = Dependence([(1, 0)], [(1, 2)], draft.settings.get("load_damping", 1.0), "")
        dampings = {bus: self._add_terms(bus, usual) for bus in modelled}
        load_mw = {bus: self.buses[bus]["load_mw"] for bus in self.loads_mw}
        damping = sum(dampings.get(bus, usual.damping) * mw for bus, mw in load_mw.items()) / sum(load_mw.values())
        draft.settings["load_damping"] = round(max(damping, 0), 6)
        draft.notes.append(
            f"The file's load models give the load at {len(modelled)} buses its dependence on voltage in ANDES. The "
            f"mean dependence on frequency, {damping:.3g}, is load_damping unless that is set. Reactive load has none."
        )
