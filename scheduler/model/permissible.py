"""The disturbance that plants are permitted."""

from .variables import Model


def add_permissible_disturbances(model: Model) -> None:
    """A plant's permissible drop and rise stay within its confidence interval: (22) and (23) in Ye et al."""
    case, program = model.case, model.program
    steps = [step for event in case.studied_events for step in event.steps if step.kind.startswith("permissible")]
    for kind, plant in dict.fromkeys((step.kind, plant) for step in steps for plant in case.plants_at(step.element)):
        sizes = [program.variable(cost=-plant.utility_per_mwh * case.period_h) for _ in model.periods]
        model[f"{kind}_mw", plant.name] = sizes
        for t, high_mw in enumerate(case.high_mw(plant).tolist()):
            if kind == "permissible_drop":
                reach = model.room(plant.name, "down", t)
            else:
                reach = high_mw - model["p_mw", plant.name][t]
            program.require("permissible", sizes[t] <= reach)
