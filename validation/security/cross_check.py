"""A second opinion on each pass in ANDES, from the single-bus model."""

from dataclasses import replace

import numpy as np

from ...dynamics.events.contingency import NEGLIGIBLE_MW, Contingency
from ...dynamics.reduced.single_bus import SingleBusModel
from ...dynamics.response import KNEE_PU, NetworkRecord, Response
from .criteria.base import AreaRun
from .criteria.frequency import FREQUENCY_CRITERIA
from .messages import describe_use
from .use import Use
from .verdict import Trial, doubted

#: How much larger the single-bus model's deviation may be, and how much smaller the event is made for it. It only
#: approximates a unit's own governor.
TOLERANCE = 0.1
OWN_GOVERNOR_TOLERANCE = 0.3


def _single_bus(contingency: Contingency) -> Response:
    return SingleBusModel().simulate([contingency])[0]


def _smaller_share(contingency: Contingency, record: NetworkRecord, tolerance: float) -> float:
    """The single-bus model knows nothing of what falling losses and voltages take off the event."""
    lost_mw = abs(contingency.intended_loss_mw)
    size_mw = np.where(lost_mw > 0, lost_mw, max(lost_mw.max(), NEGLIGIBLE_MW))
    return float(1 - tolerance - (record.relief_mw / size_mw).max())


def _frequency_uses(contingency: Contingency, response: Response, area: int) -> dict[str, Use]:
    run = AreaRun(contingency, response, area, is_whole=True)
    return {use.limit: use for criterion in FREQUENCY_CRITERIA for use in criterion.judge(run)}


def cross_checked(trial: Trial) -> Trial:
    """The trial, in which a pass is unverified if the single-bus model clearly fails, even with a smaller event."""
    contingency, response = trial.contingency, trial.response
    passes = [area for area, verdict in enumerate(trial.verdicts) if verdict.verdict == "secure"]
    if response is None or response._network is None or not passes or contingency.strikes_network:
        return trial
    if response._network.traces["lowest_voltage_pu"].min() < KNEE_PU or response._network.operations:
        return trial
    own_governors = any(role in ("governor", "converter") for _, role in contingency.point.case.own_models)
    tolerance = OWN_GOVERNOR_TOLERANCE if own_governors else TOLERANCE
    if (share := _smaller_share(contingency, response._network, tolerance)) <= 0:
        return trial
    verdicts, lumped = list(trial.verdicts), _single_bus(contingency)
    usable = contingency.point.case.settings.limits.usable_share
    for area in passes:
        passed = _frequency_uses(contingency, response, area)
        for limit, use in _frequency_uses(contingency, lumped, area).items():
            if use.share > max(usable, (1 + tolerance) * passed[limit].share):
                # Near saturation a few MW move the frequency far, so the size of the event is doubted as well.
                smaller = contingency.scaled(share)
                if _frequency_uses(smaller, _single_bus(smaller), area)[limit].share > usable:
                    cause = (
                        f"the single-bus model contradicts ANDES: there, {describe_use(use._replace(usable=usable))}"
                    )
                    verdicts[area] = doubted(trial.verdicts[area], cause)
    return replace(trial, verdicts=tuple(verdicts))
