"""What is studied: cases, events, limits and schedules, and the files that hold them."""

from .case import Case
from .errors import InputError
from .formats.native.writer import write_case
from .formats.schedules.schedule_csv import read_schedule
from .loading import bundled_cases, load_case
from .schedule import Schedule
from .schema.acdc import Control, DcBus, DcLine, Terminal
from .schema.converter_models import Inverter, LccModel
from .schema.converters import Link, Plant, Store
from .schema.dynamic_models import BusRelay, DynamicModel, LoadModel, OmittedModel, WatchedRelay
from .schema.equipment import Branch, Bus, CostPoint, Machine, Unit
from .schema.events import EventStep
from .schema.limits import LimitOverride, Limits
from .schema.requirements import EnergyLimit, Interface, Outage, Profile, Relay, Reserve
from .schema.services import Offer, Service
from .schema.settings import Area, Settings

__all__ = [
    "Area",
    "Branch",
    "Bus",
    "BusRelay",
    "Case",
    "Control",
    "CostPoint",
    "DcBus",
    "DcLine",
    "DynamicModel",
    "EnergyLimit",
    "EventStep",
    "InputError",
    "Interface",
    "Inverter",
    "LccModel",
    "LimitOverride",
    "Limits",
    "Link",
    "LoadModel",
    "Machine",
    "Offer",
    "OmittedModel",
    "Outage",
    "Plant",
    "Profile",
    "Relay",
    "Reserve",
    "Schedule",
    "Service",
    "Settings",
    "Store",
    "Terminal",
    "Unit",
    "WatchedRelay",
    "bundled_cases",
    "load_case",
    "read_schedule",
    "write_case",
]
