"""The bundled chain: a fault, a commutation failure, a block, a swell, and PV that trips on it."""

import pytest

from ridethrough.dynamics import simulate
from ridethrough.scenarios import EventStep, Inverter, load_case
from ridethrough.validation import schedule, secure, validate


@pytest.fixture(scope="module")
def noon():
    case = load_case("hvdc-chain")
    return case.replace(
        settings=case.settings.replace(periods=1),
        profiles=[profile.replace(values=profile.values[2:3]) for profile in case.profiles],
    )


def test_a_schedule_for_frequency_alone_passes_the_block_and_fails_the_chain(noon):
    result = validate(noon, schedule(noon, frequency="single-bus").schedule, workers=1)
    sending = {verdict.event: verdict for verdict in result.verdicts if verdict.area == "sending"}
    assert (sending["block"].verdict, sending["block"].tripped_mw) == ("secure", 0)
    assert (sending["chain"].verdict, sending["chain"].tripped_mw) == ("insecure", pytest.approx(1500))
    places = [sending["chain"].remarks.index(text) for text in ("fails to commutate", "HVDC blocks", "PV trips")]
    assert places == sorted(places)


def test_secure_survives_the_chain_as_the_single_bus_model_does_when_told_its_steps(noon):
    result = secure(noon, workers=1, price_security=False)
    assert result.status == "secure", result.message
    steps = [
        EventStep(name="told", kind="hvdc_block", element="HVDC"),
        EventStep(name="told", kind="plant_trip", element="PV", at_s=0.25),
    ]
    told = simulate(noon.replace(events=steps), result.schedule, 1, "told", model="single-bus")
    (chain,) = [each for each in result.verdicts if (each.event, each.area) == ("chain", "sending")]
    assert 50 - chain.nadir_hz == pytest.approx(-told.deviation_hz[0].min(), rel=0.1)


def test_a_grid_forming_plant_that_outweighs_the_machines_is_simulated(noon):
    """The block takes it from one end of its room across to the other, and the faults to its current limit."""
    steps = [EventStep(name="block", kind="hvdc_block", element="HVDC")]
    steps += [EventStep(name=bus, kind="bus_fault", element=bus, hold_s=0.08) for bus in ("mine", "rectifier", "solar")]
    plan = schedule(noon, frequency="single-bus").schedule
    case = noon.replace(inverters=[Inverter(name="PV", control="forming", x_pu=0.08)], bus_relays=[], events=steps)
    case = case.replace(settings=case.settings.replace(limits={"duration_s": 1, "settled_window_s": 0.2}))
    assert [simulate(case, plan, 1, step.name).failure for step in steps] == [""] * 4
