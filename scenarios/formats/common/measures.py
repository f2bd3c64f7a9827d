"""Units of measure, as a heading, a row of units or a cell states them."""

import re
import unicodedata
from functools import lru_cache

#: By symbol: what it measures, and its size.
_UNITS = {
    **{
        prefix + symbol: (quantity, size)
        for symbol, quantity in (("w", "power"), ("va", "power"), ("var", "reactive"), ("wh", "energy"))
        for prefix, size in (("k", 1e-3), ("m", 1.0), ("g", 1e3))
    },
    "w": ("power", 1e-6),
    "mwe": ("power", 1.0),
    "mw2h": ("squared energy", 1.0),
    "ms": ("time", 1e-3),
    **dict.fromkeys(("s", "sec", "seconds"), ("time", 1.0)),
    **dict.fromkeys(("min", "minutes"), ("time", 60.0)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), ("time", 3600.0)),
    "hz": ("frequency", 1.0),
    "mhz": ("frequency", 1e-3),
    "kv": ("voltage", 1.0),
    **dict.fromkeys(("deg", "degrees", "°"), ("angle", 1.0)),
    "pu": ("share", 1.0),
    **dict.fromkeys(("%", "pct", "percent"), ("share", 0.01)),
    **dict.fromkeys(("$", "€", "£", "¥", "元", "usd", "eur", "gbp", "cny", "aud", "cad", "chf"), ("money", 1.0)),
    **dict.fromkeys(("k$", "k€", "k£"), ("money", 1e3)),
}
#: These stand where a column has no unit.
_NO_UNIT = re.compile(r"[-–—]*|0/1|1/0|on/off|yes/no|#")
_SHARES = re.compile("fraction|error|efficiency|delivery_factor")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?:,\s*| in | / |[ _])([^\s_]+)")


def _symbol(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().strip("()[] ").removeprefix("in ")
    return re.sub(r"[\s.^*·]", "", text.replace(" per ", "/")).replace("perunit", "pu")


@lru_cache(maxsize=256)
def _measure(unit: str) -> tuple[tuple[str, ...], float] | None:
    """What a unit or a ratio of two measures, and its size."""
    parts = _symbol(unit).split("/")
    if len(parts) > 2 or any(part not in _UNITS for part in parts):
        return None
    quantities, sizes = zip(*(_UNITS[part] for part in parts), strict=True)
    return quantities, sizes[0] / sizes[1] if len(sizes) == 2 else sizes[0]


def is_unit(text: str) -> bool:
    return _measure(text) is not None


def is_no_unit(text: str) -> bool:
    return bool(_NO_UNIT.fullmatch(_symbol(text)))


def split_heading(text: str) -> tuple[str, str]:
    """The name and the unit in a heading such as `Alder (MW)` or `Alder_MW`. The unit is empty if there is none."""
    text = unicodedata.normalize("NFKC", text)
    bracketed, suffixed = _BRACKETED.fullmatch(text), _SUFFIXED.fullmatch(text)
    if bracketed and bracketed[1] and (is_unit(bracketed[2]) or is_no_unit(bracketed[2])):
        return bracketed[1], bracketed[2]
    # A single letter is more likely a part of the name, as in `Wind W`.
    if suffixed and suffixed[1] and len(suffixed[2]) > 1 and is_unit(suffixed[2]):
        return suffixed[1], suffixed[2]
    return text, ""


def unit_of_field(field: str) -> str:
    """The unit that a field's name ends in, or implies. Empty for a pure number."""
    name, _, per = field.partition("_per_")
    last = name.rpartition("_")[2]
    if "cost" in name or "price" in name or (per.startswith("mw") and not is_unit(last)):
        last = "$"
    elif not is_unit(last) or last == "min":
        return "pu" if _SHARES.search(name) else ""
    return f"{last}/{per}" if per else last


def conversion(stated: str, wanted: str, hours: float | None = None) -> float | None:
    """The factor from one unit to another, or None if there is none. Energy over so many `hours` is a power."""
    given, needed = _measure(stated), _measure(wanted)
    # A price is often marked with its currency alone, or with what it is paid for.
    if is_no_unit(stated) or _symbol(stated) in (wanted or "pu").split("/"):
        return 1.0
    if given is None or needed is None:
        return None
    if given == (("money",), 1.0) and needed[0][0] == "money":
        return 1.0
    if hours is not None and (given[0], needed[0]) == (("energy",), ("power",)):
        return given[1] / needed[1] / hours
    return given[1] / needed[1] if given[0] == needed[0] else None
