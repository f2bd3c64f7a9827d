"""Zhang et al.: unit commitment for the receiving end of HVDC links, with blocking and voltage stability."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...scenarios.case import Case
from ...scenarios.loading import load_case
from ...scheduler.network.acdc.equations import Equations
from ...scheduler.network.acdc.outages import SecondaryCheck
from ...scheduler.network.voltage_margin import trace_curve
from ..options import Progress
from .findings import Finding, Reproduction, plot_lines
from .variants import Variant, VariantResult, failures, rising, run_all

_SECONDARY_MINUTES = 30
_GAP = 0.01
_OPTIONS = {"network": "ac", "gap": _GAP, "node_limit": 1}


def _changed(case: Case, **settings: object) -> Case:
    return case.replace(settings=case.settings.replace(**settings))


def _usage(run: VariantResult) -> str:
    schedule = run.schedule
    if schedule is None:
        return run.status
    means = " and ".join(f"{schedule.series(link.name).mean():,.0f}" for link in run.case.links)
    return f"{means} MW, {schedule.on[: len(run.case.units)].sum():.0f} unit-hours"


def _cases(title: str, runs: Sequence[VariantResult], printed: Sequence[tuple[str, float, str]]) -> Iterator[Finding]:
    for number, (run, (label, cost, power)) in enumerate(zip(runs, printed, strict=True)):
        yield run.beside(f"{title}, case {number}: {label}", cost)
        yield Finding("… mean HVDC power", f"{power} MW", _usage(run))
    yield rising("Each added constraint raises the cost", *runs, gap=_GAP)


def _unrelieved_hours(run: VariantResult, case: Case) -> int:
    """After a block, with all the reserve that each unit could give in the time."""
    check = SecondaryCheck(Equations(case))
    ramp_mw_per_h = np.zeros(len(case.elements))
    ramp_mw_per_h[: len(case.units)] = [unit.ramp_mw_per_h for unit in case.units]
    reach_mw = ramp_mw_per_h / 60 * _SECONDARY_MINUTES
    hours = 0
    for point in run.points:
        room_mw = point.values["on"] * case.p_max_mw[:, point.period - 1] - point.p_mw
        if any(check.violations(point.with_values(secondary_mw=room_mw.clip(0, reach_mw)))):
            hours += 1
    return hours


def _margins_pct(run: VariantResult, case: Case) -> list[float]:
    """By period: the load centre's margin in this case, which may not be the one that was scheduled."""
    if run.schedule is None:
        return [np.nan] * case.periods
    curves = [trace_curve(point) for point in replace(run, case=case).points]
    return [100 * curve.margin if curve else np.nan for curve in curves]


def reproduce(progress: Progress, periods: int | None = None) -> Reproduction:
    small = load_case("ieee39-hvdc", periods=periods)
    large = load_case("jiangsu-synthetic", periods=periods)
    regulated = _changed(small, secondary_minutes=_SECONDARY_MINUTES)
    settled = _OPTIONS | {"frequency": "settled"}
    variants: dict[str, Variant] = {
        "Jiangsu size, case 1": (large, settled),
        "Jiangsu size, case 0": (_changed(large, load_centre=None), settled),
        "39 buses, case 2": (regulated, settled),
        "39 buses, case 1": (small, settled),
        "39 buses, case 0": (small, _OPTIONS),
    }
    runs = run_all(variants, progress)
    weak, stable = runs["Jiangsu size, case 0"], runs["Jiangsu size, case 1"]
    plain, primary, secondary = runs["39 buses, case 0"], runs["39 buses, case 1"], runs["39 buses, case 2"]
    before = _unrelieved_hours(primary, regulated)
    after = _unrelieved_hours(secondary, regulated)
    margins_pct = {"case 0": _margins_pct(weak, large), "case 1": _margins_pct(stable, large)}
    low_pct = float(np.min(margins_pct["case 0"]))
    high_pct = float(np.min(margins_pct["case 1"]))
    small_printed = [
        ("the AC network", 1_157_677, "1,000 and 1,000"),
        ("primary regulation", 1_229_612, "989 and 989"),
        ("secondary regulation", 1_279_549, "967 and 975"),
    ]
    large_printed = [("both regulations", 9_695_351, "6,539 and 3,000"), ("the margin", 10_691_683, "5,383 and 3,000")]
    findings = [
        *_cases("39 buses", (plain, primary, secondary), small_printed),
        Finding(
            "Secondary regulation removes the overloads after a block",
            "hours 10–13 → none",
            f"{before} hours → {after}" if secondary.schedule else secondary.status,
            before > 0 and after == 0 and secondary.schedule is not None,
        ),
        *_cases("Jiangsu size", (weak, stable), large_printed),
        Finding(
            "The voltage constraint lifts the lowest margin above 8%",
            "7.6% → 9.1%",
            f"{low_pct:.1f}% → {high_pct:.1f}%",
            low_pct < 8 <= high_pct,
        ),
    ]
    notes = [
        "The paper's data are not available. Both grids are stand-ins, so only directions compare.",
        "Its primary-regulation constraint (10) bounds the settled frequency, not the nadir.",
        f"Secondary regulation has {_SECONDARY_MINUTES} minutes. Each search ends at a 1% gap or after its first node.",
    ]
    series = margins_pct | {"minimum": [8.0] * large.periods}
    figures = {"The load centre's margin": plot_lines(range(1, large.periods + 1), series, "Hour", "Margin, %")}
    return Reproduction("Zhang et al. on ieee39-hvdc and jiangsu-synthetic", findings, notes + failures(runs), figures)
