from ac_events import fault, opening
from grids import DATA, contingency, needs_data

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import load_case
from ridethrough.scenarios.grid.snapshot import own_schedule


@needs_data
def test_a_swing_through_the_loads_knee_keeps_its_balance_of_power():
    folder = DATA / "psse-cases" / "kundur-gridpack"
    case = load_case(folder / "kundur-twoarea_v33.raw", dyr=folder / "kundur-twoarea_wsieg1.dyr")
    event = contingency(case, own_schedule(case), fault("8", 0, 0.08), opening("8-9", 0.08))
    (response,) = AndesModel(workers=1).simulate([event])
    assert response.failure.startswith("the machines lost synchronism")
