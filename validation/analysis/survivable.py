"""For each period and link, the largest sudden loss of its power that the schedule survives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...dynamics.events.contingency import NEGLIGIBLE_MW, Contingency, apply_event
from ...dynamics.reduced.sfr import SfrModel
from ...dynamics.reduced.single_bus import SingleBusModel
from ...scenarios.arrays import Floats
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.converters import Link
from ...scenarios.schema.events import Event, EventStep
from ..security.cuts.planes import Probe
from ..security.examiner import Examiner
from ..security.verdict import Trial

#: The search in ANDES ends when what survives is this close to what does not, per unit.
_RESOLUTION = 0.01
_SEARCH_RUNS = 10
_ALL = slice(None)


def _block_of_one_mw(point: OperatingPoint, link: Link) -> Contingency:
    """Under the limits of the case's own block of this link, if it has one. The rest of the point stays as it is."""
    case, step = point.case, EventStep(name="block", kind="hvdc_block", element=link.name)
    own = (e for e in case.studied_events if [(s.kind, s.element) for s in e.steps] == [(step.kind, link.name)])
    p_mw, row = point.p_mw.copy(), case.position[link.name]
    p_mw[row] = np.sign(p_mw[row]) or (1 if link.p_max_mw > 0 else -1)
    probe = replace(point, values={**point.values, "p_mw": p_mw})
    return replace(apply_event(probe, next(own, Event("", (step,))), balanced=False), point=point)


def _estimate_mw(block: Contingency, trial: Trial | None, model: str) -> float:
    """From the frequency limits, in a cheap model that is corrected by the trial of the actual block."""
    probe = Probe(block, SfrModel() if model == "sfr" else SingleBusModel(), balanced=True)
    limit_mw = probe.scale_at(_ALL, _ALL, 1.0, 0.0, float(abs(block.point.load_mw).sum()))
    if model != "andes" or trial is None or trial.response is None or trial.response.failure:
        return limit_mw
    actual_mw = max(abs(pulse.mw) for pulse in trial.contingency.pulses) / max(abs(pulse.mw) for pulse in block.pulses)
    if actual_mw < NEGLIGIBLE_MW:
        # An idle link's block takes only its reactive power, which corrects nothing.
        return limit_mw
    use = float(probe.measured(trial.response).max())
    return limit_mw * actual_mw / probe.scale_at(_ALL, _ALL, use, actual_mw / 2, actual_mw * 2)


def _search_mw(examiner: Examiner, blocks: list[Contingency], guess_mw: Floats) -> Floats:
    """The largest loss that the model ran and found secure under every limit, narrowed down from the guesses."""
    low_mw, high_mw = np.zeros(len(blocks)), np.full(len(blocks), np.inf)
    for _ in range(_SEARCH_RUNS):
        open_ = np.flatnonzero(low_mw < (1 - _RESOLUTION) * high_mw)
        tried = [blocks[i].scaled(guess_mw[i]) for i in open_]
        for i, trial in zip(open_, examiner.try_out(tried), strict=True):
            verdicts = trial.verdicts
            survives = all(verdict.verdict == "secure" for verdict in verdicts)
            if survives:
                low_mw[i] = guess_mw[i]
            else:
                high_mw[i] = guess_mw[i]
            use = 1 - np.min([verdict.margin_pct for verdict in verdicts]) / 100
            use /= trial.contingency.point.case.settings.limits.usable_share
            # Aim a little past the limit, so that it is soon bracketed from both sides.
            aim = 1 + _RESOLUTION / 3 if survives else 1 - _RESOLUTION / 3
            guess_mw[i] *= aim / np.clip(np.nan_to_num(use, nan=2), 0.5, 2)
            if not low_mw[i] < guess_mw[i] < high_mw[i]:
                guess_mw[i] = (low_mw[i] + high_mw[i]) / 2
    return low_mw


def survivable_loss_mw(trials: Sequence[Trial], examiner: Examiner, search: bool) -> Floats:
    """By link and period, in delivered MW. NaN where there is no power flow, or no frequency effect to estimate."""
    points = list({trial.contingency.point.period: trial.contingency.point for trial in trials}.values())
    case = points[0].case
    by_cell = {(trial.contingency.point.period, trial.contingency.event.name): trial for trial in trials}
    losses_mw, blocks = np.full((len(case.links), len(points)), np.nan), {}
    for row, link in enumerate(case.links):
        embedded = len(link.ends(1)) > len({case.network.area_at(bus) for bus, _ in link.ends(1)})
        for column, point in enumerate(points):
            if point.flow is not None and (search or not embedded):
                block = blocks[row, column] = _block_of_one_mw(point, link)
                trial = by_cell.get((point.period, block.event.name))
                losses_mw[row, column] = link.rating_mw if embedded else _estimate_mw(block, trial, examiner.model.name)
    if search and blocks:
        cells = tuple(np.array(list(blocks)).T)
        losses_mw[cells] = _search_mw(examiner, list(blocks.values()), np.maximum(losses_mw[cells], 1.0))
    return losses_mw
