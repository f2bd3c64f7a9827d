"""What the models of converters share. Each is per unit on its own base, which is `size` times the system's."""

from .diagram import Diagram, clip, lower


class ConverterDiagram(Diagram):
    """Each end has a prefix. Its signal `p_out` is what it feeds its bus, per unit of the system's base."""

    def _connect_order(self) -> None:
        for name in ("asked", "share", "responds", "cap"):
            self.connect(name, "Order", "order")
        self.constant("p0", "asked")

    def _connect_bus(self, end: str = "") -> None:
        for name in ("a", "v"):
            self.connect(f"{end}{name}", "Bus", f"{end}bus", name)
            self.constant(f"{end}{name}0", f"{end}{name}")

    def _feed(self, end: str, p: str, q: str, p_start: str, weight: str = "1") -> None:
        self.signal(f"{end}p_out", f"{weight} * share * size * ({p})", f"{weight} * size * ({p_start})")
        self.__dict__[f"{end}a"].e_str = f"-{end}p_out"
        self.__dict__[f"{end}v"].e_str = f"-{weight} * share * size * ({q})"

    @staticmethod
    def _locked(end: str) -> str:
        return lower(healthy_share(f"{end}v"), f"{end}relocked")

    def _feed_currents(self, end: str, p: str, q: str, p_start: str, weight: str = "1") -> None:
        """The currents follow the voltage's angle, which leaves no solution next to a fault. So in a dip they pass
        over to the angle `held`, as with a phase-locked loop, and they return with its lag. The signal `astray` is
        the power that this adds."""
        a, locked = f"{end}a", self._locked(end)
        self.constant(f"{end}lock_s", "0.02")
        self.lag(f"{end}relocked", healthy_share(f"{end}v"), f"{end}lock_s", healthy_share(f"{end}v0"))
        self.state(f"{end}held", f"{locked} * ({a} - {end}held)", f"{end}lock_s", f"{end}a0")
        # As signals, these would follow the angle's wild corrections next to zero volts.
        along = f"({locked} + (1 - {locked}) * cos({a} - {end}held))"
        across = f"(1 - {locked}) * sin({a} - {end}held)"
        astray = self.signal(f"{end}astray", f"{p} * ({along} - 1) - {q} * {across}", "0")
        self._feed(end, f"{p} + {astray}", f"{q} * {along} + {p} * {across}", p_start, weight)


def locked_share(voltage: str) -> str:
    return clip(f"4 * {voltage} - 1", "0", "1")


def healthy_share(voltage: str) -> str:
    """It falls from 1 to 0 between 0.8 and 0.4 pu, as REGCA1's active current usually does."""
    return clip(f"2.5 * {voltage} - 1", "0", "1")
