"""The voltages during a run: dips and swells, by depth and duration."""

from collections.abc import Iterable, Mapping

from ..cuts.strength import ExcursionCuts
from ..use import Use
from .base import AreaRun, Criterion


def _sustained(run: AreaRun, name: str, limit_pu: float, window_s: float) -> Iterable[Use]:
    levels_pu, buses = run.trace(f"{name}_pu"), run.trace(f"{name}_bus")
    # A run that broke down sooner has not shown how long anything lasts.
    if levels_pu is not None and buses is not None and (run.is_whole or run.response.time_s[-1] > window_s):
        level_pu, bus = float(levels_pu[run.area]), int(buses[run.area])
        side = "below" if limit_pu < 1 else "above"
        text = f"bus {run.case.buses[bus].name} stays {side} {level_pu:.3f} pu for {window_s:g} s, beyond {limit_pu:g}"
        yield Use(name, (level_pu - 1) / (limit_pu - 1), level_pu, limit_pu, text, bus=bus)


class Dip(Criterion):
    limit = "dip"
    rule = "No bus stays below `dip_pu` for longer than `dip_s`."
    quantity = "dip to {:.3f} pu"
    columns = {"lowest_v_pu": "The lowest bus voltage at any instant of the run."}
    stored_limits = ("dip_pu",)
    cuts = ExcursionCuts
    step_error = 0.01

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        lowest_pu = run.trace("lowest_voltage_pu")
        return {} if lowest_pu is None else {"lowest_v_pu": float(lowest_pu[run.buses].min())}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        return _sustained(run, self.limit, run.limits.dip_pu, run.case.settings.limits.dip_s)


class Swell(Criterion):
    limit = "swell"
    rule = "No bus stays above `swell_pu` for longer than `swell_s`."
    quantity = "swell to {:.3f} pu"
    columns = {"highest_v_pu": "The highest."}
    stored_limits = ("swell_pu",)
    cuts = ExcursionCuts
    step_error = 0.01

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        highest_pu = run.trace("highest_voltage_pu")
        return {} if highest_pu is None else {"highest_v_pu": float(highest_pu[run.buses].max())}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        return _sustained(run, self.limit, run.limits.swell_pu, run.case.settings.limits.swell_s)
