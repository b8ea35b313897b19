"""Mending the signal: invalid samples, eye movements (Schlögl et al. 2007), and absent or bad electrodes."""

import re
from functools import lru_cache

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.electrodes import position_of, spline_weights, standard_positions, unit_vectors
from bcidesk.dsp.faults import Misfits, identical
from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import StreamInfo
from bcidesk.errors import BcideskError

# Ten volts. No amplifier measures that, and a filter would ring for many seconds.
LARGEST_MICROVOLTS = 1e7

_FLAT = 1e-8
_NEAR_THE_EYES = re.compile(r"(Fp|AF|N).*|F(7|8|9|10)h?")


class HoldLastValid:
    """Replaces each invalid value in (samples, channels) by the last valid one of its channel."""

    def __init__(self, channels: int) -> None:
        self._last: Floats = np.zeros(channels)

    def __call__(self, samples: Floats) -> tuple[Floats, Array | None]:
        """The mended samples, and a mask of the replaced ones or None if all were valid."""
        if not len(samples):
            return samples, None
        valid = np.abs(samples) < LARGEST_MICROVOLTS
        if valid.all():
            self._last = samples[-1].copy()
            return samples, None
        rows = np.maximum.accumulate(np.where(valid, np.arange(1, len(samples) + 1)[:, None], 0))
        mended = np.take_along_axis(np.vstack([self._last, samples]), rows, axis=0)
        self._last = mended[-1].copy()
        return mended, ~valid


def eog_weights(eeg: Floats, eog: Floats) -> Floats:
    """How much of each eye channel is in each EEG channel: (..., eeg, eog), from (..., channels, samples)."""
    eog = eog - eog.mean(axis=-1, keepdims=True)
    transposed = eog.swapaxes(-1, -2)
    return eeg @ transposed @ np.linalg.pinv(eog @ transposed, rcond=1e-8, hermitian=True)


def near_the_eyes(name: str) -> bool:
    return bool(_NEAR_THE_EYES.fullmatch(name))


class Repair:
    """`inputs` are the stream's channels to filter; `missing` are the model's channels that it lacks."""

    def __init__(self, spec: SignalSpec, info: StreamInfo) -> None:
        self._spec = spec
        self.missing = tuple(name for name in spec.channels if name not in info.names)
        self.inputs = [info.names.index(name) for name in spec.channels if name in info.names]
        spare = [i for i, c in enumerate(info.channels) if self.missing and i not in self.inputs and position_of(c)]
        self._check(info, len(self.inputs) + len(spare))
        # A model that keeps away from the eyes must not hear them through a stand-in.
        hears_eyes = any(map(near_the_eyes, spec.channels))
        self.inputs += [index for index in spare if hears_eyes or not near_the_eyes(info.names[index])]
        self.names = tuple(info.names[index] for index in self.inputs)
        self._positions = [position_of(info.channels[index]) for index in self.inputs]
        placed = [position for position in self._positions if position]
        judged = spec.essential is not None and len(placed) == len(self.inputs)
        self._misfits = Misfits(unit_vectors(placed)) if judged else None
        self._matrix = lru_cache(maxsize=64)(self._build_matrix)

    def _check(self, info: StreamInfo, electrodes: int) -> None:
        spec = self._spec
        essential = spec.channels if spec.essential is None else spec.essential
        if self.inputs and set(essential).isdisjoint(self.missing) and electrodes >= spec.fewest_channels:
            return
        needs = "all of its electrodes" if essential else "at least one of them"
        if spec.essential:
            needs = f"{' and '.join(essential)} and at least {spec.fewest_channels} electrodes in all"
        raise BcideskError(
            f"{info.name} lacks these electrodes: {', '.join(self.missing)}. The model needs {needs}. "
            "If the channels have other names, such as A1, A2..., choose a cap (--cap); otherwise use another model."
        )

    def __call__(self, window: Floats, known_bad: Array) -> tuple[Floats | None, tuple[str, ...]]:
        """(bands, inputs, samples) to (bands, model channels, samples), or None if too few electrodes work.

        Also gives the names of the bad ones. `known_bad` masks the inputs that are marked or held invalid samples.
        """
        return self.mend(window, self.find_bad(window, known_bad))

    def mend(self, window: Floats, bad: Array) -> tuple[Floats | None, tuple[str, ...]]:
        """The same, when the `bad` inputs have been found already."""
        names = tuple(self.names[index] for index in np.flatnonzero(bad))
        if 2 * len(names) > len(self.names):
            return None, names
        return self._matrix(names) @ window, names

    def find_bad(self, window: Floats, known_bad: Array) -> Array:
        # Rhythms of the brain are weakest in the highest band, so a fault stands out most there.
        scatter = window[-1] @ window[-1].T
        if self._misfits is None:
            flat = window.var(axis=2).sum(axis=0) < _FLAT
            # One flat channel may be the amplifier's reference.
            return known_bad | (flat & (flat.sum() > 1))
        return self._misfits(scatter, known_bad | identical(scatter))

    def _build_matrix(self, bad: tuple[str, ...]) -> Floats:
        good = [index for index, name in enumerate(self.names) if name not in bad]
        placed = {index: position for index in good if (position := self._positions[index])}
        matrix = np.zeros((len(self._spec.channels), len(self.names)))
        for row, name in enumerate(self._spec.channels):
            if name in self.names and name not in bad:
                matrix[row, self.names.index(name)] = 1.0
            elif name in standard_positions() and placed:
                known, wanted = unit_vectors(list(placed.values())), unit_vectors([standard_positions()[name]])
                matrix[row, list(placed)] = spline_weights(known, wanted)[0]
            else:
                matrix[row, good] = 1 / len(good)
        return matrix - matrix.mean(axis=0) if self._spec.average_reference else matrix
