"""The four limits on an area's centre of inertia. One probe of the cheap model gives the cuts of all."""

from collections.abc import Iterable, Mapping
from math import copysign

from ..cuts.frequency import FrequencyCuts
from ..use import Use
from .base import AreaRun, Criterion


class Nadir(Criterion):
    limit = "nadir"
    rule = "The centre of inertia stays above `nadir_hz`."
    quantity = "nadir {:.3f} Hz"
    columns = {"nadir_hz": "The lowest frequency of the area's centre of inertia."}
    stored_limits = ("nadir_hz",)
    cuts = FrequencyCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {"nadir_hz": run.limits.nominal_hz - float(run.frequency.nadir_hz)}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        nadir_hz, limit_hz = self.measure(run)["nadir_hz"], run.limits.nadir_hz
        share = float(run.frequency.nadir_hz) / (run.limits.nominal_hz - limit_hz)
        yield Use(self.limit, share, nadir_hz, limit_hz, f"nadir {nadir_hz:.3f} Hz is below {limit_hz:g}")


class Zenith(Criterion):
    limit = "zenith"
    rule = "The centre of inertia stays below `zenith_hz`."
    quantity = "zenith {:.3f} Hz"
    columns = {"zenith_hz": "Its highest frequency."}
    stored_limits = ("zenith_hz",)
    cuts = FrequencyCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {"zenith_hz": run.limits.nominal_hz + float(run.frequency.zenith_hz)}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        zenith_hz, limit_hz = self.measure(run)["zenith_hz"], run.limits.zenith_hz
        share = float(run.frequency.zenith_hz) / (limit_hz - run.limits.nominal_hz)
        yield Use(self.limit, share, zenith_hz, limit_hz, f"zenith {zenith_hz:.3f} Hz is above {limit_hz:g}")


class Rocof(Criterion):
    limit = "rocof"
    rule = "Its mean slope over any `rocof_window_s` is within `rocof_hz_per_s`."
    quantity = "RoCoF {:.3f} Hz/s"
    columns = {"rocof_hz_per_s": "The magnitude of its steepest mean slope over any `rocof_window_s`."}
    stored_limits = ("rocof_hz_per_s",)
    cuts = FrequencyCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {"rocof_hz_per_s": float(run.frequency.rocof_hz_per_s)}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        rocof, steepest = float(run.frequency.rocof_hz_per_s), run.limits.rocof_hz_per_s
        yield Use(self.limit, rocof / steepest, rocof, steepest, f"RoCoF {rocof:.3f} Hz/s is above {steepest:g}")


class Settled(Criterion):
    limit = "settled"
    rule = "Its mean over the last `settled_window_s` is within `settled_band_hz` of nominal."
    quantity = "settled frequency {:.3f} Hz"
    columns = {"settled_hz": "Its mean over the last `settled_window_s`."}
    stored_limits = ("settled_band_hz",)
    cuts = FrequencyCuts

    def measure(self, run: AreaRun) -> Mapping[str, float]:
        return {"settled_hz": run.limits.nominal_hz + float(run.frequency.settled_hz)}

    def judge(self, run: AreaRun) -> Iterable[Use]:
        deviation_hz, band_hz = float(run.frequency.settled_hz), run.limits.settled_band_hz
        settled_hz = run.limits.nominal_hz + deviation_hz
        edge_hz = run.limits.nominal_hz + copysign(band_hz, deviation_hz)
        text = f"it settles at {settled_hz:.3f} Hz, beyond ±{band_hz:g}"
        yield Use(self.limit, abs(deviation_hz) / band_hz, settled_hz, edge_hz, text)


FREQUENCY_CRITERIA = (Nadir(), Zenith(), Rocof(), Settled())
