"""Traces drawn straight into a ring of pixel columns. A column is drawn once, and spans every sample it covers."""

import math
from collections.abc import Sequence

import numpy as np

from bcidesk.arrays import Array, Floats

SHADES = 8


class Columns:
    """Cuts an endless series into columns of `step` samples, which may be a fraction."""

    def __init__(self, step: float, first_sample: int) -> None:
        self.step = step
        self.next = math.ceil(first_sample / step)
        self._start = first_sample
        self._pending: Floats | None = None

    def add(self, traces: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest value (channels, columns) in each column that `traces` completes."""
        held = traces if self._pending is None else np.concatenate([self._pending, traces], axis=1)
        last = held.shape[1] - 1
        stop = max(math.floor((self._start + last) / self.step), self.next)
        edges = np.clip(np.arange(self.next, stop + 1) * self.step - self._start, 0, last)
        extremes = _extremes(held, edges)
        used = int(edges[-1])
        self.next, self._start, self._pending = stop, self._start + used, held[:, used:]
        return extremes


def _extremes(samples: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Each column also reaches to where the line crosses its edges, so that neighbours join."""
    before, after = edges.astype(int), np.ceil(edges).astype(int)
    crossings = samples[:, before] + (samples[:, after] - samples[:, before]) * (edges - before)
    low, high = np.minimum(crossings[:, :-1], crossings[:, 1:]), np.maximum(crossings[:, :-1], crossings[:, 1:])
    filled = np.flatnonzero(np.diff(after))
    if len(filled):
        inside = samples[:, : after[-1]]
        low[:, filled] = np.minimum(low[:, filled], np.minimum.reduceat(inside, after[filled], axis=1))
        high[:, filled] = np.maximum(high[:, filled], np.maximum.reduceat(inside, after[filled], axis=1))
    return low, high


class Raster:
    """Column number n lives at `pixels[:, n % width]`. Colours are 0xAARRGGBB, one for each trace."""

    def __init__(self, width: int, height: int, colours: Sequence[int], background: int, thickness: float) -> None:
        self.pixels = np.full((height, width), background, np.uint32)
        self._background = background
        self._half = thickness / 2
        self._row = height / len(colours)
        self._middles = (np.arange(len(colours))[:, None] + 0.5) * self._row
        self._shades = _shades(colours, background)

    def draw(self, stop: int, low: Floats, high: Floats) -> None:
        """Draw the columns that end before number `stop`. Values are in rows, upwards from each trace's middle."""
        height, width = self.pixels.shape
        low, high = low[:, -width:], high[:, -width:]
        places = np.arange(stop - low.shape[1], stop) % width
        self.pixels[:, places] = self._background
        top, bottom = self._level(high) - self._half, self._level(low) + self._half
        first, beyond = np.ceil(top).astype(np.int32), bottom.astype(np.int32)
        traces = np.arange(len(low))[:, None]
        # The pixel that a stroke only partly covers, at either end, is dimmer.
        for rows, cover in ((first - 1, first - top), (beyond, bottom - beyond)):
            self.pixels[np.clip(rows, 0, height - 1), places] = self._shades[traces, (cover * SHADES).astype(int)]
        self._fill(first * width + places, beyond - first)

    def _level(self, values: Floats) -> Floats:
        levels = self._middles - values * self._row
        return np.clip(levels, self._half, len(self.pixels) - self._half)

    def _fill(self, starts: Array, lengths: Array) -> None:
        """Strokes (traces, columns), downwards from flat pixel indices."""
        width, counts = self.pixels.shape[1], lengths.ravel()
        origins = starts.ravel() - (np.cumsum(counts) - counts) * width
        indices = np.repeat(origins, counts) + np.arange(counts.sum()) * width
        self.pixels.ravel()[indices] = np.repeat(self._shades[:, -1], lengths.sum(axis=1))


def _shades(colours: Sequence[int], background: int) -> Array:
    """(traces, SHADES + 1), from the background to each colour."""
    ends = np.array(colours, np.uint32).view(np.uint8).reshape(-1, 1, 4).astype(float)
    start = np.array([background], np.uint32).view(np.uint8).astype(float)
    blended = start + (ends - start) * np.linspace(0, 1, SHADES + 1)[:, None]
    return blended.round().astype(np.uint8).view(np.uint32)[..., 0]
