from grids import DATA, needs_data, triangle

from ridethrough.scenarios import Store, load_case
from ridethrough.scheduler import check_schedule
from ridethrough.validation import schedule


def test_an_element_that_contradicts_itself_is_named():
    broken = Store(name="X", bus="c", p_max_mw=10, energy_mwh=100, initial_energy_mwh=0, final_energy_mwh=50)
    result = schedule(triangle((900, 900), stores=[broken]))
    assert result.status == "infeasible"
    assert " X " in result.message


@needs_data
def test_rts_gmlc_is_scheduled_and_the_checker_accepts_it():
    case = load_case(DATA / "rts-gmlc", start="2020-07-15 05:00", periods=4)
    result = schedule(case)
    assert (result.status, check_schedule(case, result.schedule, dc_limits=True)) == ("solved", [])
    assert result.gap < 0.02
    sources = [row for row, element in enumerate(case.elements) if element not in case.links]
    losses = result.schedule.p_mw[sources].sum(axis=0) / case.load_mw.sum(axis=0) - 1
    assert ((losses > 0.005) & (losses < 0.05)).all()
    assert 0 < result.to_dataset().energy_price_per_mwh.mean() < 100
