"""The stabilisers, on deviations from the starting point."""

from .diagram import Diagram, clip

#: The signals of PSS/E's input codes 1 to 6. Each input is their sum, weighted by the parameters `speed1`, `speed2`, ….
SIGNALS = ("speed", "frequency", "power", "accelerating", "voltage", "voltage_rate")


_WEIGHTS = " ".join(f"{signal}{k}" for signal in SIGNALS for k in (1, 2))


class _Stabiliser(Diagram):
    links = "syn bus avr"

    def _inputs(self) -> list[str]:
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
        return [
            " + ".join(f"{name}{k} * {signal}" for name, signal in zip(SIGNALS, signals, strict=True)) for k in (1, 2)
        ]


class Stabiliser(_Stabiliser):
    """IEEEST, ST2CUT and STAB1. It is cut off outside VCL to VCU, which `relative` counts from the start."""

    parameters = " ".join(
        [
            "size fn lag1 lag2 A1 A2 A3 A4 A5 A6 washout_gain washout_s lead1 lag3 lead2 lag4 lead3 lag5",
            "LSMAX LSMIN VCU VCL relative",
            _WEIGHTS,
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
        for k, weighted in enumerate(self._inputs(), start=1):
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


class DualInputStabiliser(_Stabiliser):
    """PSS2A and PSS2B. Each stage of the ramp-tracking filter is a lead-lag, or is bypassed."""

    RAMP_STAGES = 8
    parameters = " ".join(
        [
            "size fn TW1 TW2 T6 TW3 TW4 T7 KS1 KS2 KS3 VSTMAX VSTMIN VS1MAX VS1MIN VS2MAX VS2MIN",
            *(f"ramp_lead{k} ramp_lag{k}" for k in range(RAMP_STAGES)),
            *(f"lead{k} lag{k}" for k in (1, 2, 3)),
            _WEIGHTS,
        ]
    )

    def _washed(self, name: str, given: str, time: str) -> str:
        """With no time the washout is bypassed."""
        self.constant(f"{name}_acts", f"Indicator({time} > 0)")
        self.lag(f"{name}_mean", given, time, "0")
        return self.signal(name, f"{given} - {name}_acts * {name}_mean", "0")

    def draw(self) -> None:
        for k, (weighted, times) in enumerate(zip(self._inputs(), ("TW1 TW2 T6", "TW3 TW4 T7"), strict=True), start=1):
            first, second, lag = times.split()
            # The limits are on the signal itself, and not on its deviation.
            start = self.constant(f"start{k}", f"power{k} * te0 / size + voltage{k} * v0")
            self.signal(f"raw{k}", weighted, "0")
            limited = [clip(each, f"VS{k}MIN", f"VS{k}MAX") for each in (f"raw{k} + {start}", start)]
            self.signal(f"input{k}", " - ".join(limited), "0")
            self.lag(
                f"sensed{k}", self._washed(f"twice{k}", self._washed(f"once{k}", f"input{k}", first), second), lag, "0"
            )
        tracked = self.signal("mechanical", "sensed1 + KS3 * KS2 * sensed2", "0")
        for k in range(self.RAMP_STAGES):
            tracked = self.signal(
                f"ramp{k}", self.lead_lag(f"ramp_state{k}", tracked, f"ramp_lead{k}", f"ramp_lag{k}", "0"), "0"
            )
        shaped = self.signal("speed", f"KS1 * ({tracked} - KS2 * sensed2)", "0")
        for k in (1, 2, 3):
            shaped = self.signal(f"stage{k}", self.lead_lag(f"shaped{k}", shaped, f"lead{k}", f"lag{k}", "0"), "0")
        self.connect("vi", "Exciter", "avr", adds=clip(shaped, "VSTMIN", "VSTMAX"))


class PowerStabiliser(Diagram):
    """STAB2A."""

    links = "syn avr"
    parameters = "size K2 T2 K3 T3 K4 K5 T5 HLIM"

    def draw(self) -> None:
        self.connect("te", "SynGen", "syn")
        self.constant("te0", "te")
        washed = "((te0 - te) / size)"
        for k in (1, 2, 3):
            self.lag(f"mean{k}", washed, "T2", "0")
            washed = self.signal(f"washed{k}", f"K2 * ({washed} - mean{k})", "0")
        self.lag("slow", f"K3 * {washed}", "T3", "0")
        self.lag("first", f"K5 * (slow + K4 * {washed})", "T5", "0")
        self.lag("second", "K5 * first", "T5", "0")
        self.connect("vi", "Exciter", "avr", adds=clip("second", "-HLIM", "HLIM"))
