"""The frequency as a relay at each bus measures it."""

from collections.abc import Iterable, Mapping, Sequence

from ....scenarios.arrays import Floats
from ..cuts.frequency import FrequencyCuts
from ..cuts.strength import BusRocofCuts
from ..use import Use
from .base import AreaRun, Criterion


def _passing_note(runs: Sequence[tuple[AreaRun, Floats]], what: str, key: str) -> Iterable[str]:
    """Each run's centre keeps its limit, and comes with each bus's share of that."""
    beyond = [(run, shares) for run, shares in runs if shares[run.buses].max() > 1]
    if beyond:
        run, shares = max(beyond, key=lambda pair: pair[1][pair[0].buses].max())
        worst, count = run.worst_bus(shares), int((shares[run.buses] > 1).sum())
        yield (
            f"In {len(beyond)} runs some bus passes the {what} limit that the centre of inertia keeps: {count} of "
            f"{len(run.buses)} in period {run.contingency.point.period}, event {run.contingency.event.name}, and bus "
            f"{run.case.buses[worst].name} by {shares[worst] - 1:.1%} of it. Set limits.{key} to judge the buses."
        )


class BusNadir(Criterion):
    limit = "bus nadir"
    rule = "Where `bus_nadir_hz` is set, every bus stays above it."
    quantity = "nadir at a bus {:.3f} Hz"
    columns = {"bus_nadir_hz": "The lowest frequency measured at any bus."}
    stored_limits = ("bus_nadir_hz",)
    cuts = FrequencyCuts
    step_error = 0.003

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        fall_hz = run.trace("bus_fall_hz")
        return {} if fall_hz is None else {"bus_nadir_hz": run.limits.nominal_hz - float(fall_hz[run.buses].max())}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        fall_hz, limit_hz, nominal_hz = run.trace("bus_fall_hz"), run.limits.bus_nadir_hz, run.limits.nominal_hz
        if fall_hz is not None and limit_hz is not None:
            bus = run.worst_bus(fall_hz)
            nadir_hz = nominal_hz - float(fall_hz[bus])
            text = f"bus {run.case.buses[bus].name} falls to {nadir_hz:.3f} Hz, below {limit_hz:g}"
            yield Use(self.limit, (nominal_hz - nadir_hz) / (nominal_hz - limit_hz), nadir_hz, limit_hz, text, bus=bus)

    def notes(self, runs: Sequence[AreaRun]) -> Iterable[str]:
        unjudged = []
        for run in runs:
            fall_hz, allowed_hz = run.trace("bus_fall_hz"), run.limits.nominal_hz - run.limits.nadir_hz
            if fall_hz is not None and run.limits.bus_nadir_hz is None and run.frequency.nadir_hz <= allowed_hz:
                unjudged.append((run, fall_hz / allowed_hz))
        return _passing_note(unjudged, "nadir", "bus_nadir_hz")


class BusRocof(Criterion):
    limit = "bus rocof"
    rule = "Where `bus_rocof_hz_per_s` is set, every bus's mean slope over any `rocof_window_s` is within it."
    quantity = "RoCoF at a bus {:.3f} Hz/s"
    columns = {"bus_rocof_hz_per_s": "The steepest mean slope of that at any bus, over any `rocof_window_s`."}
    stored_limits = ("bus_rocof_hz_per_s",)
    cuts = BusRocofCuts
    # A window as short as the coarse step has shown errors of 11%.
    step_error = 0.15

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        slopes = run.trace("bus_rocof_hz_per_s")
        return {} if slopes is None else {"bus_rocof_hz_per_s": float(slopes[run.buses].max())}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        slopes, steepest = run.trace("bus_rocof_hz_per_s"), run.limits.bus_rocof_hz_per_s
        if slopes is not None and steepest is not None:
            bus = run.worst_bus(slopes)
            rocof = float(slopes[bus])
            text = f"bus {run.case.buses[bus].name} sees a RoCoF of {rocof:.3f} Hz/s, above {steepest:g}"
            yield Use(self.limit, rocof / steepest, rocof, steepest, text, bus=bus)

    def notes(self, runs: Sequence[AreaRun]) -> Iterable[str]:
        unjudged = []
        for run in runs:
            slopes, steepest = run.trace("bus_rocof_hz_per_s"), run.limits.rocof_hz_per_s
            if (
                slopes is not None
                and run.limits.bus_rocof_hz_per_s is None
                and run.frequency.rocof_hz_per_s <= steepest
            ):
                unjudged.append((run, slopes / steepest))
        return _passing_note(unjudged, "RoCoF", "bus_rocof_hz_per_s")
