"""Flicker frequencies as class names, such as `13hz`. This module is light enough for every process to import."""

import re
from collections.abc import Sequence

IDLE = "idle"
SHIPPED_MODEL = "ssvep"
SHIPPED_FREQUENCIES = (13.0, 17.0, 21.0)
FEWEST_TARGETS, MOST_TARGETS = 2, 8
LOWEST_HZ, HIGHEST_HZ = 3.0, 120.0
MAINS = (50.0, 60.0)
# Hum within this many hertz of a frequency would pass for a response to it.
MAINS_MARGIN = 0.75
# What a window of four seconds resolves.
CLOSEST_HZ = 0.2


def class_name(frequency: float) -> str:
    return f"{frequency:g}hz"


def frequency_of(name: str) -> float | None:
    found = re.fullmatch(r"(\d+(\.\d+)?) ?hz", name, re.IGNORECASE)
    return float(found[1]) if found else None


def check_frequencies(frequencies: Sequence[float]) -> None:
    """Raises ValueError if the decoder could not find these or tell them apart."""
    if not FEWEST_TARGETS <= len(frequencies) <= MOST_TARGETS:
        raise ValueError(f"give {FEWEST_TARGETS} to {MOST_TARGETS} frequencies, such as 13,17,21")
    for index, frequency in enumerate(frequencies):
        if not LOWEST_HZ <= frequency <= HIGHEST_HZ:
            raise ValueError(f"{frequency:g} Hz is not between {LOWEST_HZ:g} and {HIGHEST_HZ:g} Hz")
        if any(abs(frequency - mains) < MAINS_MARGIN for mains in MAINS):
            raise ValueError(f"{frequency:g} Hz cannot be told from mains hum; keep 1 Hz away from 50 and 60 Hz")
        for other in frequencies[:index]:
            if round(abs(frequency - other), 6) < CLOSEST_HZ:
                raise ValueError(f"{other:g} and {frequency:g} Hz are too alike; keep them {CLOSEST_HZ:g} Hz apart")


def model_for(frequencies: Sequence[float]) -> str:
    """The name under which the shipped model listens for these frequencies."""
    if sorted(frequencies) == list(SHIPPED_FREQUENCIES):
        return SHIPPED_MODEL
    return f"{SHIPPED_MODEL}:{','.join(f'{frequency:g}' for frequency in frequencies)}"
