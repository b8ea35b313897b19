"""Turning what a file or an amplifier says about its channels into standard names, types and units."""

import re
from collections.abc import Sequence

from bcidesk.dsp.electrodes import standard_name, standard_positions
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
# Types that say nothing about a channel.
_VAGUE_TYPE = re.compile(r"signal|data|raw|unknown|undefined|none|n/a|float\d*|double\d*|channel|electrode|")
_PREFIX = re.compile(r"^(eeg|pol)[\s._:-]+")
_LABEL_PATTERNS: dict[ChannelType, str] = {
    "trigger": r"^((hardware|software|device|ste|digital|event|stim)[\s_-]*)?"
    r"(status|trig(ger)?s?|trg|stim?|stimul(us|ations?)|markers?|mrk|events?|ttl)"
    r"[\s_-]*(chan(nel)?|stream|hardware|in|codes?|id|value(int)?)?[\s_-]*\d*(_box\d)?$",
    "eog": r"eog|^([lr]oc|luc|rlc)\b|^[hv]eo[lru]?$",
    "emg": r"emg|^chin|^[lr]at\d?$",
    "ecg": r"e[ck]g",
    "ecog": r"^(ecog|seeg)",
    "meg": r"^meg",
}
# Inputs that measure a voltage, though not the brain's.
_SPARE_INPUT = re.compile(r"^(exg?|aib|ana|erg|dc|bip|bp|bn|dif|pg|x)[\s_-]*\d|^(ergo|analog|misc|ext|0v$|\$)|aux")
_NO_VOLTAGE = re.compile(
    # Other sensors.
    r"^(gsr|eda|ppg|resp|plet|temp(?!oral)|acc|gyr|magn|quat|mot\.|spo2|sao2|osat|etco2|co2|pulse|heart|photo|photic|light"
    r"|snore|airflow|flow|thor|abd|chest|optics|gaze|pupil)|^(hr|pr|ibi|bursts|suppr|[xyz](_?dir)?|q[0-3])(-ref|-le)?$"
    # The amplifier's bookkeeping.
    r"|^(sample|packet|package|seq|index|epoch|frame|valid|interpolat|other|not.?used|unused|reserved|digital|sync"
    r"|mark|event|trig|stim|label|class|target|headband|rssi|drl|dt$|id$|cnt$|bat$|fw|unnamed)|batter|count|time|triggerout"
    # What is computed from the EEG.
    r"|^(raw_?)?cq|^(eq|pm|pow|hsi|fe|mc)[._]|quality|impedance|^(attention|meditation|mellow|concentration|blink)"
    r"|(^|[^a-z])(low|high|mid)?(delta|theta|alpha|beta|gamma)"
)
# Units that say nothing about a channel; any other that is not a voltage rules out EEG.
_OTHER_QUANTITY = re.compile(
    r"%|percent|bpm|m?g|milligs|m/s.*|deg.*|°.*|dps|[kµu]?ohms?|[µu]s|m?s|hz|db|mmhg|cmh2o|.*(\^2|²).*"
)
_UNIT_WORDS = {
    "microvolts": "([uμµ?\ufffd]|âµ|î¼|mu|mk|micro)[ -]?v(olts?)?",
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
    return tuple(map(_describe, names, labels, types or blank, units or blank))


def _describe(name: str, label: str, declared: str, unit: str) -> Channel:
    kind, unit = channel_type(label, declared), standard_unit(unit)
    if kind == "eeg" and name not in standard_positions() and _OTHER_QUANTITY.fullmatch(unit.lower()):
        kind = "misc"
    # Writers give every channel the EEG's unit, even the battery.
    unitless = kind == "misc" and unit == "microvolts" and _NO_VOLTAGE.search(_core(label))
    return Channel(name, kind, NO_UNIT if kind == "trigger" or unitless else unit)


def channel_type(label: str, declared: str = "") -> ChannelType:
    """Many writers call every channel EEG, so a telling label overrides that type, and no other."""
    declared, core = declared.strip().lower(), _core(label)
    stated = _first_match(_TYPE_WORDS, declared, whole=True) or ("eeg" if is_vague_type(declared) else "misc")
    if stated not in ("eeg", "misc"):
        return stated
    guessed = _first_match(_LABEL_PATTERNS, core, whole=False)
    return guessed or ("misc" if _SPARE_INPUT.search(core) or _NO_VOLTAGE.search(core) else stated)


def is_vague_type(declared: str) -> bool:
    return _VAGUE_TYPE.fullmatch(declared.strip().lower()) is not None


def is_electric_unit(unit: str) -> bool:
    return bool(unit.strip()) and standard_unit(unit) in _EXPONENTS.values()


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


def _core(label: str) -> str:
    return _PREFIX.sub("", label[:200].strip().lower())


def _first_match(patterns: dict[ChannelType, str], text: str, whole: bool) -> ChannelType | None:
    matches = re.fullmatch if whole else re.search
    return next((kind for kind, pattern in patterns.items() if matches(pattern, text)), None)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text[:200])
