"""Governors, per unit of the machine's base, which is `size` times the system's."""

from .diagram import Diagram, beyond, clip


class _Governor(Diagram):
    links = "syn"

    def _connect_machine(self) -> None:
        self.connect("omega", "SynGen", "syn")
        self.connect("tm", "SynGen", "syn")
        self.constant("p0", "tm / size")

    def _drive(self, power: str) -> None:
        self.__dict__["tm"].e_str = f"size * ({power} - p0)"


class SteamGovernor(_Governor):
    """IEEEG1 with a dead band. Its fractions count as given, where ANDES's scales them to a sum of 1."""

    parameters = "size db K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7 K7"

    def draw(self) -> None:
        self._connect_machine()
        self.constant("valve0", "p0 / (K1 + K3 + K5 + K7)")
        order = self.lead_lag("filtered", "error", "T2", "T1", "0")
        self.signal("error", f"-K * {beyond('omega - 1', 'db')}", "0")
        travel = clip(f"valve0 + {order} - valve", "UC * T3", "UO * T3")
        self.state("valve", travel, "T3", "valve0", ("PMIN", "PMAX"))
        self.lag("chest", "valve", "T4", "valve0")
        self.lag("reheater", "chest", "T5", "valve0")
        self.lag("crossover", "reheater", "T6", "valve0")
        self.lag("second_reheater", "crossover", "T7", "valve0")
        self._drive("K1 * chest + K3 * reheater + K5 * crossover + K7 * second_reheater")


class HydroGovernor(_Governor):
    """HYGOV. ANDES's lacks its integrator's gain, mixes the two bases, and limits only a part of the gate."""

    parameters = "size R r Tr Tf Tg VELM GMAX GMIN Tw At Dt qNL"

    def draw(self) -> None:
        self._connect_machine()
        self.constant("gate0", "p0 / At + qNL")
        self.constant("proportional", "1 / (r * Tf)")
        self.constant("integral", "1 / (r * Tr)")
        error = "(R * (gate0 - wanted) - (omega - 1))"
        self.lag("filtered", error, "Tf", "0")
        speed = f"proportional * ({error} - filtered) + integral * filtered"
        self.state("wanted", clip(speed, "-VELM", "VELM"), None, "gate0", ("GMIN", "GMAX"))
        self.lag("gate", "wanted", "Tg", "gate0")
        # The small leak keeps a closed gate from dividing by zero.
        head = "((flow + 1e-4) / (gate + 1e-4))**2"
        self.state("flow", f"1 - {head}", "Tw", "gate0")
        self._drive(f"At * {head} * (flow - qNL) - Dt * gate * (omega - 1)")


class PowerOverSpeed(Diagram):
    """Makes a turbine's torque its power over its speed, as in PSS/E. ANDES takes the two to be equal."""

    links = "syn"

    def draw(self) -> None:
        self.connect("tm", "SynGen", "syn")
        self.connect("omega", "SynGen", "syn", adds="tm / omega - tm")
