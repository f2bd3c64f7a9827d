"""Faults planted in a simulation, which the checks of its physics and the single-bus model must each catch."""

import pytest
from grids import dispatch, triangle

from ridethrough.dynamics.andes import driver
from ridethrough.dynamics.andes.devices.machines import units
from ridethrough.scenarios import DynamicModel, EventStep
from ridethrough.validation import validate

SHORT = {"limits": {"duration_s": 8, "settled_window_s": 1}}


def judged(case, **set_points_mw):
    return validate(case, dispatch(case, **set_points_mw), workers=1).verdicts[0]


def plant(monkeypatch, fault):
    """Lets `fault` change the ANDES system once it has started."""
    real = driver.Equations

    def faulty(system, runs):
        equations = real(system, runs)
        fault(system.native, equations)
        return equations

    monkeypatch.setattr(driver, "Equations", faulty)


def dead_bus(system, _):
    start = -system.Injection.p.v
    system.Injection.calls.g = lambda *_: (start, 0 * start)


def impedance_loads(system, _):
    system.Load.p_exponent.v[:] = 2


def heavy_rotors(system, equations):
    equations.time_constants[system.Generator.omega.a] *= 1.1


def breaker_that_sticks(system, _):
    system.set_status = lambda *_: None


@pytest.mark.parametrize(
    ("fault", "kind", "cause"),
    [
        (dead_bus, "hvdc_block", "picked up 150 MW less than was lost"),
        (impedance_loads, "hvdc_block", "does not balance"),
        (heavy_rotors, "hvdc_block", "did not move as its inertia says"),
        (breaker_that_sticks, "unit_trip", "does not balance"),
    ],
)
def test_a_run_that_breaks_the_physics_is_unverified(monkeypatch, fault, kind, cause):
    event = EventStep(name="it", kind=kind, element="DC" if kind == "hvdc_block" else "G0")
    case = triangle(settings=SHORT | {"default_events": False}, events=[event])
    assert judged(case, DC=150, G0=100).verdict == "secure"
    plant(monkeypatch, fault)
    found = judged(case, DC=150, G0=100)
    assert found.verdict == "unverified"
    assert cause in found.cause


def test_a_pass_that_the_single_bus_model_contradicts_is_unverified(monkeypatch):
    case, real = triangle(settings=SHORT), units.built_in_governor
    assert judged(case, DC=300).verdict == "insecure"
    monkeypatch.setattr(units, "built_in_governor", lambda unit, *rest: real(unit.replace(droop_pu=0.02), *rest))
    found = judged(case, DC=300)
    assert (found.verdict, found.nadir_hz > 49.2) == ("unverified", True)
    assert "the single-bus model contradicts ANDES" in found.cause


def test_loads_that_ease_the_event_are_no_contradiction():
    case = triangle(settings={"load_voltage_exponent": 2, "limits": SHORT["limits"] | {"v_min_pu": 0.7}})
    case = case.replace(branches=[branch.replace(x_pu=0.075) for branch in case.branches])
    case = case.replace(buses=[bus.replace(v_min_pu=0.8) for bus in case.buses])
    plan = dispatch(case, DC=300)
    assert [validate(case, plan, model=m, workers=1).status for m in ("single-bus", "andes")] == ["insecure", "secure"]


@pytest.mark.parametrize(
    ("model", "parameters", "cause"),
    [
        ("EXST1", "KA=0", "G1's EXST1 cannot be simulated: its KA is 0"),
        ("SEXS", "GAIN=3", "G1's SEXS cannot be simulated: it has no parameter 'GAIN'"),
        ("IEEET1", "TE=-1", "G1's IEEET1 cannot be simulated: its time constant TE is negative"),
        ("IEEET1", "E1=3|SE1=0.5|E2=4|SE2=0.1", "G1's IEEET1 cannot be simulated: its saturation"),
        ("IEEEST", "MODE=9", "G1's IEEEST cannot be simulated: its input code 9"),
        ("GENROU", "xd1=0.2|xl=0.2", "G1's GENROU"),
        ("ESST4B", "KP=0|KI=0|XL=0", "G1's ESST4B"),
    ],
)
def test_a_record_that_cannot_run_is_named_and_spoils_no_other_period(model, parameters, cause):
    case = triangle(
        (700, 700), settings=SHORT, dynamic_models=[DynamicModel(unit="G1", model=model, parameters=parameters)]
    )
    plan = dispatch(case, DC=50, G1=100).changed("G1", 2, on=0, p_mw=0)
    plan = plan.changed("G0", 2, p_mw=plan.series("G0")[1] + 100)
    first, second = validate(case, plan, workers=1).verdicts
    assert (first.verdict, second.verdict) == ("unverified", "secure")
    assert cause in first.cause
