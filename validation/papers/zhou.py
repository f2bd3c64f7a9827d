"""Zhou et al.: second-order cone models for optimal power flow and unit commitment in hybrid AC-DC systems."""

from collections.abc import Iterator

import numpy as np

from ...scenarios.case import Case
from ...scenarios.loading import BUNDLED, load_case
from ..options import Progress
from ..studies.opf import opf
from .findings import Finding, Reproduction, plot_lines
from .variants import failures, rising, run_all

#: By case: the printed costs with the AC, cone and DC models.
_PRINTED = {
    "case9": (373.83, 373.85, None),
    "case14": (5371.5, 5370.3, 5180),
    "case_ieee30": (5927.6, 5927.0, 5668),
    "case57": (25338.1, 25309.3, 25016),
}


def opf_case(name: str) -> Case:
    return load_case(BUNDLED / "zhou" / name)


def _opf_findings(progress: Progress) -> Iterator[Finding]:
    for name, (ac_cost, cone_cost, lossless_cost) in _PRINTED.items():
        progress(f"optimal power flow: {name}")
        case = opf_case(name)
        exact = opf(case)
        cones = opf(case, network="soc")
        yield Finding.compare(f"{name}, AC", ac_cost, exact.cost or exact.status)
        yield Finding.compare(f"{name}, cones", cone_cost, cones.cost or cones.status)
        yield Finding("… without the loop constraint", "", f"{exact.lower_bound or np.nan:,.2f}")
        printed_slack = "tight" if name == "case9" else ""
        yield Finding("… the loosest cone, MVA", printed_slack, f"{cones.cone_slack_mva or 0:.4f}")
        if lossless_cost is not None:
            lossless = opf(case, network="none")
            yield Finding.compare(f"{name}, lossless", lossless_cost, lossless.cost or lossless.status)


def reproduce(progress: Progress, periods: int | None = None) -> Reproduction:
    findings = list(_opf_findings(progress))
    hybrid = load_case("ieee30-hybrid", periods=periods)
    grids = {"terminals": hybrid.terminals, "dc_buses": hybrid.dc_buses, "dc_lines": hybrid.dc_lines}
    at_peak = opf(opf_case("case_ieee30").replace(**grids), network="soc")
    findings.append(Finding.compare("case_ieee30 with DC grids, cones", 5836.87, at_peak.cost or at_peak.status))
    plain = hybrid.replace(terminals=(), dc_buses=(), dc_lines=())
    units = [unit.replace(initial_status_h=-24 if unit.name == "G1" else 24) for unit in plain.units]
    g1_off = plain.replace(units=units)
    printed = {
        "Commitment from G1 off, cones": (g1_off, "soc", 92_663),
        "Commitment from G1 off, lossless": (g1_off, "none", 90_401),
        "Commitment from G2 off, AC grid": (plain, "soc", 92_693),
        "Commitment from G2 off, with DC grids": (hybrid, "soc", 89_053),
    }
    runs = run_all({name: (case, {"network": network}) for name, (case, network, _) in printed.items()}, progress)
    findings += [runs[name].beside(name, cost, hybrid.periods == 24) for name, (*_, cost) in printed.items()]
    cones, lossless, alone, joined = runs.values()
    findings += [rising("Losses add cost", lossless, cones), rising("The DC grids lower it", joined, alone)]
    notes = [
        "The paper shows the DC grids' buses and the load curve only in figures. Ours are stand-ins.",
        "No branch of these cases has a rating, so the paper's DC power flow is the lossless dispatch.",
        "A cone on a branch with no resistance can be loose: it absorbs reactive power at no cost.",
    ]
    outputs = {
        f"{unit} {label}": run.schedule.series(unit).tolist()
        for label, run in (("in the AC grid", alone), ("with DC grids", joined))
        for unit in ("G1", "G2")
        if run.schedule is not None
    }
    figures = {"Output (the paper's Figure 6)": plot_lines(range(1, hybrid.periods + 1), outputs, "Hour", "MW")}
    return Reproduction("Zhou et al. on MATPOWER's cases and ieee30-hybrid", findings, notes + failures(runs), figures)
