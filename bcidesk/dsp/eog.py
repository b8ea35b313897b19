"""Regressing eye movements out of the EEG (Schlögl et al. 2007)."""

import numpy as np

from bcidesk.arrays import Floats


def eog_weights(eeg: Floats, eog: Floats) -> Floats:
    """How much of each eye channel is in each EEG channel: (..., eeg, eog), from (..., channels, samples)."""
    eog = eog - eog.mean(axis=-1, keepdims=True)
    transposed = eog.swapaxes(-1, -2)
    return eeg @ transposed @ np.linalg.pinv(eog @ transposed, rcond=1e-8, hermitian=True)
