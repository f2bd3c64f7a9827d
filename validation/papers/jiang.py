"""Jiang, Liu, Kang, Han and Zhou: commitment for hybrid VSC-MTDC/AC systems with high penetration of wind."""

from ...scenarios.case import Case
from ...scenarios.loading import load_case
from ..options import Progress
from .findings import Finding, Reproduction, plot_lines
from .variants import VariantResult, failures, rising, run_all

_GAP = 0.003
_ALPHA = 0.3287
_LARGER_ALPHA = 2.0
_WEAK_LINE_MW = 5
_CAPACITIES_MW = (0, _WEAK_LINE_MW, 50)


def _terminals(case: Case, names: str, **changes: object) -> Case:
    """Change the terminals whose names begin with `names`."""
    terminals = [each.replace(**changes) if each.name.startswith(names) else each for each in case.terminals]
    return case.replace(terminals=terminals)


def _middle_line(case: Case, rating_mw: float) -> Case:
    """With none, the grid falls into two links, and each needs a terminal that holds its voltage."""
    if rating_mw:
        lines = [line.replace(rating_mw=rating_mw) if line.name == "DC 3-4" else line for line in case.dc_lines]
        return case.replace(dc_lines=lines)
    terminals = [each.replace(control="voltage") if each.bus else each for each in case.terminals]
    return case.replace(dc_lines=[line for line in case.dc_lines if line.name != "DC 3-4"], terminals=terminals)


def _curtailed_mwh(run: VariantResult) -> float | str:
    if run.schedule is None:
        return run.status
    farms = [each for each in run.case.terminals if each.profile]
    return float(sum((run.case.series(each.profile, 0) + run.schedule.series(each.name)).sum() for each in farms))


def _steepest_slope(run: VariantResult) -> Finding:
    """With its reference at 1 pu, a droop terminal reaches its scheduled state at one slope."""
    droop_terminals = [terminal for terminal in run.case.terminals if terminal.control == "droop"]
    slopes = []
    for point in run.points:
        for terminal in droop_terminals:
            rise_pu = point.value("v_dc_pu", terminal, 1) - 1
            p_mw = point.value("p_mw", terminal, 0) or 1e-9
            slopes.append(abs(rise_pu * run.case.settings.base_mva / p_mw))
    claim = "Droop case 1: the slopes with references at 1 pu"
    if not slopes:
        return Finding(claim, "within 15", run.status, holds=False)
    return Finding(claim, "within 15", f"up to {max(slopes):.2f}", holds=max(slopes) < 15)


def _cases(case: Case) -> dict[str, Case]:
    calm = [row.replace(values=(0,) * case.periods) if row.name.startswith("wind") else row for row in case.profiles]
    moved = {"name": "DC 1-2", "from_bus": "D1", "to_bus": "D2"}
    onshore = case.replace(
        dc_lines=[line.replace(**moved) if line.name == "DC 3-4" else line for line in case.dc_lines]
    )
    return {
        "case 1": case.replace(terminals=(), dc_buses=(), dc_lines=(), events=()),
        "case 2": _middle_line(case, 0).replace(profiles=calm),
        "case 3": case,
        "case 4": _middle_line(case, 0),
        "case 5": _terminals(case, "WF", curtailable=False),
        "droop": _terminals(case, "VSC", control="droop"),
        **{f"α = {alpha}": _terminals(case, "WF", reactive_capability=alpha) for alpha in (_ALPHA, _LARGER_ALPHA)},
        "layout 2": _terminals(case, "VSC2", bus="4"),
        "layout 3": onshore,
        "layout 4": _terminals(onshore, "VSC2", bus="4"),
        "weak middle line": _middle_line(case, _WEAK_LINE_MW),
    }


def reproduce(progress: Progress, periods: int | None = None) -> Reproduction:
    case = load_case("ieee14-mtdc", periods=periods)
    runs = run_all({name: (each, {"network": "ac", "gap": _GAP}) for name, each in _cases(case).items()}, progress)
    printed = {
        "Case 1: no wind": ("case 1", 72_130, None),
        "Case 2: the DC grid with no wind": ("case 2", 72_130, None),
        "Case 3: meshed": ("case 3", 43_440, 168.56),
        "Case 4: point to point": ("case 4", 45_500, 292.39),
        "Droop cases 1 and 2": ("droop", 43_440, 168.56),
        f"The grid code at α = {_ALPHA}": (f"α = {_ALPHA}", 43_440, 168.56),
        "Layout 2: at buses 3 and 4": ("layout 2", 54_460, 155.1),
        "Layout 3: DC line 1-2 for 3-4": ("layout 3", 42_930, 139.7),
        "Layout 4: both changes": ("layout 4", 54_600, 153.9),
    }
    whole = case.periods == 24
    findings = []
    for claim, (name, cost, curtailed_mwh) in printed.items():
        findings.append(runs[name].beside(claim, cost, whole))
        if curtailed_mwh is not None:
            findings.append(Finding.compare("… MWh curtailed", curtailed_mwh, _curtailed_mwh(runs[name]), whole))
    findings += [
        Finding("Case 5: no curtailment", "unconverged", runs["case 5"].text, runs["case 5"].status == "infeasible"),
        _steepest_slope(runs["droop"]),
        rising("Meshed costs less than point to point", runs["case 3"], runs["case 4"]),
        rising(f"A larger α, {_LARGER_ALPHA}, costs less", runs[f"α = {_LARGER_ALPHA}"], runs[f"α = {_ALPHA}"]),
    ]
    notes = [
        "The paper's costs with wind are not reached, and the cause is unknown. It prints no wind errors; ours are 0.",
        "In case 2 our idle converters still lose power and give reactive support, so it differs from case 1.",
        "As printed, the grid code (15) tightens as α grows. The paper's text says the opposite.",
        "Layouts 3 and 4 give DC line 1-2 the data of the line that it replaces.",
        f"Each search ends at a {_GAP:.1%} gap.",
    ]
    costs = {"cost": [runs[name].cost for name in ("case 4", "weak middle line", "case 3")]}
    figures = {"DC line 3-4 (the paper's Figure 9)": plot_lines(_CAPACITIES_MW, costs, "Its capacity, MW", "Cost")}
    return Reproduction("Jiang et al. on ieee14-mtdc", findings, notes + failures(runs), figures)
