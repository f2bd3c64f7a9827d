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
    more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
    return AssertionError("\n  ".join([headline, *lines[:_MOST_LINES], *more]))


def assert_secure(
    subject: "Result | Case", schedule: "Schedule | str | Path | None" = None, **options: Any
) -> "Result":
    """Fail unless a result is secure. Given a case and a schedule, `validate` them first. Returns the result."""
    __tracebackhide__ = True
    from .results.result import Result
    from .security.messages import place
    from .studies.validate import validate

    if isinstance(subject, Result) != (schedule is None) or (schedule is None and options):
        raise TypeError('Give either a result alone, or a case and its schedule, which may be "own".')
    result = subject if isinstance(subject, Result) else validate(subject, schedule or "", **options)
    if result.status != "secure":
        several = len(result.case.network.areas) > 1
        failed = [verdict for verdict in result.verdicts if verdict.verdict in ("insecure", "unverified")]
        failed.sort(key=lambda verdict: verdict.severity)
        lines = [f"{place(verdict, several)}: {verdict.verdict}: {verdict.cause}." for verdict in failed]
        raise _failure(f"{result.case.name} is {result.status}, not secure. {result.message}", lines)
    return result


@dataclass
class Baseline:
    """What the `security_baseline` fixture gives a test."""

    _folder: Path
    _test: str
    _update: bool
    _used: set[Path] = field(default_factory=set)

    def _path(self, name: str) -> Path:
        label = f"{self._test}.{name}" if name else self._test
        plain = re.sub(r"[^a-z0-9_.-]+", "-", label.lower())[:80]
        # Names that differ only in what a file name cannot hold must not share a file.
        return self._folder / (f"{plain}.json" if plain == label else f"{plain}-{crc32(label.encode()):08x}.json")

    def check(self, result: "Result", name: str = "", **tolerances: Any) -> None:
        """Fail if the result is worse than the stored one. `name` tells apart several checks in one test."""
        __tracebackhide__ = True
        from ..scenarios.files import write_text
        from .regression.comparison import compare
        from .regression.outline import outline

        if (path := self._path(name)) in self._used:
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
    return Baseline(
        request.path.parent / "baselines" / request.path.stem, test, bool(request.config.getoption(_UPDATE_FLAG))
    )
