"""Other programs' markers, in bcidesk's words."""

import re
from collections.abc import Mapping

from bcidesk.markers import IMAGERY_CLASSES

_KNOWN = {
    # GDF codes, and OpenViBE's names for them.
    "769": "cue/left_hand",
    "770": "cue/right_hand",
    "771": "cue/feet",
    "772": "cue/tongue",
    "783": "cue/unknown",
    "800": "rest",
    "276": "eyes/open",
    "277": "eyes/closed",
    "ovtk_gdf_left": "cue/left_hand",
    "ovtk_gdf_right": "cue/right_hand",
    "ovtk_gdf_foot": "cue/feet",
    "ovtk_gdf_tongue": "cue/tongue",
    "ovtk_gdf_end_of_trial": "rest",
} | {name: f"cue/{name}" for name in IMAGERY_CLASSES}

_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0*")
# A trigger line's code, a source's marker kept during a paradigm, or BrainVision's `Stimulus/S  1`.
_WRAPPED = re.compile(r"(?:source/)?(?:trigger/|Stimulus/(?=S))?(.*)", re.DOTALL)
_EXECUTED_RUNS = (3, 5, 7, 9, 11, 13)


def marker_label(text: str, mapping: Mapping[str, str] | None = None) -> str:
    """The user's `mapping` first, then the codes and names that bcidesk knows; any other marker stays as it is."""
    text = text.strip()
    if number := _WHOLE_NUMBER.fullmatch(text):
        text = number[1]
    return mapped_label(text, mapping or {}) or _KNOWN.get(text.lower().replace(" ", "_"), text)


def code_label(code: str, mapping: Mapping[str, str], prefix: str = "trigger/") -> str:
    """For a number from a line: as `marker_label`, but one that means nothing gets the prefix."""
    return mapped_label(f"trigger/{code}", mapping) or _KNOWN.get(code, prefix + code)


def mapped_label(text: str, mapping: Mapping[str, str]) -> str | None:
    """What `mapping` makes of a marker, if anything. A value without a slash is a class: `feet` means `cue/feet`."""
    value = next((mapping[key] for key in _spellings(text) if key in mapping), None) if mapping else None
    return value if value is None or "/" in value else f"cue/{value}"


def physionet_labels(run: int) -> dict[str, str]:
    """What T0, T1 and T2 mean in a run of the EEG Motor Movement/Imagery Dataset (Schalk et al. 2004)."""
    if run <= 2:
        return {"T0": "eyes/open" if run == 1 else "eyes/closed"}
    first, second = ("left_hand", "right_hand") if run % 4 in (3, 0) else ("hands", "feet")
    return {"T0": "rest", "T1": f"cue/{first}", "T2": f"cue/{second}"}


def is_executed(physionet_run: int) -> bool:
    return physionet_run in _EXECUTED_RUNS


def _spellings(text: str) -> list[str]:
    core = _WRAPPED.sub(r"\1", text, count=1)
    spellings = [text, text.removeprefix("source/"), core]
    if stimulus := re.fullmatch(r"S\s*([0-9]+)", core):
        spellings += [f"S{stimulus[1]}", stimulus[1]]
    return spellings
