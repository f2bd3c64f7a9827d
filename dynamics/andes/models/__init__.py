"""Models written in ANDES's model API, where it lacks one or its own departs from the standard block diagram."""

from .exciters import AcExciter, CompoundExciter, DcExciter, PidExciter, PiExciter, SourceExciter, StaticExciter
from .governors import HydroGovernor, PowerOverSpeed, SteamGovernor
from .injections import Centre, CentreMember, ConverterControl, Injection, Load
from .limiter import FieldLimiter
from .stabiliser import Stabiliser

#: In the order in which they must be initialised.
MODELS = (
    *(Injection, Load, Centre, CentreMember, ConverterControl),
    *(SteamGovernor, HydroGovernor, PowerOverSpeed),
    *(DcExciter, AcExciter, PidExciter, StaticExciter, CompoundExciter, PiExciter, SourceExciter),
    *(Stabiliser, FieldLimiter),
)
