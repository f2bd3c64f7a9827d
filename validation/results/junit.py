"""Verdicts and comparisons as JUnit XML, for continuous-integration servers."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ...scenarios.files import write_text
from ..security.messages import place
from .result import Result

if TYPE_CHECKING:
    from ..regression.comparison import Comparison

_TAGS = {"insecure": "failure", "infeasible": "failure", "unverified": "error", "not_applicable": "skipped"}


def _text(text: str) -> str:
    """XML has no way to write most control characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _write(path: Path, name: str, tests: Iterable[tuple[str, str, str | None, str]]) -> None:
    """Each test is (group, name, "failure", "error", "skipped" or None for a pass, message)."""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=_text(name))
    for group, title, tag, message in tests:
        test = ElementTree.SubElement(suite, "testcase", classname=_text(group), name=_text(title))
        if tag is not None:
            ElementTree.SubElement(test, tag, message=_text(message)).text = _text(message)
    for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(list(suite.iter(tag)))))
    ElementTree.indent(root)
    write_text(path, '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n")


def write_verdicts(result: Result, path: Path) -> None:
    several = len(result.case.network.areas) > 1
    whole = (result.case.name, "status", _TAGS.get(result.status), result.message)
    runs = ((v.event, place(v, several), _TAGS.get(v.verdict), v.cause) for v in result.verdicts)
    _write(path, f"{result.command} {result.case.name}", [whole, *runs])


def write_comparison(comparison: "Comparison", path: Path) -> None:
    pairs, count = comparison._pairs, len(comparison.regressions)
    several = len({pair.either.area for pair in pairs}) > 1
    general = " ".join(comparison.regressions[: count - sum(bool(pair.regression) for pair in pairs)])
    runs = (
        (p.either.event, place(p.either, several), "failure" if p.regression else None, p.regression) for p in pairs
    )
    _write(path, "compare", [("compare", "status", "failure" if general else None, general), *runs])
