"""Whether the bytes fit the channels that the user named.

Every electrode has an offset of its own and changes little from one sample to the next, so the words repeat with the
true number of channels.
"""

import numpy as np

from bcidesk.arrays import Array
from bcidesk.sources.actiview.frames import COUNTS_PER_MICROVOLT, FULL_SCALE

# 256 electrodes, every add-on and Status.
MOST_WORDS = 313
EVIDENCE_WORDS = 2048
_FEWEST_FRAMES = 6
_SHORTEST_REPEAT = 8


def roughness(words: Array, period: int) -> float:
    """The mean step between words that lie `period` apart, plus a microvolt."""
    return float(np.abs(words[period:] - words[:-period]).mean()) + COUNTS_PER_MICROVOLT


def true_width(words: Array, width: int) -> int:
    """`width`, unless another clearly fits better."""
    if len(words) < _FEWEST_FRAMES * width:
        return width
    periods = range(1, max(min(MOST_WORDS, len(words) // _FEWEST_FRAMES), width) + 1)
    steps = np.array([roughness(words, period) for period in periods])
    best = int(np.argmax(steps <= 1.5 * steps.min())) + 1
    if width % best:
        return best if steps[width - 1] > 3 * steps[best - 1] else width
    several_samples_a_frame = best >= _SHORTEST_REPEAT and 8 * steps[best - 1] < np.median(steps)
    return best if several_samples_a_frame and steps[best - 1] <= 1.2 * steps[width - 1] else width


def _steadiness(column: Array) -> float:
    return float(np.mean(np.diff(column) == 0))


def _ends_in_status(words: Array, width: int, claimed: bool) -> bool:
    """What was `claimed`, unless the last channel clearly says otherwise."""
    frames = words[: len(words) // width * width].reshape(-1, width)
    if len(frames) < _FEWEST_FRAMES:
        return claimed
    last = frames[:, -1]
    if claimed:
        return _steadiness(last) > 0.2 or _is_mk2_word(last)
    railed = np.all((last == -FULL_SCALE) | (last == FULL_SCALE - 1))
    return _steadiness(last) > 0.8 and np.abs(last).min() >= 2**16 and not railed and width % 8 == 1


def _is_mk2_word(column: Array) -> bool:
    """The Mk2 bit makes the word as large as an offset of 130 mV."""
    return bool(np.all(column < -FULL_SCALE // 2))


def layout_problem(words: Array, channels: int, status: bool) -> str:
    """What is wrong, in words, or nothing. `words` start with a sample's first channel."""
    width = true_width(words, channels + status)
    has_status = _ends_in_status(words, width, status if width == channels + status else width % 8 == 1)
    if (width, has_status) == (channels + status, status):
        return ""
    sent = width - has_status
    return (
        f"ActiView seems to send {_in_words(sent, has_status)}, not {_in_words(channels, status)}, so the signals "
        f"would be scrambled. Connect with --channels {sent}{' --status' if has_status else ' and without --status'}, "
        "or change the TCP Server tab in ActiView."
    )


def _in_words(channels: int, status: bool) -> str:
    return f"{channels} channels {'and' if status else 'without'} Status"


class LayoutWatch:
    """Notices when ActiView's channels are changed during a connection. It looks closely only if the words jump."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._recent = np.empty(0, np.int32)
        self._usual = np.inf
        self.problem = ""

    def see(self, frames: Array) -> None:
        kept = max(EVIDENCE_WORDS, _FEWEST_FRAMES * self._width)
        self._recent = np.concatenate([self._recent, frames.ravel()[-kept:]])[-kept:]
        if self.problem or len(self._recent) < kept:
            return
        now = roughness(self._recent, self._width)
        if now <= 4 * self._usual:
            self._usual = min(now, 0.99 * self._usual + 0.01 * now)
        elif true_width(self._recent, self._width) != self._width:
            self.problem = (
                "The number of channels that ActiView sends has changed, so the signals are scrambled. "
                "Restore the TCP Server tab in ActiView, and connect again."
            )
