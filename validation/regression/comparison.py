"""What changed between two results, and whether security got worse."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from pathlib import Path
from typing import Any

from ...dynamics.simulation import MODELS
from ...scenarios.errors import listing
from ...scenarios.schema.record import Record, column, parse
from ..results.junit import JunitCase, write_suite
from ..results.result import Result
from ..security.examiner import UNDISTURBED
from ..security.messages import MODEL_NAMES, describe_tightest, period_ranges, place
from ..security.verdict import Verdict
from .outline import Outline, outline

#: Two runs of one schedule can differ by this much, in points of margin.
_NOISE_PCT = 0.1
_FAILING = ("insecure", "unverified")


class Tolerances(Record):
    """How much worse a result may get while it stays within its limits. A new or deeper violation always counts."""

    margin_pct: float | None = column("the fall of a run's margin, in points.", None, rule="any", ge=0)
    frequency_hz: float | None = column("the fall of a run's nadir, or rise of its zenith.", None, rule="any", ge=0)
    rocof_hz_per_s: float | None = column("the rise of a run's RoCoF.", None, rule="any", ge=0)
    cost_pct: float | None = column("the rise of the cost, in percent.", None, rule="any", ge=0)
    statuses: int | None = column("how many of the units' statuses may differ.", None, rule="any", ge=0)


@dataclass(frozen=True)
class Pair:
    """One period, event and area in both results. A side is None where that result does not have it."""

    before: Verdict | None
    after: Verdict | None
    #: How it got worse, if it did.
    regression: str

    @property
    def either(self) -> Verdict:
        verdict = self.after or self.before
        assert verdict is not None
        return verdict

    @property
    def margin_change_pct(self) -> float:
        return self.after.margin_pct - self.before.margin_pct if self.before and self.after else float("nan")

    @property
    def resolved(self) -> bool:
        return bool(
            self.before and self.after and self.before.verdict in _FAILING and self.after.verdict not in _FAILING
        )


@dataclass(frozen=True, repr=False)
class Comparison:
    """The attribute with a leading underscore may change between releases."""

    #: A sentence for each way in which the second result is worse.
    regressions: tuple[str, ...]
    #: A sentence on each of status, violations, margin, cost, commitment and limits.
    changes: tuple[str, ...]
    #: The second cost less the first, if both have one.
    cost_change: float | None
    #: (Unit, period, whether it is now on) for each status that differs.
    switched: tuple[tuple[str, int, bool], ...]
    _pairs: tuple[Pair, ...]

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.regressions)} regressions>"

    @property
    def worse(self) -> bool:
        return bool(self.regressions)

    def write_junit(self, path: str | Path) -> None:
        """A test case for each period, event and area, and one for the result as a whole."""
        several = len({pair.either.area for pair in self._pairs}) > 1
        # The regressions of the whole come before those of the runs.
        of_whole = len(self.regressions) - sum(bool(pair.regression) for pair in self._pairs)
        message = " ".join(self.regressions[:of_whole])
        tests = [JunitCase("compare", "status", "failure" if message else None, message)]
        for pair in self._pairs:
            tag = "failure" if pair.regression else None
            tests.append(JunitCase(pair.either.event, place(pair.either, several), tag, pair.regression))
        write_suite(Path(path), "compare", tests)


def _drifts(before: Verdict, after: Verdict, allowed: Tolerances) -> Iterator[str]:
    for name, field, sign, tolerance, unit in (
        ("nadir", "nadir_hz", -1, allowed.frequency_hz, "Hz"),
        ("zenith", "zenith_hz", 1, allowed.frequency_hz, "Hz"),
        ("RoCoF", "rocof_hz_per_s", 1, allowed.rocof_hz_per_s, "Hz/s"),
        ("margin", "margin_pct", -1, allowed.margin_pct, "%"),
    ):
        old, new = getattr(before, field), getattr(after, field)
        # A baseline file is rounded to six decimals.
        if tolerance is not None and sign * (new - old) > tolerance + 1e-6:
            digits = 1 if unit == "%" else 3
            yield f"{name} went from {old:.{digits}f} to {new:.{digits}f} {unit} (tolerance {tolerance:g})"


def _regression(before: Verdict | None, after: Verdict | None, allowed: Tolerances) -> str:
    if after is None:
        tested = before is not None and before.verdict != "not_applicable" and before.event != UNDISTURBED.name
        return "no longer checked" if tested else ""
    if after.verdict in _FAILING and (before is None or before.verdict != after.verdict):
        was = "" if before is None or not before.tightest_limit else f" (before: {describe_tightest(before)})"
        return f"{'new violation' if after.verdict == 'insecure' else 'now unverified'}: {after.cause}{was}"
    if before is None:
        return ""
    if after.verdict == "insecure":
        # A run that breaks down has no margin, and is worse than one that has.
        old_pct = 0.0 if isnan(before.margin_pct) else min(before.margin_pct, 0)
        broke_down = isnan(after.margin_pct) and not isnan(before.margin_pct)
        if broke_down or after.margin_pct < old_pct - (allowed.margin_pct or _NOISE_PCT):
            return f"deeper violation: {after.cause} (before: {describe_tightest(before)})"
    drifts = list(_drifts(before, after, allowed))
    return "; ".join([*drifts, f"now {describe_tightest(after)}"]) if drifts else ""


def _whole(before: Outline, after: Outline, switches: int, allowed: Tolerances) -> Iterator[str]:
    """The regressions that belong to no one run."""
    lost = (
        before.status == "secure"
        or after.status == "infeasible"
        or (before.status, after.status) == ("solved", "unverified")
    )
    if lost and after.status != before.status:
        yield f"The status went from {before.status} to {after.status}. {after.message}"
    if before.model in MODELS and after.model in MODELS and MODELS.index(after.model) < MODELS.index(before.model):
        yield f"It was judged in {MODEL_NAMES[before.model]}, and is now judged in {MODEL_NAMES[after.model]}."
    tested = {verdict.event for verdict in before.verdicts if abs(verdict.lost_mw) > 0}
    still = {verdict.event for verdict in after.verdicts if verdict.verdict != "not_applicable"}
    if idle := (tested - still) & {verdict.event for verdict in after.verdicts}:
        yield f"These events no longer find any power to lose, so they prove nothing: {listing(sorted(idle))}."
    old, new, allowed_pct = before.cost, after.cost, allowed.cost_pct
    if (
        old is not None
        and new is not None
        and allowed_pct is not None
        and new - old > allowed_pct / 100 * abs(old) + 1e-6
    ):
        yield f"The cost went from {old:,.2f} to {new:,.2f} (tolerance {allowed_pct:g}%)."
    if allowed.statuses is not None and switches > allowed.statuses:
        yield f"{switches} statuses of units differ (tolerance {allowed.statuses})."


def _changes(
    before: Outline, after: Outline, pairs: list[Pair], switched: list[tuple[str, int, bool]]
) -> Iterator[str]:
    yield f"Status: {before.status} → {after.status}."
    if pairs:
        counts = (sum(verdict.verdict == "insecure" for verdict in each.verdicts) for each in (before, after))
        yield "Violations: {} → {}; {} failures were resolved.".format(*counts, sum(pair.resolved for pair in pairs))
    margins = [[v.margin_pct for v in each.verdicts if not isnan(v.margin_pct)] for each in (before, after)]
    if all(margins):
        yield f"Tightest margin: {min(margins[0]):.1f}% → {min(margins[1]):.1f}%."
    if before.cost is not None and after.cost is not None:
        share = f", {after.cost / before.cost - 1:+.2%}" if before.cost > 0 else ""
        yield f"Cost: {before.cost:,.2f} → {after.cost:,.2f} ({after.cost - before.cost:+,.2f}{share})."
    for state, word in ((True, "on"), (False, "off")):
        units: dict[str, list[int]] = {}
        for unit, period, on in switched:
            if on == state:
                units.setdefault(unit, []).append(period)
        if units:
            yield f"Now {word}: {listing(f'{unit} ({period_ranges(periods)})' for unit, periods in units.items())}."
    if before.commitment and after.commitment:
        if odd := sorted(before.commitment.keys() ^ after.commitment.keys()):
            yield f"Only one of them has {listing(odd)}."
        elif not switched:
            yield "The commitment is the same in every period that both have."
    if moved := [key for key, value in before.limits.items() if after.limits.get(key, value) != value]:
        yield f"The limits differ: {listing((f'{k}, {before.limits[k]:g} → {after.limits[k]:g}' for k in moved), 3)}."


def compare(before: Result | str | Path, after: Result | str | Path, **tolerances: Any) -> Comparison:
    """Each is a result, its folder or a baseline file. With no tolerances, a change within the limits is not worse."""
    allowed, first, second = parse(Tolerances, tolerances, "tolerances"), outline(before), outline(after)
    old, new = ({(v.period, v.event, v.area): v for v in each.verdicts} for each in (first, second))
    pairs = [
        Pair(old.get(key), new.get(key), _regression(old.get(key), new.get(key), allowed))
        for key in sorted(old | new, key=lambda key: key[0])
    ]
    switched = [
        (unit, t + 1, now == "1")
        for unit, statuses in first.commitment.items()
        for t, (was, now) in enumerate(zip(statuses, second.commitment.get(unit, ""), strict=False))
        if was != now
    ]
    several = len({area for _, _, area in old | new}) > 1
    regressions = [f"{place(pair.either, several)}: {pair.regression}." for pair in pairs if pair.regression]
    return Comparison(
        (*_whole(first, second, len(switched), allowed), *regressions),
        tuple(_changes(first, second, pairs, switched)),
        None if first.cost is None or second.cost is None else second.cost - first.cost,
        tuple(switched),
        tuple(pairs),
    )
