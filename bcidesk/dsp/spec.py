"""What a model asks of the signal path."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SignalSpec:
    """Channels, rate and filters. Each of `bands` is (low, high) in Hz, with `order` poles at each edge.

    With `essential` at None a stream must have every channel. Otherwise it must have the essential ones and
    `fewest_channels` placed electrodes in all, and the rest are interpolated.
    """

    channels: tuple[str, ...]
    bands: tuple[tuple[float, float], ...]
    rate: float = 128.0
    order: int = 6
    notch: float | None = None
    average_reference: bool = True
    regress_eog: bool = False
    essential: tuple[str, ...] | None = None
    fewest_channels: int = 1

    def samples(self, seconds: float) -> int:
        return int(np.rint(seconds * self.rate))
