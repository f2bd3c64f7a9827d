"""One diagram for the stabilisers IEEEST and ST2CUT, on deviations from the starting point."""

from .diagram import Diagram, clip

#: The signals of PSS/E's input codes 1 to 6. Each input is their sum, weighted by the parameters `speed1`, `speed2`, ….
SIGNALS = ("speed", "frequency", "power", "accelerating", "voltage", "voltage_rate")


class Stabiliser(Diagram):
    """Its output is cut off while the voltage is outside VCL to VCU, which `relative` counts from the start."""

    links = "syn bus avr"
    parameters = " ".join(
        [
            "size fn lag1 lag2 A1 A2 A3 A4 A5 A6 washout_gain washout_s lead1 lag3 lead2 lag4 lead3 lag5",
            "LSMAX LSMIN VCU VCL relative",
            *(f"{signal}{k}" for signal in SIGNALS for k in (1, 2)),
        ]
    )

    def _second_order(self, name: str, given: str, first: str, second: str) -> None:
        """1 / (1 + first·s + second·s²) and its rate, where either coefficient may be zero."""
        full = self.constant(f"{name}_full", f"Indicator({second} > 0)")
        time = self.constant(f"{name}_time", f"{full} + (1 - {full}) * {first}")
        per_first = self.constant(f"{name}_per_first", f"safe_div(one, {first})")
        gap, rate = f"({given} - {name})", f"{name}_rate"
        self.state(name, f"{full} * {rate} + (1 - {full}) * {gap}", time, "0")
        self.state(
            rate, f"{full} * ({gap} - {first} * {rate}) + (1 - {full}) * ({per_first} * {gap} - {rate})", second, "0"
        )

    def draw(self) -> None:
        for name in ("omega", "tm", "te"):
            self.connect(name, "SynGen", "syn")
        self.connect("a", "Bus", "bus")
        self.connect("v", "Bus", "bus")
        self.constant("v0", "v")
        self.constant("te0", "te")
        self.constant("one", "1")
        slip = self.bus_slip("a", "fn")
        rate = self.washout("v_before", "v", "one", "meter_lag", "v0")
        signals = ("(omega - 1)", slip, "(te - te0) / size", "(tm - te) / size", "(v - v0)", rate)
        for k in (1, 2):
            weighted = " + ".join(f"{name}{k} * {signal}" for name, signal in zip(SIGNALS, signals, strict=True))
            self.lag(f"input{k}", weighted, f"lag{k}", "0")

        self._second_order("first", "input1 + input2", "A1", "A2")
        self._second_order("second", "first", "A3", "A4")
        self.constant("curvature", "safe_div(A6, A4)")
        self.signal("filtered", "second + A5 * second_rate + curvature * (first - second - A3 * second_rate)", "0")
        # With no washout gain the block is a plain lag, as in PSS/E.
        self.constant("passes", "Indicator(washout_gain <= 0)")
        washed = self.washout("mean", "filtered", "washout_gain", "washout_s", "0")
        shaped = self.signal("washed", f"{washed} + passes * mean", "0")
        for k in (1, 2, 3):
            shaped = self.signal(f"stage{k}", self.lead_lag(f"shaped{k}", shaped, f"lead{k}", f"lag{k + 2}", "0"), "0")
        self.follower("allowed", "Indicator(v >= VCL + relative * v0) * Indicator(v <= VCU + relative * v0)")
        self.connect("vi", "Exciter", "avr", adds=f"allowed * {clip(shaped, 'LSMIN', 'LSMAX')}")
