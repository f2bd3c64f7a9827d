"""What changed between two results, and whether security got worse."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...dynamics.simulation import MODELS
from ...scenarios.errors import listing
from ...scenarios.schema.record import parse
from ..results.junit import JunitCase, write_suite
from ..results.result import Result
from ..security.messages import MODEL_NAMES, place
from .changes import Switch, describe_changes, switches
from .outline import Outline, outline
from .pairs import VerdictPair, pair_up, span_several_areas
from .tolerances import ROUNDING, Tolerances


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. The attribute with a leading underscore may change between releases.

    Attributes:
        regressions: A sentence for each way in which the second result is worse.
        changes: A sentence on each of status, violations, margin, cost, commitment and limits.
        cost_change: The second cost less the first, if both have one.
        switched: (Unit, period, whether it is now on) for each status that differs.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import compare, schedule
        >>> result = schedule(load_case("ieee14", periods=1), network="none")
        >>> comparison = compare(result, result)
        >>> comparison.changes[0], comparison.cost_change, comparison.switched
        ('Status: solved → solved.', 0.0, ())
    """

    regressions: tuple[str, ...]
    changes: tuple[str, ...]
    cost_change: float | None
    switched: tuple[Switch, ...]
    _pairs: tuple[VerdictPair, ...]

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.regressions)} regressions>"

    @property
    def worse(self) -> bool:
        """Whether the second result is worse than the first.

        Returns:
            True if there is any regression.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import compare, schedule
            >>> case = load_case("ieee14", periods=1)
            >>> cheap, costly = schedule(case, network="none"), schedule(case, network="dc")
            >>> compare(cheap, costly).worse, compare(cheap, costly, cost_pct=1).worse
            (False, True)
        """
        return bool(self.regressions)

    def write_junit(self, path: str | Path) -> None:
        """Write JUnit XML: a test case for each period, event and area, and one for the result as a whole.

        Args:
            path: The file to write.

        Example:
            >>> from pathlib import Path
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import compare, schedule
            >>> result = schedule(load_case("ieee14", periods=1), network="none")
            >>> compare(result, result).write_junit("compare.xml")
            >>> 'failures="0"' in Path("compare.xml").read_text()
            True
        """
        # The regressions of the whole come before those of the runs.
        of_whole = len(self.regressions) - sum(bool(pair.regression) for pair in self._pairs)
        message = " ".join(self.regressions[:of_whole])
        tests = [JunitCase("compare", "status", "failure" if message else None, message)]
        several_areas = span_several_areas(self._pairs)
        for pair in self._pairs:
            tag = "failure" if pair.regression else None
            tests.append(JunitCase(pair.latest.event, place(pair.latest, several_areas), tag, pair.regression))
        write_suite(Path(path), "compare", tests)


def _status_fell(before: Outline, after: Outline) -> bool:
    if before.status == after.status:
        return False
    if before.status == "secure" or after.status == "infeasible":
        return True
    return before.status == "solved" and after.status == "unverified"


def _idle_events(before: Outline, after: Outline) -> list[str]:
    """Those that lost power before, and now have none to lose in any period."""
    tested = {verdict.event for verdict in before.verdicts if abs(verdict.lost_mw) > 0}
    listed = {verdict.event for verdict in after.verdicts}
    still_tested = {verdict.event for verdict in after.verdicts if verdict.verdict != "not_applicable"}
    return sorted((tested & listed) - still_tested)


def _cost_rose(old: float | None, new: float | None, allowed_pct: float | None) -> bool:
    if old is None or new is None or allowed_pct is None:
        return False
    return new - old > allowed_pct / 100 * abs(old) + ROUNDING


def _regressions_of_whole(before: Outline, after: Outline, switch_count: int, allowed: Tolerances) -> Iterator[str]:
    """The regressions that belong to no one run."""
    if _status_fell(before, after):
        yield f"The status went from {before.status} to {after.status}. {after.message}"
    if before.model in MODELS and after.model in MODELS and MODELS.index(after.model) < MODELS.index(before.model):
        yield f"It was judged in {MODEL_NAMES[before.model]}, and is now judged in {MODEL_NAMES[after.model]}."
    studied = {*after.screened_events, *(verdict.event for verdict in after.verdicts)}
    if after.verdicts and (dropped := [event for event in before.screened_events if event not in studied]):
        yield f"These credible losses are no longer screened: {listing(dropped)}."
    if idle := _idle_events(before, after):
        yield f"These events no longer find any power to lose, so they prove nothing: {listing(idle)}."
    if _cost_rose(before.cost, after.cost, allowed.cost_pct):
        yield f"The cost went from {before.cost:,.2f} to {after.cost:,.2f} (tolerance {allowed.cost_pct:g}%)."
    if allowed.statuses is not None and switch_count > allowed.statuses:
        yield f"{switch_count} statuses of units differ (tolerance {allowed.statuses})."


def compare(before: Result | str | Path, after: Result | str | Path, **tolerances: float | str | None) -> Comparison:
    """Say what changed between two results, and whether security got worse.

    Args:
        before: The earlier result, its folder, or a baseline file.
        after: The later one, given in any of the same ways.
        **tolerances: How far `margin_pct`, `frequency_hz`, `rocof_hz_per_s`, `cost_pct` and `statuses` may drift.
            With none, a change within the limits is not worse.

    Returns:
        The changes, and those of them that are regressions.

    Raises:
        InputError: A tolerance is unknown, or a path holds neither a study's result nor a baseline.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import compare, schedule, validate
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> secured, cheapest = schedule(case, frequency="sfr").schedule, schedule(case).schedule
        >>> comparison = compare(validate(case, secured, model="sfr"), validate(case, cheapest, model="sfr"))
        >>> comparison.worse, comparison.changes[0]
        (True, 'Status: secure → insecure.')
    """
    allowed = parse(Tolerances, tolerances, "tolerances")
    old, new = outline(before), outline(after)
    pairs = pair_up(old.verdicts, new.verdicts, allowed, set(new.screened_events))
    switched = switches(old, new)
    several_areas = span_several_areas(pairs)
    regressions = list(_regressions_of_whole(old, new, len(switched), allowed))
    regressions += [f"{place(pair.latest, several_areas)}: {pair.regression}." for pair in pairs if pair.regression]
    return Comparison(
        regressions=tuple(regressions),
        changes=tuple(describe_changes(old, new, pairs, switched)),
        cost_change=None if old.cost is None or new.cost is None else new.cost - old.cost,
        switched=tuple(switched),
        _pairs=tuple(pairs),
    )
