"""Verdicts as JUnit XML, for continuous-integration servers."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ...scenarios.files import write_text
from ..security.messages import place
from .data import ResultData

_TAGS = {"insecure": "failure", "infeasible": "failure", "unverified": "error", "not_applicable": "skipped"}


class JunitCase(NamedTuple):
    group: str
    name: str
    #: "failure", "error", "skipped", or None for a pass.
    tag: str | None
    message: str


def _text(text: str) -> str:
    """XML has no way to write most control characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def write_suite(path: Path, name: str, tests: Iterable[JunitCase]) -> None:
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


def write_verdicts(result: ResultData, path: Path) -> None:
    several = len(result.case.network.areas) > 1
    whole = JunitCase(result.case.name, "status", _TAGS.get(result.status), result.message)
    runs = (JunitCase(v.event, place(v, several), _TAGS.get(v.verdict), v.cause) for v in result.verdicts)
    write_suite(path, f"{result.command} {result.case.name}", [whole, *runs])
