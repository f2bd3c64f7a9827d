import pytest
from grids import dispatch
from mending import local_unit, mended, peninsula

from ridethrough.scenarios import Branch, Bus, Link
from ridethrough.validation import validate

LCC = {"mvar_per_mw": 0.5}
#: The main unit's subtransient reactance, on 100 MVA.
MAIN_PU = 0.22 / 100


def test_a_weak_infeed_gets_a_condenser_rather_than_less_power():
    condenser = local_unit("C", 200, technology="condenser", p_max_mw=0, no_load_cost_per_h=100)
    case = peninsula(0.14, 200, [condenser], link=LCC)
    judged, secured = mended(case, dispatch(case, ["C"], DC=400), "scr")
    assert judged.verdicts[0].scr == pytest.approx(100 / (0.14 + MAIN_PU) / 400)
    assert (secured.schedule.series("C", "on")[0], secured.schedule.series("DC")[0]) == (1, 400)
    assert secured.verdicts[0].scr == pytest.approx((100 / (0.14 + MAIN_PU) + 200 / 0.22) / 400)


def test_with_no_unit_to_commit_it_carries_less():
    case = peninsula(0.14, 200, link=LCC)
    _, secured = mended(case, dispatch(case, DC=400), "scr")
    assert secured.schedule.series("DC")[0] == pytest.approx(100 / (0.14 + MAIN_PU) / 2, rel=0.01)


@pytest.mark.parametrize("model", ["single-bus", "andes"])
def test_a_neighbour_counts_by_its_interaction_and_a_vsc_does_not(model):
    case = peninsula(0.04, 300, link=LCC)
    case = case.replace(
        buses=[*case.buses, Bus(name="end", load_mw=300)],
        branches=[*case.branches, Branch(name="spur", from_bus="far", to_bus="end", x_pu=0.06)],
        links=[
            *case.links,
            Link(name="DC2", to_bus="end", p_max_mw=300, **LCC),
            Link(name="V", to_bus="end", p_max_mw=99),
        ],
    )
    result = validate(case, dispatch(case, DC=400, DC2=300, V=99), model=model, workers=1)
    shared_pu, own_pu = 0.04 + MAIN_PU, 0.1 + MAIN_PU
    assert result.verdicts[0].scr == pytest.approx(100 / own_pu / (300 + shared_pu / own_pu * 400))
