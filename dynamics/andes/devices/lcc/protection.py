"""When a line-commutated link fails to commutate, blocks and restarts."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import cos, inf, radians
from typing import NamedTuple

from .....scenarios.schema.converter_models import LccModel
from .....scenarios.schema.derived.converter_models import SURGE_PER_DIP
from ..base import SAME_INSTANT_S
from .start import NO_CEILING_PU

#: No state lasts less than a cycle, so that none can follow itself at one instant.
_CYCLE_S = 0.02
#: A link with less current has nothing to commutate.
_IDLE_PU = 1e-6


class Reading(NamedTuple):
    """An end outside the case has an AC voltage of 1."""

    inverter_ac_pu: float
    rectifier_ac_pu: float
    #: The inverter's no-load DC voltage, now and a cycle ago, and the cosine of the angle of its advance.
    source_pu: float
    source_before_pu: float
    cos_advance: float
    current_pu: float
    #: The DC voltage that the converters could give, and the measured one.
    reach_pu: float
    dc_seen_pu: float


@dataclass
class Protection:
    """The state of one link. Each time is that at which the state began, or None."""

    model: LccModel
    bypassed_s: float | None = None
    paused_s: float | None = None
    current_mode_s: float | None = None
    restarted_s: float = -inf
    #: An event's own failure lasts until then.
    forced_until_s: float = -inf
    is_blocked: bool = False

    def _fails(self, seen: Reading) -> bool:
        """The inverter still fires as it did at the earlier voltage, which leaves a smaller extinction angle."""
        dip_pu = max(1 - seen.source_pu / max(seen.source_before_pu, 1e-6), 0)
        drop_pu = self.model.inverter_drop_pu * (seen.current_pu + SURGE_PER_DIP * dip_pu)
        cos_extinction = seen.cos_advance + 2 * drop_pu / max(seen.source_pu, 1e-6)
        return bool(self.model.failure_deg) and cos_extinction > cos(radians(self.model.failure_deg))

    def timers_s(self) -> Iterator[float]:
        if self.is_blocked:
            return
        if self.bypassed_s is not None:
            yield max(self.bypassed_s + max(self.model.bypass_s, _CYCLE_S), self.forced_until_s)
            yield self.bypassed_s + (self.model.block_after_s or inf)
        if self.paused_s is not None:
            yield self.paused_s + max(self.model.pause_s, _CYCLE_S)

    def _after_bypass(self, now_s: float, seen: Reading) -> str:
        may_end_s, blocks_s, *_ = self.timers_s()
        if now_s + SAME_INSTANT_S >= may_end_s and seen.inverter_ac_pu > self.model.resume_ac_pu:
            self.bypassed_s, self.restarted_s = None, now_s
            return "restart"
        if now_s + SAME_INSTANT_S >= blocks_s:
            self.is_blocked = True
            return "hvdc_block"
        return ""

    def update(self, now_s: float, seen: Reading) -> str:
        """Returns what it did: "commutation_failure", "pause", "restart", "hvdc_block" or nothing."""
        model = self.model
        if self.is_blocked:
            return ""
        if seen.dc_seen_pu < model.current_mode_pu:
            self.current_mode_s = now_s if self.current_mode_s is None else self.current_mode_s
        elif self.current_mode_s is not None and now_s >= self.current_mode_s + model.current_mode_s:
            self.current_mode_s = None
        if self.paused_s is not None:
            if now_s + SAME_INSTANT_S >= max(self.timers_s()) and seen.rectifier_ac_pu > model.restart_ac_pu:
                self.paused_s, self.restarted_s = None, now_s
                return "restart"
            return ""
        if seen.rectifier_ac_pu < model.pause_ac_pu:
            self.paused_s, self.bypassed_s = now_s, None
            return "pause"
        if self.bypassed_s is not None:
            return self._after_bypass(now_s, seen)
        is_low = model.bypass_dc_pu > 0 and seen.reach_pu < model.bypass_dc_pu
        fails = seen.current_pu > _IDLE_PU and (is_low or self._fails(seen))
        if now_s + SAME_INSTANT_S < self.forced_until_s or fails:
            self.bypassed_s = now_s
            return "commutation_failure"
        return ""

    def ceilings_pu(self, time_s: float) -> tuple[float, float]:
        """Of the DC voltage and of the current, as they ramp up after a restart."""
        model, since_s = self.model, time_s - self.restarted_s
        return (
            min(model.restart_voltage_pu + model.voltage_ramp_pu_per_s * since_s, NO_CEILING_PU),
            min(model.restart_current_pu + model.current_ramp_pu_per_s * since_s, NO_CEILING_PU),
        )

    def is_recovering(self, time_s: float) -> bool:
        return not self.is_blocked and min(self.ceilings_pu(time_s)) < 1.5
