"""A schedule in which a unit passes below its minimum, as it starts or stops."""

import pytest
from grids import dispatch, triangle

from ridethrough.scenarios import InputError
from ridethrough.validation import secure, validate

SHORT = {"limits": {"duration_s": 12, "settled_window_s": 1}}


def plan_with(case, outputs_mw):
    """G3 has these outputs, and G0 makes up for it."""
    plan = dispatch(case, DC=100, PV=100, G3=80)
    for period, mw in enumerate(outputs_mw, start=1):
        plan = plan.changed("G3", period, on=mw > 0, p_mw=mw)
        plan = plan.changed("G0", period, p_mw=plan.series("G0")[period - 1] + 80 - mw)
    return plan


@pytest.mark.parametrize("model", ["sfr", "single-bus", "andes"])
def test_it_has_inertia_but_no_governor(model):
    case = triangle((900,) * 3, settings=SHORT)
    plan = plan_with(case, [0, 30, 80])
    found = validate(case, plan, model=model, workers=1)
    alike = case.replace(units=[*case.units[:3], case.units[3].replace(governor="none", p_min_mw=0)])
    expected = validate(alike, plan, model=model, workers=1).verdicts[1]
    assert found.verdicts[1].nadir_hz == pytest.approx(expected.nadir_hz, abs=1e-6)
    assert found.verdicts[1].nadir_hz < found.verdicts[2].nadir_hz - 0.02
    assert found.verdicts[1].rocof_hz_per_s < 0.8 * found.verdicts[0].rocof_hz_per_s
    assert any("starting or stopping" in note and "G3 in period 2" in note for note in found.assumptions)


@pytest.mark.parametrize("outputs_mw", [[20, 50, 80], [80, 50, 20], [80, 30, 0], [0, 30, 0]])
def test_any_run_up_or_down_is_judged(outputs_mw):
    case = triangle((900,) * 3, settings=SHORT)
    assert validate(case, plan_with(case, outputs_mw), model="sfr").status == "secure"


@pytest.mark.parametrize("outputs_mw", [[80, 30, 80], [30, 30, 30]])
def test_an_output_below_the_minimum_with_no_start_or_stop_is_refused(outputs_mw):
    case = triangle((900,) * 3)
    with pytest.raises(InputError, match="neither starting nor stopping"):
        validate(case, plan_with(case, outputs_mw), model="sfr")


def test_secure_starts_a_unit_early_enough_to_run_up():
    case = triangle((900, 900, 1500))
    slow = case.units[3].replace(run_up_mw_per_h=30, initial_status_h=-5)
    result = secure(case.replace(units=[*case.units[:3], slow]), workers=1)
    assert result.status == "secure"
    assert result.schedule.series("G3")[:2].tolist() == [30, 60]
