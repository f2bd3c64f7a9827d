"""Nadir, zenith, RoCoF and settled-frequency cuts from a cheap model, corrected by what ANDES measured."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.case import Case
from ....scenarios.cut import Cut, combine
from ....scenarios.grid.operating_point import OperatingPoint
from ..use import Use
from .base import CutMaker
from .candidates import Candidates
from .planes import LIMITS, CheapModel, Plane, Probe

#: Cuts aim this share of each allowed deviation inside the limit. A cut is made once half of that is used up.
MARGIN = 0.005
#: A limit that ANDES finds less used than this says little about the cheap model near the limit.
_RELEVANT_USE = 0.5
_SCALES = (0.6, 1.6)
_LEAST_SCALE = 0.02


class Cell(NamedTuple):
    period: int
    event: str
    area: int
    limit: int


@dataclass(frozen=True)
class Correction:
    """ANDES behaves like the cheap model with a loss `scale` times as large, and a deviation `ratio` times that."""

    scale: float = 1.0
    ratio: float = 1.0
    margin: float = MARGIN

    @property
    def aim(self) -> float:
        return (1 - self.margin) / self.ratio

    @property
    def trigger(self) -> float:
        return (1 - self.margin + MARGIN / 2) / self.ratio


class FrequencyCuts(CutMaker):
    needs_andes = False

    def __init__(self, case: Case, model: CheapModel) -> None:
        super().__init__(case, model)
        self.corrections: dict[Cell, Correction] = defaultdict(Correction)
        self._candidates = Candidates(case)
        self._planes: dict[Cell, list[tuple[str, Plane]]] = defaultdict(list)

    def _cells(self, contingency: Contingency) -> list[Cell]:
        period, event = contingency.point.period, contingency.event.name
        return [
            Cell(period, event, area, limit)
            for area in range(len(self.case.nominal_hz))
            for limit in range(len(LIMITS))
        ]

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        # The largest unit's cuts hold its rivals too, so the lesser losses wait until those are met.
        return self._check(self._candidates.studied(point)) or self._check(self._candidates.screened(point))

    def _check(self, contingencies: list[Contingency]) -> list[Cut]:
        cuts = []
        for contingency in contingencies:
            probe, cells = Probe(contingency, self.model), self._cells(contingency)
            scales, rows = np.unique([self.corrections[cell].scale for cell in cells], return_inverse=True)
            uses = probe.use(probe.scaled(scales))
            for cell, row in zip(cells, rows, strict=True):
                if uses[row, cell.area, cell.limit] > self.corrections[cell].trigger:
                    first = len(self._planes[cell])
                    self._planes[cell] += self._new_planes(probe, cell).items()
                    cuts += self._cuts(cell)[first:]
        return cuts

    def _new_planes(self, probe: Probe, cell: Cell) -> dict[str, Plane]:
        correction = self.corrections[cell]
        scale = probe.scale_at(cell.area, cell.limit, correction.aim, _LEAST_SCALE, correction.scale)
        return probe.planes(cell.area, cell.limit, scale)

    def _cuts(self, cell: Cell) -> list[Cut]:
        correction, cuts = self.corrections[cell], []
        for index, (_, plane) in enumerate(self._planes[cell]):
            terms = combine((correction.scale, plane.size_terms), (-1, plane.capability_terms))
            bound = plane.capability_mw + plane.mw_per_use * correction.aim - correction.scale * plane.size_mw
            reason = (cell.period, LIMITS[cell.limit], self.case.network.areas[cell.area], cell.event, self.model.name)
            cuts.append(Cut(*reason, terms, bound, variant=index, common=plane.common))
        return cuts

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        """Fit the corrections to an ANDES run, and return the cuts that move with them.

        Without `may_relax`, only violated limits change, and each aims further inside than the time before.
        """
        contingency = self._candidates.remember(contingency, response)
        if response.failure or not contingency.size.mw or contingency.grid.islands:
            return []
        probe, cuts = Probe(contingency, self.model), []
        measured = probe.measured(response)
        for cell in self._cells(contingency):
            use, old = float(measured[cell.area, cell.limit]), self.corrections[cell]
            if use < (_RELEVANT_USE if may_relax else 1):
                continue
            scale = probe.scale_at(cell.area, cell.limit, use, *_SCALES)
            modelled = float(probe.use(probe.scaled([scale]))[0, cell.area, cell.limit])
            new = replace(old, scale=scale, ratio=float(np.clip(use / max(modelled, 1e-9), 0.5, 1e3)))
            self.corrections[cell] = new if may_relax else replace(new, margin=min(1.5 * old.margin, 0.2))
            cuts += self._cuts(cell)
        return cuts
