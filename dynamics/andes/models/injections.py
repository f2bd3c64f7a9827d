"""Loads, links, plants and stores. Powers are per unit of the system's base.

Constant power has no solution in a deep dip, so below the voltage `knee` each becomes an impedance, as in PSS/E.
"""

from .diagram import Diagram, beyond, clip, higher, lower


def _dip(voltage: str, per_knee_squared: str) -> str:
    return lower("1", f"{voltage}**2 * {per_knee_squared}")


class Injection(Diagram):
    """Gives the constant power `p`, and the reactive power of the susceptance `b`."""

    links = "bus"
    parameters = "p b knee"

    def draw(self) -> None:
        dip = _dip("v", self.constant("per_knee", "1 / knee**2"))
        self.connect("a", "Bus", "bus", adds=f"-p * {dip}")
        self.connect("v", "Bus", "bus", adds="-b * v**2")


class Load(Diagram):
    """Draws `p` and `q` at the voltage `v0`. Each follows a power of the voltage, and `p` one of the frequency."""

    links = "bus"
    parameters = "p q v0 p_exponent q_exponent damping fn knee"

    def draw(self) -> None:
        dip = _dip("v", self.constant("per_knee", "1 / knee**2"))
        voltage = f"({higher('v', 'knee')} / v0)"
        self.connect("a", "Bus", "bus")
        self.connect("v", "Bus", "bus", adds=f"q * {voltage}**q_exponent * {dip}")
        slip = self.bus_slip("a", "fn")
        self.__dict__["a"].e_str = f"p * {voltage}**p_exponent * (1 + {slip})**damping * {dip}"


class Centre(Diagram):
    """An area's centre of inertia: the sum of its members' weighted speeds."""

    def draw(self) -> None:
        self.signal("deviation_hz", "0", "0")


class CentreMember(Diagram):
    links = "syn centre"
    parameters = "weight_hz"

    def draw(self) -> None:
        self.connect("omega", "SynGen", "syn")
        self.connect("deviation_hz", "Centre", "centre", adds="weight_hz * (omega - 1)")


class ConverterControl(Diagram):
    """A converter's response to its area's centre of inertia, which enters `bus`, and `far` times that `far_bus`.

    A delayed signal lies partly in the past and partly within the present step. So before each step the run sets the
    known part (`seen_hz`, `known`) and the weight of the frequency at the step's end (`seen_weight`, `weight`).
    Unless it is `direct`, the response goes to the order of a converter that has a model of its own.
    """

    links = "bus far_bus centre"
    parameters = "on direct far gain band_hz up down lag_s seen_hz seen_weight known weight knee far_knee"

    def draw(self) -> None:
        dip = _dip("v", self.constant("per_knee", "1 / knee**2"))
        far_dip = _dip("far_v", self.constant("per_far_knee", "1 / far_knee**2"))
        self.connect("deviation_hz", "Centre", "centre")
        self.connect("v", "Bus", "bus")
        self.connect("far_v", "Bus", "far_bus", "v")
        self.connect("a", "Bus", "bus", adds=f"-on * direct * output * {dip}")
        self.connect("far_a", "Bus", "far_bus", "a", adds=f"-on * direct * far * output * {far_dip}")
        droop = f"gain * {beyond('seen_hz + seen_weight * deviation_hz', 'band_hz')}"
        self.signal("order", f"known + weight * deviation_hz - {droop}", "0")
        self.lag("output", clip("order", "-down", "up"), "lag_s", "0")


#: The `cap` of a plant whose set point has not moved.
NO_CAP_PU = 1e3


class Order(Diagram):
    """What a converter with a model of its own is told, per unit of the `share` of it that is connected.

    `responds` is 0 once its frequency response has ended, and `cap` is the most that a plant has left to give.
    """

    parameters = "given given_share given_responds given_cap"

    def draw(self) -> None:
        self.signal("asked", "given", "given")
        for name in ("share", "responds", "cap"):
            self.signal(name, f"given_{name}", f"given_{name}")


class Routing(Diagram):
    """Adds a converter's frequency response to its order."""

    links = "control order"
    parameters = "weight"

    def draw(self) -> None:
        self.connect("output", "ConverterControl", "control")
        self.connect("asked", "Order", "order", adds="weight * output")
