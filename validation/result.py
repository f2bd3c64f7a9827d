from dataclasses import dataclass
@dataclass(frozen=True)
class Round:
    number: int
    cost: float
    insecure_periods: int
    cuts: int
    simulations: int
