"""An over-excitation limiter that takes over from any exciter."""

from .diagram import Diagram, higher


class FieldLimiter(Diagram):
    """Holds the field voltage to `ceiling`, which in the steady state is the field current. It only ever lowers it."""

    links = "syn"
    parameters = "ceiling"

    def draw(self) -> None:
        self.connect("vf", "SynGen", "syn", adds="-relief")
        self.signal("relief", higher("vf + relief - ceiling", "0"), "0")
