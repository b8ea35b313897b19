"""The one signal path. Live use, replay, training and evaluation all get their windows from here."""

import bisect
from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.filters import FilterBank, design_band
from bcidesk.dsp.history import History
from bcidesk.dsp.repair import HoldLastValid, Repair, eog_weights
from bcidesk.dsp.resample import Resampler
from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.dsp.timeline import Timeline
from bcidesk.errors import BcideskError
from bcidesk.markers import GAP, PAUSE, Event, eog_regression_label

MEMORY_SECONDS = 40.0
_EOG_FIT_SECONDS = 20.0
# A filter rings for about this long after invalid samples.
_RINGING_SECONDS = 1.0
# A short chunk costs almost as much as a long one, so chunks gather until something is asked of them, or this long.
_GATHER_SECONDS = 0.125


class SignalWindow(NamedTuple):
    """`samples` is (bands, channels, samples), or None for the reason in `problem`. `end` stamps the last sample."""

    samples: Floats | None
    end: float
    bad_channels: tuple[str, ...] = ()
    problem: str = ""


class SignalPath:
    """Raw chunks go in; resampled, filtered, repaired and referenced windows come out.

    Indices count samples at the model's rate. Bad channels, EOG regression and interruptions are told by markers, so
    that a recording holds all that is needed to get the same windows again.
    """

    def __init__(self, spec: SignalSpec, info: StreamInfo) -> None:
        _check_rate(spec, info)
        self.spec = spec
        self.input_rate = info.rate
        self.repair = Repair(spec, info)
        self._count = len(self.repair.inputs)
        eyes = [index for index in info.indices("eog") if index not in self.repair.inputs]
        self._picks = np.array(self.repair.inputs + eyes)
        self._scales = info.scales[self._picks]
        self._timeline = Timeline(info.rate, MEMORY_SECONDS)
        self._hold = HoldLastValid(len(self._picks))
        self._resample = Resampler(info.rate, spec.rate, len(self._picks))
        self._filter = FilterBank([design_band(band, spec.rate, spec.order, spec.notch) for band in spec.bands])
        self._filtered = History((len(spec.bands), len(self._picks)), spec.samples(MEMORY_SECONDS))
        # A ring of the output indices that invalid samples have touched, for each channel.
        self._invalid = np.full((spec.samples(MEMORY_SECONDS), self._count), -1)
        self._last_invalid = -1
        self._gathered: list[Chunk] = []
        self._received = self._processed = 0
        self._switches: list[Event] = []
        self._interruptions: list[float] = []
        self._bad_span_edges: list[float] = []

    @property
    def produced(self) -> int:
        return self._resample.first_output(self._received)

    @property
    def latest(self) -> float:
        """The time up to which events can be placed."""
        self._catch_up()
        return self._timeline.latest

    def hear(self, event: Event) -> None:
        if event.kind in ("channel", "eog-regression"):
            bisect.insort(self._switches, event, key=lambda switch: switch.time)
        elif event.label in (GAP, PAUSE):
            bisect.insort(self._interruptions, event.time)
        elif event.kind == "bad-span":
            bisect.insort(self._bad_span_edges, event.time)

    def push(self, chunk: Chunk) -> None:
        self.gather(chunk)
        self.settle()

    def gather(self, chunk: Chunk) -> None:
        """Takes a chunk in, and leaves the work for `settle` or the next window."""
        if len(chunk.stamps):
            self._gathered.append(chunk)
            self._received += len(chunk.stamps)

    def settle(self) -> None:
        if self._received - self._processed >= _GATHER_SECONDS * self.input_rate:
            self._catch_up()

    def _catch_up(self) -> None:
        if not self._gathered:
            return
        chunk, self._gathered = Chunk.join(self._gathered), []
        self._timeline.push(chunk.stamps)
        with np.errstate(invalid="ignore", over="ignore"):
            samples, invalid = self._hold(chunk.samples[:, self._picks] * self._scales)
        if invalid is not None:
            self._note_invalid(invalid)
        self._processed = self._received
        self._filtered.append(self._filter(self._resample(samples.T)))

    def _note_invalid(self, invalid: Array) -> None:
        rows, channels = np.nonzero(invalid[:, : self._count])
        outputs = self._resample.first_output(self._processed + rows)
        self._invalid[outputs % len(self._invalid), channels] = outputs
        self._last_invalid = outputs.max(initial=self._last_invalid)

    def index_at(self, time: float) -> int | None:
        self._catch_up()
        index = self._timeline.index_at(time)
        return None if index is None else self._resample.first_output(index)

    def window(self, start: int, stop: int, suspects: Array | None = None) -> SignalWindow:
        """Samples start..stop, which must have been produced.

        Given `suspects`, a mask from the method of that name, it takes those for bad and looks for no others.
        """
        self._catch_up()
        first, last = self._resample.last_input(start), self._resample.last_input(stop - 1)
        if start < 0 or start < self.produced - self.spec.samples(MEMORY_SECONDS - 1):
            return SignalWindow(None, self.latest, problem="its window starts before the data")
        began, end = self._timeline.stamp_of(first), self._timeline.stamp_of(last)
        if not self._timeline.is_unbroken(first, last) or _any_between(self._interruptions, began, end):
            return SignalWindow(None, end, problem="a gap or pause falls in its window")
        if bisect.bisect(self._bad_span_edges, began) % 2 or _any_between(self._bad_span_edges, began, end):
            return SignalWindow(None, end, problem="it is marked bad")
        samples, known = self._unmended(start, stop, end)
        repaired, bad = self.repair(samples, known) if suspects is None else self.repair.mend(samples, known | suspects)
        return SignalWindow(repaired, end, bad, "too many electrodes are bad" if repaired is None else "")

    def suspects(self, start: int, stop: int, end: float) -> Array:
        """Masks the inputs that look bad in a window that has just been cut, apart from those known to be."""
        samples, known = self._unmended(start, stop, end)
        return self.repair.find_bad(samples, known) & ~known

    def _unmended(self, start: int, stop: int, end: float) -> tuple[Floats, Array]:
        """The samples, and a mask of the inputs that are marked bad or held invalid ones."""
        marked, regress_eog = self._switched(end)
        samples = self._without_eog(start, stop) if regress_eog else self._filtered.view(start, stop)[:, : self._count]
        return samples, marked | self._were_invalid(start, stop)

    def _switched(self, time: float) -> tuple[Array, bool]:
        marked, regress_eog = np.zeros(self._count, bool), self.spec.regress_eog
        for switch in self._switches:
            if switch.time > time:
                break
            if switch.kind == "eog-regression":
                regress_eog = switch.label == eog_regression_label(True)
            elif switch.channel in self.repair.names:
                marked[self.repair.names.index(switch.channel)] = switch.value == "bad"
        return marked, regress_eog and len(self._picks) > self._count

    def _were_invalid(self, start: int, stop: int) -> Array:
        since = max(start - self.spec.samples(_RINGING_SECONDS), 0)
        if self._last_invalid < since:
            return np.zeros(self._count, bool)
        return np.logical_or.reduce((self._invalid >= since) & (self._invalid < stop))

    def _without_eog(self, start: int, stop: int) -> Floats:
        past = self._filtered.view(min(start, stop - self.spec.samples(_EOG_FIT_SECONDS)), stop)
        weights = eog_weights(past[:, : self._count], past[:, self._count :])
        window = self._filtered.view(start, stop)
        return window[:, : self._count] - weights @ window[:, self._count :]


def _any_between(times: list[float], start: float, stop: float) -> bool:
    return bisect.bisect(times, start) != bisect.bisect(times, stop)


def _check_rate(spec: SignalSpec, info: StreamInfo) -> None:
    highest = max((high for _, high in spec.bands if high < spec.rate / 2), default=0.0)
    if info.rate < min(2.5 * highest, spec.rate):
        raise BcideskError(
            f"{info.name} is sampled at {info.rate:g} Hz, too slowly for a model that listens up to {highest:g} Hz. "
            f"Raise the amplifier's rate to {spec.rate:g} Hz or more."
        )
