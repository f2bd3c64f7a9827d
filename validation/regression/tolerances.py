"""How much worse a result may get before that counts as a regression."""

from ...scenarios.schema.record import Record, column

#: A baseline file is rounded to six decimals, so no smaller change counts.
ROUNDING = 1e-6


class Tolerances(Record):
    """How much worse a result may get while it stays within its limits. A new or deeper violation always counts."""

    margin_pct: float | None = column("the fall of a run's margin, in points.", None, rule="any", ge=0)
    frequency_hz: float | None = column("the fall of a run's nadir, or rise of its zenith.", None, rule="any", ge=0)
    rocof_hz_per_s: float | None = column("the rise of a run's RoCoF.", None, rule="any", ge=0)
    cost_pct: float | None = column("the rise of the cost, in percent.", None, rule="any", ge=0)
    statuses: int | None = column("how many of the units' statuses may differ.", None, rule="any", ge=0)
