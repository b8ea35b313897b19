"""Standard electrode names and their places on a spherical head."""

import csv
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.stream import Channel, Position
from bcidesk.folders import resource

BIOSEMI32 = tuple(
    "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz "  # noqa: SIM905
    "O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz".split()
)
BIOSEMI64 = tuple(
    "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 "  # noqa: SIM905
    "CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz Oz POz Pz CPz "
    "Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz "
    "C2 C4 C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2".split()
)

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATED = re.compile(r"(?:eeg[\s_.:-]*)?(.+?)(?:\s*[-_:]\s*(?:ref|le|ar|avg|car|cms|a1|a2|m1|m2|a1a2))?[.\s]*")
# Numbered inputs, grids and other systems' names: `Ch5`, `EEG 012`, `E127`, `T1`, `CB2`, `A'3`, `FFC1h`.
_ELECTRODE_LIKE = re.compile(r"eeg.*|(?:(?:exg )?ch(?:an(?:nel)?)?|electrode|[a-z]{0,4}'?)[\s_#-]*\d+[a-z]?(?:-\w+)?")


@cache
def standard_positions() -> dict[str, Position]:
    """Unit vectors of the 10-05 system (Oostenveld and Praamstra 2001), with nasion and ears on the equator."""
    with resource("electrodes.csv").open(encoding="utf-8") as file:
        return {row["name"]: (float(row["x"]), float(row["y"]), float(row["z"])) for row in csv.DictReader(file)}


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in standard_positions()}


def standard_name(label: str) -> str:
    """`C3` for `c3..` or `EEG C3-REF`, `T7` for `T3`. A label that names no standard electrode is only trimmed."""
    match = _DECORATED.fullmatch(label.strip().lower())
    core = match[1] if match else ""
    return _spellings().get(_OLD_NAMES.get(core, core), label.strip())


def could_be_electrode(label: str) -> bool:
    """Whether a label is built like an electrode's, or holds one, as the bipolar `Fp1-F7` does."""
    label = label.strip().lower().removeprefix("pol ")
    words = (_OLD_NAMES.get(word, word) for word in re.split(r"[^a-z0-9]+", label))
    return bool(_ELECTRODE_LIKE.fullmatch(label)) or any(word in _spellings() for word in words)


def position_of(channel: Channel) -> Position | None:
    """Where a scalp electrode sits, if that is known."""
    if channel.type != "eeg":
        return None
    return channel.position or standard_positions().get(channel.name)


def unit_vectors(positions: Sequence[Position] | Floats) -> Floats:
    points = np.asarray(positions, dtype=float).reshape(-1, 3)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def flatten(positions: Sequence[Position] | Floats) -> Floats:
    """The head from above, nose up: (points, 2), with the equator at radius one."""
    x, y, z = unit_vectors(positions).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def unflatten(x: Floats, y: Floats) -> Floats:
    """The unit vectors (..., 3) that `flatten` puts at these places."""
    polar, angle = np.hypot(x, y) * np.pi / 2, np.arctan2(y, x)
    return np.stack([np.sin(polar) * np.cos(angle), np.sin(polar) * np.sin(angle), np.cos(polar)], axis=-1)


def spline_weights(known: Floats, wanted: Floats, smoothing: float = 1e-5) -> Floats:
    """Spherical-spline interpolation (Perrin et al. 1989) between unit vectors: (wanted, known), rows sum to one."""
    count = len(known)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = _spline_kernel(known @ known.T) + smoothing * np.eye(count)
    system[count, count] = 0.0
    targets = np.column_stack([_spline_kernel(wanted @ known.T), np.ones(len(wanted))])
    return np.linalg.solve(system, targets.T).T[:, :count]


def _spline_kernel(cosines: Floats) -> Floats:
    degrees = np.arange(1.0, 21.0)
    factors = (2 * degrees + 1) / (degrees * (degrees + 1)) ** 4 / (4 * np.pi)
    return np.polynomial.legendre.legval(np.clip(cosines, -1, 1), np.concatenate([[0.0], factors]))
