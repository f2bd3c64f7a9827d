"""Load models, from a DYR file or an ANDES case."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

from ...errors import InputError, listing
from .draft import Draft

#: (Weight, exponent of the voltage).
VoltageTerms = list[tuple[float, float]]


class LoadDependence(NamedTuple):
    """How one load follows its voltage and frequency."""

    active: VoltageTerms
    reactive: VoltageTerms
    damping: float
    where: str


class _Ranked(NamedTuple):
    precedence: int
    dependence: LoadDependence


def _merge(
    weights: dict[float, float], terms: VoltageTerms, usual: VoltageTerms, mw: float, total_mw: float, where: str
) -> None:
    """Add one load's terms to its bus's weights by exponent."""
    if not any(weight for weight, _ in terms):
        terms = usual
    whole = sum(weight for weight, _ in terms)
    if whole <= 0:
        raise InputError("the load's shares do not add up to more than 0", "Correct them.", where=where)
    for weight, exponent in terms:
        weights[exponent] += weight / whole * mw / total_mw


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
        self._models: dict[str, dict[str, _Ranked]] = defaultdict(dict)
        self._unknown: list[str] = []

    def ids_at(self, bus: str, identifier: str) -> list[str]:
        """Those of a bus's loads that an ID names. `*` stands for all."""
        return [key for key in self.loads_mw.get(bus, {}) if "*" in (key, identifier) or key == identifier]

    def add(self, bus: str, identifier: str, dependence: LoadDependence, precedence: int = 0) -> None:
        """It takes the place of a model of the same or a lower precedence."""
        for key in self.ids_at(bus, identifier):
            earlier = self._models[bus].get(key)
            if earlier is None or precedence >= earlier.precedence:
                self._models[bus][key] = _Ranked(precedence, dependence)

    def omit(self, model: str, where: str) -> None:
        if model not in self._unknown:
            self._unknown.append(model)
            self.draft.add("omitted_models", where, model=model, role="load")

    def _add_terms(self, bus: str, usual: LoadDependence) -> float:
        """Returns the bus's dependence on frequency."""
        models = self._models[bus]
        p_weights: dict[float, float] = defaultdict(float)
        q_weights: dict[float, float] = defaultdict(float)
        total_mw, damping = sum(self.loads_mw[bus].values()), 0.0
        for key, mw in self.loads_mw[bus].items():
            own = models[key].dependence if key in models else usual
            damping += own.damping * mw / total_mw
            _merge(p_weights, own.active, usual.active, mw, total_mw, own.where)
            _merge(q_weights, own.reactive, usual.reactive, mw, total_mw, own.where)
        where = next(iter(models.values())).dependence.where
        active = [(weight, exponent) for exponent, weight in p_weights.items() if weight]
        reactive = [(weight, exponent) for exponent, weight in q_weights.items() if weight]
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
        usual = LoadDependence([(1, 0)], [(1, 2)], draft.settings.get("load_damping", 1.0), "")
        dampings = {bus: self._add_terms(bus, usual) for bus in modelled}
        load_mw = {bus: self.buses[bus]["load_mw"] for bus in self.loads_mw}
        damping = sum(dampings.get(bus, usual.damping) * mw for bus, mw in load_mw.items()) / sum(load_mw.values())
        draft.settings["load_damping"] = round(max(damping, 0), 6)
        draft.notes.append(
            f"The file's load models give the load at {len(modelled)} buses its dependence on voltage in ANDES. The "
            f"mean dependence on frequency, {damping:.3g}, is load_damping unless that is set. Reactive load has none."
        )
