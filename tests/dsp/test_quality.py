import numpy as np
import pytest

from bcidesk.dsp.quality import assess
from bcidesk.storage.reader import open_recording
from tests.builders import noise, stream_info

INFO = stream_info(rate=2048.0)
TIMES = np.arange(4096) / 2048


def unreferenced():
    offsets = np.linspace(-20_000, 20_000, 32)
    return noise(INFO, 2).samples * 3 + offsets + 2000 * np.sin(2 * np.pi * 50 * TIMES)[:, None]


def complaints(info, samples):
    return {name: verdict for name, verdict in assess(info, samples).items() if verdict.level != "good"}


def test_offsets_and_hum_common_to_all_electrodes_are_no_fault():
    assert len(assess(INFO, unreferenced())) == 32
    assert complaints(INFO, unreferenced()) == {}


@pytest.mark.parametrize(
    ("spoil", "level", "words"),
    [
        (lambda x: x - x.mean() - 30_000, "doubtful", "offset of -30 mV"),
        (lambda x: x - x.mean() + 60_000, "bad", "offset of +60 mV"),
        (lambda x: 0 * x + 500, "bad", "flat"),
        (lambda x: 0 * x - 262_144, "bad", "railed"),
        (lambda x: np.clip(x, x.mean() - 1000, x.mean() + 1000), "bad", "railed"),
        (lambda x: x + 300 * np.sin(2 * np.pi * 60 * TIMES), "bad", "at 60 Hz"),
        (lambda x: x + np.random.default_rng(1).normal(0, 600, len(x)), "bad", "noise"),
        (lambda x: np.where(TIMES == 1, np.nan, x), "bad", "invalid"),
    ],
)
def test_one_spoilt_electrode_is_named_with_its_reason_and_no_other(spoil, level, words):
    samples = unreferenced()
    samples[:, 7] = spoil(samples[:, 7])
    ((name, verdict),) = complaints(INFO, samples).items()
    assert (name, verdict.level) == ("C3", level)
    assert words in verdict.reason


def test_bridged_electrodes_name_each_other():
    samples = unreferenced()
    samples[:, 8] = samples[:, 7] + 900 + np.random.default_rng(1).normal(0, 1, 4096)
    reasons = {name: verdict.reason for name, verdict in complaints(INFO, samples).items()}
    assert reasons == {"C3": "bridged with CP1", "CP1": "bridged with C3"}


def test_too_little_data_gives_no_verdict():
    assert assess(INFO, unreferenced()[:100]) == {}


def test_a_real_biosemi_is_fine_on_a_head_and_railed_with_cms_out_of_range(real_data):
    def verdicts(pattern):
        recording = open_recording(next((real_data / "formats" / "bdf").glob(pattern)))
        return assess(recording.info, recording.info.to_microvolts(recording.samples.read(0, 2048).samples)).values()

    assert np.mean([verdict.level == "good" for verdict in verdicts("test.bdf")]) > 0.85
    assert {verdict.reason.split()[0] for verdict in verdicts("MK2_speedmode4*")} == {"railed"}
