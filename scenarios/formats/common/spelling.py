"""Names that differ from the case's own only as a spreadsheet or a typist changes them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from .numerals import whole_as_plain


def folded(name: str) -> str:
    """Without letter case or odd spaces. A bus 7 becomes 7.0 in a column that has an empty cell."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return whole_as_plain(text)


class Spellings:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = defaultdict(list)
        for name in self._exact:
            self._folded[folded(name)].append(name)

    def alike(self, name: str) -> list[str]:
        """The one that is spelt exactly so, or else all that it could be."""
        return [name] if name in self._exact else self._folded.get(folded(name), [])

    def own(self, name: str) -> str:
        """As it is given, unless it can only be one of the names."""
        return alike[0] if len(alike := self.alike(name)) == 1 else name
