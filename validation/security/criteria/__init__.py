"""A file for each limit. Verdict columns, result variables, messages, cuts and the reference follow from this list."""

from .base import Criterion
from .collapse import Collapse
from .frequency import FREQUENCY_CRITERIA
from .loading import Loading
from .lowest_voltage import LowestVoltage
from .shedding import Shedding
from .voltage import Voltage

#: A new one goes last, so that the columns of `verdicts.csv` keep their places.
CRITERIA: tuple[Criterion, ...] = (
    *FREQUENCY_CRITERIA,
    Shedding(),
    Loading(),
    Voltage(),
    Collapse(),
    LowestVoltage(),
)

#: By column: its meaning.
MEASUREMENTS = {name: meaning for criterion in CRITERIA for name, meaning in criterion.columns.items()}
STORED_LIMITS = tuple(name for criterion in CRITERIA for name in criterion.stored_limits)
