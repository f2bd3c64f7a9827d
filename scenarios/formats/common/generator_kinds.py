"""What a file's labels of fuel and type say that a generator is."""

import re
from collections.abc import Sequence

#: Begins the `unsupported_model` of a unit none of whose labels is understood.
UNKNOWN_KIND = "unknown kind"

_KIND_NAMES = "fuel|type|tech|categor|carrier|source|mover|kind|class"
#: Columns and tables with these words are about something else, as `exciter_type` is.
_OTHER_SUBJECTS = re.compile(
    r"(?<![a-z])(?:bus|branch|line|load|shunt|conv|dc|area|zone|exc|gov|pss|saturation|control|source_id)|cost|price"
)
#: Words in a label, with the codes of MATPOWER and of form EIA-860. The first kind that fits applies.
_KINDS = {
    "pumped": r"pump\w*|hydrops|ps|psh|phs",
    "wind or sun": r"\w*wind\w*|wnd|w[tsp]|w [1-4]|wtg|wpp|onshore|offshore|dfig|\w*solar\w*|sun|\w*pv\w*|photovolt\w*"
    r"|csp|cp|wave|tidal|hydrokinetic|h[abk]|inverter|ibr|(?:non ?|a)sync\w*",
    "hydro": r"hydro|hydroelectric|hydropower|hydraulic|water|wat|hy|hyd|ror|river|reservoir",
    "storage or dc": r"batter\w*|storage|b?ess|mwh|ba|es|fw|flywheel|fc|fuel ?cell|dc|hvdc|sv|svc|statcom",
    "condenser": r"sync ?gen|sync? ?cond?|condens[eo]r",
    "nuclear": r"nuclear|nuc|nuke|uranium|n[bhp]|[pb]wr",
    "combined_cycle": r"combined ?cycle|ccgt",
    "steam": r"coal|lignite|oil",
    "gas_turbine": r"l?ng|gas|ocgt|gt",
    # Synchronous machines that get the default technology. SC is also simple cycle, and supercritical.
    "machine": r"steam|thermal|fossil|conventional|non ?renewable|sync|synchronous|combustion|engine|diesel|distillate"
    r"|petroleum|kerosene|jet ?fuel|naturalgas|peat|bio\w*|wood|waste\w*|refuse|landfill|geothermal|chp|cogen\w*"
    r"|(?:simple|open) cycle|st|ic|it|je|c[acest]|bt|sc|ngcc|igcc|ant|bit|lig|sub|sgc|wc|rc|[dr]?fo|jf|ker|pc|pg|sgp"
    r"|wo|bfg|og|h 2|ab|msw|ob[slg]|wd[sl]|slw|blq|lfg|geo|pur|wh|tdf",
    # Hydro and biomass are renewable too, so this counts only where nothing else does.
    "renewable": r"renewables?|v?res|vre",
}
_READ_AS = {"pumped": "hydro"} | dict.fromkeys(("wind or sun", "storage or dc", "renewable"), "inverter")
_ANY_WORD = "|".join(_KINDS.values())
_SAYS_NOTHING = re.compile(r"|unknown|un|others?|oth?|none|nan|n ?a|default|gen|generator|(?:generating ?)?unit")


def _words(label: str) -> str:
    """`UtilityPV_1` is "utility pv 1"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", label)
    return re.sub(r"[\W_]+", " ", spaced.lower()).strip()


def _kinds_in(label: str, produces: bool) -> set[str]:
    words = _words(label)
    kinds = {kind for kind, pattern in _KINDS.items() if re.search(rf"\b(?:{pattern})\b", words)}
    if words == "sc" and not produces:
        return {"condenser"}
    return kinds - {"condenser"} if produces else kinds


def kind_of(labels: Sequence[str], produces: bool) -> str | None:
    """A technology, "inverter", or "machine" for any other synchronous one. One that `produces` is no condenser."""
    found = {kind for label in labels for kind in _kinds_in(label, produces)}
    return next((_READ_AS.get(kind, kind) for kind in _KINDS if kind in found), None)


def unknown_labels(labels: Sequence[str], produces: bool) -> list[str]:
    telling = (label.strip() for label in labels if not _SAYS_NOTHING.fullmatch(_words(label)))
    return [label for label in dict.fromkeys(telling) if not _kinds_in(label, produces)]


def is_about_generators(name: str) -> bool:
    return not _OTHER_SUBJECTS.search(name.lower())


def is_kind_column(name: str) -> bool:
    """Whether a column or table of this name holds fuels or types."""
    return bool(re.search(_KIND_NAMES, name.lower())) and is_about_generators(name)


def holds_codes(name: str) -> bool:
    """Whether even a number there stands for a kind: in `fuel_type`, but not in `fuel_use`."""
    return is_kind_column(name) and bool(re.fullmatch(rf"(?:{_KIND_NAMES}|nology|y|gen|unit|prime|code|id|_)+", name))


def names_only_a_kind(text: str) -> bool:
    """True of "Wind" and "Offshore wind", but not of "Coal Creek", "GT1" or a state's two letters."""
    words = _words(text)
    return (len(words) > 2 or words == "pv") and bool(re.fullmatch(rf"(?:(?:{_ANY_WORD})\b ?)+", words))


def flag_label(name: str, value: object) -> str | None:
    """What a cell says in a column such as `is_wind`. None if it is no flag."""
    subject = re.sub(r"^(?:gen_?)?(?:is_?)?|_flag$", "", name.lower())
    text = str(value).strip().lower().removesuffix(".0")
    # Short names have other meanings, such as `res` for a reserve.
    if not names_only_a_kind(subject) or (len(subject) == 3 and subject == name.lower()):
        return None
    if text in ("1", "true", "yes", "y"):
        return subject
    if text in ("0", "false", "no", "n"):
        return "non-synchronous" if subject in ("sync", "synchronous") else ""
    return None
