"""Output on a terminal or a pipe whose code page lacks some of our characters, or of a user's names."""

import codecs
import io
import sys

_SPELLINGS = {"→": "->", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "×": "x", "…": "...", "±": "+/-", "�": "?"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    spelt = [_SPELLINGS.get(each, each.encode("ascii", "backslashreplace").decode()) for each in missing]
    return "".join(spelt), error.end


def spell_out_missing_characters() -> None:
    codecs.register_error("ridethrough", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ridethrough")
