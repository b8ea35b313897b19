"""Warns when a live stream's first second cannot be EEG in the unit that it declares."""

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.stream import StreamInfo
from bcidesk.learn.results import Record
from bcidesk.storage.plausibility import PLAUSIBLE_MICROVOLTS


class AmplitudeCheck:
    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._seen: list[Array] = []
        self._awaited = max(int(info.rate), 16)

    def __call__(self, samples: Array) -> list[Record]:
        if self._awaited <= 0:
            return []
        self._seen.append(samples[: self._awaited])
        self._awaited -= len(samples)
        return self._verdict() if self._awaited <= 0 else []

    def _verdict(self) -> list[Record]:
        eeg = self._info.indices("eeg")
        with np.errstate(all="ignore"):
            spreads = self._info.to_microvolts(np.concatenate(self._seen))[:, eeg].std(axis=0)
        self._seen.clear()
        spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
        if not len(spreads) or PLAUSIBLE_MICROVOLTS[0] <= np.median(spreads) <= PLAUSIBLE_MICROVOLTS[1]:
            return []
        text = (
            f"{self._info.name} varies by about {np.median(spreads):.2g} µV, which is not plausible for EEG. "
            f"It is read in {self._info.channels[eeg[0]].unit}; check the unit in its program, and the electrodes."
        )
        return [{"kind": "warning", "text": text}]
