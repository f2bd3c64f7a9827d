"""The over-excitation limiter of each machine that has an exciter."""

from collections.abc import Iterable, Mapping

import numpy as np

from .....scenarios.arrays import Floats
from .....scenarios.schema.model_library import ROLE_OF
from ...models.machine import MACHINE
from ..base import Device, Instants, Run, Stack, Step, Switching
from .device import Machines

#: Above any exciter's own.
_NO_CEILING_PU = 1e3
#: A machine that starts beyond its limit may stay there, and rounding must not count as more.
_ROUNDING_PU = 1e-3


class FieldLimiters(Device):
    """Arrays are by limiter. Its timer runs while the field current is above the limit, and back while it is below."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        machines = stack.device(Machines)
        excited = [
            machine
            for machine, (run, unit) in enumerate(machines.units)
            if any(ROLE_OF.get(part.standard_name) == "exciter" for part in machines.fleets[run].parts[unit])
        ]
        for machine in excited:
            self.system.add("FieldLimiter", idx=f"limiter {machine}", syn=machine, ceiling=_NO_CEILING_PU)
        self._machine = np.array(excited, dtype=int)
        self._run, self._unit = np.array(machines.units)[self._machine].T
        self._units = [stack.runs[run].case.units[unit] for run, unit in zip(self._run, self._unit, strict=True)]
        self._delay_s = np.array([unit.field_delay_s for unit in self._units])
        self._timer_s, self._excess_pu = np.zeros((2, len(excited)))
        #: When each will take over if its current stays too high, and when it did.
        self._due_s, self._acted_s = np.full((2, len(excited)), np.inf)

    def _rated_current_pu(self) -> Floats:
        """GENROU's field current at 1 pu, full output and the highest reactive output."""
        xd, xq, x2, xl, ra, knee, growth = (
            self.system.values(MACHINE, name)[self._machine]
            for name in ("xd", "xq", "xd2", "xl", "ra", "SAT_A", "SAT_B")
        )
        current = np.array([complex(u.p_max_mw, -max(u.q_max_mvar, 0)) for u in self._units]) / self.stack.base_mva
        flux = 1 + (ra + 1j * x2) * current
        saturation = growth * np.maximum(abs(flux) - knee, 0) ** 2 / abs(flux)
        q_axis = flux * (1 + saturation * (xq - xl) / (xd - xl)) + 1j * (xq - x2) * current
        to_rotor = np.conj(q_axis) / abs(q_axis)
        return (1 + saturation) * (flux * to_rotor).real - (xd - x2) * (current * to_rotor).imag

    def start(self) -> None:
        self._rotors = self.stack.device(Machines).rotors
        self._currents = self.system.addresses(MACHINE, "XadIfd")[self._machine]
        rated_pu = self._rated_current_pu() * [unit.field_limit_pct / 100 for unit in self._units]
        self._limit_pu = np.maximum(rated_pu, self.system.variables()[self._currents] + _ROUNDING_PU)
        self._excess_pu = self.system.variables()[self._currents] - self._limit_pu

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        if not len(self._machine):
            return []
        ceiling_pu, online = self.system.values("FieldLimiter", "ceiling"), self._rotors.online[self._machine]
        due = online & (self._due_s <= due_s[self._run])
        ceiling_pu[due], self._acted_s[due] = self._limit_pu[due], now_s[self._run[due]]
        # A tripped machine's field voltage is frozen, which would leave an acting limiter with no solution.
        ceiling_pu[~online] = _NO_CEILING_PU
        self._due_s[due | ~online] = np.inf
        return [Switching(run) for run in self._run[due].tolist()]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [Instants(self._run, self._due_s)]

    def accept(self, step: Step) -> None:
        stepped, before_pu = step.runs[self._run], self._excess_pu
        self._excess_pu = np.where(stepped, step.values[self._currents] - self._limit_pu, before_pu)
        # The share of the step that was spent above the limit, less the share below.
        net_share = (before_pu + self._excess_pu) / np.maximum(abs(before_pu) + abs(self._excess_pu), 1e-300)
        self._timer_s = np.maximum(self._timer_s + stepped * net_share * step.length_s[self._run], 0)
        timing = (self._excess_pu > 0) & np.isinf(self._acted_s) & self._rotors.online[self._machine]
        due_s = (step.start_s + step.length_s)[self._run] + np.maximum(self._delay_s - self._timer_s, 0)
        np.copyto(self._due_s, np.where(timing, due_s, np.inf), where=stepped)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By unit: when its limiter took over, and when it is still due to. Infinite for never."""
        own = self._run == run.number
        acted_s, due_s = np.full((2, len(run.case.units)), np.inf)
        acted_s[self._unit[own]], due_s[self._unit[own]] = self._acted_s[own], self._due_s[own]
        return {"field_limited_s": acted_s, "field_limit_due_s": due_s}
