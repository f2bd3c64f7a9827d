import json
from itertools import product

import numpy as np
import pytest

from ridethrough.scenarios import load_case
from ridethrough.scheduler import check_schedule
from ridethrough.validation import schedule

pytestmark = pytest.mark.filterwarnings("ignore")


def by_the_specification(data):
    """The cheapest of all commitments, each dispatched under pglib-uc's own inequalities."""
    from scipy.optimize import linprog

    units, hours, best = list(data["thermal_generators"].values()), data["time_periods"], np.inf
    unit_rows = np.eye(2 * len(units) * hours).reshape(2, len(units), hours, -1)
    for flags in product((0, 1), repeat=len(units) * hours):
        on, rows, fixed, prices = np.reshape(flags, (len(units), hours)), [], 0, 0
        for g, u in enumerate(units):
            (p, r), low, high = unit_rows[:, g], u["power_output_minimum"], u["power_output_maximum"]
            status, first_mw = [u["unit_on_t0"], *on[g], on[g, -1]], u["unit_on_t0"] * (u["power_output_t0"] - low)
            ends = [point["cost"] for point in u["piecewise_production"]]
            rows.append(
                (
                    0 * p[0],
                    (high - low) * status[0] - (high - u["ramp_shutdown_limit"]) * (status[0] > status[1]) - first_mw,
                )
            )
            for t in range(hours):
                starts, stops_next = status[t + 1] > status[t], status[t + 2] < status[t + 1]
                before, before_mw = (p[t - 1], 0) if t else (0, first_mw)
                rows += [
                    (p[t] + r[t], (high - low) * on[g, t] - (high - u["ramp_startup_limit"]) * starts),
                    (p[t] + r[t], (high - low) * on[g, t] - (high - u["ramp_shutdown_limit"]) * stops_next),
                    (p[t] + r[t] - before, u["ramp_up_limit"] + before_mw),
                    (before - p[t], u["ramp_down_limit"] - before_mw),
                ]
                fixed += ends[0] * on[g, t] + u["startup"][0]["cost"] * starts
                prices = prices + p[t] * (ends[1] - ends[0]) / (high - low)
        rows += zip(-unit_rows[1].sum(axis=0), -np.array(data["reserves"]), strict=True)
        above_mw = data["demand"] - np.array([u["power_output_minimum"] for u in units]) @ on
        found = linprog(prices, *zip(*rows, strict=True), unit_rows[0].sum(axis=0), above_mw)
        best = min(best, fixed + found.fun) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(2))
def test_pglib_uc_costs_what_its_specification_gives(seed, tmp_path):
    draw, units = np.random.default_rng(seed).uniform, {}
    for name, on in zip("abc", (1, 1, 0), strict=True):
        points = [{"mw": 20, "cost": draw(300, 600)}, {"mw": 100, "cost": draw(1500, 4000)}]
        units[name] = {"must_run": 0, "power_output_minimum": 20, "power_output_maximum": 100, "unit_on_t0": on}
        units[name] |= {"ramp_up_limit": draw(25, 40), "ramp_down_limit": 45, "power_output_t0": 50 * on}
        units[name] |= {"ramp_startup_limit": draw(40, 70), "ramp_shutdown_limit": 55, "piecewise_production": points}
        units[name] |= {"time_up_minimum": 1, "time_down_minimum": 1, "time_up_t0": on, "time_down_t0": 1 - on}
        units[name]["startup"] = [{"lag": 1, "cost": draw(50, 300)}]
    data = {"time_periods": 3, "demand": [110, 165, 120], "reserves": [25, 25, 25], "thermal_generators": units}
    (tmp_path / "uc.json").write_text(json.dumps(data))
    result = schedule(case := load_case(tmp_path / "uc.json"), gap=0)
    assert (result.cost, check_schedule(case, result.schedule)) == (pytest.approx(by_the_specification(data)), [])
