"""An engine on the virtual clock, with an amplifier that does as it is told."""

import numpy as np

from bcidesk.clock import VirtualClock
from bcidesk.dsp.stream import Chunk
from bcidesk.engine import core
from bcidesk.engine import messages as m
from bcidesk.sources.base import Delivery, Source
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.model_file import save_model
from bcidesk.storage.reader import open_recording
from tests.builders import stream_info, toy_model

RATE = 256


class Amplifier(Source):
    info = stream_info(rate=RATE)

    def __init__(self, clock):
        self.clock = clock
        self.rng = np.random.default_rng(0)
        self.sent = []
        self.clock_error = 0.0
        self.silent = False
        self.next = Delivery()

    def read(self, timeout):
        self.clock.sleep(1 / 8)
        delivery, self.next = self.next, Delivery()
        if not self.silent:
            stamps = self.clock.now() + self.clock_error - np.arange(RATE // 8)[::-1] / RATE
            delivery.chunk = Chunk(self.rng.normal(0, 10, (len(stamps), 32)).astype("float32"), stamps)
            self.sent.append(delivery.chunk)
        return delivery

    def close(self):
        self.silent = True


class Bench:
    def __init__(self, folder, monkeypatch):
        self.clock, self.messages, self.path = VirtualClock(), [], folder / "take.xdf"
        self.amplifier = Amplifier(self.clock)
        monkeypatch.setattr(core, "open_source", lambda *_: self.amplifier)
        self.engine = core.Engine(SourceSettings(), self.clock, self.messages.append)
        save_model(toy_model(), folder / "toy.zip")
        self.engine.handle(m.UseModel(str(folder / "toy.zip")))

    def start(self, **fields):
        self.engine.handle(m.StartRecording(self.path, **fields))

    def run(self, seconds):
        for _ in range(round(8 * seconds)):
            self.engine.step(0)

    def cue(self):
        self.engine.handle(m.Mark("cue/left_hand"))

    def stop(self):
        self.engine.handle(m.StopRecording())
        while self.engine.recording:
            self.run(1 / 8)
        return open_recording(self.path)

    def said(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]

    def alarms(self, topic):
        return [alarm.text for alarm in self.said(m.Alarm) if alarm.topic == topic]
