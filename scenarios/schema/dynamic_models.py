"""The user's own dynamic models: those that are simulated, and those that a verdict must allow for."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from .equipment import Unit
from .model_library import NEEDED, ROLE_OF
from .record import Record, column, require


class DynamicModel(Record):
    """A model that ANDES simulates in place of a unit's or plant's built-in one. `--dyr` fills this table.

    A unit with its own machine has no exciter unless one is given. Its inertia and rating stay those of `units.csv`,
    whose governor fields then serve the cheap models only. So does the droop of a plant with its own.

    Example:
        >>> from ridethrough.scenarios import DynamicModel
        >>> DynamicModel(unit="G1", model="SEXS", parameters="K=50|TE=0.05").parameters
        (('K', 50.0), ('TE', 0.05))
    """

    unit: str = column("the unit or plant.")
    model: str = column(f"one of {', '.join(ROLE_OF)}.")
    parameters: tuple[tuple[str, float], ...] = column(
        "`name=value`, separated by `|`, with ANDES's names and per unit on `base_mva`.", ()
    )
    base_mva: float | None = column("the base of its parameters.", None, rule="the unit's rating", gt=0)
    bus: str | None = column("REPCA1: the bus whose voltage it holds.", None, rule="its own")
    branch: str | None = column(
        "REPCA1: the branch whose flow it measures, at its `from_bus`, or with a leading `-` at the other end.",
        None,
        rule="its own output",
    )

    @field_validator("parameters", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if isinstance(value, str):
            return [[text.strip() for text in part.split("=")] for part in value.split("|")]
        return list(value.items()) if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        values = dict(self.parameters)
        require(len(values) == len(self.parameters), "parameters", "a name is given twice", "Remove one.")
        missing = [name for name in NEEDED.get(self.model, "").split() if name not in values]
        require(not missing, "parameters", f"{self.model} lacks {', '.join(missing)}", "Give them.")
        positive = self.model != "HYGOV" or min(values[name] for name in ("r", "Tr", "At")) > 0
        require(positive, "parameters", "HYGOV's r, Tr and At are not all positive", "Correct them.")
        require(values.get("Kturb", 1) > 0, "parameters", "Kturb is not positive", "Correct it.")
        return self

    @property
    def damping_pu(self) -> float:
        """The power that a machine or turbine gives for each per unit of speed that it loses."""
        return sum(value for name, value in self.parameters if name in ("D", "Dt") or (name == "Dm" and value > 0))


def base_mva_of(model: DynamicModel | None, unit: Unit) -> float:
    """The base of a unit's own model, or with None of its built-in one."""
    return unit.rating_mva if model is None or model.base_mva is None else model.base_mva


class LoadModel(Record):
    """One term of how a bus's load follows its voltage in ANDES: weight × voltage^exponent.

    The terms are scaled so that they give the bus's load at its starting voltage. A bus with no weights has
    `load_voltage_exponent`, and an impedance for its reactive load. A DYR file's IEEL records fill this table.

    Example:
        >>> from ridethrough.scenarios import LoadModel
        >>> constant_current = LoadModel(bus="south", p_weight=1, p_exponent=1)
        >>> constant_current.q_weight
        0.0
    """

    bus: str = column("the bus.")
    p_weight: float = column("the term's weight in the active load.", 0.0)
    p_exponent: float = column("its exponent: 0 for constant power, 2 for an impedance.", 0.0, ge=-10, le=20)
    q_weight: float = column("its weight in the reactive load.", 0.0)
    q_exponent: float = column("its exponent there.", 2.0, ge=-10, le=20)


class OmittedModel(Record):
    """A model of the real grid that is not simulated. A verdict that could turn on it is `unverified`.

    Example:
        >>> from ridethrough.scenarios import OmittedModel
        >>> OmittedModel(model="PSS2A", role="stabiliser", unit="G1")
        OmittedModel(model='PSS2A', role='stabiliser', unit='G1')
    """

    model: str = column("its name.")
    role: Literal["exciter", "limiter", "stabiliser", "inverter", "load"] = column("what it is.")
    unit: str | None = column("its unit or plant; empty for a load model.", None)

    @model_validator(mode="after")
    def _placed(self) -> Self:
        placed = (self.unit is None) == (self.role == "load")
        require(placed, "unit", "every role but load belongs to a unit", "Give the unit, or change the role.")
        return self


#: A relay's setting beyond these is in another unit, or in a DYR file stands for none.
BEYOND_ANY_PU, BELOW_ANY_HZ = 10.0, 5.0


class Threshold(Record):
    """What a relay at a bus measures, and when it acts. Its timer starts again whenever the value returns."""

    model: str = column("its name.")
    bus: str = column("the bus that it watches.")
    quantity: Literal["frequency_hz", "voltage_pu"] = column("what it measures.")
    low: float | None = column("it picks up below this.", None)
    high: float | None = column("it picks up above this.", None)
    pickup_s: float = column("how long that must last.", 0.0, ge=0)
    breaker_s: float = column("the further time until it acts.", 0.0, ge=0)
    trips: str | None = column("the unit, plant, store or link that it trips.", None)


class WatchedRelay(Threshold):
    """A relay that does not act in the simulation. No run in which it would have acted is `secure`.

    Example:
        >>> from ridethrough.scenarios import WatchedRelay
        >>> relay = WatchedRelay(model="FRQTPAT", bus="north", quantity="frequency_hz", low=48.5, trips="G1")
        >>> relay.low, relay.high
        (48.5, None)
    """

    sheds_load: bool = column("whether it is known to shed load.", False)


class BusRelay(Threshold):
    """A definite-time relay that watches one bus and acts once, in ANDES. A DYR file's relays fill this table.

    Example:
        >>> from ridethrough.scenarios import BusRelay
        >>> BusRelay(model="UVLS", bus="south", quantity="voltage_pu", low=0.85, sheds_at="south").sheds_load
        True
    """

    sheds_at: str | None = column("the bus whose load it sheds instead.", None)
    fraction: float = column("the share of that load, or of a plant, that it disconnects.", 1.0, gt=0, le=1)
    blocked_below_pu: float = column("a frequency relay does not pick up below this voltage.", 0.0, ge=0, lt=1)

    @model_validator(mode="after")
    def _acts(self) -> Self:
        require(self.low is not None or self.high is not None, "low", "it has no threshold", "Give low or high.")
        ordered = self.low is None or self.high is None or self.low < self.high
        require(ordered, "low", "it is not below high", "Swap or correct them.")
        applies = self.quantity == "frequency_hz" or not self.blocked_below_pu
        require(applies, "blocked_below_pu", "only a frequency relay is blocked", "Leave it empty.")
        require(
            (self.trips is None) != (self.sheds_at is None), "trips", "it needs one action", "Give trips or sheds_at."
        )
        return self

    @property
    def sheds_load(self) -> bool:
        return self.sheds_at is not None
