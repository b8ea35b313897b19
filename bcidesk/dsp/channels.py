"""Turning what a file or an amplifier says about its channels into standard names, types and units."""

import re
from collections.abc import Sequence

from bcidesk.dsp.electrodes import standard_name
from bcidesk.dsp.stream import Channel, ChannelType

NO_UNIT = "none"

_TYPE_WORDS: dict[ChannelType, str] = {
    "eeg": "eeg",
    "ecog": "ecog|seeg|ieeg|dbs",
    "meg": "meg|mag|grad|megmag|meggrad.*",
    "eog": "[hv]?eog",
    "emg": "emg",
    "ecg": "e[ck]g",
    "reference": "ref|reference",
    "trigger": "trig|triggers?|stim|status|markers?|events?",
}
_LABEL_PATTERNS: dict[ChannelType, str] = {
    "trigger": r"^(status|trig(ger)?s?|trg|stim?|markers?|events?)[\s_-]*(channel|\d*)(_box\d)?$",
    "eog": r"eog",
    "emg": r"emg",
    "ecg": r"e[ck]g",
    "ecog": r"^(ecog|seeg)",
    "meg": r"^meg",
    "misc": r"^(exg?|aib|ana|erg)[\s_-]*\d|^(ergo|gsr|eda|ppg|resp|plet|temp|acc|gyr|battery|count|spo2|sao2)"
    r"|^(sample|packet|package|index|time|validation|interpolated|other|analog|digital|misc|photo|cq)|aux",
}
_UNIT_WORDS = {
    "microvolts": "[uμµ]v|micro-?volts?|muv",
    "millivolts": "mv|milli-?volts?",
    "nanovolts": "nv|nano-?volts?",
    "volts": "v|volts?",
    "tesla": "t|teslas?",
    "tesla/metre": "t/m|tesla/met(re|er)",
}
# Some LSL outlets give the unit as a power of ten of volts.
_EXPONENTS = {"0": "volts", "-3": "millivolts", "-6": "microvolts", "-9": "nanovolts"}


def describe_channels(
    labels: Sequence[str], types: Sequence[str] | None = None, units: Sequence[str] | None = None
) -> tuple[Channel, ...]:
    """An empty type is guessed from the label, and an empty unit is taken for microvolts."""
    blank = [""] * len(labels)
    names = unique_names([standard_name(_printable(label)) or f"Ch{n}" for n, label in enumerate(labels, 1)])
    kinds = [channel_type(label, declared) for label, declared in zip(labels, types or blank, strict=True)]
    return tuple(
        Channel(name, kind, NO_UNIT if kind == "trigger" else standard_unit(unit))
        for name, kind, unit in zip(names, kinds, units or blank, strict=True)
    )


def channel_type(label: str, declared: str = "") -> ChannelType:
    """Many writers call every channel EEG, so a telling label overrides that type, and no other."""
    declared = declared.strip().lower()
    stated = _first_match(_TYPE_WORDS, declared, whole=True) or ("misc" if declared else "eeg")
    if stated not in ("eeg", "misc"):
        return stated
    guessed = _first_match(_LABEL_PATTERNS, label.strip().lower(), whole=False)
    return guessed or stated


def standard_unit(unit: str) -> str:
    """`microvolts` for `uV`; a unit that is neither electric nor magnetic is kept as it is."""
    spelling = unit.strip().lower()
    known = (name for name, pattern in _UNIT_WORDS.items() if re.fullmatch(pattern, spelling))
    return next(known, _EXPONENTS.get(spelling, _printable(unit).strip() or "microvolts"))


def unique_names(names: Sequence[str]) -> list[str]:
    """The first of several equal names stays; the others become `NAME-2`, `NAME-3`..."""
    taken, unique = set(names), dict[str, None]()
    for name in names:
        candidate, number = name, 1
        while candidate in unique or (number > 1 and candidate in taken):
            number += 1
            candidate = f"{name}-{number}"
        unique[candidate] = None
    return list(unique)


def _first_match(patterns: dict[ChannelType, str], text: str, whole: bool) -> ChannelType | None:
    matches = re.fullmatch if whole else re.search
    return next((kind for kind, pattern in patterns.items() if matches(pattern, text)), None)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text[:200])
