"""The pytest plugin: `assert_secure`, and the `security_baseline` fixture.

Pytest imports this in every test run on the machine, so it imports nothing heavy until a test uses it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zlib import crc32

import pytest

if TYPE_CHECKING:
    from ..scenarios import Case, Schedule
    from .results.result import Result

__all__ = ["Baseline", "assert_secure"]

_UPDATE_FLAG = "--update-security-baselines"
_MOST_LINES = 20
_TOLERANCES = {"margin_pct": 1.0, "frequency_hz": 0.01, "rocof_hz_per_s": 0.01, "cost_pct": 1.0}


def _failure(headline: str, lines: Sequence[str]) -> AssertionError:
    shown = [headline, *lines[:_MOST_LINES]]
    if len(lines) > _MOST_LINES:
        shown.append(f"and {len(lines) - _MOST_LINES} more")
    return AssertionError("\n  ".join(shown))


def assert_secure(
    subject: "Result | Case", schedule: "Schedule | str | Path | None" = None, **options: Any
) -> "Result":
    """Fail unless a result is secure. Given a case and a schedule, `validate` them first.

    Args:
        subject: A result, or a case.
        schedule: With a case: a schedule, its file, or "own" for the case's own dispatch.
        **options: With a case: the options of `validate`.

    Returns:
        The result, which is secure.

    Raises:
        AssertionError: Its status is any other. The message lists the runs that failed.
        TypeError: A case comes without a schedule, or a result with a schedule or options.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> from ridethrough.validation.testing import assert_secure
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> planned = schedule(case, frequency="sfr").schedule
        >>> assert_secure(case, planned, model="sfr").status
        'secure'
    """
    __tracebackhide__ = True
    from .results.result import Result
    from .security.messages import place
    from .studies.validate import validate

    if isinstance(subject, Result) and schedule is None and not options:
        result = subject
    elif not isinstance(subject, Result) and schedule is not None:
        result = validate(subject, schedule, **options)
    else:
        raise TypeError('Give either a result alone, or a case and its schedule, which may be "own".')
    if result.status != "secure":
        several_areas = len(result.case.network.areas) > 1
        failed = [verdict for verdict in result.verdicts if verdict.verdict in ("insecure", "unverified")]
        failed.sort(key=lambda verdict: verdict.severity)
        lines = [f"{place(verdict, several_areas)}: {verdict.verdict}: {verdict.cause}." for verdict in failed]
        raise _failure(f"{result.case.name} is {result.status}, not secure. {result.message}", lines)
    return result


@dataclass
class Baseline:
    """What the `security_baseline` fixture gives a test. A test asks for the fixture rather than making one.

    Args:
        _folder: Where the baselines of the test's file are kept.
        _test: The test's name, which names its baselines.
        _update: Whether `check` stores each result as the new baseline, as under `--update-security-baselines`.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import secure
        >>> from ridethrough.validation.testing import Baseline
        >>> def test_security_gets_no_worse(security_baseline: Baseline):
        ...     security_baseline.check(secure(load_case("ieee39-hvdc")), margin_pct=0.5)
    """

    _folder: Path
    _test: str
    _update: bool
    _used: set[Path] = field(default_factory=set)

    def _path(self, name: str) -> Path:
        label = f"{self._test}.{name}" if name else self._test
        plain = re.sub(r"[^a-z0-9_.-]+", "-", label.lower())[:80]
        if plain != label:
            # Names that differ only in what a file name cannot hold must not share a file.
            plain += f"-{crc32(label.encode()):08x}"
        return self._folder / f"{plain}.json"

    def check(self, result: "Result", name: str = "", **tolerances: float | None) -> None:
        """Fail if the result is worse than the stored one.

        Args:
            result: The result of any study.
            name: What tells apart several checks in one test.
            **tolerances: Those of `compare`. By default they are 1 point of margin, 0.01 Hz, 0.01 Hz/s and 1% of
                cost; None lifts one.

        Raises:
            AssertionError: The result is worse or unverified, or there is no baseline.
            ValueError: The test has already used this name.

        Example:
            >>> from pathlib import Path
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import schedule
            >>> from ridethrough.validation.testing import Baseline
            >>> result = schedule(load_case("ieee14", periods=1), network="none")
            >>> updating = Baseline(Path("baselines"), "test_cost", True)
            >>> updating.check(result)
            >>> Path("baselines", "test_cost.json").exists()
            True
            >>> checking = Baseline(Path("baselines"), "test_cost", False)
            >>> checking.check(result, cost_pct=0)
        """
        __tracebackhide__ = True
        from ..scenarios.files import write_text
        from .regression.comparison import compare
        from .regression.outline import outline

        path = self._path(name)
        if path in self._used:
            raise ValueError("Give each check in one test its own `name`.")
        self._used.add(path)
        if result.status == "unverified":
            raise AssertionError(f"An unverified result can neither pass nor be a baseline. {result.message}")
        if self._update:
            write_text(path, outline(result).to_json())
        elif not path.exists():
            raise AssertionError(f"There is no baseline {path}. Run pytest {_UPDATE_FLAG} and commit the file.")
        comparison = compare(path, result, **_TOLERANCES | tolerances)
        if comparison.worse:
            headline = (
                f"{result.case.name} is worse than its baseline {path.name}. To accept that, run pytest {_UPDATE_FLAG}."
            )
            raise _failure(headline, comparison.regressions)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ridethrough").addoption(
        _UPDATE_FLAG, action="store_true", help="Store the results of `security_baseline.check` as the new baselines."
    )


@pytest.fixture
def security_baseline(request: pytest.FixtureRequest) -> Baseline:
    """Compares results with those stored in the folder `baselines` beside the test's file."""
    test = request.node.nodeid.partition("::")[2].replace("::", ".")
    folder = request.path.parent / "baselines" / request.path.stem
    return Baseline(folder, test, bool(request.config.getoption(_UPDATE_FLAG)))
