"""How the simulated subject answers flashes and flicker. Times are seconds from the first sample."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.flicker import frequency_of
from bcidesk.markers import Event
from bcidesk.sources.simulator.drives import Drives, Pulse
from bcidesk.sources.simulator.person import Person
from bcidesk.sources.simulator.settings import SimulationSettings

# (generator, µV, latency, half width) of each wave. Every flash gives the first, and an attended one the second too.
FLASH_RESPONSE = (("visual", 1.0, 0.11, 0.04), ("visual", -1.2, 0.18, 0.05))
# Their sizes let a decoder do about as well as on real people.
TARGET_RESPONSE = (("visual", -11.0, 0.2, 0.06), ("cingulate", 5.0, 0.26, 0.06), ("parietal", 14.0, 0.36, 0.13))
MISSED_FLASHES = 0.05
# µV at a flicker of 15 Hz and at its multiples. Faster flicker gives less.
FLICKER_RESPONSE = (1.7, 0.8, 0.3)
# With no marker to end it, the subject looks away after this long.
PATIENCE = 10.0


@dataclass
class Oscillation(Pulse):
    frequency: float = 10.0

    def shape(self, times: Floats) -> Floats:
        return super().shape(times) * np.sin(2 * np.pi * self.frequency * (times - self.start))


class Vision:
    """Cues say what to attend to. When the choice is free, the simulated player says so by its intentions."""

    def __init__(self, drives: Drives, person: Person, settings: SimulationSettings, rng: np.random.Generator) -> None:
        self._drives = drives
        self._person = person
        self._settings = settings
        self._rng = rng
        self._following: list[Pulse] = []

    def hear(self, event: Event) -> None:
        match event.label.split("/"):
            case ["flash", kind]:
                self._evoke(FLASH_RESPONSE, event.time, self._settings.evoked)
                if kind == "target":
                    self._notice(event.time)
            case ["intend", "notice"]:
                self._notice(event.time)
            case ["cue", light] | ["intend", "look", light]:
                self._look(frequency_of(light), event.time)
            case ["rest"]:
                self._look(None, event.time)

    def _evoke(self, response: tuple[tuple[str, float, float, float], ...], time: float, size: float) -> None:
        for generator, microvolts, latency, half_width in response:
            self._drives.add(Pulse.bump({generator: microvolts * size}, time + latency, half_width))

    def _notice(self, time: float) -> None:
        size, delay, lapse = self._size(), self._rng.normal(0, 0.015), self._rng.random()
        if lapse >= MISSED_FLASHES * self._settings.lapses:
            self._evoke(TARGET_RESPONSE, time + delay, self._settings.p300 * size)

    def _look(self, frequency: float | None, time: float) -> None:
        start = time + self._person.reaction_time
        for pulse in self._following:
            pulse.end(start)
        self._following = []
        if frequency is None:
            return
        size = self._settings.ssvep * self._size() * min(15 / frequency, 1.5) ** 0.5
        for multiple, microvolts in enumerate(FLICKER_RESPONSE, 1):
            # Nothing above half the slowest sampling rate, where it would fold back.
            if multiple == 1 or multiple * frequency < 64:
                wave = Oscillation(
                    {"visual": microvolts * size}, start, 0.3, start + PATIENCE, 0.2, multiple * frequency
                )
                self._following.append(self._drives.add(wave))

    def _size(self) -> float:
        return float(self._person.attention_skill * self._rng.lognormal(-0.03, 0.25))
