"""Names that differ from the case's own only as a spreadsheet or a typist changes them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from .measures import split_heading


def folded(name: str) -> str:
    """Without letter case or odd spaces. A bus 7 becomes 7.0 in a column that has an empty cell."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


class Spellings:
    def __init__(self, names: Iterable[str], may_have_unit: bool = False) -> None:
        """If they `may_have_unit`, `Wind` stands for `Wind (MW)` too."""
        self._exact = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = defaultdict(list)
        for name in self._exact:
            for key in {folded(name), folded(split_heading(name)[0] if may_have_unit else name)}:
                self._folded[key].append(name)

    def alike(self, name: str) -> list[str]:
        """The one that is spelt exactly so, or else all that it could be."""
        return [name] if name in self._exact else self._folded.get(folded(name), [])

    def own(self, name: str) -> str:
        """As it is given, unless it can only be one of the names."""
        return alike[0] if len(alike := self.alike(name)) == 1 else name
