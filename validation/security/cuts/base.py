"""What every source of security cuts has in common."""

from collections.abc import Sequence
from itertools import count
from typing import ClassVar

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Response
from ....scenarios.case import Case
from ....scenarios.cut import Cut
from ....scenarios.grid.operating_point import OperatingPoint
from ..use import Use
from .planes import CheapModel


class CutMaker:
    """Makes the cuts of one criterion, or of several that share their work. `model` is the study's cheap one."""

    #: Whether its cuts mean anything only once ANDES has measured the runs. `schedule` does without those.
    needs_andes: ClassVar[bool] = True

    def __init__(self, case: Case, model: CheapModel) -> None:
        self.case, self.model = case, model
        #: Variants for cuts that add to the earlier ones of their reason, and do not replace them.
        self._numbers = count()

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        """A cut for each limit that one period is expected to violate. Its commitment may be fractional."""
        return []

    def learn(self, contingency: Contingency, response: Response, uses: Sequence[Use], may_relax: bool) -> list[Cut]:
        """Take in an ANDES run with its uses of the limits, and return the cuts that it adds or moves.

        Unless `may_relax`, none gets looser.
        """
        return []
