"""What the name of a column says: its unit, and what it holds."""

import functools
import re
import unicodedata
from typing import Literal

Role = Literal["time", "voltage", "label", "index", "other", "unknown"]

MILLISECONDS = {"ns": 1e-6, "us": 1e-3, "ms": 1.0, "s": 1e3, "min": 6e4}
MILLIVOLTS = {"uV": 1e-3, "mV": 1.0, "V": 1e3}

# A µ comes out of an unknown code page as one or two other signs, none of them ASCII.
_MICRO = r"(?:u|micro|mikro|[^\x00-\x7f]{1,2})"
_SECONDS, _VOLTS = r"(?:s|se[ck]s?|seconds?|sekunden?|secondes?)", r"(?:v|volts?)"
_SPELLINGS = {
    "ms": rf"(?:m|milli){_SECONDS}|мс",
    "s": rf"{_SECONDS}|с",
    "us": _MICRO + _SECONDS,
    "ns": rf"(?:n|nano){_SECONDS}",
    "min": r"min|minutes?",
    "mV": rf"(?:m|milli){_VOLTS}|мв",
    "V": _VOLTS,
    "uV": _MICRO + _VOLTS,
    "steps": r"steps?|samples?|ticks?|frames?",
    "other": r"[pnuμm]a|hz|khz|pf|[mg](?:ohm|ω)|°c",
}
_WORDS: dict[Role, str] = {
    "other": r"offsets?|current|weights?|delay|isi|interval|duration|amplitude|count|rate|notes?|comments?|remarks?",
    "time": r"t|ts|tspike|(?:spike|spk|event)?times?|timestamps?|timepoints?|zeit|temps|tiempo|tempo|tijd",
    "voltage": r"v|vm|vmem|vsoma|voltages?|potential|spannung|membranpotential",
    "label": r"(?:sender|neuron|synapse|syn|cell|unit|source|cluster|channel|input|train|node|label)s?(?:id)?"
    r"|g?ids?|pre|name",
    "index": r"index|idx|unnamed|row|samples?|no|nr",
}
_PLAIN_VOLTAGE = r"v|v m|vm|vmem|voltage|membrane (?:potential|voltage)"


@functools.lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    """The usual symbol of a unit, "steps" for a count, "other" for neither a time nor a voltage, or None."""
    word = unicodedata.normalize("NFKC", text).strip().strip("()[]{}<>").strip().lower().removeprefix("in ")
    word = word.replace(" ", "")
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)), None)


def split_unit(name: str) -> tuple[list[str], str | None]:
    """The words of a name such as `Time (s)`, `Vm [mV]`, `time_ms` or `t/s`, and its unit."""
    for bracket in reversed(list(re.finditer(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]", name))):
        if unit := unit_named(re.split("[,;]", bracket[1])[0]):
            return _words(name[: bracket.start()] + " " + name[bracket.end() :]), unit
    words = _words(name)
    if words[-2:] == ["m", "v"] and words[-3:-2] != ["v"]:  # mV, parted at its capital by some program
        words = [*words[:-2], "mv"]
    unit = unit_named(words[-1]) if words else None
    # A lone v is the variable, and the s of V_s stands for the soma.
    is_variable = words[-1:] == ["v"] and not any(re.fullmatch(_WORDS["voltage"], word) for word in words[:-1])
    is_subscript = unit not in MILLIVOLTS and bool(words) and re.fullmatch(_WORDS["voltage"], words[0])
    if unit is None or is_variable or is_subscript or (unit == "steps" and len(words) == 1):
        return words, None
    return [word for word in words[:-1] if word != "in"], unit


def role_of(name: str) -> Role:
    words, unit = split_unit(name)
    if unit in MILLIVOLTS:
        return "voltage"
    if unit == "other":
        return "other"
    if len(words) > 3 and unit is None:  # more of a title than a name
        return "unknown"
    found = [role for word in words for role, pattern in _WORDS.items() if re.fullmatch(pattern, word)]
    if "other" in found:
        return "other"
    if found and unit not in MILLISECONDS:  # the first of time and voltage: v(t) is a voltage
        return min(found, key=lambda role: {"label": 1, "index": 2}.get(role, 0))
    return "time" if unit in MILLISECONDS or words in (["spike"], ["spikes"]) else "unknown"


def composed(text: str) -> str:
    """For comparing names: macOS may store an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)


def is_plain_voltage(name: str) -> bool:
    """True of V_m, and not of V_th or v_dend beside it."""
    return re.fullmatch(_PLAIN_VOLTAGE, " ".join(split_unit(name)[0])) is not None


def _words(name: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:200])
    return [word for word in re.split(r"[\s_/.,:;#%()\[\]{}<>*=-]+", parted.lower()) if word]
