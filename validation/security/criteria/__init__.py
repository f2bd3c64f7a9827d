"""A file for each limit. Verdict columns, result variables, messages, cuts and the reference follow from this list."""

from .base import Criterion
from .bus_frequency import BusNadir, BusRocof
from .collapse import Collapse
from .damping import Damping
from .dc_loading import DcGridLoading
from .excursions import Dip, Swell
from .field_limit import FieldLimit
from .frequency import FREQUENCY_CRITERIA
from .interfaces import InterfaceFlow
from .loading import Loading
from .settling import Settling
from .shedding import Shedding
from .short_circuit_ratio import ShortCircuitRatio
from .synchronism import Synchronism
from .voltage import Voltage

#: A new one goes last, so that the columns of `verdicts.csv` keep their places.
CRITERIA: tuple[Criterion, ...] = (
    *FREQUENCY_CRITERIA,
    Shedding(),
    Loading(),
    Voltage(),
    Collapse(),
    Dip(),
    Swell(),
    BusNadir(),
    BusRocof(),
    Damping(),
    ShortCircuitRatio(),
    DcGridLoading(),
    FieldLimit(),
    Settling(),
    Synchronism(),
    InterfaceFlow(),
)

#: By column: its meaning.
MEASUREMENTS = {name: meaning for criterion in CRITERIA for name, meaning in criterion.columns.items()}
#: By limit: how a message states its value.
QUANTITIES = {criterion.limit: criterion.quantity for criterion in CRITERIA if criterion.quantity}
STORED_LIMITS = tuple(name for criterion in CRITERIA for name in criterion.stored_limits)
