"""Tries plausible models in place of those that could not be simulated, to see whether a verdict turns on them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from ...dynamics.events.contingency import Contingency, apply_event
from ...scenarios.case import Case
from ...scenarios.errors import listing
from ...scenarios.schema.converter_models import Inverter
from ...scenarios.schema.derived.converter_models import detailed_names
from ...scenarios.schema.dynamic_models import DynamicModel, LoadModel
from ...scenarios.schema.equipment import Unit
from ...scenarios.schema.model_library import ROLE_OF
from .before_event import violations_before_event
from .doubts import ACCEPT
from .judge import violated_limits
from .verdict import Trial, doubted

_QUICK_GOVERNOR = {
    "governor": "steam",
    "regulation": "always",
    "droop_pu": 0.03,
    "dead_band_hz": 0.0,
    "valve_time_s": 0.2,
    "hp_fraction": 0.6,
    "reheat_time_s": 5.0,
}
_HEAVY_INERTIA_S = 9.0
#: A stand-in for a grid of unknown size may be far heavier than any machine.
_GRIDS = ("external grid", "no rating")
_STRONG_EXCITER = {"TATB": 0.2, "TB": 5, "K": 300, "TE": 0.02, "EMIN": -6, "EMAX": 7}
_WEAK_EXCITER = {"TATB": 0.2, "TB": 10, "K": 20, "TE": 0.5, "EMIN": 0, "EMAX": 3}
_STABILISER = {
    "MODE": 1,
    "A1": 0,
    "A2": 0,
    "A3": 0,
    "A4": 0,
    "A5": 0,
    "A6": 0,
    "T1": 0.15,
    "T2": 0.03,
    "T3": 0.15,
    "T4": 0.03,
    "T5": 5,
    "T6": 5,
    "KS": 10,
    "LSMAX": 0.1,
    "LSMIN": -0.1,
}


def is_unknown(unit: Unit) -> bool:
    """An inverter is known to have neither a governor nor inertia."""
    return unit.unsupported_model not in (None, "inverter")


def _helpful_unit(case: Case, unit: Unit) -> Unit:
    if not is_unknown(unit):
        return unit
    changes = dict(_QUICK_GOVERNOR) if (unit.name, "governor") not in case.own_models else {}
    if (unit.name, "machine") not in case.own_models:
        changes["inertia_s"] = max(unit.inertia_s, 100.0 if unit.unsupported_model in _GRIDS else _HEAVY_INERTIA_S)
    return unit.replace(**changes)


def _lacking(case: Case, *roles: str) -> list[str]:
    """The units that have an omitted model in one of these roles."""
    return [row.unit for row in case.omitted_models if row.role in roles and row.unit is not None]


def _with_models(case: Case, names: Iterable[str], model: str, values: Mapping[str, float], **changes: object) -> Case:
    units = dict.fromkeys(names)
    kept = [row for row in case.dynamic_models if row.unit not in units or ROLE_OF[row.model] != ROLE_OF[model]]
    added = [DynamicModel(unit=unit, model=model, parameters=tuple(values.items())) for unit in units]
    return case.replace(dynamic_models=[*kept, *added], **changes)


def _with_loads(case: Case, exponent: float, damping: float) -> Case:
    if not any(row.role == "load" for row in case.omitted_models):
        return case
    terms = {"p_weight": 1, "p_exponent": exponent, "q_weight": 1, "q_exponent": exponent}
    return case.replace(
        load_models=[LoadModel(bus=bus.name, **terms) for bus in case.buses],
        settings=case.settings.replace(load_damping=damping),
        areas=[area.replace(load_damping=damping) for area in case.areas],
    )


def _with_inverters(case: Case, **fields: object) -> Case:
    """A built-in inverter for each plant that has none of its own models."""
    names = [name for name in dict.fromkeys(_lacking(case, "inverter")) if name not in detailed_names(case)]
    added = [Inverter.model_validate({"name": name} | fields) for name in names]
    return case.replace(inverters=[*case.inverters, *added]) if added else case


def _helpful(case: Case, pinned: frozenset[str]) -> Case:
    case = _with_inverters(case, ride_through="always", current_max_pu=1.5)
    # A model of unknown kind may well be the exciter.
    bare = [unit.name for unit in case.units if is_unknown(unit) and (unit.name, "exciter") not in case.own_models]
    excited = [*_lacking(case, "exciter"), *bare, *sorted(pinned)]
    case = _with_models(case, excited, "SEXS", _STRONG_EXCITER, units=[_helpful_unit(case, u) for u in case.units])
    return _with_loads(_with_models(case, _lacking(case, "stabiliser"), "IEEEST", _STABILISER), exponent=2, damping=2.5)


def _unhelpful(case: Case) -> Case:
    # The weak exciter's ceiling may lie below the start, which is no fault of the case's.
    settings = case.settings.replace(accept_substitutes=True)
    case = _with_models(case, _lacking(case, "exciter", "limiter"), "SEXS", _WEAK_EXCITER, settings=settings)
    case = _with_inverters(case, ride_through="PRC-024", voltage_control=False, support_gain=0, current_max_pu=1.5)
    return _with_loads(case, exponent=0, damping=0)


def _pinned_exciters(trial: Trial) -> dict[str, str]:
    """By unit: an exciter that starts on a limit which had to be moved, and so cannot regulate as the real one does."""
    if trial.response is None or trial.response._network is None:
        return {}
    contingency = trial.contingency
    return {
        limit.unit: limit.model
        for limit in trial.response._network.moved_limits
        if ROLE_OF.get(limit.model) == "exciter" and contingency.involves(contingency.point.case.position[limit.unit])
    }


def _unknown_models(trial: Trial, helpful: bool) -> Iterator[str]:
    """Those that take part in a run, and could change it in that direction."""
    contingency, case = trial.contingency, trial.contingency.point.case
    if helpful:
        for i, unit in enumerate(case.units):
            if is_unknown(unit) and contingency.involves(i):
                yield f"{unit.name} ({unit.unsupported_model})"
        for name, model in _pinned_exciters(trial).items():
            yield f"{name} ({model} beyond its limit)"
    for row in case.omitted_models:
        if row.role != ("limiter" if helpful else "stabiliser"):
            if row.unit is None:
                yield f"the loads ({row.model})"
            elif contingency.involves(case.position[row.unit]):
                yield f"{row.unit} ({row.model})"


def _change(trial: Trial, other: Trial, area: int) -> str:
    """How the run with plausible models differs, if the verdict does not stand."""
    was, found = trial.verdicts[area].verdict, other.verdicts[area]
    if was == "secure":
        return "" if found.verdict == "secure" else found.cause or f"it is {found.verdict}"
    if found.verdict != "insecure":
        return "no violation is seen"
    # Models that mend one violation and cause another confirm neither.
    before, after = violated_limits(trial, area), violated_limits(other, area)
    return "only other limits are violated" if before and after and not before & after else ""


class UnknownModels:
    """A violation stands if helpful models do not remove it, and a pass if unhelpful ones do not spoil it."""

    def __init__(self, run: Callable[[list[Contingency]], list[Trial]]) -> None:
        self.run = run
        #: By the identity of a case, which the value keeps alive, by direction, and by the pinned exciters.
        self._variants: dict[tuple[int, bool, frozenset[str]], tuple[Case, Case]] = {}

    def _variant(self, trial: Trial, helpful: bool) -> Contingency:
        contingency, pinned = trial.contingency, frozenset(_pinned_exciters(trial) if helpful else ())
        point, case = contingency.point, contingency.point.case
        if (key := (id(case), helpful, pinned)) not in self._variants:
            self._variants[key] = (case, _helpful(case, pinned) if helpful else _unhelpful(case))
        variant = self._variants[key][1]
        # A schedule cannot have switched on a governor that it did not know of.
        regulating = point.values["regulating"].copy()
        for row, (unit, plausible) in enumerate(zip(case.units, variant.units, strict=True)):
            if unit.governor != plausible.governor:
                regulating[row] = 1
        point = replace(point, case=variant, values={**point.values, "regulating": regulating})
        modelled = set(detailed_names(variant)) - set(detailed_names(case))
        if any(pulse.element in modelled for pulse in contingency.pulses):
            # The event must now act through the plant's model, and not beside it.
            return replace(apply_event(point, contingency.event), continued_s=contingency.continued_s)
        return replace(contingency, point=point)

    def qualified(self, trials: list[Trial]) -> list[Trial]:
        """The trials, with each verdict that turns on an unknown model made unverified."""
        trials = list(trials)
        for helpful, judgement in ((True, "insecure"), (False, "secure")):
            open_areas = {
                i: areas for i, trial in enumerate(trials) if (areas := _in_question(trial, judgement, helpful))
            }
            others = self.run([self._variant(trials[i], helpful) for i in open_areas])
            for (i, areas), other in zip(open_areas.items(), others, strict=True):
                verdicts, names = list(trials[i].verdicts), listing(_unknown_models(trials[i], helpful), 3)
                for area in areas:
                    if change := _change(trials[i], other, area):
                        cause = f"it turns on the unsupported models of {names}: with plausible ones, {change}"
                        verdicts[area] = doubted(verdicts[area], f"{cause}; give supported models, or {ACCEPT}")
                trials[i] = replace(trials[i], verdicts=tuple(verdicts))
        return trials


def _in_question(trial: Trial, judgement: str, helpful: bool) -> list[int]:
    """The areas with this judgement whose verdict an unknown model could change."""
    point = trial.contingency.point
    if trial.response is None or point.case.settings.accept_substitutes:
        return []
    areas = [area for area, verdict in enumerate(trial.verdicts) if verdict.verdict == judgement]
    if not areas or not any(_unknown_models(trial, helpful)):
        return []
    return [area for area in areas if not any(violations_before_event(point, area))]
