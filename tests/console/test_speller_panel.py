import numpy as np
import pytest

from bcidesk.console.adaptation.responses import TIMES
from bcidesk.console.speller import SpellerPanel
from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.engine.messages import RecordingStarted
from bcidesk.learn.results import Logged
from bcidesk.learn.selections import Selection
from bcidesk.markers import Event
from tests.console.driving import visible_text


def test_it_shows_the_text_its_speed_each_symbols_odds_and_the_averages_until_the_next_run(qtbot, state, tmp_path):
    panel = SpellerPanel(state)
    qtbot.addWidget(panel)
    state.feed.reset(StreamInfo("cap", 100.0, (Channel("Fz"), Channel("Pz"))))
    standing = {"rows": ["AB", "CD"], "probabilities": [0.1, 0.7, 0.2, 0], "wanted": "CAB", "text": "C"}
    made = Selection("C", "C", 4, 12.0).values() | {"text": "C"}
    for message in (
        Event(1.0, "flash/target"),
        Event(3.0, "flash/nontarget"),
        Logged(4.0, {"kind": "selection"} | made),
        Logged(4.0, {"kind": "speller"} | standing),
    ):
        state.message.emit(message)
    samples = np.zeros((500, 2))
    samples[130:140, 1] = 20
    state.feed.push([Chunk(samples, np.arange(500) / 100)])
    panel.show()
    panel.refresh_now()
    assert "To copy: CAB\nC\n" in visible_text(panel)
    assert "Characters a minute: 5.0" in visible_text(panel)
    assert panel.symbols.chances["B"] == 0.7
    others, targets = (curve.getData()[1] for curve in panel.chart.curves)
    assert not others.any()
    assert TIMES[targets > 5].mean() == pytest.approx(0.35, abs=0.02)

    state.message.emit(RecordingStarted(tmp_path))
    panel.refresh_now()
    assert "minute" not in visible_text(panel)
    assert not panel.symbols.isVisible()
