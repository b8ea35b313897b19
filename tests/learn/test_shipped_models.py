import numpy as np
import pytest

from bcidesk.clock import VirtualClock
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, accuracy
from bcidesk.markers import Event
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.simulator.source import SimulatedSource
from bcidesk.storage.model_file import load_model
from bcidesk.storage.reader import open_recording
from tests.altered import with_only
from tests.builders import noise, stream_info

MOTOR_16 = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4"
MOTOR_8 = "FC3 FC4 C5 C3 C4 C6 CP3 CP4"


@pytest.fixture(scope="module")
def simulated():
    clock = VirtualClock()
    source = SimulatedSource(SourceSettings(seed=5, self_cued=True, channels=64, rate=128), clock)
    clock.sleep(300)
    return source.info, source.read(0)


def decisions(info, chunk, events):
    decoder = Decoder(load_model("left-right"), info, continuous=False)
    for event in events:
        decoder.hear(event)
    return [result for result in decoder.push(chunk) if isinstance(result, Decision) and result.probabilities]


@pytest.mark.parametrize("name", ["left-right", "hands-feet"])
def test_a_shipped_model_hears_nothing_below_7_hz_and_has_a_full_card(name):
    model = load_model(name)
    assert min(low for low, _ in model.signal.bands) >= 7
    assert model.continuous
    assert "PhysioNet" in model.card.credit
    assert model.card.accuracy > 0.6
    assert min(count for _, count, _ in model.card.smaller_caps) <= 8


@pytest.mark.parametrize("cap", [MOTOR_16, MOTOR_8])
def test_motor_layouts_decode_the_simulated_subject(simulated, cap):
    info, delivery = simulated
    picks = [info.names.index(name) for name in cap.split()]
    small = StreamInfo("small", info.rate, tuple(info.channels[index] for index in picks))
    chunk = Chunk(delivery.chunk.samples[:, picks], delivery.chunk.stamps)
    assert accuracy(decisions(small, chunk, delivery.events)) > 0.7


def test_an_amplifier_stuck_at_its_offsets_gets_no_verdict():
    info, cues = stream_info(), [Event(105.0, "cue/left_hand")]
    alive = noise(info, 10)
    stuck = Chunk(np.tile(2000 * alive.samples[0], (len(alive.stamps), 1)), alive.stamps)
    assert decisions(info, alive, cues)
    assert not decisions(info, stuck, cues)


def test_reference_offsets_gain_and_order_change_no_real_decision(real_data):
    recording = open_recording(real_data / "physionet" / "S007" / "S007R04.edf")
    turned = with_only(recording, recording.info.names[::-1])
    samples, stamps = Chunk.join(list(turned.chunks()))
    samples = 3 * (samples.astype(float) - samples[:, [turned.info.names.index("Cz")]]) + 1000 * np.arange(32)
    plain = decisions(recording.info, Chunk.join(list(recording.chunks())), recording.events)
    other = decisions(turned.info, Chunk(samples, stamps), recording.events)
    assert len(plain) == 15
    np.testing.assert_allclose(*([d.probabilities["left_hand"] for d in run] for run in (plain, other)), atol=1e-4)
