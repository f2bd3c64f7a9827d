"""The nose of a P–V curve: how far injections can change before the power flow has no solution."""

from dataclasses import dataclass, replace
from functools import cached_property

from ...scenarios.arrays import Complexes
from ...scenarios.case import Case
from ...scenarios.cut import Term
from ...scenarios.grid.power_flow import FlowProblem, PowerFlow, solve_power_flow


@dataclass(frozen=True)
class Curve:
    """The upper half of a P–V curve: the growth per unit, and the power flow at each."""

    growth: list[float]
    flows: list[PowerFlow]
    #: By bus: the load that one per unit of growth adds.
    load_mva: Complexes

    @property
    def margin(self) -> float:
        return self.growth[-1]

    @cached_property
    def normal(self) -> Complexes:
        """By bus: that of the boundary of solvable injections, in MW (real part) and Mvar (imaginary part)."""
        return self.flows[-1].strain_slopes(self.load_mva)

    @property
    def weakest_bus(self) -> int:
        return int(abs(self.normal).argmax())


def follow_curve(
    problem: FlowProblem, flow: PowerFlow, load_mva: Complexes, enough: float, first_step: float, last_step: float
) -> Curve:
    """From `flow`, which solves `problem`, up to the nose or to a growth of `enough`. Each failure halves the step."""
    curve, step = Curve([0.0], [flow], load_mva), first_step
    if not flow.is_supported:
        return curve
    while step > last_step and curve.margin < enough:
        growth = min(curve.margin + step, enough)
        grown = replace(problem, injection_mva=problem.injection_mva - growth * load_mva)
        further = solve_power_flow(grown, start=curve.flows[-1])
        if further is None or not further.is_supported:
            step /= 2
        else:
            curve.growth.append(growth)
            curve.flows.append(further)
    return curve


def nose_terms(case: Case, curve: Curve, size_mw: float) -> dict[Term, float]:
    """How the schedule lowers the curve's margin, counted in MW of a growth whose per unit is `size_mw`."""
    normal = curve.normal
    along_growth = normal.real @ curve.load_mva.real + normal.imag @ curve.load_mva.imag
    per_mva = normal * size_mw / (along_growth or 1.0)
    terms = {("injection_mw", bus.name): -slope for bus, slope in zip(case.buses, per_mva.real, strict=True)}
    for unit, bus in zip(case.units, case.unit_bus, strict=True):
        terms["on", unit.name] = -per_mva.imag[bus] * unit.q_max_mvar
    return terms
