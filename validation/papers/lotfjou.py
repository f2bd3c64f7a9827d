"""Lotfjou, Shahidehpour, Fu and Li: security-constrained unit commitment with AC/DC transmission systems."""

from math import acos, inf, tan
from pathlib import Path

from ...scenarios.case import Case
from ...scenarios.errors import InputError
from ...scenarios.loading import load_case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link
from ...scenarios.schema.requirements import Outage, Profile
from ..options import Progress
from .findings import Finding, Reproduction, plot_lines
from .variants import Variant, VariantResult, failures, rising, run_all

_AC = {"network": "ac"}
_FIXED_MW = (30, 35, 40, 45, 50, 55)
_LARGE_GAP = 0.002


def with_commitment(case: Case, schedule: Schedule) -> Case:
    """A unit that must run is on exactly where its profile leaves it any output."""
    profiles = [
        Profile(name=f"{unit.name} on", values=tuple((unit.p_max_mw * schedule.series(unit.name, "on")).tolist()))
        for unit in case.units
    ]
    units = [unit.replace(must_run=True, p_max_profile=f"{unit.name} on") for unit in case.units]
    return case.replace(units=units, profiles=[*case.profiles, *profiles])


def with_fixed_injection(lcc: Case, p_mw: float) -> Case:
    """The simplified link: no losses, and a power factor of 0.98 at both ends."""
    ends = {"from_bus": "1", "to_bus": "5", "mvar_per_mw": tan(acos(0.98)), "compensation": 0}
    link = Link(name="fixed link", p_min_mw=p_mw, p_max_mw=p_mw, **ends)
    return lcc.replace(links=[link], terminals=(), dc_buses=(), dc_lines=())


def _large_variants(data: Path, lcc: Case, periods: int | None) -> dict[str, Variant]:
    case = load_case(data, periods=periods)
    kept = [branch for branch in case.branches if branch.name != "32-113"]
    if len(kept) == len(case.branches):
        raise InputError("it has no line 32-113", "Give the 118-bus tables.", where=str(data))
    terminals = [each.replace(bus="32" if each.inverts else "113") for each in lcc.terminals]
    hybrid = case.replace(branches=kept, terminals=terminals, dc_buses=lcc.dc_buses, dc_lines=lcc.dc_lines)
    options = {"gap": _LARGE_GAP, "node_limit": 50}
    return {
        "118 buses, case 1": (case, options | _AC),
        "118 buses, case 2": (hybrid, options | _AC),
        "118 buses, case 0": (case, options | {"network": "none"}),
    }


def _large_findings(runs: dict[str, VariantResult], whole: bool) -> list[Finding]:
    unconstrained = runs["118 buses, case 0"]
    ac = runs["118 buses, case 1"]
    hybrid = runs["118 buses, case 2"]
    return [
        unconstrained.beside("118 buses, case 0: no network", 1_727_170, whole),
        ac.beside("118 buses, case 1: the AC network", 1_732_274, whole),
        hybrid.beside("118 buses, case 2: a link for 32-113", 1_729_950, whole),
        rising("The link lowers that cost", hybrid, ac, gap=_LARGE_GAP),
    ]


def reproduce(progress: Progress, periods: int | None = None, data: Path | None = None) -> Reproduction:
    ac = load_case("ieee14", periods=periods)
    lcc = load_case("ieee14-lcc", periods=periods)
    outage = [Outage(element="2-3")]
    whole = ac.periods == 24
    variants: dict[str, Variant] = {} if data is None else _large_variants(data, lcc, periods)
    variants |= {
        "case 0": (ac, {"network": "none"}),
        "case 1": (ac, _AC),
        "case 3": (lcc, _AC),
        "case 4": (ac.replace(outages=outage), _AC),
        "case 5": (lcc.replace(outages=outage), _AC),
    }
    variants |= {f"case 6, {mw} MW": (with_fixed_injection(lcc, mw), _AC) for mw in _FIXED_MW}
    runs = run_all(variants, progress)
    ac_schedule = runs["case 1"].schedule
    if ac_schedule is not None:
        runs |= run_all({"case 2": (with_commitment(lcc, ac_schedule), _AC)}, progress)
    case_2 = runs["case 2"].text if "case 2" in runs else "not run"
    fixed = [runs[f"case 6, {mw} MW"] for mw in _FIXED_MW]
    best_fixed = min(fixed, key=lambda run: run.cost or inf)
    findings = [
        runs["case 0"].beside("Case 0: no network", 45_666.28, whole),
        runs["case 1"].beside("Case 1: the AC network", 64_086.07, whole),
        Finding("Case 2: the link, with case 1's commitment", "infeasible", case_2),
        runs["case 3"].beside("Case 3: the link replaces line 1-5", 61_212.71, whole),
        runs["case 4"].beside("Case 4: case 1, with the outage of line 2-3", 64_849.43, whole),
        runs["case 5"].beside("Case 5: case 3, with that outage", 64_269.91, whole),
        *(Finding(f"Case 6: a fixed {mw} MW", "in a plot", run.text) for mw, run in zip(_FIXED_MW, fixed, strict=True)),
        rising("The link lowers the cost", runs["case 3"], runs["case 1"]),
        rising("It costs less than the best fixed injection", runs["case 3"], best_fixed),
    ]
    notes = [
        "Cuts from a non-convex subproblem can remove good commitments. Ours are eased after a search of neighbouring "
        "commitments, which is the likely reason that cases 1 and 3 cost less than the paper's.",
        "The paper prints no corrective ramps or emergency ratings. Ours are unlimited and 125%.",
    ]
    if data is None:
        notes.append("The 118-bus study was not run. Give the folder of its tables with --data.")
    else:
        findings += _large_findings(runs, whole)
        notes.append("The 118-bus tables are IIT's of 2004, not the paper's own: they lack its 14 capacitors.")
        notes.append(f"Each of those searches ends at a {_LARGE_GAP:.1%} gap or 50 nodes.")
    series = {"fixed injection": [run.cost for run in fixed], "scheduled link": [runs["case 3"].cost] * len(fixed)}
    figures = {"Fixed injections (the paper's Figure 6)": plot_lines(_FIXED_MW, series, "Injection, MW", "Cost")}
    return Reproduction("Lotfjou et al. on ieee14 and ieee14-lcc", findings, notes + failures(runs), figures)
