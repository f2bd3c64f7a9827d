from dataclasses import replace

import numpy as np
import pytest
from grids import dispatch
from mending import local_unit, peninsula

from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scheduler.network.voltage import MARGIN_PU, MW_PER_PU
from ridethrough.validation.security.cuts.voltage import VoltageCuts


def test_a_cut_that_gained_a_quarter_of_its_promise_asks_for_four_times_the_rest():
    case = peninsula(0.1, 500, [local_unit("L", 300, q_min_mvar=0, q_max_mvar=0)], limits={"v_min_pu": 0.95})
    cuts = VoltageCuts(case, SingleBusModel())

    def learn(local_mw, far_pu):
        point = OperatingPoint.of(case, dispatch(case, DC=100, L=local_mw), 1)
        contingency = apply_event(point, case.studied_events[0])
        response = replace(SingleBusModel().simulate([contingency])[0], voltage_pu=np.array([1, far_pu + 0j]))
        return point, cuts.learn(contingency, response, (), False)[0]

    def lacking_pu(point, cut):
        return (point.evaluate(cut.terms) - cut.bound) / MW_PER_PU

    before, first = learn(150, 0.94)
    assert lacking_pu(before, first) == pytest.approx(0.01 + MARGIN_PU)
    after = OperatingPoint.of(case, dispatch(case, DC=100, L=170), 1)
    gained_pu = (lacking_pu(before, first) - lacking_pu(after, first)) / 4
    assert lacking_pu(*learn(170, 0.94 + gained_pu)) == pytest.approx(4 * (0.01 - gained_pu) + MARGIN_PU)
