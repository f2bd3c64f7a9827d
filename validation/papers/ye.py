"""Ye, Zhou, Wei, Liu and Xing: inter-regional commitment and PV scheduling under frequency constraints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ...dynamics.reduced.sfr import Equivalent
from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.loading import load_case
from ...scenarios.schedule import Schedule
from ...scheduler.checker.costs import schedule_cost
from ...scheduler.master import Master
from ...scheduler.search.commitment import Effort, commit
from ..options import Progress
from ..security.cuts.piecewise import PiecewiseCheck
from ..studies.validate import validate
from .findings import Finding, Reproduction, plot_lines

_GAP = 0.01
_NODES = 50
_PIECES = 125
_MOST_ROUNDS = 30
_REQUIRED_DROP_MW = 90


@dataclass(frozen=True)
class AlgorithmResult:
    """`objective` is the cost less the utility of the permissible disturbances."""

    schedule: Schedule
    cost: float
    objective: float
    rounds: int
    rows: int

    @property
    def drop_mw(self) -> Floats:
        return _REQUIRED_DROP_MW + self.schedule.series("PV", "permissible_drop_mw")


def _algorithm_1(case: Case, pieces: int | None, one_shot: bool = False) -> AlgorithmResult:
    """The paper's loop: solve the whole commitment, add what is violated, and repeat. It has no network."""
    master = Master(case, with_response=pieces is not None)
    check = None if pieces is None else PiecewiseCheck(case, pieces, one_shot, recheck=None)

    def cuts_at(schedule: Schedule) -> list[Cut]:
        if check is None:
            return []
        return [cut for period in range(case.periods) for cut in check(OperatingPoint.of(case, schedule, period + 1))]

    # The linear constraints, and for one-shot every plane, are in the model before its first solve.
    master.add(cut for cut in cuts_at(master.relax().schedule) if one_shot or cut.limit not in ("nadir", "zenith"))
    solution = None
    for rounds in range(1, _MOST_ROUNDS + 1):
        solution = master.dispatch(commit(master, Effort(_GAP, _NODES), solution))
        if solution.shortfalls:
            break
        cuts = cuts_at(solution.schedule)
        if not cuts:
            cost = schedule_cost(case, solution.schedule)
            return AlgorithmResult(solution.schedule, cost, solution.objective, rounds, master.program.rows)
        master.add(cuts)
    raise RuntimeError("the paper's model has no solution on this case")


def _nadir_formula_finding() -> Finding:
    machine = Equivalent(inertia=8, damping=1, gain=20, fast_gain=6, reheat_s=8)
    natural = (21 / 64) ** 0.5
    damping_ratio = (8 + 7 * 8) / (2 * 21) * natural
    ringing = natural * (1 - damping_ratio**2) ** 0.5
    misprinted_s = np.arctan(ringing * 8 / (damping_ratio * ringing * 8 - 1)) / ringing
    alpha = (1 - 16 * damping_ratio * natural + 64 * natural**2) ** 0.5
    misprinted = (1 + alpha * np.exp(-damping_ratio * natural * misprinted_s)) / 21
    ours = f"{machine.peak:.6f} at {machine.peak_time_s:.4f} s"
    return Finding(
        "Equation (4) gives the nadir (H 4, R 0.05, FH 0.3, D 1, TR 8)",
        f"{misprinted:.4f}",
        ours,
        bool(np.isclose(misprinted, machine.peak)),
    )


def _random_machine_findings() -> Iterator[Finding]:
    """Pairs of machines, as the ends of chords. The two of a pair share their damping and reheat time."""
    lowest = (3, 0.03, 0.15, 0.5, 6)
    highest = (9, 0.1, 0.4, 2, 14)
    inertia_s, droop, fast, damping, reheat_s = np.random.default_rng(0).uniform(lowest, highest, (2, 100_000, 5)).T
    ends = Equivalent(2 * inertia_s, damping[:, :1], 1 / droop, fast / droop, reheat_s[:, :1])
    share = float(ends.overdamped.mean())
    yield Finding("Its formulas cover ordinary parameters", "ζ < 1", f"ζ ≥ 1 in {share:.0%} of draws", share == 0)
    middle = Equivalent(*(np.mean(values, axis=1) for values in vars(ends).values()))
    excess = float(((1 / ends.peak).mean(axis=1) * middle.peak).max() - 1)
    yield Finding(
        "η is concave, so planes bound it", "assumed", f"a chord exceeds it by up to {excess:.1%}", excess <= 0
    )


def _plot_drops(runs: Mapping[str, AlgorithmResult]) -> Figure:
    series = {label: run.drop_mw.tolist() for label, run in runs.items()}
    hours = range(1, len(next(iter(series.values()))) + 1)
    return plot_lines(hours, series, "Hour", "Permissible downward disturbance, MW")


def _unit_hours(case: Case, run: AlgorithmResult) -> int:
    return int(run.schedule.on[: len(case.units)].sum())


def _failing_hours(case: Case, run: AlgorithmResult, model: str) -> str:
    result = validate(case, run.schedule, model=model)
    failing = {
        each.period
        for each in result.verdicts
        if each.verdict == "insecure" and each.tightest_limit in ("nadir", "zenith", "rocof") and each.margin_pct < 0
    }
    lowest_hz = np.nanmin([verdict.nadir_hz for verdict in result.verdicts])
    text = f"{len(result.insecure_periods)} of {case.periods}, {len(failing)} on frequency"
    text += f"; lowest nadir {lowest_hz:.3f} Hz"
    if result.unverified_periods:
        text += f"; {len(result.unverified_periods)} unverified"
    return text


def _is_cheaper(run: AlgorithmResult, other: AlgorithmResult) -> bool | None:
    """None where the difference is within the searches' gap, and so shows nothing."""
    if abs(run.objective / other.objective - 1) < _GAP:
        return None
    return run.objective < other.objective


def reproduce(progress: Progress, periods: int | None = None) -> Reproduction:
    bundled = load_case("rts79-two-area", periods=periods)
    events = [step for step in bundled.events if step.name.startswith("PV")]
    case = bundled.replace(events=events, settings=bundled.settings.replace(default_events=False))
    unaided = case.replace(links=[link.replace(droop_pu=None, inertia_s=0, keep_headroom=False) for link in case.links])
    held_mw = case.full_response_mw(case.links[0], "up")
    narrowed = unaided.replace(
        links=[each.replace(p_min_mw=held_mw, p_max_mw=each.p_max_mw - held_mw) for each in unaided.links]
    )

    def run(name: str, variant: Case, pieces: int | None, one_shot: bool = False) -> AlgorithmResult:
        progress(f"scheduling: {name}")
        return _algorithm_1(variant, pieces, one_shot)

    free = run("no frequency limits", case, None)
    alone = run("without HVDC support", unaided, _PIECES)
    aided = run("with HVDC support", case, _PIECES)
    one_shot = run("one-shot", case, _PIECES, one_shot=True)
    narrow = run("the same transfers without support", narrowed, _PIECES)
    one_piece = run("J = 1", case, 1)
    few_pieces = run("J = 27", case, 27)
    progress("simulating the paper's schedule")
    free_h, aided_h = _unit_hours(case, free), _unit_hours(case, aided)
    findings = [
        Finding(
            "Frequency limits add cost",
            "579,800 → 662,900",
            f"{free.cost:,.0f} → {aided.cost:,.0f}",
            aided.cost > free.cost,
        ),
        Finding("They commit more units (unit-hours)", "more", f"{free_h} → {aided_h}", aided_h > free_h),
        Finding(
            "HVDC support lowers the objective",
            "574,100 → 567,400",
            f"{alone.objective:,.0f} → {aided.objective:,.0f}",
            aided.objective < alone.objective,
        ),
        Finding(
            "The same, with its headroom lost to both runs",
            "",
            f"{narrow.objective:,.0f} → {aided.objective:,.0f}",
            _is_cheaper(aided, narrow),
        ),
        Finding(
            "It widens the largest secure PV drop (MW)",
            "135 → 159",
            f"{alone.drop_mw.max():.0f} → {aided.drop_mw.max():.0f}",
            bool(aided.drop_mw.max() > alone.drop_mw.max()),
        ),
        Finding(
            "Successive generation needs at most four rounds",
            "4",
            f"{one_piece.rounds} at J = 1, {few_pieces.rounds} at 27, {aided.rounds} at {_PIECES}",
            aided.rounds <= 4,
        ),
        Finding(
            "It needs fewer rows than one-shot",
            "4,411 against 10,363",
            f"{aided.rows:,} against {one_shot.rows:,}",
            aided.rows < one_shot.rows,
        ),
        Finding(
            "It costs no more",
            "579,500 against 589,000",
            f"{aided.objective:,.0f} against {one_shot.objective:,.0f}, at a gap of {_GAP:.0%}",
            _is_cheaper(aided, one_shot),
        ),
        _nadir_formula_finding(),
        *_random_machine_findings(),
        Finding("Hours of its schedule that fail in the exact SFR model", "", _failing_hours(case, aided, "sfr")),
        Finding("Hours that fail in ANDES", "", _failing_hours(case, aided, "andes")),
        Finding("Hours that fail in ANDES if the link also blocks", "", _failing_hours(bundled, aided, "andes")),
    ]
    notes = [
        "The paper prints no load, PV, reheat time, damping or limits. Ours are stand-ins, so only directions compare.",
        f"Each search ends at a {_GAP:.0%} gap or {_NODES} nodes, with no network and {_PIECES} pieces.",
        "The draws have H 3–9 s, R 0.03–0.1, FH 0.15–0.4, D 0.5–2 and TR 6–14 s.",
    ]
    figures = {
        "HVDC support (the paper's Figure 5)": _plot_drops({"without HVDC support": alone, "with HVDC support": aided}),
        "The number of pieces (Figure 7)": _plot_drops(
            {"J = 1": one_piece, "J = 27": few_pieces, f"J = {_PIECES}": aided}
        ),
        "Successive generation and one-shot (Figure 9)": _plot_drops({"successive": aided, "one-shot": one_shot}),
    }
    return Reproduction("Ye et al. on rts79-two-area", findings, notes, figures)
