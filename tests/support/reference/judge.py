"""The metrics of a run, and its verdict under a case's limits."""

from dataclasses import dataclass
from math import inf, nan

import numpy as np

from .run import relay_area
from .transients import bus_metrics, lasting_damping_pct, least_scr, voltage_metrics

#: The product's stated error: a share of the allowed deviation or of the limit, and per unit for voltages.
STATED_ERROR = {"nadir": 0.005, "zenith": 0.005, "settled": 0.005, "rocof": 0.01, "loading": 0.005}
STATED_ERROR |= {"bus nadir": 0.01, "bus rocof": 0.05, "scr": 1e-6}
STATED_VOLTAGE_ERROR_PU = 0.002
STATED_EXCURSION_ERROR_PU = 0.005
STATED_DAMPING_ERROR_PCT = 0.5


@dataclass(frozen=True)
class Finding:
    """One area in one run. The verdict is `unknown` where another area ended the run before this one broke a limit."""

    area: str
    verdict: str
    #: By the name of the column in `verdicts.csv`.
    metrics: dict
    #: By limit: how far it is exceeded, in units of the stated error. Negative where it is kept.
    excess: dict

    @property
    def is_clear(self):
        """Whether no error within the stated one could change the verdict."""
        return abs(max(self.excess.values())) > 1


def _loading_pct(case, grid, voltage, area, field):
    carried = grid.carried(voltage, case.settings.flow_limit)
    shares = [
        100 * flow / getattr(branch, field)
        for branch, flow in zip(case.branches, carried, strict=True)
        if getattr(branch, field) and grid.area[grid.index[branch.from_bus]] == area
    ]
    return max(shares, default=nan)


def measure(case, run, area):
    limits, grid = case.settings.limits, run.start.grid
    time_s, frequency_hz = run.time_s, run.frequency_hz[area]
    starts_s = np.arange(0, max(time_s[-1] - limits.rocof_window_s, 0) + 1e-9, 0.001)
    ends_hz = [np.interp(starts_s + later_s, time_s, frequency_hz) for later_s in (0, limits.rocof_window_s)]
    load_mw = np.maximum(run.start.period.load_mva.real, 0)[grid.area == area].sum()
    stages = [relay for relay in case.relays if relay.action == "shed_load" and relay_area(case, relay) == area]
    metrics = {
        "nadir_hz": frequency_hz.min(),
        "zenith_hz": frequency_hz.max(),
        "rocof_hz_per_s": abs(ends_hz[1] - ends_hz[0]).max() / limits.rocof_window_s,
        "shed_mw": load_mw * sum(relay.fraction for relay in stages if relay.name in run.picked_up_s),
    }
    metrics["scr"] = least_scr(run.start, area)
    if not run.ending:
        metrics |= voltage_metrics(limits, run, area) | bus_metrics(case, run, area)
        metrics["lasting_damping_pct"] = lasting_damping_pct(case, run, area)
        edges_s = np.linspace(time_s[-1] - limits.settled_window_s, time_s[-1], 2001)
        magnitude = abs(run.voltage[grid.area == area])
        metrics["settled_hz"] = np.interp((edges_s[1:] + edges_s[:-1]) / 2, time_s, frequency_hz).mean()
        metrics["v_min_pu"], metrics["v_max_pu"] = magnitude.min(), magnitude.max()
        metrics["max_loading_pct"] = _loading_pct(case, grid, run.voltage, area, "emergency_rating_mva")
    return {name: float(value) for name, value in metrics.items() if not np.isnan(value)}


def breaks_a_limit_at_the_start(case, start, area):
    grid, now = start.grid, start.period
    for bus, magnitude, at in zip(case.buses, abs(start.voltage), grid.area, strict=True):
        if at == area and not bus.v_min_pu - 1e-6 <= magnitude <= bus.v_max_pu + 1e-6:
            return True
    beyond_mw = 0.0
    for unit, mva in zip(start.units, start.unit_mva, strict=True):
        if grid.area[grid.index[unit.bus]] == area:
            beyond_mw += abs(mva.real - np.clip(mva.real, *now.range_mw(unit)))
    return beyond_mw > 0.1 or _loading_pct(case, grid, start.voltage, area, "rating_mva") > 100


def _excess(case, event, area, metrics):
    limits, general = case.limits(area, event), case.settings.limits
    nominal_hz = limits.nominal_hz
    used = {
        "nadir": (nominal_hz - metrics["nadir_hz"]) / (nominal_hz - limits.nadir_hz),
        "zenith": (metrics["zenith_hz"] - nominal_hz) / (limits.zenith_hz - nominal_hz),
        "rocof": metrics["rocof_hz_per_s"] / limits.rocof_hz_per_s,
        "settled": abs(metrics.get("settled_hz", nominal_hz) - nominal_hz) / limits.settled_band_hz,
        "loading": metrics.get("max_loading_pct", 0) / 100,
    }
    used["scr"] = general.min_scr / metrics.get("scr", inf)
    used["bus nadir"] = (nominal_hz - metrics.get("bus_nadir_hz", nominal_hz)) / (
        nominal_hz - (limits.bus_nadir_hz or 0)
    )
    used["bus rocof"] = metrics.get("bus_rocof_hz_per_s", 0) / (limits.bus_rocof_hz_per_s or inf)
    excess = {name: (share - 1 + general.margin_pct / 100) / STATED_ERROR[name] for name, share in used.items()}
    excess["dip"] = (limits.dip_pu - metrics.get("dip_pu", 1)) / STATED_EXCURSION_ERROR_PU
    excess["swell"] = (metrics.get("swell_pu", 1) - limits.swell_pu) / STATED_EXCURSION_ERROR_PU
    excess["damping"] = (limits.damping_pct - metrics.get("lasting_damping_pct", inf)) / STATED_DAMPING_ERROR_PCT
    excess["v_min"] = (general.v_min_pu - metrics.get("v_min_pu", 1)) / STATED_VOLTAGE_ERROR_PU
    excess["v_max"] = (metrics.get("v_max_pu", 1) - general.v_max_pu) / STATED_VOLTAGE_ERROR_PU
    excess["shedding"] = inf if metrics["shed_mw"] > limits.max_shed_mw + 1e-6 else -inf
    return excess


def judge(case, run, event):
    """A finding for each area. `case` may differ from the run's own in its limits and ratings."""
    findings = []
    for area, name in enumerate(case.network.areas):
        metrics = measure(case, run, area)
        excess = _excess(case, event, area, metrics) if run.disturbed else {"nothing happens": -inf}
        if breaks_a_limit_at_the_start(case, run.start, area):
            excess["before the event"] = inf
        if run.ending and run.ending_area == area:
            excess[run.ending] = inf
        if max(excess.values()) > 0:
            verdict = "insecure"
        elif run.ending:
            verdict = "unknown"
        else:
            verdict = "secure" if run.disturbed else "not_applicable"
        findings.append(Finding(name, verdict, metrics, excess))
    return findings
