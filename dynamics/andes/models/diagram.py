"""The blocks that control diagrams are drawn with. Each takes and returns an expression in ANDES's notation."""

from typing import ClassVar

from andes.core import Algeb, ExtAlgeb, ExtState, IdxParam, Model, ModelData, NumParam, State
from andes.core.discrete import AntiWindup
from andes.core.service import ConstService, VarService

#: The lag and the washout through which a bus's angle becomes its frequency, as in ANDES's BusFreq.
_METER_LAG_S = 0.02
METER_WASHOUT_S = 0.1
#: The variables of other devices that are states.
_STATES = ("omega", "output", "Pord")


# These are written with Abs, which ANDES can differentiate.
def higher(a: str, b: str) -> str:
    return f"((({a}) + ({b}) + Abs(({a}) - ({b}))) / 2)"


def lower(a: str, b: str) -> str:
    return f"((({a}) + ({b}) - Abs(({a}) - ({b}))) / 2)"


def clip(signal: str, low: str, high: str) -> str:
    return f"((({low}) + ({high}) + Abs(({signal}) - ({low})) - Abs(({signal}) - ({high}))) / 2)"


def beyond(signal: str, band: str) -> str:
    """A dead band."""
    return f"(({signal}) - {clip(signal, f'-{band}', band)})"


def names_of_curve(across: str, up: str, points: int) -> str:
    """The parameters that hold a curve's points."""
    return " ".join(f"{across}{k} {up}{k}" for k in range(points))


def curve(signal: str, across: str, up: str, points: int) -> str:
    """Straight lines through points that rise in `across`, and level beyond the first and the last."""
    pieces = [f"{up}0"]
    for k in range(1, points):
        start, end = f"{across}{k - 1}", f"{across}{k}"
        pieces.append(f"({up}{k} - {up}{k - 1}) / ({end} - {start}) * ({clip(signal, start, end)} - {start})")
    return f"({' + '.join(pieces)})"


class Diagram(ModelData, Model):
    """A subclass names its `links` to other devices and its `parameters`, and writes its equations in `draw`."""

    links: ClassVar[str] = ""
    parameters: ClassVar[str] = ""
    andes_group: ClassVar[str] = "Undefined"
    #: (Lower limit, upper limit, the constant that holds the limited signal's value at the start).
    limited: ClassVar[tuple[tuple[str | None, str, str], ...]] = ()

    def __init__(self, system: object, config: object) -> None:
        ModelData.__init__(self)
        for name in self.links.split():
            setattr(self, name, IdxParam(mandatory=True))
        for name in self.parameters.split():
            setattr(self, name, NumParam(default=0.0))
        Model.__init__(self, system, config)
        self.group = self.andes_group
        self.flags.tds = True
        self.draw()

    def draw(self) -> None:
        raise NotImplementedError

    def connect(self, name: str, model: str, link: str, source: str = "", adds: str | None = None) -> None:
        """Read another device's variable, and add `adds` to its equation."""
        kind = ExtState if (source or name) in _STATES else ExtAlgeb
        setattr(self, name, kind(model=model, src=source or name, indexer=getattr(self, link), e_str=adds))

    def constant(self, name: str, value: str) -> str:
        """Evaluated once, at the start."""
        setattr(self, name, ConstService(v_str=value))
        return name

    def follower(self, name: str, value: str) -> str:
        """Evaluated at every iteration, but left out of the Jacobian."""
        setattr(self, name, VarService(v_str=value))
        return name

    def signal(self, name: str, value: str, start: str) -> str:
        setattr(self, name, Algeb(v_str=start, e_str=f"{value} - {name}"))
        return name

    def state(self, name: str, rate: str, time: str | None, start: str, limits: tuple[str, str] | None = None) -> str:
        """time × d/dt = rate, with non-windup limits. A time of zero makes it algebraic."""
        state = State(v_str=start, e_str=rate, t_const=None if time is None else getattr(self, time))
        setattr(self, name, state)
        if limits is not None:
            low, high = (
                self._bound(f"{name}_{end}", limit) for end, limit in zip(("low", "high"), limits, strict=True)
            )
            setattr(self, f"{name}_limit", AntiWindup(u=state, lower=low, upper=high))
        return name

    def _bound(self, name: str, value: str) -> NumParam | VarService:
        return getattr(self, value if value in self.params else self.follower(name, value))

    def lag(self, name: str, given: str, time: str, start: str, limits: tuple[str, str] | None = None) -> str:
        return self.state(name, f"{given} - {name}", time, start, limits)

    def lead_lag(self, name: str, given: str, lead: str, lag: str, start: str) -> str:
        """With no lag the block is bypassed."""
        ratio = self.constant(f"{name}_ratio", f"safe_div({lead}, {lag})")
        self.lag(name, given, lag, start)
        return f"({name} + {ratio} * ({given} - {name}))"

    def washout(self, name: str, given: str, gain: str, time: str, start: str) -> str:
        """gain·s / (1 + time·s)."""
        ratio = self.constant(f"{name}_ratio", f"safe_div({gain}, {time})")
        self.lag(name, given, time, start)
        return f"({ratio} * ({given} - {name}))"

    def bus_slip(self, angle: str, nominal_hz: str) -> str:
        """A bus's measured deviation from nominal frequency, per unit."""
        self.constant("meter_lag", str(_METER_LAG_S))
        self.constant("meter_washout", str(METER_WASHOUT_S))
        self.constant("meter_gain", f"1 / (2 * pi * {nominal_hz})")
        self.constant("angle0", angle)
        self.lag("angle_seen", angle, "meter_lag", "angle0")
        return self.washout("angle_before", "angle_seen", "meter_gain", "meter_washout", "angle0")
