import numpy as np
import pytest

from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.output import OutputPanel
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.panels.spectra import BandMapPanel, recent_power
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.scalp_map import VIRIDIS, ScalpMap
from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.dsp.stream import Channel, StreamInfo
from bcidesk.engine.messages import Alarm, Connected, Status
from bcidesk.learn.results import Decision, Output
from bcidesk.markers import Event
from tests.builders import noise, stream_info
from tests.console.driving import visible_text

LEFT, RIGHT = {"left_hand": 0.8, "right_hand": 0.2}, {"left_hand": 0.3, "right_hand": 0.7}


def fed(info, *messages):
    feed = Feed()
    feed.reset(info)
    feed.push(messages)
    return feed


def shown(qtbot, panel):
    qtbot.addWidget(panel)
    panel.show()
    refresh(panel)
    return panel


def refresh(parent):
    for panel in [parent, *parent.findChildren(FeedPanel)]:
        if isinstance(panel, FeedPanel):
            panel.refresh_now()
    parent.grab()


def test_a_sine_has_its_true_power_whatever_the_offset(state):
    info = stream_info(["Oz"], 2048.0)
    chunk = noise(info, 3)
    chunk.samples[:, 0] = 40_000 + 20 * np.sin(2 * np.pi * 10 * chunk.stamps)
    assert recent_power(fed(info, chunk), 2).in_band(8, 12) == pytest.approx([200], rel=0.01)


def test_the_map_is_brightest_at_the_strongest_electrode_and_left_is_left(qtbot, state):
    scalp = ScalpMap()
    scalp.resize(400, 300)
    scalp.set_channels(BIOSEMI32)
    scalp.set_values(np.array([name == "C3" for name in BIOSEMI32], dtype=float), "µV", limits=(0.15, 0.3))
    image = shown(qtbot, scalp).grab().toImage()
    beside = {
        name: image.pixelColor(int(scalp.places()[name].x()) + 6, int(scalp.places()[name].y()))
        for name in ("C3", "C4")
    }
    assert (beside["C3"].name(), beside["C4"].name()) == (VIRIDIS[-1], VIRIDIS[0])
    assert scalp.places()["C3"].x() < scalp.places()["Cz"].x()
    assert scalp.places()["Fz"].y() < scalp.places()["Cz"].y()


def test_the_map_is_blank_far_from_every_electrode(qtbot, state):
    scalp = ScalpMap()
    scalp.resize(400, 300)
    scalp.set_channels(["C3", "Cz", "C4"])
    scalp.set_values(np.ones(3), "µV", limits=(0, 0.5))
    image, middle = shown(qtbot, scalp).grab().toImage(), scalp.centre.toPoint()
    colours = [image.pixelColor(middle.x(), middle.y() + int(share * scalp.radius)).name() for share in (0.1, 0.8)]
    assert colours == [VIRIDIS[-1], theme.PANEL]


def test_a_channel_marked_bad_is_left_out_of_the_map(qtbot, state):
    info = stream_info()
    chunk = noise(info, 3)
    chunk.samples[:, 0] *= 1000
    panel = shown(qtbot, BandMapPanel(fed(info, chunk, Event(100, "channel/bad/Fp1"))))
    assert np.isnan(panel.map.values[0])
    assert np.nanmax(panel.map.values) < 15


def test_accuracy_leaves_out_dropped_and_unlabelled_trials_and_says_simulated(qtbot, state):
    trials = [("left_hand", LEFT), ("left_hand", RIGHT), ("right_hand", RIGHT), (None, LEFT), ("left_hand", {})]
    decisions = [Decision(5 * index, 5 * index + 4, *trial) for index, trial in enumerate(trials)]
    panel = shown(qtbot, OutputPanel(fed(stream_info(simulated=True), *decisions, Output(25, LEFT))))
    assert visible_text(panel).splitlines() == ["67%", "2 of 3 correct, 1 dropped, simulated"]
    assert panel.decisions.table.rowCount() == 5


def test_the_bars_empty_when_the_output_stops(qtbot, state):
    info = stream_info()
    panel = shown(qtbot, OutputPanel(fed(info, noise(info, 1), Output(101, LEFT))))
    assert panel.bars.probabilities == LEFT
    panel.feed.push([noise(info, 2, start=101)])
    refresh(panel)
    assert panel.bars.probabilities == {}


def test_a_hidden_panel_does_no_work_and_catches_up_when_shown(qtbot, state):
    info = stream_info()
    panel = BandMapPanel(fed(info))
    qtbot.addWidget(panel)
    panel.feed.push([noise(info, 3)])
    qtbot.wait(30)
    assert not panel.map.names
    panel.show()
    qtbot.waitUntil(lambda: bool(np.isfinite(panel.map.values).any()))


AWKWARD = {
    "280 channels": (
        2048.0,
        [*map(Channel, BIOSEMI32), *(Channel(f"X{n}") for n in range(247)), Channel("T", "trigger")],
    ),
    "no positions": (100.0, [Channel("<b>one</b>"), Channel("a/b"), Channel("three", "meg", "tesla")]),
    "only a trigger": (512.0, [Channel("Status", "trigger")]),
    "very slow": (1.0, [Channel("Cz"), Channel("C3"), Channel("C4", position=(0, 0, 0))]),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_streams_do_not_break_the_signal_page(window, state, case):
    rate, channels = AWKWARD[case]
    info = StreamInfo("<i>odd</i>", rate, tuple(channels))
    chunk = noise(info, 3)
    chunk.samples[:] += 200_000
    chunk.samples[:, -1] = -8191999
    chunk.samples[-2:, 0] = np.nan, np.inf
    window.show_page("Signal")
    state.take([Connected(info), chunk])
    refresh(window)
    table = window.page("Signal").check.table
    assert table.rowCount() == len(channels) - len(info.indices("trigger"))
    assert rate < 100 or not table.rowCount() or "invalid" in table.item(0, 1).text()


def test_the_measured_rate_and_the_amplifiers_indicators_are_shown(window, state):
    window.show_page("Signal")
    health = {"Battery": ("low", False), "CMS": ("in range", True)}
    state.take([Connected(stream_info()), Status(0, 128.0, None, 0, None, health)])
    for words in ("⚠ Rate: 128.0 Hz measured", "⚠ Battery: low", "CMS: in range"):
        assert words in visible_text(window.page("Signal"))
    assert "Battery low" in visible_text(window.indicators)


def test_no_electrode_stays_green_once_the_stream_has_stopped(window, state):
    info = stream_info()
    window.show_page("Signal")
    state.take([Connected(info), noise(info, 3)])
    refresh(window)
    assert "32 good" in visible_text(window)
    state.take([Alarm("stream", "No samples.")])
    refresh(window)
    assert "good" not in visible_text(window)
