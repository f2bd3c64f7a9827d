"""A grid that can be made to fail on one criterion, and the proof that `secure` mends it."""

import reference
from grids import unit

from ridethrough.scenarios import Branch, Bus, Case, EventStep, Link, Settings
from ridethrough.validation import secure, validate

BLOCK = EventStep(name="block", kind="hvdc_block", element="DC")


def peninsula(x_pu, load_mw, local=(), link=None, limits=None, **tables):
    """A large grid, and behind one line a load with a cheap infeed of 400 MW, which blocks, and some costly units."""
    main = unit("Main", "main", p_max_mw=9000, rating_mva=10000, cost_per_mwh=30)
    defaults = {
        "buses": [Bus(name="main", load_mw=6000), Bus(name="far", load_mw=load_mw)],
        "branches": [Branch(name="line", from_bus="main", to_bus="far", x_pu=x_pu)],
        "units": [main, *local],
        "links": [Link(**{"name": "DC", "to_bus": "far", "p_max_mw": 400, "cost_per_mwh": 5} | (link or {}))],
        "events": [BLOCK],
    }
    return Case(Settings(frequency_hz=50, limits=limits or {}), **defaults | tables)


def local_unit(name, rating_mva, **fields):
    sizes = {"p_max_mw": 0.8 * rating_mva, "rating_mva": rating_mva}
    return unit(name, "far", **sizes | {"cost_per_mwh": 40, "no_load_cost_per_h": 300} | fields)


def exceeded(case, schedule, end_s=None):
    """The limits that the second simulator finds exceeded, under any of the case's events and credible losses."""
    start, limits = reference.start_of(case, schedule), set()
    for event in (*case.studied_events, *case.screened_events):
        for finding in reference.judge(case, reference.simulate(start, event.steps, end_s=end_s), event.name):
            limits |= {limit for limit, excess in finding.excess.items() if excess > 0}
    return limits


def violated(result):
    return {use.limit for trial in result._trials for use in trial.uses if use.is_violation}


def mended(case, schedule, limit, in_reference=None, end_s=None):
    """The results of `validate` and `secure`. The schedule fails on one limit alone, and the secured one on none."""
    judged = validate(case, schedule, workers=1)
    assert (judged.status, violated(judged)) == ("insecure", {limit}), judged.message
    assert exceeded(case, schedule, end_s) == {in_reference or limit}
    secured = secure(case, workers=1)
    assert secured.status == "secure", secured.message
    assert secured.security_cost > 0
    assert exceeded(case, secured.schedule, end_s) == set()
    return judged, secured
