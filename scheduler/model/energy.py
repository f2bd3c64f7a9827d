"""Limits on the energy that several elements give over the whole horizon."""

from math import inf

from ...scenarios.cut import Cut
from .variables import Model


def add_energy_limits(model: Model) -> list[Cut]:
    """The energy is added up period by period, so that each limit is a cut on the last."""
    case, program, cuts = model.case, model.program, []
    for limit in case.energy_limits:
        term = ("energy_given_mwh", limit.name)
        totals = model[term] = [program.variable(-inf) for _ in model.periods]
        for t in model.periods:
            given = case.period_h * sum(model["p_mw", name][t] for name in limit.elements)
            program.require("energy_sum", totals[t] == (totals[t - 1] if t > 0 else 0) + given)
        for name, sign, bound_mwh in (("least energy", -1.0, limit.min_mwh), ("most energy", 1.0, limit.max_mwh)):
            if bound_mwh is not None:
                cuts.append(Cut(case.periods, name, limit.name, "", "schedule", {term: sign}, sign * bound_mwh))
    return cuts
