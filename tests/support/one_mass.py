"""One bus with services and relays, as a case and as a swing equation in plain steps of 1 ms."""

import numpy as np
from grids import IDEAL, unit

from ridethrough.scenarios import Bus, Case, EventStep, Link, Plant, Schedule, Settings, Store

STEP_S = 0.001
LOAD_MW, INERTIA_MWS = 10_000, 60_000


def one_bus(loss_mw=600, settings=None, limits=None, governor="steam", **tables):
    """A fleet whose governors give 600 MW/Hz, 30% of it at once; a battery; embedded PV; and an infeed that blocks."""
    fleet = {"p_max_mw": 11_000, "rating_mva": 12_000, "droop_pu": 0.4, "cost_per_mwh": 30, "must_run": True}
    defaults = {
        "buses": [Bus(name="a", load_mw=LOAD_MW)],
        "units": [unit("fleet", governor=governor, **fleet, **IDEAL)],
        "links": [Link(name="DC", to_bus="a", p_min_mw=loss_mw, p_max_mw=loss_mw)],
        "plants": [Plant(name="PV", bus="a", capacity_mw=200, curtailable=False)],
        "stores": [Store(name="battery", bus="a", p_max_mw=500, energy_mwh=1000, efficiency=1)],
        "events": [EventStep(name="block", kind="hvdc_block", element="DC")],
    }
    return Case(Settings(**{"frequency_hz": 50, "limits": limits or {}} | (settings or {})), **defaults | tables)


def holding(case, **held_mw):
    """The case's only dispatch, with these offers held."""
    set_mw = {"DC": case.links[0].p_max_mw, "PV": 200}
    set_mw["fleet"] = LOAD_MW - sum(set_mw.values())
    plan = Schedule.of(case, [[1]] * len(case.elements), [[set_mw.get(each.name, 0)] for each in case.elements])
    for name, mw in held_mw.items():
        plan = plan.changed(name, **{case.service_of(case.element(name)).quantity: mw})
    return plan


class _Supplier:
    def __init__(self, service, mw, start_hz):
        self.service, self.mw = service, mw * service.delivery_factor * (1 if service.direction == "up" else -1)
        self.at_start = self.asked = self.given = self._wanted(start_hz) if service.curve else 0.0
        self.triggered_s, self.used_s = np.inf, 0.0

    def _wanted(self, frequency_hz):
        deviation_hz = (50 - frequency_hz) * (1 if self.service.direction == "up" else -1)
        return float(np.interp(deviation_hz, *zip(*self.service.curve, strict=True)))

    def step(self, time_s, past_hz):
        service = self.service
        if service.curve:
            wanted = self._wanted(past_hz[max(len(past_hz) - 1 - round(service.delay_s / STEP_S), 0)])
        else:
            if np.sign(self.mw) * (service.trigger_hz - past_hz[-1]) > 0:
                self.triggered_s = min(self.triggered_s, time_s)
            wanted = float(time_s >= self.triggered_s + service.delay_s)
        reach = STEP_S / max((service.full_s or service.delay_s) - service.delay_s, 1e-9)
        self.asked += min(max(wanted - self.asked, -reach), reach)
        self.used_s += (self.asked - self.at_start) * STEP_S
        order = self.asked if self.used_s < (service.duration_s or np.inf) else self.at_start
        self.given += (order - self.given) * min(STEP_S / max(service.lag_s, 1e-9), 1)
        return self.mw * (self.given - self.at_start)


def swing(case, loss_mw, held=(), end_s=30):
    """The times and the frequency. `held` has (service, MW) for each holding."""
    start_hz = case.settings.initial_frequency_hz or 50
    gain = 600 * (case.units[0].governor == "steam")
    suppliers = [_Supplier(service, mw, start_hz) for service, mw in held]
    past_hz, reheated_mw, trips_s = [start_hz], 0.0, [np.inf] * len(case.relays)
    for n in range(round(end_s / STEP_S)):
        time_s, change_hz = n * STEP_S, past_hz[-1] - start_hz
        for k, relay in enumerate(case.relays):
            moved_hz = abs(past_hz[-1] - past_hz[max(n - round(relay.window_s / STEP_S), 0)])
            if past_hz[-1] < (relay.threshold_hz or 0) or moved_hz > (relay.rocof_hz_per_s or np.inf) * relay.window_s:
                trips_s[k] = min(trips_s[k], time_s + relay.delay_s)
        share = min(sum(relay.fraction for relay, at_s in zip(case.relays, trips_s, strict=True) if time_s >= at_s), 1)
        reheated_mw += (-0.7 * gain * change_hz - reheated_mw) * STEP_S / 8
        surplus_mw = reheated_mw - (0.3 * gain + LOAD_MW / 50) * change_hz - loss_mw - 200 * share
        surplus_mw += sum(each.step(time_s, past_hz) for each in suppliers)
        past_hz.append(past_hz[-1] + surplus_mw * STEP_S * 50 / (2 * INERTIA_MWS))
    return np.arange(len(past_hz)) * STEP_S, np.array(past_hz)
