"""Each of the user's own models, as the product simulates it, against the reference's from the standard diagram."""

from functools import cache

import numpy as np
import pytest
import reference
from own_models import MODELS, own_model_grid, varied

from ridethrough.dynamics import simulate
from ridethrough.scenarios.schema.dynamic_models import LoadModel
from ridethrough.scenarios.schema.model_library import ROLE_OF, UNIT_ROLES


def both_runs(case, schedule, event):
    steps = [step for step in case.events if step.name == event]
    return simulate(case, schedule, 1, event), reference.simulate(reference.start_of(case, schedule), steps)


@cache
def runs_of_every_model(size_mva, event):
    return both_runs(*own_model_grid(MODELS, size_mva), event)


def assert_alike(response, run, area):
    assert not response.failure and not run.ending
    expected_hz = np.interp(response.time_s, run.time_s, run.frequency_hz[area]) - 50
    assert response.deviation_hz[area] == pytest.approx(expected_hz, abs=0.005 * abs(expected_hz).max())
    buses = run.start.grid.area == area
    assert abs(response.voltage_pu[buses]) == pytest.approx(abs(run.voltage[buses]), abs=5e-4)


def test_every_supported_model_is_compared():
    assert {label.split()[0] for label in MODELS} == {model for model, role in ROLE_OF.items() if role in UNIT_ROLES}


@pytest.mark.parametrize(("size_mva", "event"), [(900, "severe"), (12, "severe"), (900, "slight")])
@pytest.mark.parametrize("label", MODELS)
def test_a_model_follows_its_diagram(label, size_mva, event):
    assert_alike(*runs_of_every_model(size_mva, event), list(MODELS).index(label))


def test_models_on_their_own_bases_and_a_load_of_several_terms():
    labels = ["GENROU resistive", "HYGOV", "IEEEG1", "GAST", "ESST3A", "IEEEST on power"]
    labels += ["GENSAL", "GGOV1", "GGOV1 at its load limit", "GGOV1 diesel", "WSIEG1 with a curve", "STAB2A", "PSS2B"]
    case, schedule = own_model_grid(labels, 900)
    bases_mva = {"machine": 1000, "exciter": 1000, "stabiliser": 1000, "governor": 870}
    terms = [(0.5, 0, 0.3, 1), (0.3, 1, 0.9, 3), (0.2, 2.5, -0.2, 0)]
    fields = ("p_weight", "p_exponent", "q_weight", "q_exponent")
    case = case.replace(
        dynamic_models=[row.replace(base_mva=bases_mva[ROLE_OF[row.model]]) for row in case.dynamic_models],
        load_models=[LoadModel(bus="GAST far", **dict(zip(fields, term, strict=True))) for term in terms],
    )
    response, run = both_runs(case, schedule, "severe")
    for area in range(len(labels)):
        assert_alike(response, run, area)


def test_a_ggov1_that_starts_exactly_at_its_load_limit_runs():
    """Its Ldref is moved up to its output, so its two controllers ask for the very same."""
    case, schedule = own_model_grid(["GGOV1"], 100)
    corner = varied(MODELS["GGOV1"], Ldref=0.5, Kturb=1, Wfnl=0)
    rows = [row.replace(parameters=corner) if row.model == "GGOV1" else row for row in case.dynamic_models]
    response = simulate(case.replace(dynamic_models=rows), schedule, 1, "slight")
    assert not response.failure
